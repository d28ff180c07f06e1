"""Pruned circuits and the likeliest cut sets, against enumeration and closed forms."""

import math
import random
from itertools import combinations, islice

import pytest
from circuit_models import add_events, sample_of

from pha.budget import Budget
from pha.circuit.circuit import Circuit
from pha.circuit.pruning import Proofs
from pha.engines.diagram.compiled import compile_circuit
from pha.engines.diagram.families import minimal_cut_sets
from pha.engines.diagram.likeliest import Likeliest


def costs_of(weights):
    return [[-math.log(weight) if weight else math.inf for weight in row] for row in weights]


def test_pruning_keeps_exactly_the_cut_sets_within_the_limit():
    cut = 0
    for seed in range(400):
        sample = sample_of(seed)
        proofs, everything = Proofs(sample.circuit, sample.root, costs_of(sample.weights)), sample.cut_sets()
        assert all(sample.weight(states) <= math.exp(-proofs.least_cost) * (1 + 1e-12) for states in everything)
        for cutoff in {1.0, 0.3, 0.003, *map(sample.weight, sorted(everything, key=sorted)[:2])} - {0.0}:
            circuit, root, whole = proofs.within(-math.log(cutoff))
            family = minimal_cut_sets(compile_circuit(circuit, [root], Budget()), sample.weights, Budget())
            found = {frozenset(states) for states, _ in family.filtered(None, None if whole else cutoff)}
            assert found == {states for states in everything if whole or sample.weight(states) >= cutoff}, seed
            cut += not whole
    assert cut > 500


@pytest.mark.parametrize(("order", "cutoff"), [(None, None), (2, None), (None, 0.01), (2, 0.01)])
def test_the_list_is_lengthened_until_it_has_every_set_in_order(order, cutoff):
    for seed in range(60):
        sample = sample_of(seed)
        likeliest = Likeliest(sample.circuit, sample.root, sample.weights, order, cutoff)
        likeliest.deepen(Budget(), 0.5)
        likeliest.allow(Budget())
        listed = list(likeliest)
        expected = [s for s in sample.cut_sets() if sample.weight(s) >= (cutoff or 0) and len(s) <= (order or 99)]
        assert {frozenset(states) for states, _ in listed} == set(expected), seed
        assert [probability for _, probability in listed] == sorted(map(sample.weight, expected), reverse=True)


def test_likely_failures_that_many_gates_share():
    # A vote over the edges of a random graph has no small diagram. Its cut sets are pairs of edges.
    draw, circuit = random.Random(1), Circuit()
    events, chances = add_events(circuit, 300), [draw.uniform(0.1, 0.9) for _ in range(300)]
    edges = sorted({frozenset(draw.sample(range(300), 2)) for _ in range(900)}, key=sorted)
    root = circuit.atleast(2, [circuit.all(events[end] for end in edge) for edge in edges])
    pairs = {first | second for first, second in combinations(edges, 2) if first & second}
    best = sorted((math.prod(chances[end] for end in pair) for pair in pairs), reverse=True)[:5]
    apart = sorted(math.prod(chances[end] for end in edge) for edge in edges)[-2:]
    assert math.prod(apart) < best[-1]  # so the likeliest are all pairs that touch
    likeliest = Likeliest(circuit, root, [[1 - p, p] for p in chances], None, None)
    likeliest.deepen(Budget(), 0.5)
    assert [probability for _, probability in islice(likeliest, 5)] == pytest.approx(best, rel=1e-12)
