"""A layout, evaluated on arrays.

Each logic variable that an unlike event's law mentions has an axis, with an element for each anonymous member of its
cell. A level's diagram is evaluated for all elements at once, and a tally sums up the axes of its replicas' binders.

A *known* component has an axis too, with an element for each of its states, in which it is sure to be. Replicas that
read it are then independent with no cases laid out, and the answer is the mean over those axes. This is cutset
conditioning (Pearl, 1988). By broadcasting, each group of replicas is solved only for the components that it reads.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pha.arrays import Floats
from pha.budget import Budget
from pha.engines.diagram.compiled import Compiled
from pha.engines.lifted.counting.counters import Population
from pha.engines.lifted.counting.tally import tally
from pha.engines.lifted.formulas import Atom, LogicVariable, examples
from pha.engines.lifted.layouts import Layout
from pha.engines.lifted.levels import Level, Replicas, Tally
from pha.engines.lifted.lowering import check_time
from pha.engines.lifted.unlike import convolution
from pha.errors import LimitError
from pha.trees.symmetry import Symmetry
from pha.trees.tree import Event

Weights = list[list[Floats]]  # for each state of each choice
ManyStates = Callable[[Event, Mapping[str, Any]], Sequence[Floats]]  # with arrays of members among the bindings

_FEW_ROWS = 8  # of like replicas, which are better counted one row at a time
_CHUNK = 2**16  # elements


class Evaluation:
    """The `weights` of every level's choices at one time, and the `kinds` of every inner level."""

    def __init__(
        self,
        layout: Layout,
        symmetry: Symmetry,
        states: Callable[[Atom], Sequence[float]],
        many: ManyStates,
        budget: Budget,
    ) -> None:
        self.layout, self.symmetry, self.budget = layout, symmetry, budget
        self._states, self._many = states, many
        self.axes = {name: axis for axis, name in enumerate([*layout.known, *layout.unlike])}
        self.weights: dict[Level, Weights] = {}
        self.kinds: dict[Level, list[Floats]] = {}
        self._atoms: dict[Atom, list[Floats]] = {}
        for level, diagram in layout.inner:
            self.kinds[level] = self.evaluate(diagram, self._weigh(level))
        self._weigh(layout.top)

    def members(self, variable: LogicVariable) -> Floats:
        """Return the anonymous members of a variable's cell, along its axis."""
        span, size = variable.cell.span, self.layout.unlike[variable]
        if 8 * 50 * size > self.budget.memory:
            raise LimitError(f"{size:,} unlike replicas need more than the --memory allowed.", advice="Use fewer.")
        members = np.arange(span.start, span.stop, span.step) if isinstance(span, range) else np.array(span)
        members = members[~np.isin(members, list(variable.cell.named))][-size:] if len(span) > size else members
        return self._along(variable, members.astype(float))

    def chances(self) -> Floats:
        """Return the probability of each joint state of the known components."""
        found = self.constant(1.0)
        for atom in self.layout.known:
            found = found * self._along(atom, np.array(self._states(atom)))
        return found

    def constant(self, value: float) -> Floats:
        """Return an array that is the same along all the axes."""
        return np.full([1] * len(self.axes), value)

    def evaluate(self, diagram: Compiled, weights: Weights) -> list[Floats]:
        """Return the probability of each of a diagram's roots."""
        shape = np.broadcast_shapes(self.constant(0).shape, *(state.shape for row in weights for state in row))
        if (size := math.prod(shape)) * 8 * 2 * (sum(map(len, weights)) + 10) > self.budget.memory:
            raise LimitError(f"{size:,} unlike replicas need more than the --memory allowed.", advice="Use fewer.")
        rows = [[np.broadcast_to(state, shape).reshape(size) for state in row] for row in weights]
        chunks = []
        for start in range(0, size, _CHUNK):
            check_time(self.budget)
            chunks.append(diagram.evaluate_batch([[state[start : start + _CHUNK] for state in row] for row in rows]))
        return [root.reshape(shape) for root in np.concatenate(chunks, axis=1)]

    def count(self, source: Tally) -> convolution.Count:
        """Convolve a tally's replicas."""
        return convolution.Count(source.counters, list(map(self._population, source.replicas)), self.budget)

    def _weigh(self, level: Level) -> Weights:
        sources = self.layout.sources[level]
        self.weights[level] = [self._tally(each) if isinstance(each, Tally) else self._atom(each) for each in sources]
        return self.weights[level]

    def _along(self, name: Atom | LogicVariable, values: Floats) -> Floats:
        return values.reshape([-1 if other == name else 1 for other in self.axes])

    def _atom(self, atom: Atom) -> list[Floats]:
        if atom not in self._atoms:
            event, varying = self.symmetry.tree.events[atom.event], self.symmetry.varying(atom.event)
            terms = {place: term for place in varying if isinstance(term := atom.terms[place], LogicVariable)}
            if atom in self.axes:
                self._atoms[atom] = [self._along(atom, row) for row in np.eye(len(event.states))]
            elif terms:
                values = [self.members(terms[n]) if n in terms else each for n, each in enumerate(examples(atom.terms))]
                found = self._many(
                    event, {own.variable: each for own, each in zip(event.parameters, values, strict=True)}
                )
                self._atoms[atom] = [state * self.constant(1.0) for state in found]
            else:
                self._atoms[atom] = list(map(self.constant, self._states(atom)))
        return self._atoms[atom]

    def _population(self, replicas: Replicas) -> convolution.Replicas:
        kinds = self.kinds[replicas.level]
        own = [self.axes[binder.variable] for binder in replicas.binders if binder.variable in self.axes]
        axes = tuple([axis for axis in own if kinds[0].shape[axis] > 1])
        copies = replicas.size // math.prod(kinds[0].shape[axis] for axis in axes)
        return convolution.Replicas(dict(zip(replicas.kinds, kinds, strict=True)), axes, copies)

    def _tally(self, source: Tally) -> list[Floats]:
        populations = list(map(self._population, source.replicas))
        shape = np.broadcast_shapes(*(mass.shape for each in populations for mass in each.kinds.values()))
        if any(each.axes for each in populations) or math.prod(shape) > _FEW_ROWS:
            outcomes = self.count(source).outcomes()
            return [outcomes.get(outcome, self.constant(0.0)) for outcome in range(source.outcomes)]
        weights = np.zeros((source.outcomes, *shape))
        for row in np.ndindex(shape):
            alike = [
                Population(copies, {kind: float(np.broadcast_to(mass, shape)[row]) for kind, mass in kinds.items()})
                for kinds, _, copies in populations
            ]
            for outcome, mass in tally(source.counters, alike, self.budget).items():
                weights[(outcome, *row)] = mass
        return list(weights)
