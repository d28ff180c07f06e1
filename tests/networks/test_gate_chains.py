"""Gates built as chains of deterministic nodes, against their truth tables."""

from itertools import product

import pytest

from pha.errors import InputError, LimitError
from pha.networks.building import Builder
from pha.networks.goals import GoalReader
from pha.networks.network import Condition, Network, NetworkNode, parents_first

ROOTS = [NetworkNode(name, ("working", "failed"), (), (0.5, 0.5)) for name in "abcd"]
FAILED = [Condition(place, frozenset({1})) for place in range(4)]
WORLDS = list(product((0, 1), repeat=4))


def truth_table(builder, condition):
    network, table = builder.network(), []
    for world in WORLDS:
        states = list(world)
        for place in range(len(world), len(network.nodes)):
            row = list(network.combinations(place)).index(tuple(states[parent] for parent in network.parents[place]))
            states.append(network.nodes[place].table.outcomes[row])
        table.append(states[condition.node] in condition.states)
    return table


@pytest.mark.parametrize("threshold", range(-1, 6))
def test_a_vote_counts_its_inputs(threshold):
    builder = Builder(ROOTS)
    assert truth_table(builder, builder.atleast(threshold, FAILED)) == [sum(world) >= threshold for world in WORLDS]


def test_a_chain_may_have_its_own_first_link_as_an_input():
    builder = Builder(ROOTS)
    a, b, c, _ = FAILED
    parity = builder.xor([a, b, builder.xor([a, b]), c])
    assert truth_table(builder, parity) == [bool(world[2]) for world in WORLDS]


def test_a_vote_with_too_many_counts_is_refused():
    with pytest.raises(LimitError, match="2,000 out of 4,000"):
        Builder(ROOTS).atleast(2000, FAILED * 1000)


def test_a_name_in_a_goal_may_be_quoted_but_needs_a_state():
    reader = GoalReader(Network(tuple(ROOTS)))
    assert reader.goal("'b' is \"failed\"")[1] == FAILED[1]
    with pytest.raises(InputError, match="say which state of 'b'"):
        reader.goal("b")


def test_a_cycle_is_given_from_parent_to_child():
    assert parents_first({"x": "a", "a": "b", "b": "c", "c": "a"}) == ([], ["a", "c", "b", "a"])
    assert parents_first({"a": "c", "b": "", "c": ""}) == (["c", "a", "b"], [])
