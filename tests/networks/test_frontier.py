"""Elimination over the joint states that can occur."""

import math
import random
from itertools import product

import pytest

import pha
from pha.budget import Budget
from pha.engines.bn.frontier import sparse_posterior
from pha.networks.network import Condition, Function, Network, NetworkNode

VOTE = """
0.4::lost(I) :- between(1, 40, I).
at_least(0, _).
at_least(K, I) :- K > 0, I >= K, lost(I), L is K - 1, J is I - 1, at_least(L, J).
at_least(K, I) :- K > 0, I > K, J is I - 1, at_least(K, J).
query(at_least(20, 40)).
"""


def test_a_vote_written_as_a_recursion_is_a_binomial_tail(tmp_path):
    (tmp_path / "vote.pl").write_text(VOTE)
    expected = sum(math.comb(39, k) * 0.4**k * 0.6 ** (39 - k) for k in range(19, 40))
    found = pha.load(tmp_path / "vote.pl").probability(given="lost(7)", engine="bn", memory=2**20)
    assert float(found) == pytest.approx(expected, rel=1e-12)


def random_network(chance):
    nodes = []
    for number in range(6):
        parents = chance.sample(nodes, min(len(nodes), chance.randint(0, 3)))
        width, height = chance.randint(1, 3), math.prod(len(parent.states) for parent in parents)
        rows = [[chance.random() for _ in range(width)] for _ in range(height)]
        table = tuple(weight / sum(row) for row in rows for weight in row)
        if parents and chance.random() < 0.5:
            table = Function(tuple(chance.randrange(width) for _ in rows))
        nodes.append(NetworkNode(str(number), tuple("abc"[:width]), tuple(parent.name for parent in parents), table))
    return Network(tuple(nodes))


def mass(network, *conditions):
    tables = [dict(zip(network.combinations(n), node.rows(), strict=True)) for n, node in enumerate(network.nodes)]
    return sum(
        math.prod(table[tuple(world[p] for p in network.parents[n])][world[n]] for n, table in enumerate(tables))
        for world in product(*(range(len(node.states)) for node in network.nodes))
        if all(world[node] in states for node, states in conditions)
    )


def test_random_networks_against_enumeration():
    chance = random.Random(0)
    for _ in range(60):
        network = random_network(chance)
        query, *evidence = (Condition(chance.randrange(6), frozenset(states)) for states in ({0}, {0, 2}, {0, 1}))
        if seen := mass(network, *evidence):
            found = sparse_posterior(network, query, evidence, Budget())
            assert float(found) == pytest.approx(mass(network, query, *evidence) / seen)
        else:
            with pytest.raises(pha.InputError, match="impossible"):
                sparse_posterior(network, query, evidence, Budget())
