"""Truncated diagrams bound the truth, and close on it."""

import math
import random
from itertools import product

import pytest
from circuit_models import add_events, sample_of, tangle

from pha import _kernel
from pha.budget import Budget
from pha.circuit.circuit import TRUE, Circuit
from pha.engines.diagram import bounds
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


def layered(draw, negated):
    """Gates of all kinds over ten shared events, and each world's truth. Some events only ever appear negated."""
    circuit, worlds = Circuit(), list(product((0, 1), repeat=10))
    pool = [(event, [world[place] for world in worlds]) for place, event in enumerate(add_events(circuit, 10))]

    def flipped(literal, truths):
        return -literal, [1 - truth for truth in truths]

    pool = [flipped(*item) if draw.random() < 0.2 else item for item in pool]
    for _ in range(14):
        inputs = [pool[-1], *draw.sample(pool[:-1], draw.randint(1, 3))]
        inputs = [flipped(*item) if draw.random() < negated else item for item in inputs]
        least = draw.randint(1, len(inputs))
        truths = [int(sum(column) >= least) for column in zip(*(truths for _, truths in inputs), strict=True)]
        pool.append((circuit.atleast(least, [literal for literal, _ in inputs]), truths))
    return circuit, *pool[-1], [[weight for bit in world for weight in (1 - bit, bit)] for world in worlds]


@pytest.mark.parametrize("negated", [0, 0.1])
def test_merged_branches_keep_the_implications(negated):
    """Likely failures and small thresholds leave little to cut, so most of what is lost is lost by merging."""
    merged, limits = 0, _kernel.Limits(60, MEMORY)
    for seed in range(40):
        draw = random.Random(seed)
        circuit, root, truths, worlds = layered(draw, negated)
        weights = flat([(1 - p, p) for p in (draw.uniform(0.2, 0.8) for _ in range(10))])
        for threshold in (1e-2, 1e-3, 1e-4):
            compiler = _kernel.Compiler(load(circuit), [root], TRUE, [], False, _kernel.Limits(0, MEMORY))
            sides = compiler.bound(
                weights, seed % _kernel.HEURISTICS, threshold, threshold, limits, trust=draw.choice([0, 0.5, 1])
            )
            below, above = (side.diagram.evaluate_many(worlds, False, limits) for side in sides)
            assert all(lower <= truth <= upper for lower, truth, upper in zip(below, truths, above, strict=True)), seed
            merged += below != above
    assert merged > 40


def modular_tangle(seed):
    """Too hard to be compiled at once, above modules of which some are true while all their events work."""
    circuit, draw = Circuit(), random.Random(seed)
    modules = [circuit.atleast(draw.randint(1, 3), add_events(circuit, 3)) for _ in range(16)]
    inputs = [module if draw.random() < 0.7 else -module for module in modules] + add_events(circuit, 18)
    root = tangle(circuit, inputs, 40, seed=seed)[0]
    compiler = _kernel.Compiler(load(circuit), [root], TRUE, [], False, _kernel.Limits(60, MEMORY))
    return circuit, root, compiler, [(1 - p, p) for p in (draw.uniform(0.1, 0.5) for _ in range(66))]


def test_the_implications_hold_above_negated_modules():
    limits, draw, merged = _kernel.Limits(60, MEMORY), random.Random(0), 0
    for seed in range(3):
        circuit, root, compiler, weights = modular_tangle(seed)
        worlds = [[(0, 1) if draw.random() < p else (1, 0) for _, p in weights] for _ in range(400)]
        (truths,) = compile_circuit(circuit, [root], Budget()).evaluate_many(worlds)
        for threshold in (1e-3, 1e-5):
            sides = compiler.bound(flat(weights), 0, threshold, threshold, limits)
            below, above = (side.diagram.evaluate_many(list(map(flat, worlds)), False, limits) for side in sides)
            assert all(lower <= truth <= upper for lower, truth, upper in zip(below, truths, above, strict=True))
            merged += below != above
    assert merged >= 3


def test_other_strategies_are_tried_and_the_kept_sides_are_the_closest(monkeypatch):
    monkeypatch.setattr(bounds, "_TRIAL_WORK", 1000)
    monkeypatch.setattr(bounds, "_SMALL_WORK", 0)
    circuit, root, compiler, weights = modular_tangle(0)
    truth = compile_circuit(circuit, [root], Budget()).evaluate(weights)[0][0]
    refinement, interval = Refinement(compiler, [flat(weights)]), Interval()
    while interval.looseness() > 1e-4:
        for found in refinement.refine(0, 1e6, MEMORY):
            interval = interval.within(found)
        assert interval.lower * (1 - 1e-12) <= truth <= interval.upper * (1 + 1e-12)
        assert [side.evaluate(flat(weights))[0][0] for side in refinement.sides] == pytest.approx(interval, rel=1e-12)
    assert len(refinement._untried) < len(bounds._STRATEGIES) - 1


def test_work_limits_stop_at_the_same_place_on_every_run():
    limits, stops = _kernel.Limits(60, MEMORY), set()
    for _ in range(2):
        circuit = Circuit()
        root = tangle(circuit, add_events(circuit, 90), 150)[0]
        compiler = _kernel.Compiler(load(circuit), [root], TRUE, [], False, limits)
        assert compiler.run(limits, work=100_000) is None
        assert compiler.bound([0.5] * 180, 0, 0, 0, limits, work=1000) == []
        stops.add(compiler.work)
    assert len(stops) == 1
    assert 100_000 <= min(stops) < 200_000


def test_a_round_that_does_not_fit_is_followed_by_one_smaller_round():
    _, _, compiler, weights = modular_tangle(0)
    refinement = Refinement(compiler, [flat(weights)])
    (first,) = refinement.refine(0, 60, MEMORY)
    with pytest.raises(_kernel.ExhaustedError, match="memory"):
        refinement.refine(0, 60, 0)
    assert refinement.shrink()
    assert refinement.can_improve(60)
    (last,) = refinement.refine(0, 60, MEMORY)
    assert last.looseness() < first.looseness()
    assert not refinement.can_improve(60)
