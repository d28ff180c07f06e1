"""A factor that is a difference of near-equal numbers is right, or its event is named in the note."""

import math

import pytest

import pha

# b matters only if it fails after a and c does not fail at all, so its factor is about P(a) exp(-rate).
MODULE = """mission 1
event a ~ exponential(1)
event b ~ exponential(1)
event c ~ exponential({rate})
top te = por(c or pand(a, b), d)
event d ~ exponential(1e-300)"""


@pytest.mark.parametrize("rate", [1, 10, 30, 45, 60])
def test_in_a_dynamic_module(rate):
    found = pha.loads(MODULE.format(rate=rate)).importance()
    failed = -math.expm1(-1)
    truth = math.exp(-rate) * failed / 2  # given that b has failed, a did too and was first
    is_right = found["b"].birnbaum == pytest.approx(truth, rel=1e-6, abs=0)
    assert is_right or "The factors of a, b may have lost digits" in found.note
    assert rate > 10 or (is_right and "lost" not in found.note)


@pytest.mark.parametrize("coupling", [1, 1e-4, 1e-10, 1e-14, 1e-20])
def test_in_a_weakly_coupled_group(coupling):
    text = f"mission 2\nstep 1\nevent fan ~ hazard(1)\nevent pump ~ hazard(1 + {coupling} * was(fan))\ntop te = pump"
    found = pha.loads(text).importance()
    truth = math.expm1(-1) / math.expm1(-2) * math.exp(-2) * -math.expm1(-coupling)  # the fan failed in the first slice
    is_right = found["fan"].birnbaum == pytest.approx(truth, rel=1e-6, abs=0)
    assert is_right or "The factors of fan may have lost digits" in found.note
    assert coupling < 1e-4 or (is_right and "lost" not in found.note)
