"""A grounded model as a Bayesian network: for the `bn` engine, and whole, for exports and samples."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pha.circuit.circuit import Literal
from pha.circuit.grounding import Grounding, Weights
from pha.conversions.to_network import add_choices, add_gates
from pha.networks.building import FAILURE_STATES, Builder
from pha.networks.network import Condition, Network

_MOST_ROWS = 32  # of a gate's table: up to here, the network has the shape of the tree

StateNames = Callable[[int], Mapping[int, str]]  # for a node's place, some of its states as results name them


class NetworkForm(NamedTuple):
    """A problem's goals as conditions on a network's nodes."""

    network: Network  # at one time
    queries: Sequence[Condition]
    evidence: Sequence[Condition]
    failures: StateNames  # those that have importance factors
    diagnosed: StateNames  # those that a diagnosis lists
    weights: Callable[[float | None], Weights] | None = None  # the priors of the first nodes at any time


class WholeNetwork(NamedTuple):
    """A model as a network."""

    network: Network
    outputs: Sequence[int] = ()  # the nodes of the top events or queries, if the other gates only serve those


def network_form(grounding: Grounding, time: float | None) -> NetworkForm:
    """Give each choice a root, and each gate that the goals need a node."""
    circuit, asked, seen, weights, _ = grounding
    builder = Builder()
    choices = add_choices(builder, circuit, weights(time))  # the first nodes, so a place is a choice's number
    conditions = add_gates(builder, circuit, choices, [goal.literal for goal in (*asked, *seen)])

    def failures(place: int) -> dict[int, str]:
        return dict(enumerate(circuit.choices[place].events[1:], 1))

    queries, evidence = conditions[: len(asked)], conditions[len(asked) :]
    return NetworkForm(builder.network(), queries, evidence, failures, failures, weights)


def named_network(
    grounding: Grounding, time: float | None, name: str, *, of_failures: bool, keep_queries: bool = True
) -> WholeNetwork:
    """Give a node to each name and goal. Gates are working or failed if `of_failures`, and else false or true."""
    gates = _named_gates(grounding, of_failures)
    builder = Builder(rows=_MOST_ROWS, states=FAILURE_STATES if of_failures else ("false", "true"))
    choices = add_choices(builder, grounding.circuit, grounding.weights(time), gates)
    conditions = add_gates(builder, grounding.circuit, choices, [*gates.values()], regroup=False)
    for gate, condition in zip(gates, conditions, strict=True):
        builder.name(condition, gate)
    asked = grounding.queries if keep_queries else ()
    queries, evidence = (
        [f"{goal.label}={builder.nodes[builder.places[goal.label]].states[1]}" for goal in goals]
        for goals in (asked, grounding.evidence)
    )
    network = builder.network(name, queries, evidence)
    return WholeNetwork(network, [network.places[goal.label] for goal in asked])


def _named_gates(grounding: Grounding, of_failures: bool) -> dict[str, Literal]:
    """Return the names and the goals that need a node, which are those that are not a choice's root already."""
    circuit = grounding.circuit
    choices = {choice.name: number for number, choice in enumerate(circuit.choices)}
    gates = {**grounding.names, **dict([*grounding.queries, *grounding.evidence])}

    def is_root(name: str, literal: Literal) -> bool:
        if name not in choices or of_failures:
            return name in choices
        return circuit.choices[choices[name]].states == ("false", "true") and literal == circuit.outcome(choices[name])

    return {name: literal for name, literal in gates.items() if not is_root(name, literal)}
