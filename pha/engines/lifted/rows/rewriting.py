"""Put one event in the place of a row's anonymous components.

The event's states are the final states of the row's automaton. Each says what the counts over the row are, as a
function of the conditions, so a count becomes an ordinary formula of that event and the conditions.
"""

import contextlib
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from pha.budget import Budget
from pha.engines.lifted.definitions import IrregularError, with_parts
from pha.engines.lifted.rows.affine import Affine
from pha.engines.lifted.rows.automaton import Automaton, Component, Row
from pha.engines.lifted.rows.counts import Count, counts_in, mentioned
from pha.engines.lifted.rows.diagrams import LEAF
from pha.engines.lifted.rows.windows import Piece, changes_of
from pha.errors import InputError
from pha.graphs import overlapping
from pha.trees.symmetry import Symmetry
from pha.trees.tree import (
    WORKING,
    Connective,
    Event,
    Formula,
    Gate,
    Input,
    Law,
    Modes,
    Parameter,
    Ref,
    Variable,
    is_sliced,
    variables_in,
)


def without_rows(symmetry: Symmetry, shown: Sequence[Ref], budget: Budget) -> tuple[Symmetry, dict[str, "Summary"]]:
    """Replace each row that can be. The first goal is the query. Components that are `shown` stay in the tree."""
    summaries: dict[str, Summary] = {}
    while summary := _first_row(symmetry, f"row {len(summaries)}", shown, budget):
        summaries[summary.name], symmetry = summary, summary.result
    return symmetry, summaries


def _first_row(symmetry: Symmetry, name: str, shown: Sequence[Ref], budget: Budget) -> "Summary | None":
    counts = counts_in(symmetry)
    for group in overlapping((place, count.shapes.items()) for place, count in enumerate(counts)):
        if any(counts[place].overlaps for place in group):
            with contextlib.suppress(IrregularError, RecursionError):
                return Summary(symmetry, [counts[place] for place in group], name, shown, budget)
    return None


class Summary:
    """One row, the event `name` that sums it up, and the `result` of putting that in the tree."""

    def __init__(
        self, symmetry: Symmetry, counts: Sequence[Count], name: str, shown: Sequence[Ref], budget: Budget
    ) -> None:
        self.name, self._counts, self._scope, self._tree = name, counts, symmetry.scope, symmetry.tree
        self._owners = counts[0].owners
        self._shapes = {event: shape for count in counts for event, shape in count.shapes.items()}
        if any(count.owners != self._owners or not count.shapes.items() <= self._shapes.items() for count in counts):
            raise IrregularError
        self.places = {event: shape.index(Affine) for event, shape in self._shapes.items()}
        self._pieces = [piece for count in counts for piece in count.sum.pieces]
        self._unlike: set[str] = set()
        changes = [position for event in self.places for position in self._changes(self._tree.events[event])]
        self._named = self._named_by(symmetry.goals, shown)
        positions = [indices[self.places[event]] for event, indices in self._named]
        if not all(position is not None and position == int(position) for position in positions):
            raise IrregularError
        self._is_uniform = not (changes or self._unlike or positions)
        observed = {} if self._owners else dict(filter(None, map(self._observation, symmetry.goals[1:])))
        row = Row(self.places, self._is_named, observed, [*changes, *map(int, positions)])
        self._automaton = Automaton(self._tree, [count.sum for count in counts], row, budget)
        self.result = self._rewritten(symmetry)

    def states(
        self, one: Callable[..., Sequence[float]], many: Callable[..., Sequence[Any]], budget: Budget
    ) -> list[float]:
        """Return the event's probabilities, from those of `one` component by its indices, or of `many` by arrays."""
        import numpy as np

        from pha.engines.lifted.rows.transfer import final_probabilities

        def further(component: Component, by: Any) -> Component:
            (name, indices), at = component, self.places[component[0]]
            return name, (*indices[:at], indices[at] + by, *indices[at + 1 :])

        def states(component: Component, count: int) -> Sequence[Any]:
            event = self._tree.events[component[0]]
            if not count or event.name not in self._unlike:
                return one(event, self._of_first_owner(component[1]))
            indices = self._of_first_owner(further(component, np.arange(count, dtype=float))[1])
            return many(event, {own.variable: index for own, index in zip(event.parameters, indices, strict=True)})

        return [0.0, *final_probabilities(self._automaton.stretches, states, self._unlike, further, budget)]

    def samples(self) -> list[Ref]:
        """Return the components of one position if the row is a ring, and else of the middle and near the ends."""
        found: dict[Ref, None] = {}
        for ref in (ref for piece in self._pieces for ref in piece.refs() if Affine in map(type, ref.indices)):
            at = self.places[ref.name]
            span, width = self._span(ref.name), self._automaton.width
            for position in span[:1] if self.is_ring() else [*span[:width], span[len(span) // 2], *span[-width:]]:
                found[Ref(ref.name, self._of_first_owner((*ref.indices[:at], position, *ref.indices[at + 1 :])))] = None
        return list(found)

    def owned(self, event: str) -> list[int]:
        """List which of an event's indices say whose row it is in."""
        return [place for place, kind in enumerate(self._shapes[event]) if type(kind) is Variable]

    def is_ring(self) -> bool:
        """Say whether rotation maps the tree onto itself, so that all positions are alike."""
        spans = set(map(self._span, self.places))
        size = len(next(iter(spans)))

        def turned(part: Input, first: int) -> Hashable:
            if type(part) is Connective:
                return part.kind, part.numbers, *sorted([turned(item, first) for item in part.inputs], key=repr)
            if type(part) is not Ref or part.name not in self.places:
                return part[:3] if type(part) is Ref else part
            at, indices = self.places[part.name], list[Any](part.indices)
            indices[at] = (getattr(indices[at], "value", indices[at]) - first) % size
            return part.name, tuple(indices), part.mode

        def is_round(pieces: Sequence[Piece]) -> bool:
            sizes: dict[Hashable, list[range]] = {}
            for first, length, windows in pieces:
                for window in windows:
                    if any(ref.name in self.places for ref in Piece(first, length, [window]).refs()):
                        sizes.setdefault(turned(window, first), []).append(range(first, first + length))
            runs = [sorted(found, key=lambda run: run.start) for found in sizes.values()]
            return all(
                [run.stop for run in each] == [*(run.start for run in each[1:]), each[0].start + size] for each in runs
            )

        return self._is_uniform and len(spans) == 1 and all(is_round(count.sum.pieces) for count in self._counts)

    def _span(self, event: str) -> Any:
        return self._scope.members(self._tree.events[event].parameters[self.places[event]].type)

    def _of_first_owner(self, indices: Sequence[Any]) -> tuple[Any, ...]:
        return tuple([self._scope.members(self._owners[n.variable])[0] if type(n) is Variable else n for n in indices])

    def _changes(self, event: Event) -> list[int]:
        read = variables_in(*(argument for law in event.laws for argument in law.arguments))
        kinds = [kind for own, kind in zip(event.parameters, self._shapes[event.name], strict=True) if own[0] in read]
        if Variable in map(type, kinds) or (Affine in kinds and is_sliced(event)):
            raise IrregularError
        if Affine not in kinds:
            return []
        with contextlib.suppress(IrregularError, InputError):
            if (found := changes_of(event, self.places[event.name], self._scope)) is not None:
                return found
        self._unlike.add(event.name)
        return []

    def _named_by(self, goals: Sequence[Formula], shown: Sequence[Ref]) -> set[Component]:
        """Find the components that stay in the tree: those mentioned outside, and those in ever so many windows."""
        refs = [(ref, piece.size) for piece in self._pieces for ref in piece.refs()]
        gates = [ref for ref, _ in refs if ref.name in self._tree.gates]
        named = mentioned(self._scope, [*goals, *shown], self._counts, enter=True)
        named |= mentioned(self._scope, gates, self._counts, enter=False)
        for ref, size in refs:
            if ref.name in self.places and Affine not in map(type, ref.indices):
                owners = [index if type(index) is Variable else None for index in ref.indices]
                if owners != [kind if type(kind) is Variable else None for kind in self._shapes[ref.name]]:
                    raise IrregularError
                named |= (
                    {(ref.name, tuple([None if type(n) is Variable else n for n in ref.indices]))}
                    if size > 1
                    else set()
                )
        return named

    def _is_named(self, component: Component) -> bool:
        """A component that is named for one owner is for all."""
        return any(
            all(
                wanted in (None, index) or type(index) is Variable
                for wanted, index in zip(pattern, component[1], strict=True)
            )
            for event, pattern in self._named
            if event == component[0]
        )

    def _observation(self, goal: Formula) -> tuple[Component, int] | None:
        """Return the state that a piece of evidence gives a component, if it does just that."""
        is_denial = type(goal) is Connective and goal.kind == "not"
        ref = goal.inputs[0] if is_denial and type(goal) is Connective else goal
        if type(ref) is not Ref or ref.name not in self.places or len(self._tree.events[ref.name].states) > 2:
            return None
        return (ref.name, self._scope.indices(ref, {})), int((ref.mode == WORKING) == is_denial)

    def _rewritten(self, symmetry: Symmetry) -> Symmetry:
        automaton, diagrams = self._automaton, self._automaton.diagrams
        parameters = tuple([Parameter(*owner) for owner in self._owners.items()])
        owners = tuple(map(Variable, self._owners))
        modes = tuple([f"state {number}" for number in range(len(automaton.final))])
        event = Event(self.name, Modes(modes, (Law("probability", (0,)),) * len(modes)), parameters, noise=True)
        gates: dict[str, Gate] = {}

        def reached(place: int, node: int) -> Formula:
            if diagrams.places[node] == LEAF:
                return bool(diagrams.children[node][place] >= max(1, self._counts[place].sum.cap))
            if (name := f"{self.name}, count {place}, node {node}") not in gates:
                source, indices = list(automaton.conditions)[diagrams.places[node][1]]
                states = self._tree.events[source].states if source in self._tree.events else (WORKING, None)
                branches = zip(states, diagrams.children[node], strict=True)
                cases = [Connective("and", (Ref(source, indices, state), reached(place, n))) for state, n in branches]
                gates[name] = Gate(name, Connective("or", tuple(cases)), parameters)
            return Ref(name, owners)

        changes: Mapping[int, Input] = {
            id(count.part): count.replacement(
                Connective(
                    "or",
                    tuple(
                        Connective("and", (Ref(self.name, owners, mode), reached(place, node)))
                        for mode, node in zip(modes, automaton.final, strict=True)
                    ),
                )
            )
            for place, count in enumerate(self._counts)
        }
        tree, goals = with_parts(symmetry, changes)
        return Symmetry(tree.replace(events={**tree.events, self.name: event}, gates={**tree.gates, **gates}), goals)
