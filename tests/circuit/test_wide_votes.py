"""A vote with many counts in play is planned differently from a narrow one."""

import pytest
from scipy import stats

import pha


@pytest.mark.parametrize(("inputs", "needed"), [(70, 32), (70, 33), (70, 38), (70, 39), (400, 130)])
def test_a_wide_vote_over_a_shared_event_is_a_mixture_of_binomials(inputs, needed):
    model = pha.loads(f"""
        type T = 1..{inputs}
        event shared ~ 0.25
        event own(T) ~ 0.3
        event weak(T) ~ 0.2
        top te = atleast({needed}, own(i) or (shared and weak(i)) for i in T)
    """)
    truth = 0.75 * stats.binom.sf(needed - 1, inputs, 0.3) + 0.25 * stats.binom.sf(needed - 1, inputs, 1 - 0.7 * 0.8)
    steps = list(model.anytime(engine="diagram"))
    assert all(step.lower <= truth * (1 + 1e-12) and truth <= step.upper * (1 + 1e-12) for step in steps)
    assert float(steps[-1]) == pytest.approx(truth, rel=1e-12)
