"""Each law's class against SciPy's distributions and against closed forms far into the tails."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from pha.trees.laws import LAWS, law_class, law_of_operator
from pha.trees.laws.erlang import Erlang
from pha.trees.laws.exponential import Exponential
from pha.trees.laws.fixed import FixedProbability
from pha.trees.laws.lognormal import Lognormal
from pha.trees.laws.weibull import Weibull

PEERS = {
    Exponential(2e-3): stats.expon(scale=500),
    Weibull(700.0, 0.5): stats.weibull_min(0.5, scale=700),
    Weibull(700.0, 1.0): stats.expon(scale=700),
    Weibull(700.0, 2.5): stats.weibull_min(2.5, scale=700),
    Lognormal(6.0, 0.8): stats.lognorm(0.8, scale=math.exp(6)),
    Erlang(4e-3, 1.0): stats.expon(scale=250),
    Erlang(4e-3, 3.0): stats.gamma(3, scale=250),
}
EXTREME = [Exponential(1e-20), Weibull(1e3, 200.0), Weibull(1e-20, 0.01), Lognormal(0.0, 30.0), Erlang(1e3, 200.0)]
TIMES = np.array([1e-9, 1.0, 400.0, 5000.0])


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.fixture(params=["floats", "array"])
def over(request):
    """Apply a method to each value, or to the array of them all."""

    def apply(method, *columns):
        if request.param == "floats":
            return np.array([method(*map(float, row)) for row in zip(*columns, strict=True)])
        with np.errstate(all="ignore"):
            return np.asarray(method(*map(np.array, columns)))

    return apply


@pytest.mark.parametrize("law", PEERS, ids=repr)
def test_a_law_is_its_distribution(law, over):
    peer = PEERS[law]
    assert over(lambda time: law.split(time)[0], TIMES) == close(peer.sf(TIMES))
    assert over(lambda time: law.split(time)[1], TIMES) == close(peer.cdf(TIMES))
    assert over(law.density, TIMES) == close(peer.pdf(TIMES))
    assert over(law.hazard, TIMES) == close(peer.pdf(TIMES) / peer.sf(TIMES))
    assert over(law.cumulative_hazard, TIMES[2:]) == close(-peer.logsf(TIMES[2:]))
    assert over(law.cumulative_hazard_between, [0, 400], [400, 500]) == close(-np.diff(peer.logsf([0, 400, 500])))
    assert [law.quantile(level) for level in (1e-30, 0.5, 1)] == close(peer.ppf([1e-30, 0.5, 1]).tolist())
    assert law.mean() == close(peer.mean())


@pytest.mark.parametrize("law", [*PEERS, *EXTREME], ids=repr)
def test_the_inverse_holds_in_both_tails(law, over):
    levels = [1e-2, 1.0, 30.0, 200.0] if law in EXTREME[2:4] else [1e-100, 1e-9, 1.0, 600.0, 700.0, 1e5]
    assert over(law.cumulative_hazard, over(law.time_at, levels)) == close(levels, 1e-9)


@pytest.mark.parametrize("law", [*PEERS, *EXTREME], ids=repr)
def test_the_ends_of_time(law, over):
    ends = [0, math.inf]
    assert over(law.cumulative_hazard, ends).tolist() == ends
    assert over(law.time_at, ends).tolist() == ends
    assert over(law.cumulative_hazard_between, [0, 1, 1e300], [0, math.inf, 1e300]).tolist() == [0, math.inf, 0]
    assert not np.isnan(over(law.hazard, [0, 1e300, math.inf])).any()


def test_nothing_is_clamped(over):
    assert over(Weibull(1.0, 200.0).cumulative_hazard, [0.1, 30, 100]) == close([1e-200, 30.0**200, math.inf])
    assert over(Weibull(1e-20, 0.01).cumulative_hazard, [1e300]) == close([10**3.2])
    assert over(Weibull(1e-20, 0.01).time_at, [10**3.2]) == close([1e300])
    assert over(Exponential(1e-20).cumulative_hazard, [1e300]) == close([1e280])
    x = np.array([1e3, 1e9])  # P(working) = exp(-x) (1 + x + x^2 / 2)
    assert over(Erlang(1.0, 3.0).cumulative_hazard, x) == close(x - np.log(1 + x + x * x / 2), 1e-14)
    assert over(Erlang(1.0, 3.0).hazard, x) == close(x * x / 2 / (1 + x + x * x / 2), 1e-14)
    z = math.log(1e300)  # Mills' ratio is 1 / z - 1 / z^3 + ...
    expected = z * z / 2 + math.log(math.sqrt(2 * math.pi) / (1 / z - 1 / z**3))
    assert over(Lognormal(0.0, 1.0).cumulative_hazard, [1e300]) == close([expected])


def test_a_short_late_interval_keeps_its_digits(over):
    start, end = [1e15], [1e15 + 1]
    assert over(Weibull(1.0, 2.0).cumulative_hazard_between, start, end) == close([2e15 + 1])
    assert over(Exponential(0.1).cumulative_hazard_between, start, end) == close([0.1])


@pytest.mark.parametrize("law", [Exponential(0.0), Erlang(0.0, 2.0), FixedProbability(0.0)], ids=repr)
def test_what_never_fails(law, over):
    assert over(law.cumulative_hazard, [0, 1, math.inf]).tolist() == [0, 0, 0]
    assert over(law.time_at, [0.5, 1]).tolist() == [math.inf, math.inf]
    assert (law.quantile(0.5), law.mean(), law.wears) == (math.inf, math.inf, False)


def test_a_fixed_probability_fails_at_the_start_or_never():
    law = FixedProbability(0.25)
    assert (law.split(7.0), law.quantile(0.2), law.quantile(0.3)) == ((0.75, 0.25), 0, math.inf)
    assert (law.cumulative_hazard(7.0), FixedProbability(1.0).mean()) == (close(-math.log(0.75)), 0)


def test_the_numbers_may_be_arrays():
    scales, shapes = np.array([500.0, 700.0]), np.array([0.5, 3.0])
    assert Weibull(scales, shapes).split(400.0)[1] == close(stats.weibull_min.cdf(400, shapes, scale=scales))
    assert Weibull(scales, shapes).mean() == close(stats.weibull_min.mean(shapes, scale=scales))


def test_which_laws_are_memoryless():
    assert [law.is_memoryless for law in PEERS] == [True, False, True, False, False, True, True]
    assert [law.constant_rate for law in PEERS] == [2e-3, None, 1 / 700, None, None, 4e-3, None]


@pytest.mark.parametrize(("shape", "grading"), [(1e-3, 40), (0.5, 6), (1, 1), (1.5, 2), (2, 1), (200, 1)])
def test_grading_makes_a_power_smooth(shape, grading):
    assert Weibull(10.0, float(shape)).grading == grading


@pytest.mark.parametrize("kind", LAWS)
def test_each_row_names_its_class(kind):
    cls = law_class(kind)
    law = cls(*[1.0] * len(cls.arguments))
    assert (cls.kind, law_of_operator(cls.operator())) == (kind, cls)
    assert repr(pickle.loads(pickle.dumps(law))) == repr(law)


def test_laws_with_the_same_numbers_differ():
    assert len({Weibull(1.0, 2.0), Erlang(1.0, 2.0), Weibull(1.0, 2.0)}) == 2


def test_floats_need_no_numpy():
    model = "event a ~ exponential(1); event b ~ weibull(1, 2); event c ~ lognormal(0, 1); top t = a and b and c"
    code = f"import pha, sys; pha.loads({model.replace('; ', chr(10))!r}).probability(time=1); print(*sys.modules)"
    assert (
        "numpy" not in subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, text=True).stdout
    )
