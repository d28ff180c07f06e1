"""The graph searches, against Warshall's transitive closure."""

import random
from itertools import pairwise, product

import pytest

from pha.circuit.circuit import FALSE, Choice, Circuit
from pha.graphs import CycleError, Partition, dependency_order, overlapping, reachable, strong_components


def closure(edges):
    """For each node, those at the end of a path of one edge or more."""
    after = {node: set(successors) for node, successors in edges.items()}
    for middle, node in product(edges, edges):
        if middle in after[node]:
            after[node] |= after[middle]
    return after


def random_graphs():
    rng = random.Random(0)
    for _ in range(400):
        nodes = [None, *range(rng.randrange(8))]  # no value is set aside as a marker
        edges = {node: rng.choices(nodes, k=rng.choice([0, 0, 1, 1, 2, 3])) for node in nodes}
        starts = rng.choices(nodes, k=rng.randrange(4))
        after = closure(edges)
        yield edges, starts, after, set(starts).union(*(after[start] for start in starts))


def test_reachable_is_the_closure_with_the_starts_first():
    for edges, starts, _, reached in random_graphs():
        found = reachable(iter(starts), edges.get)
        assert found == reached
        assert list(found)[: len(set(starts))] == list(dict.fromkeys(starts))


def test_there_is_a_dependency_order_or_a_simple_cycle():
    for edges, starts, after, reached in random_graphs():
        if any(node in after[node] for node in reached):
            with pytest.raises(CycleError) as caught:
                dependency_order(starts, edges.get)
            cycle = caught.value.cycle
            assert cycle[0] == cycle[-1]
            assert len(set(cycle)) == len(cycle) - 1
            assert all(second in edges[first] for first, second in pairwise(cycle))
        else:
            order = dependency_order(starts, edges.get)
            assert all(after[node] <= set(order[:place]) for place, node in enumerate(order))
            assert order == dependency_order(starts, edges.get, allow_cycles=True)


def test_with_cycles_allowed_only_edges_on_cycles_are_out_of_order():
    for edges, starts, after, reached in random_graphs():
        order = dependency_order(starts, edges.get, allow_cycles=True)
        assert (set(order), len(order)) == (reached, len(reached))
        for place, node in enumerate(order):
            assert all(other in order[:place] or node in after[other] for other in edges[node])


def test_an_order_that_already_holds_is_kept():
    edges = {"c": "", "a": "c", "d": "", "b": "da"}
    assert dependency_order(edges, edges.get) == list(edges)


def test_strong_components_are_the_classes_of_mutual_reach_with_the_lowest_first():
    for edges, starts, after, reached in random_graphs():
        seen = []
        for component in strong_components(starts, edges.get):
            first = component[0]
            assert set(component) == {first} | {node for node in after[first] if first in after[node]}
            seen += component
            assert after[first] <= set(seen)
        assert (set(seen), len(seen)) == (reached, len(reached))


def test_a_partition_holds_the_connected_components():
    for edges, _, _, _ in random_graphs():
        partition = Partition()
        both_ways = {node: [node, *successors] for node, successors in edges.items()}
        for node, successors in edges.items():
            for other in successors:
                partition.join(node, other)
                both_ways[other].append(node)
        linked = closure(both_ways)
        expected = list(dict.fromkeys(tuple(other for other in edges if other in linked[node]) for node in edges))
        assert list(map(tuple, partition.groups(edges))) == expected
        assert list(map(tuple, overlapping((node, [node, *edges[node]]) for node in edges))) == expected


def test_long_chains_need_no_recursion():
    last = 100_000

    def following(node):
        return [node + 1] if node < last else []

    assert len(reachable([0], following)) == last + 1
    assert dependency_order([0], following) == list(range(last, -1, -1))
    assert list(strong_components([0], lambda node: following(node) or [0])) == [list(range(last + 1))]


def test_a_circuit_lists_what_is_below_some_roots():
    circuit = Circuit()
    a, b, c = (circuit.outcome(circuit.choice(Choice(name, ("up", "down"), ("", name)))) for name in "abc")
    either = circuit.any([c, a])
    circuit.all([a, b])
    top = circuit.xor([either, a])
    assert circuit.below([-top, FALSE]) == [a, c, abs(either), abs(top)]
    assert circuit.support([top]) == [0, 2]
    assert circuit.below([FALSE]) == circuit.support([]) == []
