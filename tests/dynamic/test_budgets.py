"""Long grids and large modules, under small budgets."""

import math
import tracemalloc

import numpy as np
import pytest

import pha

PAIR = "event a ~ exponential(1)\nevent b ~ exponential(1)\ntop t = spare(a, b)"
POOL = """
type T = 1..20
event p(i: T) ~ exponential(i / 100)
event s ~ exponential(1)
top t = all(spare(p(i), s) for i in T)
"""


def test_a_simulated_grid_with_evidence_is_counted_as_each_time_would_be():
    model, options = pha.loads(PAIR), {"given": "a at 1", "engine": "simulation", "error": 0.05}
    times = [2, 0, 0.5, 1, 1.5, 0.5]
    for time, row in zip(times, model.probabilities(time=times, **options), strict=True):
        woken = min(time, 1)
        truth = (-math.expm1(-woken) - woken * math.exp(-time)) / -math.expm1(-1)
        assert abs(row.probability - truth) <= 1.6 * row.error < 0.05


def test_more_times_than_the_memory_holds_are_refused():
    model = pha.loads(PAIR + " or any(e(i) for i in T)\ntype T = 1..200\nevent e(i: T) ~ exponential(i)")
    with pytest.raises(pha.LimitError, match="1,000 times do not fit in 4 MB"):
        model.probabilities(time=np.linspace(0, 1, 1000), memory=2**22)


@pytest.mark.parametrize("engine", ["chain", "simulation"])
def test_a_large_module_stays_within_the_memory(engine):
    model, memory = pha.loads(POOL), 4 * 2**20
    pha.loads(PAIR).probability(time=1, engine=engine, error=0.1)  # so that the imports are not counted
    tracemalloc.start()
    try:
        model.probability(time=1, engine=engine, memory=memory, error=0.01 * (engine == "simulation"))
        assert tracemalloc.get_traced_memory()[1] < 1.2 * memory
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("engine", ["chain", "bn", "simulation"])
def test_every_method_stops_when_the_time_is_up(engine):
    with pytest.raises(pha.LimitError, match="--seconds"):
        pha.loads(POOL).probability(time=1, engine=engine, seconds=0)


def test_a_module_with_many_ports_takes_in_a_small_rest(shared_data):
    result = pha.load(shared_data / "hard_dft" / "qcomp_ftpp.4-1-false.dft").probability(time=1, memory=50 * 2**20)
    assert result.exact
