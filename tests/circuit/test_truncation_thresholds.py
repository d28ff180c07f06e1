"""How a truncation's threshold is steered, and how bounds combine."""

import math

import pytest

from pha.engines.diagram.bounds import Interval, Threshold


@pytest.mark.parametrize("exponent", [0.4, 0.5, 1.0])
def test_a_threshold_learns_a_power_law_from_two_rounds(exponent):
    threshold = Threshold(1e-3)

    def work():
        return round(1e6 * threshold.value**-exponent)

    for _ in range(2):
        threshold.record(work())
        threshold.lower(3 * threshold.work)
    assert work() == pytest.approx(3 * threshold.work, rel=1e-5)


def test_bounds_intersect_but_an_exact_value_or_impossible_evidence_stands():
    wide, exact = Interval(0.1, 0.5), Interval(0.3, 0.3)
    assert wide.within(Interval(0.2, 0.9)) == (0.2, 0.5)
    assert wide.within(exact) == exact.within(wide) == exact
    assert all(map(math.isnan, wide.within(Interval(math.nan, math.nan))))


def test_a_threshold_falls_no_further_than_is_enough_and_can_take_half_back():
    threshold = Threshold(1.0)
    threshold.record(1)
    threshold.lower(1e9, enough=16)
    assert threshold.value == 1 / 16
    assert [(threshold.retreat(), threshold.value) for _ in range(2)] == [(True, 1 / 4), (True, 1 / 2)]
    assert [threshold.retreat() for _ in range(2)] == [True, False]
