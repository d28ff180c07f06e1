"""What knowing each component's state says about the top event, when components depend on each other."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pha.circuit.compiled import Conditional, compile_circuit
from pha.slices.system import Part, Sighting, System, impossible
from pha.slices.weaving import Loom, Strand


class Bearing(NamedTuple):
    """For one failure, and given the evidence. Where the condition cannot hold, its probability is NaN."""

    event: str
    probability: float
    given_failed: float
    given_working: float
    birnbaum: float
    coupled: bool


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
    for strand, kept, conditionals in zip(loom.strands, fabric.kept, compiled.conditionals(weights), strict=True):
        found += _of_states(strand, conditionals) if strand.detail is None else _of_courses(strand, kept, conditionals)
    return top, [bearing for _, bearing in sorted(found, key=lambda pair: pair[0])]


def _failures(part: Part) -> list[tuple[int, str]]:
    return [] if part.choice.noise else list(enumerate(part.choice.events))[1:]


def _of_states(strand: Strand, conditionals: Sequence[Conditional]) -> Iterator[tuple[int, Bearing]]:
    (part,) = strand.group.parts
    for state, event in _failures(part):
        yield part.number, Bearing(event, *conditionals[state], False)


def _of_courses(
    strand: Strand, kept: Sequence[int], conditionals: Sequence[Conditional]
) -> Iterator[tuple[int, Bearing]]:
    """The rest of the tree sees only a group's choice, so within one state of it the courses keep their odds."""
    assert strand.detail is not None
    assert strand.merged is not None
    by_state = np.zeros((strand.weights.shape[1], 4))
    by_state[kept] = np.nan_to_num(conditionals[: len(kept)])
    posterior, top, _, birnbaum = by_state.T
    others = np.append(0, np.cumsum(posterior)[:-1]) + np.append(np.cumsum(posterior[::-1])[-2::-1], 0)
    excess = birnbaum * others  # P(top | state) - P(top), with digits that the subtraction would lose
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
