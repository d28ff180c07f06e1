"""What knowing each component's state says about the top event, when components depend on each other."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pha.circuit.compiled import Conditional, compile_circuit
from pha.errors import LimitError
from pha.slices.arrays import Floats
from pha.slices.encoding import Encoding
from pha.slices.modules import evaluate
from pha.slices.system import Part, Sighting, System, impossible
from pha.slices.weaving import Fabric, Loom, Strand


class Bearing(NamedTuple):
    """For one failure, and given the evidence. Where the condition cannot hold, its probability is NaN."""

    event: str
    probability: float
    given_failed: float
    given_working: float
    birnbaum: float
    coupled: bool


class _ByState(NamedTuple):
    """For each state of a strand, given the evidence."""

    posterior: Floats
    top: Floats  # the query's probability in that state
    excess: Floats  # by which that exceeds the query's probability


def bearings(
    system: System, query: Sighting, evidence: Sequence[Sighting], position: float
) -> tuple[float, list[Bearing]]:
    """Return the query's probability and the bearing of every failure, in the order of the components."""
    loom = Loom(system, [query], evidence, np.array([position]), detailed=True)
    (fabric,) = loom.fabrics()
    compiled = compile_circuit(fabric.circuit, fabric.queries, system.budget, given=fabric.given)
    weights = [rows[0].tolist() for rows in fabric.weights]
    ((top, rest),) = compiled.evaluate(weights)
    if not top + rest:
        raise impossible(evidence)
    found: list[tuple[int, Bearing]] = []
    conditionals = compiled.conditionals(weights)
    for strand, encoding in zip(loom.strands, fabric.encodings, strict=True):
        if strand.detail is None:
            found += _of_states(strand, conditionals[encoding.first])
        elif encoding.is_tree:
            found += _of_courses(strand, _by_forcing(system, fabric, strand, encoding, top))
        else:
            found += _of_courses(strand, _from_conditionals(strand, encoding, conditionals[encoding.first]))
    return top, [bearing for _, bearing in sorted(found, key=lambda pair: pair[0])]


def _failures(part: Part) -> list[tuple[int, str]]:
    return [] if part.choice.noise else list(enumerate(part.choice.events))[1:]


def _of_states(strand: Strand, conditionals: Sequence[Conditional]) -> Iterator[tuple[int, Bearing]]:
    (part,) = strand.group.parts
    for state, event in _failures(part):
        yield part.number, Bearing(event, *conditionals[state], False)


def _from_conditionals(strand: Strand, encoding: Encoding, conditionals: Sequence[Conditional]) -> _ByState:
    table = np.zeros((strand.weights.shape[1], 4))
    table[encoding.kept] = np.nan_to_num(conditionals[: len(encoding.kept)])
    posterior, top, _, birnbaum = table.T
    others = np.append(0, np.cumsum(posterior)[:-1]) + np.append(np.cumsum(posterior[::-1])[-2::-1], 0)
    return _ByState(posterior, top, birnbaum * others)  # with the digits that a subtraction would lose


def _by_forcing(system: System, fabric: Fabric, strand: Strand, encoding: Encoding, top: float) -> _ByState:
    """No one choice tells the group's state, so evaluate the diagram once for each."""
    circuit, prior = fabric.circuit, strand.weights[0]
    roots = [circuit.all([fabric.queries[0], fabric.given]), fabric.given]
    compiled, weights = compile_circuit(circuit, roots, system.budget), list(fabric.weights)
    both, seen = found = np.zeros((2, len(prior)))
    for states in np.array_split(np.array(encoding.kept), 1 + len(encoding.kept) * len(prior) // 2**21):
        system.check_time()
        weights[encoding.choices] = encoding.weights((states[:, None] == np.arange(len(prior))).astype(float))
        found[:, states] = evaluate(compiled, weights, 2, len(states))
    if not prior @ seen > 1e-290:
        raise LimitError("the evidence is too rare for importance factors under so much coupling.")
    given_state = both / np.where(seen > 0, seen, 1.0)
    return _ByState(prior * seen / (prior @ seen), given_state, given_state - top)


def _of_courses(strand: Strand, by_state: _ByState) -> Iterator[tuple[int, Bearing]]:
    """The rest of the tree sees only a strand's state, so within one state the courses keep their odds."""
    assert strand.detail is not None
    assert strand.merged is not None
    posterior, top, excess = by_state
    prior = strand.weights[0][strand.merged]
    weights = strand.detail.weights[0] / np.where(prior > 0, prior, 1.0) * posterior[strand.merged]
    values = np.array([top, excess])[:, strand.merged]
    for part in strand.group.parts:
        states = strand.group.digits[part.number][strand.detail.courses[:, -1]]
        for state, event in _failures(part):
            failed, working = (
                values @ share / share.sum() if share.any() else (math.nan, math.nan)
                for share in (weights * (states == state), weights * (states != state))
            )
            probability = weights[states == state].sum() / weights.sum()
            numbers = float(probability), float(failed[0]), float(working[0]), float(failed[1] - working[1])
            yield part.number, Bearing(event, *numbers, len(strand.group.parts) > 1)
