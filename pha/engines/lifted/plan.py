"""A question about a parametric tree, lifted once and evaluated at any number of times.

Lifting leaves a ground circuit for each *level*: the top of the tree, and one replica of each set. None depends on
the time. At a given time the levels are evaluated from the innermost out. A level's diagram gives the probability of
each *kind* of replica, that is, of each amount that it can add to the counts above it. From those and the number of
replicas, `tally` finds the weights of the one choice that stands for the counts in the level above.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE
from pha.circuit.grounding import Weights
from pha.engines.diagram.compiled import Compiled
from pha.engines.lifted.counting.counters import Outcomes, Population
from pha.engines.lifted.counting.tally import tally
from pha.engines.lifted.forms import NormalForm, normal_form
from pha.engines.lifted.formulas import Atom, examples
from pha.engines.lifted.laws import Laws
from pha.engines.lifted.layouts import Layouts
from pha.engines.lifted.levels import Level, Tally
from pha.engines.lifted.lifting import lifted
from pha.errors import InapplicableError, InputError
from pha.trees.scope import Scope
from pha.trees.symmetry import Symmetry
from pha.trees.tree import Event, FaultTree, Formula, Indices

if TYPE_CHECKING:
    from pha.engines.lifted.unlike.evaluation import Evaluation

# The probability that one component is working at a time, then that it is in each failure mode.
States = Callable[[Event, Indices, float | None], Sequence[float]]
# The same as arrays, where some of the event's variables are bound to arrays of members.
ManyStates = Callable[[Event, Mapping[str, Any], float | None], Sequence[Any]]

_UNDERFLOW = 1e-305


class Plan:
    """The probability of a query about a plain static tree, given evidence.

    `states` and `many` replace the events' laws. `states` is asked about one member of each class, and members are
    taken to be alike unless the event's law mentions their index. With `representatives`, the top level has a choice
    for one member of every class of components, unless the plan `needs_arrays`; and without `conditioning` it does not
    for the sake of shared components. Pass the goals' `form` if it is already known, and the model's `layouts`.
    """

    def __init__(
        self,
        tree: FaultTree,
        query: Formula,
        evidence: Sequence[Formula] = (),
        budget: Budget | None = None,
        states: States | None = None,
        *,
        many: ManyStates | None = None,
        representatives: bool = False,
        conditioning: bool = True,
        form: NormalForm | None = None,
        layouts: Layouts | None = None,
    ) -> None:
        self.budget = budget or Budget()  # a caller who keeps the plan may renew it
        self.form = form or normal_form(Symmetry(tree, [query, *evidence]), self.budget)
        self.symmetry, self.tree = self.form.symmetry, self.form.symmetry.tree
        self._layouts = layouts or Layouts()
        self._laws, self._states, self._many = Laws(self.symmetry.scope), states, many
        self.layout = lifted(self.form, self._likeness, self._layouts, self.budget, representatives, conditioning)
        self.top = self.layout.top
        self.given = self.top.circuit.all(self.top.roots[1:])
        self.needs_arrays = bool(self.layout.unlike or self.layout.known)

    def split(self, time: float | None) -> tuple[float, float]:
        """Return the probabilities that the query does not hold and that it does, each with all its digits."""
        if self.layout.known:
            found = self.on_arrays(time)
            holds, fails = (float((part * found.chances()).sum()) for part in self.jointly(found))
            holds, fails = (holds / (holds + fails), fails / (holds + fails)) if holds + fails > _UNDERFLOW else (0, 0)
        else:
            ((holds, fails),) = self.answer.evaluate(self.weights(time))
        if not holds + fails:
            raise InputError(f"the evidence is impossible{_when(time)}. Remove or correct it.")
        return fails, holds

    def weights(self, time: float | None) -> Weights:
        """Return the weights of the top level's choices. There are none if the layout has `known` components."""
        weights: Weights
        if self.needs_arrays:
            weights = [[state.item() for state in row] for row in self.on_arrays(time).weights[self.top]]
        else:
            kinds: dict[Level, list[float]] = {}
            for level, diagram in self.layout.inner:
                kinds[level] = [holds for holds, _ in diagram.evaluate(self._weights(level, time, kinds))]
            weights = self._weights(self.top, time, kinds)
        if self.given not in (TRUE, FALSE):
            self._check_evidence(weights, time)
        return weights

    def on_arrays(self, time: float | None) -> "Evaluation":
        """Evaluate the levels for all unlike replicas, and for all states of the known components."""
        from pha.engines.lifted.unlike.evaluation import Evaluation

        states, many = partial(self.states, time=time), partial(self._many_states, time=time)
        return Evaluation(self.layout, self.symmetry, states, many, self.budget)

    def jointly(self, found: "Evaluation") -> Sequence[Any]:
        """Return P(query and evidence) and P(not query and evidence), for each state of the known components."""
        return found.evaluate(self._jointly, found.weights[self.top])

    def states(self, atom: Atom, time: float | None) -> Sequence[float]:
        """Return the probabilities of a component, or of the event that stands for a row."""
        if row := self.form.rows.get(atom.event):
            one = self._states or Laws(self.form.source.scope).states
            return row.states(partial(_at, one, time), partial(self._many_states, time=time), self.budget)
        component = self.tree.events[atom.event], examples(atom.terms)
        return (
            self._states(*self.form.original(*component), time) if self._states else self._laws.states(*component, time)
        )

    def is_computed(self, source: Atom | Tally) -> bool:
        """Say whether a choice sums many components up, so that its weights are rounded and may have underflowed."""
        return isinstance(source, Tally) or source.event in self.form.rows or source.event in self.layout.crossings

    @cached_property
    def answer(self) -> Compiled:
        """The diagram of the query, given the evidence."""
        return self._layouts.compiled(self.top.circuit, self.top.roots[:1], self.budget, self.given)

    @cached_property
    def _evidence(self) -> Compiled:
        return self._layouts.compiled(self.top.circuit, [self.given], self.budget)

    @cached_property
    def _jointly(self) -> Compiled:
        circuit, query = self.top.circuit, self.top.roots[0]
        return self._layouts.compiled(
            circuit, [circuit.all([sign * query, self.given]) for sign in (1, -1)], self.budget
        )

    def _likeness(self, atom: Atom) -> Hashable:
        if atom.event in self.symmetry.unlike or atom.event in self.form.rows or atom.event not in self.tree.events:
            return atom
        return self._laws.identity(atom) if self._states else self._laws.likeness(atom)

    def _many_states(self, event: Event, bindings: Mapping[str, Any], time: float | None) -> Sequence[Any]:
        from pha.engines.lifted.unlike.laws import Members

        return self._many(event, bindings, time) if self._many else Members(self.tree, time).states(event, bindings)

    def _weights(self, level: Level, time: float | None, kinds: Mapping[Level, Sequence[float]]) -> Weights:
        weights = []
        for source in self.layout.sources[level]:
            if isinstance(source, Tally):
                outcomes = self._tally(source, kinds)
                weights.append([outcomes.get(outcome, 0.0) for outcome in range(source.outcomes)])
            elif crossing := self.layout.crossings.get(source.event):
                from pha.engines.lifted.crossings.chain import state_probabilities

                weights.append([0.0, *state_probabilities(crossing, kinds, self.budget)])
            else:
                weights.append(list(self.states(source, time)))
        return weights

    def _tally(self, source: Tally, kinds: Mapping[Level, Sequence[float]]) -> Outcomes:
        if source.groups:
            from pha.engines.lifted.counting.mixtures import mixed_tally

            sure, groups = source.groups
            return mixed_tally(source.counters[0], sure, [group.mixture(kinds) for group in groups], self.budget)
        populations = [
            Population(replicas.size, dict(zip(replicas.kinds, kinds[replicas.level], strict=True)))
            for replicas in source.replicas
        ]
        return tally(source.counters, populations, self.budget)

    def _check_evidence(self, weights: Weights, time: float | None) -> None:
        """An outcome that has underflowed could be most of what evidence that is this unlikely consists of."""
        lost = [
            self.is_computed(source) and min(row[type(source) is Atom :]) < _UNDERFLOW
            for source, row in zip(self.top.sources, weights, strict=True)
        ]
        if any(lost) and self._evidence.evaluate(weights)[0][0] < _UNDERFLOW:
            raise InapplicableError(
                f"the evidence is impossible{_when(time)}, or too unlikely for the lifted engine: its probability is "
                f"below {_UNDERFLOW:g}. Remove or correct it."
            )


def own_states(tree: FaultTree) -> States:
    """Return the function that gives components the probabilities that their laws do."""
    return Laws(Scope(tree)).states


def _at(states: States, time: float | None, event: Event, indices: Indices) -> Sequence[float]:
    return states(event, indices, time)


def _when(time: float | None) -> str:
    return "" if time is None else f" at time {time:g}"
