"""What knowing each component's state says about the top event, when components depend on each other.

The diagram over the groups gives the query's probability in each state of a group's choice. A component's
conditionals are the mean of those, over the group's courses in which it has failed and over those in which it has not.
Birnbaum's factor is the difference of those two means. It is taken of each state's *excess* over a common level, which
the diagram gives with all its digits, so a small factor survives beside a large probability.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats
from pha.engines.diagram.compiled import Compiled, compile_circuit
from pha.engines.protocol import CANCELLED, Conditional
from pha.engines.slices.encoding import Encoding
from pha.engines.slices.modules import evaluate
from pha.engines.slices.reduction import GroupChoice, ReducedCircuit, Reduction
from pha.engines.slices.system import Part, System, TimedGoal, impossible
from pha.errors import LimitError

_RETAKEN = 1e-5  # a difference this small beside its terms has under 11 digits, and is taken again of the excesses


class _Row(NamedTuple):
    number: int  # of the component
    event: str  # one of its failures
    conditional: Conditional
    complement: float  # of the failure's probability, summed from the other states so that it keeps its digits
    is_doubtful: bool = False  # Birnbaum's factor is what little a difference has left


class _ByState(NamedTuple):
    """For each state of a group's choice, given the evidence."""

    posterior: Floats
    top: Floats  # the query's probability in that state
    excess: Floats  # by which that exceeds a level common to all the states


def conditionals(
    system: System, query: TimedGoal, evidence: Sequence[TimedGoal], position: float
) -> tuple[float, list[tuple[str, tuple[float, ...]]], bool, list[str]]:
    """Return the query's probability and each failure's conditionals.

    Then say whether any components are coupled, and whose factors rounding may have spoiled.
    """
    reduction = Reduction(system, [query], evidence, np.array([position]), detailed=True)
    (reduced,) = reduction.circuits()
    compiled = compile_circuit(reduced.circuit, reduced.queries, system.budget, given=reduced.given)
    weights = [rows[0].tolist() for rows in reduced.weights]
    ((top, rest),) = compiled.evaluate(weights)
    if not top + rest:
        raise impossible(evidence)
    found: list[_Row] = []
    by_choice = compiled.conditionals(weights)
    for choice, encoding in zip(reduction.group_choices, reduced.encodings, strict=True):
        if choice.detail is None:
            found += _of_states(choice, by_choice[encoding.first])
        elif encoding.is_tree:
            by_state = _by_forcing(system, reduced, choice, encoding)
            rows = list(_of_courses(choice, by_state))
            if any(abs(row.birnbaum) < _RETAKEN * row.given_state for _, _, row, *_ in rows):
                excess = _excess(system, compiled, weights, encoding, by_state.posterior)
                rows = list(_of_courses(choice, by_state._replace(excess=excess)))
            found += rows
        else:
            found += _of_courses(choice, _from_conditionals(choice, encoding, by_choice[encoding.first]))
    found.sort(key=lambda row: row.number)
    coupled = any(len(choice.group.parts) > 1 for choice in reduction.group_choices)
    events: list[tuple[str, tuple[float, ...]]] = [(row.event, (*row.conditional, row.complement)) for row in found]
    return top, events, coupled, [row.event for row in found if row.is_doubtful]


def _failures(part: Part) -> list[tuple[int, str]]:
    return [] if part.choice.noise else list(enumerate(part.choice.events))[1:]


def _of_states(choice: GroupChoice, conditionals: Sequence[Conditional]) -> Iterator[_Row]:
    (part,) = choice.group.parts
    for state, event in _failures(part):
        others = math.fsum(row.probability for other, row in enumerate(conditionals) if other != state)
        yield _Row(part.number, event, conditionals[state], others)


def _from_conditionals(choice: GroupChoice, encoding: Encoding, conditionals: Sequence[Conditional]) -> _ByState:
    table = np.zeros((choice.weights.shape[1], 4))
    table[encoding.kept] = np.nan_to_num(conditionals[: len(encoding.kept)])
    posterior, top, _, birnbaum = table.T
    others = np.append(0, np.cumsum(posterior)[:-1]) + np.append(np.cumsum(posterior[::-1])[-2::-1], 0)
    return _ByState(posterior, top, birnbaum * others)  # with the digits that a subtraction would lose


def _by_forcing(system: System, reduced: ReducedCircuit, choice: GroupChoice, encoding: Encoding) -> _ByState:
    """No one choice tells the group's state, so evaluate the diagram once for each."""
    circuit, prior = reduced.circuit, choice.weights[0]
    roots = [circuit.all([reduced.queries[0], reduced.given]), reduced.given]
    compiled, weights = compile_circuit(circuit, roots, system.budget), list(reduced.weights)
    both, seen = found = np.zeros((2, len(prior)))
    for states in np.array_split(np.array(encoding.kept), 1 + len(encoding.kept) * len(prior) // 2**18):
        system.check_time()
        weights[encoding.choices] = encoding.weights((states[:, None] == np.arange(len(prior))).astype(float))
        found[:, states] = evaluate(system, compiled, weights, 2, len(states))
    if not prior @ seen > 1e-290:
        raise LimitError("the evidence is too rare for importance factors under so much coupling.")
    given_state = both / np.where(seen > 0, seen, 1.0)
    return _ByState(prior * seen / (prior @ seen), given_state, given_state)


def _excess(
    system: System, compiled: Compiled, weights: list[list[float]], encoding: Encoding, posterior: Floats
) -> Floats:
    """Compare each state with the likeliest. If only those two can occur, that is Birnbaum's factor of one coin."""
    excess, likeliest, weights = np.zeros(len(posterior)), int(posterior.argmax()), list(weights)
    for state in np.flatnonzero(posterior).tolist():
        if state != likeliest:
            system.check_time()
            pair = np.isin(np.arange(len(posterior)), [likeliest, state])
            weights[encoding.choices] = [rows[0].tolist() for rows in encoding.weights(pair[None] / 2)]
            coin, side = encoding.parting(state, likeliest)
            excess[state] = compiled.conditionals(weights)[coin][side].birnbaum
    return excess


def _of_courses(choice: GroupChoice, by_state: _ByState) -> Iterator[_Row]:
    """The rest of the tree sees only the state of the group's choice, so within one the courses keep their odds."""
    assert choice.detail is not None
    assert choice.merged is not None
    posterior, top, excess = by_state
    prior = choice.weights[0][choice.merged]
    weights = choice.detail.weights[0] / np.where(prior > 0, prior, 1.0) * posterior[choice.merged]
    values = np.array([top, excess, abs(excess)])[:, choice.merged]
    for part in choice.group.parts:
        states = choice.group.digits[part.number][choice.detail.courses[:, -1]]
        for state, event in _failures(part):
            failed, working = (
                values @ share / share.sum() if share.any() else (math.nan,) * 3
                for share in (weights * (states == state), weights * (states != state))
            )
            probability = weights[states == state].sum() / weights.sum()
            numbers = float(probability), float(failed[0]), float(working[0]), float(failed[1] - working[1])
            complement = float(weights[states != state].sum() / weights.sum())
            is_doubtful = bool(abs(numbers[-1]) < CANCELLED * (failed[2] + working[2]))
            yield _Row(part.number, event, Conditional(*numbers), complement, is_doubtful)
