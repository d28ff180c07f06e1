"""Cut sets and prime implicants against enumeration and closed forms."""

import math
from collections import Counter
from itertools import islice

import pytest
from circuit_models import add_events, sample_of

from pha import _kernel
from pha.budget import Budget
from pha.circuit.circuit import TRUE, Circuit
from pha.engines.diagram.compiled import Compiled, compile_circuit, flat, load
from pha.engines.diagram.families import minimal_cut_sets, prime_implicants


def cut_sets_of(circuit, root, weights):
    compiled = compile_circuit(circuit, [root], Budget())
    return minimal_cut_sets(compiled, weights, Budget(), monotone=load(circuit).is_monotone(root))


def check(family, expected, sample):
    listed = list(family)
    probabilities = [sample.weight(states) for states in expected]
    assert {frozenset(states) for states, _ in listed} == expected
    assert [probability for _, probability in listed] == sorted(probabilities, reverse=True)
    assert family.count() == len(expected)
    assert family.count_by_order() == Counter(map(len, expected))
    assert family.rare_event() == pytest.approx(sum(probabilities), rel=1e-12)
    assert family.min_cut_upper_bound() == pytest.approx(1 - math.prod(1 - p for p in probabilities), rel=1e-12)


def test_minimal_cut_sets():
    for seed in range(600):
        sample = sample_of(seed)
        check(cut_sets_of(sample.circuit, sample.root, sample.weights), sample.cut_sets(), sample)


def test_prime_implicants():
    for seed in range(150):
        sample = sample_of(seed)
        compiled = compile_circuit(sample.circuit, [sample.root], Budget(), whole_choices=seed % 3 == 0)
        check(prime_implicants(compiled, sample.weights, Budget()), sample.prime_implicants(), sample)


def test_filters_keep_exactly_the_sets_that_pass():
    for seed in range(300):
        sample = sample_of(seed)
        family, everything = cut_sets_of(sample.circuit, sample.root, sample.weights), sample.cut_sets()
        for order in (None, 0, 2):
            for cutoff in {None, 0.03, *map(sample.weight, sorted(everything, key=sorted)[:2])}:
                kept = {
                    s for s in everything if sample.weight(s) >= (cutoff or 0) and (order is None or len(s) <= order)
                }
                check(family.filtered(order, cutoff), kept, sample)


def test_a_truncated_diagram_has_exactly_the_likely_cut_sets():
    cut = 0
    for seed in range(400):
        sample = sample_of(seed)
        compiler = _kernel.Compiler(load(sample.circuit), [sample.root], TRUE, [], False, _kernel.Limits(0, 2**30))
        for cutoff in (0.3, 0.05, 0.003):
            approximation = compiler.likely(
                flat(sample.weights), seed % _kernel.HEURISTICS, cutoff, _kernel.Limits(60, 2**30)
            )
            family = minimal_cut_sets(Compiled(approximation.diagram, Budget()), sample.weights, Budget())
            expected = {states for states in sample.cut_sets() if sample.weight(states) >= cutoff}
            assert {frozenset(states) for states, _ in family.filtered(None, cutoff)} == expected, seed
            cut += not approximation.exact
    assert cut > 300


def test_counts_beyond_every_machine_word_and_ties_among_them():
    circuit = Circuit()
    family = cut_sets_of(circuit, circuit.atleast(66, add_events(circuit, 200)), [(0.9, 0.1)] * 200)
    assert family.count() == family.filtered(66, 1e-66).count() == math.comb(200, 66)
    assert family.count_by_order() == {66: math.comb(200, 66)}
    assert family.filtered(65, None).count() == family.filtered(None, 1.1e-66).count() == 0
    leading = [tuple(states) for states, _ in islice(family, 500)]
    assert len(set(leading)) == 500
    assert leading == [tuple(states) for states, _ in islice(family, 500)]


def test_the_min_cut_upper_bound_of_many_rare_sets():
    circuit = Circuit()
    family = cut_sets_of(circuit, circuit.atleast(3, add_events(circuit, 12)), [(0.8, 0.2)] * 12)
    assert family.min_cut_upper_bound() == pytest.approx(1 - (1 - 0.008) ** 220, rel=1e-13)


def test_deep_families_need_no_stack():
    circuit = Circuit()
    a, b, *events = add_events(circuit, 10_002)
    terms = [
        circuit.all([left, circuit.any([a, right])]) for left, right in zip(events[::2], events[1::2], strict=True)
    ]
    compiled = compile_circuit(circuit, [circuit.all([circuit.any(terms), circuit.any([a, b])])], Budget())
    weights = [(0.9, 0.1)] * 10_002
    assert minimal_cut_sets(compiled, weights, Budget()).count_by_order() == {2: 5000, 3: 5000}
