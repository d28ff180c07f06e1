"""A mistake in a tree is refused, with its cause and its line."""

import pytest

import pha
from pha.errors import InapplicableError, InputError

EVENTS = "event a ~ exponential(1)\nevent b ~ exponential(1)\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("type T = x, y, x", "'x' is listed twice"),
        ("type T = 1.5, 2", "a type is a range"),
        ("event v ~ modes(open, short)", "write this as pairs"),
        ("event v ~ modes(working: 0.1)", "a name of its own"),
        ("event v ~ weibull(1, 2, scale = 3)", "'scale' is given twice"),
        ("ccf g = any(a, b)", "a common-cause group is one of"),
        ("ccf g = beta_factor(a, b)", "needs `beta = "),
        ("signal w = 3", "a signal is steps"),
        ("gate g = noisy_max(a: 0.5)", "needs its levels"),
        ("gate g = noisy_or(a: 0.5, leak = (0.1, 0.2))", "'leak' needs 1 number"),
        ("event v ~ a", "is an event or a gate, and a number is needed"),
        ("event v ~ hazard(total(3))", "takes the name of a signal"),
    ],
)
def test_a_mistake_is_located(line, message):
    with pytest.raises(InputError, match=message) as caught:
        pha.loads(EVENTS + line)
    assert caught.value.location.line == 3


def test_a_member_of_a_group_cannot_lie_under_a_spare():
    text = (
        "gate g = h\ngate h = a\nevent c ~ exponential(1)\ntop t = spare(c, g)\nccf x = beta_factor(a, b, beta = 0.1)"
    )
    with pytest.raises(InapplicableError, match="'a' is in a common-cause group"):
        pha.loads(EVENTS + text).probability(time=1)


def test_noise_under_xor_counts_both_ways():
    with pytest.raises(InapplicableError, match="both for and against"):
        pha.loads(EVENTS + "gate g = noisy_or(a: 0.5)\ntop t = xor(g, b)").cut_sets(time=1)
