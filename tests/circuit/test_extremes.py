"""Probabilities, bounds and cut sets under extreme weights, against exact fractions."""

import math
from collections import Counter
from fractions import Fraction
from itertools import pairwise

from exact_models import Extreme, agrees

from pha import _kernel
from pha.budget import Budget
from pha.circuit.circuit import TRUE
from pha.engines.diagram.bounds import intervals_of
from pha.engines.diagram.compiled import Compiled, compile_circuit, flat, load
from pha.engines.diagram.families import minimal_cut_sets, prime_implicants

LIMITS = _kernel.Limits(math.inf, 2**30)


def unfinished(sample, given, constants=()):
    """With no time, no module is compiled, so all is left to be truncated."""
    return _kernel.Compiler(load(sample.circuit), [sample.root], given, constants, False, _kernel.Limits(0, 2**30))


def check_probabilities(seed):
    case = Extreme(seed)
    joint, seen = case.masses()
    for constants in ([], [case.weights]):
        compiled = compile_circuit(
            case.sample.circuit, [case.sample.root], Budget(), given=case.given, constants=constants
        )
        for side in (0, 1):
            found = [compiled.evaluate_many([case.weights] * count, bool(side))[0][-1] for count in (1, 7, 8, 33)]
            if not seen:
                assert all(map(math.isnan, found)), seed
                continue
            exact = abs(side - joint / seen)
            assert all(agrees(value, exact, 13) for value in [*found, compiled.evaluate(case.weights)[0][side]]), seed


def check_bounds(seed):
    case = Extreme(seed)
    (joint, seen), weights = case.masses(), flat(case.weights)
    compiler = unfinished(case.sample, case.given, [weights] * (seed % 2))
    for turn, threshold in enumerate((0.5, 1e-2, 1e-7, 1e-30, 1e-200, 0.0) if seen else ()):
        sides = compiler.bound(weights, (seed + turn) % _kernel.HEURISTICS, threshold, threshold, LIMITS)
        ((lower, upper),) = intervals_of(sides, [weights], LIMITS)
        assert agrees(lower, joint / seen, 13) if lower == upper else lower <= joint / seen <= upper, seed


def check_cut_sets(seed):
    case = Extreme(seed)
    sample, budget = case.sample, Budget()
    monotone = load(sample.circuit).is_monotone(sample.root)

    def weight(states):
        return math.prod((Fraction(case.weights[choice][state]) for choice, state in states), start=Fraction(1))

    def check(family, expected):
        listed = [frozenset(states) for states, _ in family]
        assert set(listed) == expected, seed
        assert family.count() == len(listed) == len(expected), seed
        assert family.count_by_order() == Counter(map(len, expected)), seed
        weights = [float(weight(states)) for states in listed]
        assert all(first * (1 + 1e-9) >= second for first, second in pairwise(weights)), seed
        assert agrees(family.rare_event(), sum(map(weight, expected)), 12), seed
        assert agrees(family.min_cut_upper_bound(), 1 - math.prod(1 - weight(each) for each in expected), 12), seed

    compiled = compile_circuit(sample.circuit, [sample.root], budget)
    family, expected = minimal_cut_sets(compiled, case.weights, budget, monotone=monotone), sample.cut_sets()
    check(family, expected)
    check(family.filtered(2, None), {each for each in expected if len(each) <= 2})
    for cutoff in (0.07, 7e-8, 7e-150):
        likely = {each for each in expected if weight(each) >= cutoff}
        check(family.filtered(None, cutoff), likely)
        truncated = unfinished(sample, TRUE).likely(flat(case.weights), 0, cutoff, LIMITS).diagram
        check(minimal_cut_sets(Compiled(truncated, budget), case.weights, budget).filtered(None, cutoff), likely)
    if len(case.weights) <= 5:
        whole = compile_circuit(sample.circuit, [sample.root], budget, whole_choices=True)
        check(prime_implicants(whole, case.weights, budget), sample.prime_implicants())


def test_single_evaluations_and_batches():
    for seed in range(100):
        check_probabilities(seed)


def test_bounds_contain_the_truth_at_every_threshold():
    for seed in range(100):
        check_bounds(seed)


def test_cut_sets_and_prime_implicants():
    for seed in range(60):
        check_cut_sets(seed)
