"""A question about a parametric tree, lifted once and evaluated at any number of times.

Lifting leaves a ground circuit for each *level*: the top of the tree, and one replica of each set. None depends on
the time. At a given time the levels are evaluated from the innermost out. A level's diagram gives the probability of
each *kind* of replica, that is, of each amount that it can add to the counts above it. From those and the number of
replicas, `tally` finds the weights of the one choice that stands for the counts in the level above.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE
from pha.circuit.grounding import Weights
from pha.engines.diagram.compiled import Compiled
from pha.engines.lifted.counting.counters import Population
from pha.engines.lifted.counting.tally import tally
from pha.engines.lifted.formulas import examples
from pha.engines.lifted.laws import Laws
from pha.engines.lifted.layouts import Layout, Layouts
from pha.engines.lifted.levels import Level, Tally
from pha.engines.lifted.lowering import Lowering, least_unfolded
from pha.engines.lifted.others import counted_over_all
from pha.errors import InapplicableError, InputError
from pha.trees.scope import Scope
from pha.trees.symmetry import Cell, Symmetry
from pha.trees.tree import Event, FaultTree, Formula, Indices

# The probability that one component is working at a time, then that it is in each failure mode.
States = Callable[[Event, Indices, float | None], Sequence[float]]

_UNDERFLOW = 1e-305


class Plan:
    """The probability of a query about a plain static tree, given evidence.

    `states` replaces the events' laws. It is asked about one member of each class, and members are taken
    to be alike unless the event's law mentions their index. With `representatives`, the top level has
    a choice for one member of every class of components. Pass the goals' `symmetry` if it is already known,
    and the model's `layouts`.
    """

    def __init__(
        self,
        tree: FaultTree,
        query: Formula,
        evidence: Sequence[Formula] = (),
        budget: Budget | None = None,
        states: States | None = None,
        *,
        representatives: bool = False,
        symmetry: Symmetry | None = None,
        layouts: Layouts | None = None,
    ) -> None:
        self.tree = tree
        self.budget = budget or Budget()  # a caller who keeps the plan may renew it
        self.symmetry = symmetry or Symmetry(tree, [query, *evidence])
        self._layouts = layouts or Layouts()
        laws = Laws(self.symmetry.scope)
        self._states = states or laws.states

        def attempt(lowering: Lowering) -> Layout:
            roots = counted_over_all(lowering.formulas, [lowering.literal(goal) for goal in (query, *evidence)])
            return self._layouts.lay_out(lowering, roots, laws.identity if states else laws.likeness)

        written: Mapping[Cell, int] = self.symmetry.representatives() if representatives else {}
        self.top, self._inner, self._sources = least_unfolded(self.symmetry, self.budget, attempt, written)
        self.given = self.top.circuit.all(self.top.roots[1:])

    def split(self, time: float | None) -> tuple[float, float]:
        """Return the probabilities that the query does not hold and that it does, each with all its digits."""
        ((holds, fails),) = self._answer.evaluate(self.weights(time))
        if not holds + fails:
            raise InputError(f"the evidence is impossible{_when(time)}. Remove or correct it.")
        return fails, holds

    def weights(self, time: float | None) -> Weights:
        """Return the weights of the top level's choices."""
        kinds: dict[Level, list[float]] = {}
        for level, diagram in self._inner:
            kinds[level] = [holds for holds, _ in diagram.evaluate(self._weights(level, time, kinds))]
        weights = self._weights(self.top, time, kinds)
        if self.given not in (TRUE, FALSE):
            self._check_evidence(weights, time)
        return weights

    @cached_property
    def _answer(self) -> Compiled:
        return self._layouts.compiled(self.top.circuit, self.top.roots[:1], self.budget, self.given)

    @cached_property
    def _evidence(self) -> Compiled:
        return self._layouts.compiled(self.top.circuit, [self.given], self.budget)

    def _weights(self, level: Level, time: float | None, kinds: Mapping[Level, Sequence[float]]) -> Weights:
        weights = []
        for source in self._sources[level]:
            if isinstance(source, Tally):
                populations = [
                    Population(replicas.size, dict(zip(replicas.kinds, kinds[replicas.level], strict=True)))
                    for replicas in source.replicas
                ]
                outcomes = tally(source.counters, populations, self.budget)
                weights.append([outcomes.get(outcome, 0.0) for outcome in range(source.outcomes)])
            else:
                weights.append(list(self._states(self.tree.events[source.event], examples(source.terms), time)))
        return weights

    def _check_evidence(self, weights: Weights, time: float | None) -> None:
        """An outcome that has underflowed could be most of what evidence that is this unlikely consists of."""
        lost = [
            type(source) is Tally and min(row) < _UNDERFLOW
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


def _when(time: float | None) -> str:
    return "" if time is None else f" at time {time:g}"
