"""Truncated diagrams bound the truth, and close on it."""

import math

import pytest
from circuit_models import add_events, sample_of, tangle

from pha import _kernel
from pha.budget import Budget
from pha.circuit.circuit import TRUE, Circuit
from pha.engines.diagram.bounds import Interval, Refinement, intervals_of
from pha.engines.diagram.compiled import compile_circuit, flat, load

MEMORY = 2**30


def untouched(sample, roots, given=TRUE):
    """With no time to start, even the easiest module is left to be truncated."""
    return _kernel.Compiler(load(sample.circuit), roots, given, [], False, _kernel.Limits(0, MEMORY))


def test_the_lower_diagram_implies_the_function_and_that_the_upper():
    cut = 0
    for seed in range(400):
        sample = sample_of(seed)
        worlds = [flat(sample.forced(enumerate(world))) for world in sample.worlds]
        limits = _kernel.Limits(60, MEMORY)
        for threshold in (0.3, 0.02):
            sides = untouched(sample, [sample.root]).bound(
                flat(sample.weights), seed % _kernel.HEURISTICS, threshold, threshold, limits
            )
            below, above = (side.diagram.evaluate_many(worlds, False, limits) for side in sides)
            for world, lower, upper in zip(sample.worlds, below, above, strict=True):
                assert lower <= sample.holds(sample.root, world) <= upper, seed
            cut += below != above
    assert cut > 200


def test_conditional_bounds_contain_the_truth():
    for seed in range(300):
        sample = sample_of(seed)
        roots, given = [sample.root, -sample.pool[-1]], sample.pool[-2]
        truths = [sample.probability(root, given) for root in roots]
        weights, limits = flat(sample.weights), _kernel.Limits(60, MEMORY)
        for threshold in (0.3, 0.02, 1e-3, 0):
            sides = untouched(sample, roots, given).bound(
                weights, seed % _kernel.HEURISTICS, threshold, threshold, limits
            )
            for (lower, upper), truth in zip(intervals_of(sides, [weights], limits), truths, strict=True):
                if lower == upper or math.isnan(lower) or not threshold:
                    assert (lower, upper) == pytest.approx((truth, truth), rel=1e-13, nan_ok=True), seed
                else:
                    assert math.isnan(truth) or lower <= truth <= upper, seed


@pytest.mark.parametrize("p", [0.2, 1e-30])
def test_refinement_closes_on_the_exact_value_above_compiled_modules(p):
    circuit = Circuit()
    modules = [circuit.atleast(2, add_events(circuit, 3)) for _ in range(16)] + add_events(circuit, 18)
    root = circuit.all([tangle(circuit, modules, 40)[0], -tangle(circuit, modules, 8, seed=1)[0]])
    weights = [(1 - p, p)] * 66
    truth = compile_circuit(circuit, [root], Budget()).evaluate(weights)[0][0]
    compiler = _kernel.Compiler(load(circuit), [root], TRUE, [], False, _kernel.Limits(60, MEMORY))
    refinement, interval, rounds = Refinement(compiler, [flat(weights)]), Interval(), 0
    while interval.looseness() > 1e-3:
        for found in refinement.refine(0, 60, MEMORY):
            assert found.lower <= truth <= found.upper or found == pytest.approx((truth, truth), rel=1e-12, abs=0)
            interval = interval.within(found)
        rounds += 1
    assert 1 < rounds < 60
