"""The conditionals of every one of many unlike components, from one backward pass over the levels.

A probability P is linear in each component's state probabilities. So all follows from the *gains* P(query | state) -
P(query | working), which are derivatives of P. They are passed down as in reverse-mode differentiation (Darwiche,
2003): from a level's choices to the kinds of the replicas that a tally counts, and from those to the choices of one
replica. A component that has a part in several cases gains the sum.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import Any

import numpy as np

from pha.arrays import Floats
from pha.engines.diagram.compiled import Compiled
from pha.engines.lifted.formulas import Atom, LogicVariable, Term
from pha.engines.lifted.levels import Level, Tally
from pha.engines.lifted.unlike.evaluation import Evaluation
from pha.engines.protocol import Conditional
from pha.errors import InapplicableError, LimitError

Row = tuple[Atom, int, Conditional]  # of a component or a class of them, in a failure mode

_BYTES_PER_ROW = 2000
_CANCELLED = 1e-6  # of P: a difference this small has too few digits left
_ADVICE = "Use --engine diagram, with few enough replicas to be written out."


def conditionals(found: Evaluation, answer: Compiled, chances: Floats) -> tuple[float, list[Row]]:
    """Return P and the rows. `chances` are those of the known components' joint states, given the evidence."""
    top, sources = found.layout.top, found.layout.sources
    values, by_choice = _top(found, answer, chances)
    probability = float((chances * values).sum())
    rows: list[Row] = []
    atoms: dict[Atom, list[Floats]] = {}
    levels: dict[Level, list[Floats]] = {}

    def hand_down(source: Atom | Tally, gains: Sequence[Floats]) -> None:
        if isinstance(source, Atom):
            _add(atoms, source, gains)
            return
        if any(
            b.excluded or b.variable.domain is not b.variable.cell for each in source.replicas for b in each.binders
        ):
            raise InapplicableError("these unlike replicas read each other.", advice=_ADVICE)
        increments = found.count(source).increments([after - before for before, after in pairwise(gains)])
        for replicas, steps in zip(source.replicas, increments, strict=True):
            _add(levels, replicas.level, [steps[..., : kind[0]].sum(axis=-1) for kind in replicas.kinds])

    for source, table in zip(sources[top], by_choice, strict=True):
        if isinstance(source, Tally):
            given = table[..., 1]
            hand_down(source, [0 * given[0], table[1, ..., 3]] if len(given) == 2 else list(given - given[0]))
        elif source not in found.axes:
            rows += [(source, state, _mixed(table[state], chances)) for state in range(1, len(table))]
    for level, diagram in reversed(found.layout.inner):
        for choice, source in enumerate(sources[level] if level in levels else ()):
            if source not in found.axes:
                hand_down(source, _gains(found, level, diagram, choice, levels[level]))
    for atom in found.layout.known:
        rows += _known(atom, found.axes[atom], chances, values)
    weights = {
        source: row for level in levels for source, row in zip(sources[level], found.weights[level], strict=True)
    }
    known = tuple(range(len(found.layout.known)))
    for atom, gains in atoms.items():
        mean = [(gain * chances).sum(axis=known, keepdims=True) for gain in gains]
        rows += _replicas(found, atom, weights[atom], mean, probability)
    return probability, rows


def _add(sums: dict[Any, list[Floats]], key: object, gains: Sequence[Floats]) -> None:
    sums[key] = [old + new for old, new in zip(sums[key], gains, strict=True)] if key in sums else list(gains)


def _top(found: Evaluation, answer: Compiled, chances: Floats) -> tuple[Floats, list[Floats]]:
    """Return P for each joint state of the known components, and each choice's conditionals, by state and then that."""
    weights = found.weights[found.layout.top]
    flat = [[np.broadcast_to(state, chances.shape).ravel().tolist() for state in row] for row in weights]
    values = np.zeros(chances.size)
    tables = [np.zeros((len(row), chances.size, 4)) for row in weights]
    for place in found.budget.paced(np.flatnonzero(chances).tolist()):
        now = [[state[place] for state in row] for row in flat]
        values[place] = answer.evaluate(now)[0][0]
        for table, rows in zip(tables, answer.conditionals(now), strict=True):
            table[:, place] = rows
    return values.reshape(chances.shape), [table.reshape((len(table), *chances.shape, 4)) for table in tables]


def _mixed(table: Floats, chances: Floats) -> Conditional:
    """Average a component's conditionals over the states of the known ones, of which it is independent."""
    return Conditional(*(float((table[..., field] * chances).sum()) for field in range(4)))


def _known(atom: Atom, axis: int, chances: Floats, values: Floats) -> Iterator[Row]:
    marginal = chances.sum(axis=tuple(other for other in range(chances.ndim) if other != axis), keepdims=True)
    with np.errstate(all="ignore"):
        given = np.moveaxis(chances * values / marginal, axis, 0).reshape(marginal.size, -1).sum(axis=1).tolist()
    masses = marginal.ravel().tolist()
    for state in range(1, len(masses)):
        rest = [other for other, mass in enumerate(masses) if mass and other != state]
        total = math.fsum(masses[other] for other in rest)
        other = math.fsum(masses[other] * given[other] for other in rest) / total if rest else math.nan
        yield atom, state, Conditional(masses[state], given[state], other, given[state] - other)


def _gains(found: Evaluation, level: Level, diagram: Compiled, choice: int, gains: Sequence[Floats]) -> list[Floats]:
    """Return the gains of one choice's states, from those of its level's kinds."""
    weights, states = found.weights[level], range(len(found.weights[level][choice]))
    kinds = [
        found.evaluate(diagram, [*weights[:choice], [found.constant(s == t) for t in states], *weights[choice + 1 :]])
        for s in states
    ]
    # Gains count from the likeliest kind, whose probability is too near 1 for a small change in it to show.
    table, likeliest = np.broadcast_arrays(np.stack(np.broadcast_arrays(*gains)), np.argmax(kinds[0], axis=0))
    table = table - np.take_along_axis(table, likeliest[:1], axis=0)
    return [((np.array(given) - np.array(kinds[0])) * table).sum(axis=0) for given in kinds]


def _replicas(
    found: Evaluation, atom: Atom, weights: Sequence[Floats], gains: Sequence[Floats], probability: float
) -> Iterator[Row]:
    """Yield a row for each member along the axes on which anything depends. Other variables stay as they are."""
    shape = np.broadcast_shapes(*(array.shape for array in (*weights, *gains)))
    if math.prod(shape) * _BYTES_PER_ROW > found.budget.memory:
        raise LimitError(
            f"a row for each of {math.prod(shape):,} unlike replicas needs more than the --memory allowed."
        )
    axes = {name: axis for name, axis in found.axes.items() if isinstance(name, LogicVariable) and shape[axis] > 1}
    if not set(axes) <= set(atom.terms):
        raise InapplicableError("these unlike replicas read each other.", advice=_ADVICE)
    members: list[list[Term]] = [found.members(name).astype(int).ravel().tolist() for name in axes]
    atoms = [
        Atom(atom.event, tuple([chosen.get(term, term) for term in atom.terms]))
        for chosen in (dict[Term, Term](zip(axes, each, strict=True)) for each in product(*members))
    ]
    for state in range(1, len(weights)):
        others = [other for other in range(len(weights)) if other != state]
        rest = sum(weights[other] for other in others)
        with np.errstate(all="ignore"):
            birnbaum = sum(weights[other] * (gains[state] - gains[other]) for other in others) / rest
        birnbaum = np.where(rest > 0, birnbaum, gains[state])
        given = probability + rest * birnbaum, probability - weights[state] * birnbaum
        if any(np.any(each < _CANCELLED * probability) for each in given):
            raise InapplicableError("one of the unlike replicas all but decides the query.", advice=_ADVICE)
        columns = [np.broadcast_to(each, shape).ravel().tolist() for each in (weights[state], *given, birnbaum)]
        yield from zip(atoms, [state] * len(atoms), map(Conditional, *columns), strict=True)
