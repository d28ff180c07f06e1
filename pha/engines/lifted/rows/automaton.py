"""The finite automaton that reads a row's components from one end to the other.

Its *state* is all that the components read so far have left open: the counts of the windows that have begun, as a
function of the components to come. As a decision diagram that function is canonical, so the automaton is small. A
window that closes a ring begins at the first position, and stays in the state until the last. Whatever the row shares
with the rest of the tree is a *condition*: a variable that is never read, so that a final state is a function of those.

Between the few positions where something changes, every step is the same if states are taken relative to the position.
That is the finite Markov chain imbedding of Fu and Koutras (1994).
"""

import math
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

from pha.budget import Budget
from pha.engines.lifted.definitions import IrregularError
from pha.engines.lifted.lowering import check_time
from pha.engines.lifted.rows.affine import Affine
from pha.engines.lifted.rows.diagrams import Diagrams, Operator
from pha.engines.lifted.rows.windows import Piece, indices_of
from pha.trees.tree import WORKING, Connective, FaultTree, Formula, Ref

Component = tuple[str, tuple[Any, ...]]  # an event and its indices

_MOST_STATES = 2500
_WIDEST = 100  # positions


class Sum(NamedTuple):
    """How many of some windows hold or, if `negated`, do not: up to `cap`, or modulo 2 if that is 0."""

    pieces: Sequence[Piece]
    cap: int
    negated: bool = False


class Move(NamedTuple):
    """For each state of the automaton, the next one in each state of a component. With none, there is one for sure."""

    component: Component | None
    targets: Sequence[Sequence[int]]
    size: int  # the number of next states


class Stretch(NamedTuple):
    """The same `moves`, at each of `length` positions. Their components are those of the first."""

    moves: Sequence[Move]
    length: int = 1
    states: int = 0  # if there are several positions, before and after each; those so far come first


class Row(NamedTuple):
    """What the automaton must know of the components."""

    places: Mapping[str, int]  # for each event of the row, which of its indices is the position
    is_named: Callable[[Component], bool]  # whether the rest of the tree mentions it
    observed: Mapping[Component, int]  # the states that evidence gives
    special: Sequence[int]  # the positions of those two, and those at which a law changes


class Automaton:
    """`stretches` lead from one state to the `final` ones, which are nodes of `diagrams` over the `conditions`."""

    def __init__(self, tree: FaultTree, sums: Sequence[Sum], row: Row, budget: Budget) -> None:
        self.diagrams = Diagrams()
        self.conditions: dict[Component, int] = {}
        self.stretches: list[Stretch] = []
        self._tree, self._row, self._budget = tree, row, budget
        self._slots: dict[Component, int] = {}  # components without their position
        self._operators: dict[Hashable, Operator] = {}
        self._adders = [partial(_added, place, each.cap, each.negated) for place, each in enumerate(sums)]
        self._single: dict[int, list[tuple[int, Piece, int]]] = {}  # by where they begin: a sum, a piece, a step in it
        self._sliding: list[tuple[int, Piece, int]] = []  # a sum, a piece, and where its first windows begin
        self.width = 1
        marks = set(row.special)
        for place, each in enumerate(sums):
            for piece in each.pieces:
                marks.update(self._schedule(place, piece))
        self.final = [self.diagrams.leaf((0,) * len(sums))]
        position = min(marks)
        for mark in sorted(marks):
            if (length := mark - position - self.width) > 2 * self.width:
                self._repeat(position, length)
                position += length
            for single in range(position, mark + self.width + 1):
                moves, self.final = self._step(self.final, single)
                self.stretches.append(Stretch(moves))
            position = max(position, mark + self.width + 1)

    def _schedule(self, place: int, piece: Piece) -> list[int]:
        """Note when a piece's windows begin, and return the positions at which that makes a difference."""
        indices = [indices_of(ref)[self._row.places[ref.name]] for ref in piece.refs() if ref.name in self._row.places]
        sliding = [index.value for index in indices if type(index) is Affine]
        if piece.size == 1:
            positions = [*sliding, *(index for index in indices if isinstance(index, int))] or [piece.first]
            self._single.setdefault(min(positions), []).append((place, piece, 0))
            return positions
        first, last = min(sliding, default=piece.first), max(sliding, default=piece.first)
        if last - first < _WIDEST and piece.size > last - first:
            self.width = max(self.width, last - first + 1)
            self._sliding.append((place, piece, first))
            return [first, first + piece.size]
        if piece.size > _WIDEST:
            raise IrregularError
        for step in range(piece.size):
            self._single.setdefault(first + step, []).append((place, piece, step))
        return [position + step for position in sliding for step in range(piece.size)]

    def _repeat(self, position: int, length: int) -> None:
        """Add a long stretch, with all the states that it can reach."""
        last = position + self.width
        states, fresh = dict.fromkeys(self.final), self.final
        while fresh:
            reached = [self.diagrams.moved(state, last, -1) for state in self._step(fresh, position)[1]]
            fresh = [state for state in dict.fromkeys(reached) if state not in states]
            states.update(dict.fromkeys(fresh))
            if len(states) > _MOST_STATES:
                raise IrregularError
        moves, reached = self._step(list(states), position)
        numbers = {state: number for number, state in enumerate(states)}
        back = Move(None, [[numbers[self.diagrams.moved(state, last, -1)]] for state in reached], len(states))
        self.stretches.append(Stretch([*moves, back], length, len(states)))
        self.final = [self.diagrams.moved(state, last, length) for state in states]

    def _step(self, states: Sequence[int], position: int) -> tuple[list[Move], list[int]]:
        """Add the windows that begin at a position, and read its components."""
        diagrams, moves = self.diagrams, []

        def move(component: Component | None, following: Sequence[Sequence[int]]) -> list[int]:
            check_time(self._budget)
            numbers: dict[int, int] = {}
            targets = [[numbers.setdefault(state, len(numbers)) for state in row] for row in following]
            if len(numbers) > 4 * _MOST_STATES:
                raise IrregularError
            moves.append(Move(component, targets, len(numbers)))
            return list(numbers)

        begun = [
            (n, piece, position - first) for n, piece, first in self._sliding if 0 <= position - first < piece.size
        ]
        for place, piece, step in (*begun, *self._single.get(position, ())):
            built: dict[int, int] = {}
            for window in [self._window(window, step, built) for window in piece.windows]:
                check_time(self._budget)
                states = [diagrams.apply(self._adders[place], state, window) for state in states]
        states = move(None, [[state] for state in states])
        while (variable := min(diagrams.places[state] for state in states))[0] == position:
            event, others = list(self._slots)[variable[1]]
            at, width = self._row.places[event], len(self._tree.events[event].states)
            following = [diagrams.children[s] if diagrams.places[s] == variable else [s] * width for s in states]
            states = move((event, (*others[:at], position, *others[at:])), following)
        return moves, states

    def _window(self, formula: Formula, step: int, built: dict[int, int]) -> int:
        """Return a window, so many members into its piece, as a function that is 0 or 1."""
        if id(formula) not in built:
            if type(formula) is Connective:
                inputs = [self._window(item, step, built) for item in formula.inputs]  # type: ignore[arg-type]
                built[id(formula)] = self._gate(formula, inputs)
            else:
                built[id(formula)] = (
                    self._ref(formula, step) if type(formula) is Ref else self.diagrams.leaf(int(formula is True))
                )
        return built[id(formula)]

    def _gate(self, gate: Connective, inputs: Sequence[int]) -> int:
        apply, leaf = self.diagrams.apply, self.diagrams.leaf
        if gate.kind in ("not", "xor"):
            return reduce(partial(apply, operator.xor), inputs, leaf(int(gate.kind == "not")))
        if gate.kind == "and":
            return reduce(partial(apply, operator.and_), inputs[::-1], leaf(1))
        number = 1 if gate.kind == "or" else int(gate.numbers[0])  # type: ignore[arg-type]
        needed = len(inputs) - number + 1 if gate.kind == "voting" else number
        add = self._operators.setdefault(needed, lambda total, more: min(needed, total + more))
        return apply(_reaches, reduce(partial(apply, add), inputs[::-1], leaf(0)), leaf(needed))

    def _ref(self, ref: Ref, step: int) -> int:
        component = (
            ref.name,
            tuple([index.value + step if type(index) is Affine else index for index in indices_of(ref)]),
        )
        event = self._tree.events.get(ref.name)
        states = event.states if event else (WORKING, "failed")
        holds = [int(state == ref.mode if ref.mode in states else state != WORKING) for state in states]
        if event and getattr(event.law, "staged", False) and ref.mode not in states:
            holds = [int(state == states[-1]) for state in states]
        leaves = list(map(self.diagrams.leaf, holds))
        if component in self._row.observed:
            return leaves[self._row.observed[component]]
        if ref.name not in self._row.places or self._row.is_named(component):
            return self.diagrams.node((math.inf, self.conditions.setdefault(component, len(self.conditions))), leaves)
        at, indices = self._row.places[ref.name], component[1]
        slot = self._slots.setdefault((ref.name, indices[:at] + indices[at + 1 :]), len(self._slots))
        return self.diagrams.node((indices[at], slot), leaves)


def _reaches(total: int, needed: int) -> int:
    return int(total >= needed)


def _added(place: int, cap: int, negated: bool, totals: tuple[int, ...], holds: int) -> tuple[int, ...]:
    total = totals[place] + (holds != negated)
    return (*totals[:place], min(total, cap) if cap else total % 2, *totals[place + 1 :])
