"""What knowing each component's state says about the top event, when components depend on each other.

The diagram over the groups gives the query's probability in each state of a group's choice. A component's
conditionals are the mean of those, over the group's courses in which it has failed and over those in which it has not.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats
from pha.engines.diagram.compiled import compile_circuit
from pha.engines.protocol import Conditional
from pha.engines.slices.encoding import Encoding
from pha.engines.slices.modules import evaluate
from pha.engines.slices.reduction import GroupChoice, ReducedCircuit, Reduction
from pha.engines.slices.system import Part, System, TimedGoal, impossible
from pha.errors import LimitError

_Row = tuple[int, str, Conditional]  # a component's number, and one of its failures


class _ByState(NamedTuple):
    """For each state of a group's choice, given the evidence."""

    posterior: Floats
    top: Floats  # the query's probability in that state
    excess: Floats  # by which that exceeds the query's probability


def conditionals(
    system: System, query: TimedGoal, evidence: Sequence[TimedGoal], position: float
) -> tuple[float, list[tuple[str, Conditional]], bool]:
    """Return the query's probability, each failure's conditionals, and whether any components are coupled."""
    reduction = Reduction(system, [query], evidence, np.array([position]), detailed=True)
    (reduced,) = reduction.circuits()
    compiled = compile_circuit(reduced.circuit, reduced.queries, system.budget, given=reduced.given)
    weights = [rows[0].tolist() for rows in reduced.weights]
    ((top, rest),) = compiled.evaluate(weights)
    if not top + rest:
        raise impossible(evidence)
    found: list[_Row] = []
    by_choice = compiled.conditionals(weights)
    for group_choice, encoding in zip(reduction.group_choices, reduced.encodings, strict=True):
        if group_choice.detail is None:
            found += _of_states(group_choice, by_choice[encoding.first])
        elif encoding.is_tree:
            found += _of_courses(group_choice, _by_forcing(system, reduced, group_choice, encoding, top))
        else:
            found += _of_courses(group_choice, _from_conditionals(group_choice, encoding, by_choice[encoding.first]))
    coupled = any(len(group_choice.group.parts) > 1 for group_choice in reduction.group_choices)
    return top, [row[1:] for row in sorted(found, key=lambda row: row[0])], coupled


def _failures(part: Part) -> list[tuple[int, str]]:
    return [] if part.choice.noise else list(enumerate(part.choice.events))[1:]


def _of_states(group_choice: GroupChoice, conditionals: Sequence[Conditional]) -> Iterator[_Row]:
    (part,) = group_choice.group.parts
    for state, event in _failures(part):
        yield part.number, event, conditionals[state]


def _from_conditionals(group_choice: GroupChoice, encoding: Encoding, conditionals: Sequence[Conditional]) -> _ByState:
    table = np.zeros((group_choice.weights.shape[1], 4))
    table[encoding.kept] = np.nan_to_num(conditionals[: len(encoding.kept)])
    posterior, top, _, birnbaum = table.T
    others = np.append(0, np.cumsum(posterior)[:-1]) + np.append(np.cumsum(posterior[::-1])[-2::-1], 0)
    return _ByState(posterior, top, birnbaum * others)  # with the digits that a subtraction would lose


def _by_forcing(
    system: System, reduced: ReducedCircuit, group_choice: GroupChoice, encoding: Encoding, top: float
) -> _ByState:
    """No one choice tells the group's state, so evaluate the diagram once for each."""
    circuit, prior = reduced.circuit, group_choice.weights[0]
    roots = [circuit.all([reduced.queries[0], reduced.given]), reduced.given]
    compiled, weights = compile_circuit(circuit, roots, system.budget), list(reduced.weights)
    both, seen = found = np.zeros((2, len(prior)))
    for states in np.array_split(np.array(encoding.kept), 1 + len(encoding.kept) * len(prior) // 2**21):
        system.check_time()
        weights[encoding.choices] = encoding.weights((states[:, None] == np.arange(len(prior))).astype(float))
        found[:, states] = evaluate(compiled, weights, 2, len(states))
    if not prior @ seen > 1e-290:
        raise LimitError("the evidence is too rare for importance factors under so much coupling.")
    given_state = both / np.where(seen > 0, seen, 1.0)
    return _ByState(prior * seen / (prior @ seen), given_state, given_state - top)


def _of_courses(group_choice: GroupChoice, by_state: _ByState) -> Iterator[_Row]:
    """The rest of the tree sees only a group's choice's state, so within one state the courses keep their odds."""
    assert group_choice.detail is not None
    assert group_choice.merged is not None
    posterior, top, excess = by_state
    prior = group_choice.weights[0][group_choice.merged]
    weights = group_choice.detail.weights[0] / np.where(prior > 0, prior, 1.0) * posterior[group_choice.merged]
    values = np.array([top, excess])[:, group_choice.merged]
    for part in group_choice.group.parts:
        states = group_choice.group.digits[part.number][group_choice.detail.courses[:, -1]]
        for state, event in _failures(part):
            failed, working = (
                values @ share / share.sum() if share.any() else (math.nan, math.nan)
                for share in (weights * (states == state), weights * (states != state))
            )
            probability = weights[states == state].sum() / weights.sum()
            numbers = float(probability), float(failed[0]), float(working[0]), float(failed[1] - working[1])
            yield part.number, event, Conditional(*numbers)
