"""Any model as a whole Bayesian network, and as BIF or DOT text."""

import os
from contextlib import suppress

from pha.budget import Budget
from pha.circuit.circuit import Literal
from pha.circuit.grounding import Grounding
from pha.conversions.to_network import add_choices, add_gates
from pha.errors import InputError
from pha.networks.building import FAILURE_STATES, Builder
from pha.networks.network import Network
from pha.subjects.network import NetworkSubject
from pha.subjects.question import Question
from pha.subjects.subject import Subject
from pha.subjects.tree import TreeSubject

_MOST_ROWS = 32  # of a gate's table: up to here, the network has the shape of the tree


def to_bif(subject: Subject, time: float | None) -> str:
    from pha.formats.networks.bif.writer import write_bif

    if isinstance(subject, TreeSubject) and subject.written.kind == "sliced":
        from pha.engines.slices.engine import unrolled_network

        return write_bif(unrolled_network(subject, time))
    return write_bif(whole_network(subject, time, Budget()))


def to_dot(subject: Subject, time: float | None) -> str:
    from pha.formats.dot import network_dot, tree_dot

    if isinstance(subject, TreeSubject):
        return tree_dot(subject.written)
    return network_dot(whole_network(subject, time, Budget()))


def whole_network(subject: Subject, time: float | None, budget: Budget) -> Network:
    """Return a network of all that the model's own queries and evidence depend on, under the user's names."""
    if isinstance(subject, NetworkSubject):
        return subject.network
    is_tree = isinstance(subject, TreeSubject)
    stand_ins = _without_query(subject, budget) if subject.is_theory else ()
    grounding = subject.ground(Question(stand_ins, times=(time,)), budget)
    gates = _named_gates(grounding, is_tree)
    states = FAILURE_STATES if is_tree else ("false", "true")
    builder = Builder(rows=_MOST_ROWS, states=states)
    choices = add_choices(builder, grounding.circuit, grounding.weights(time), gates)
    conditions = add_gates(builder, grounding.circuit, choices, [*gates.values()], regroup=False)
    for name, condition in zip(gates, conditions, strict=True):
        builder.name(condition, name)
    queries, evidence = (
        [f"{goal.label}={builder.nodes[builder.places[goal.label]].states[1]}" for goal in goals]
        for goals in (() if stand_ins else grounding.queries, grounding.evidence)
    )
    file = os.path.basename(subject.written.file) if isinstance(subject, TreeSubject) else "theory"
    return builder.network(os.path.splitext(file)[0], queries, evidence)


def _without_query(subject: Subject, budget: Budget) -> tuple[str, ...]:
    """If a theory has no query, return goals for all that it defines and that has ground instances."""
    from pha.logic.printing import show
    from pha.logic.theory import AnnotatedClause, Clause, Declaration, Query

    statements = subject.theory(None, disjoint=False).statements
    if any(isinstance(statement, Query) for statement in statements):
        return ()
    heads = [s.head for s in statements if isinstance(s, Clause) and s.body != "true"]
    heads += [head for s in statements if isinstance(s, AnnotatedClause) for head, _ in s.heads]
    heads += [s.hypotheses[0][0] for s in statements if isinstance(s, Declaration)]
    goals = []
    for goal in dict.fromkeys(map(show, heads)):
        with suppress(InputError):  # only a caller can bind its variables
            goals += subject.labels(Question((goal,)), budget)
    return tuple(dict.fromkeys(goals)) or ("true",)


def _named_gates(grounding: Grounding, is_tree: bool) -> dict[str, Literal]:
    """Return the names and the goals that need a node, which are those that are not a choice's root already."""
    circuit = grounding.circuit
    choices = {choice.name: number for number, choice in enumerate(circuit.choices)}
    gates = {**grounding.names, **dict([*grounding.queries, *grounding.evidence])}

    def is_root(name: str, literal: Literal) -> bool:
        if name not in choices or is_tree:
            return name in choices
        return circuit.choices[choices[name]].states == ("false", "true") and literal == circuit.outcome(choices[name])

    return {name: literal for name, literal in gates.items() if not is_root(name, literal)}
