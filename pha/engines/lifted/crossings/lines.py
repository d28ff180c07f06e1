"""What one line of a crossing is, and one pair of lines.

A line's gates read its own components, through formulas called its *leaves*, and count over the other lines. What a
pair adds to those *sums* depends on the pair's components and on some leaves of each line, its *behaviour*. In the
end each line adds to the *counters*, which are the gates over all the lines.

All that matters of a line during the count is its *class*: its behaviour, and what it will yet add to the counters
for each amount by which its sums may still grow. What it is sure to add is a *gain*, and goes to the counters at once.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.engines.lifted.definitions import IrregularError
from pha.engines.lifted.formulas import Atom, LiftedCircuit, LogicVariable, ReplicaSet
from pha.engines.lifted.levels import Level, Levels
from pha.graphs import dependency_order

Vector = tuple[int, ...]
Entry = tuple[int, Vector]  # a class, and the gain on entering it

_MOST_LEAVES = 7
_MOST_STATES = 400  # of one line's sums
_MOST_DIGITS = 4  # different ones, of a pair


class Sum(NamedTuple):
    """Gates over the same replica sets. If their thresholds are nearer to all than to none, survivors are counted."""

    replica_sets: tuple[ReplicaSet, ...]
    cuts: Mapping[int, int]  # for each gate, the count from which it holds or, if survivors are counted, does not
    of_survivors: bool

    @property
    def cap(self) -> int:
        """The count beyond which nothing changes."""
        return max(self.cuts.values())

    def digits(self, variable: LogicVariable) -> list[Literal]:
        """List the formulas that each add 1 for a member of the variable's cell."""
        own = [each for each in self.replica_sets if each.binders[0].variable is variable]
        return [-digit if self.of_survivors else digit for each in own for digit in each.digits]

    def values(self, count: int) -> dict[int, Literal]:
        """Return the truth of each gate at a count."""
        return {gate: TRUE if (count >= cut) != self.of_survivors else FALSE for gate, cut in self.cuts.items()}


def sums_of(formulas: LiftedCircuit, gates: Iterable[int], variables: Sequence[LogicVariable]) -> list[Sum]:
    """Group gates by what they count, which must be lines alone."""
    groups: dict[tuple[ReplicaSet, ...], list[int]] = {}
    for gate in gates:
        node = formulas.nodes[gate]
        if node.operator != "tail" or any(
            each.binders[1:] or each.binders[0][0] not in variables for each in node.replica_sets
        ):
            raise IrregularError
        groups.setdefault(node.replica_sets, []).append(gate)
    found = []
    for replica_sets, own in groups.items():
        total = sum(each.size * len(each.digits) for each in replica_sets)
        numbers = [formulas.nodes[gate].number for gate in own]
        turned = total + 1 - min(numbers) < max(numbers)
        cuts = [total + 1 - number for number in numbers] if turned else numbers
        found.append(Sum(replica_sets, dict(zip(own, cuts, strict=True)), turned))
    return found


class Side:
    """The lines of one `variable`, whose gates count over the `other`."""

    def __init__(
        self, formulas: LiftedCircuit, variable: LogicVariable, other: LogicVariable, counters: Sequence[Sum]
    ) -> None:
        self.variable, self.other, self._formulas = variable, other, formulas
        self.digits = [counter.digits(variable) for counter in counters]
        self._counting: set[int] = set()  # the nodes that depend on a sum
        own = formulas.below([digit for digits in self.digits for digit in digits], self._is_own)
        gates = [number for number in own if self._is_own(number) and self._loops_over(number, other)]
        for number in filter(self._is_own, own):
            if number in gates or not self._counting.isdisjoint(map(abs, formulas.nodes[number].inputs)):
                self._counting.add(number)
        self.sums = sums_of(formulas, gates, [other])
        self.pair_digits = [each.digits(other) for each in self.sums]

    def leaves(self, roots: Iterable[Literal]) -> list[int]:
        """List the largest formulas below the roots that are about one line and none of its sums."""
        free, both = self._formulas.free, self.variable.bit | self.other.bit
        below = self._formulas.below(roots, lambda number: number in self._counting or free[number] & both == both)
        return [number for number in below if self._is_own(number) and number not in self._counting]

    def added(self, leaves: Mapping[int, Literal], counts: Vector) -> Vector:
        """Return what a line adds to each counter."""
        known = {**leaves, TRUE: TRUE}
        for each, count in zip(self.sums, counts, strict=True):
            known.update(each.values(count))

        def holds(literal: Literal) -> bool:
            if abs(literal) in known:
                return (known[abs(literal)] == TRUE) == (literal > 0)
            operator, inputs, needed, *_ = self._formulas.nodes[abs(literal)]
            if operator not in ("and", "atleast", "xor"):
                raise IrregularError
            count = sum(map(holds, inputs))
            is_true = count % 2 == 1 if operator == "xor" else count >= (needed or len(inputs))
            known[abs(literal)] = TRUE if is_true else FALSE
            return is_true == (literal > 0)

        return tuple([sum(map(holds, digits)) for digits in self.digits])

    def _is_own(self, number: int) -> bool:
        return self._formulas.free[number] & (self.variable.bit | self.other.bit) == self.variable.bit

    def _loops_over(self, number: int, variable: LogicVariable) -> bool:
        return any(each.bound & variable.bit for each in self._formulas.nodes[number].replica_sets)


class Population(NamedTuple):
    """The lines of one side. Each root of the `level` is one value of the leaves, with which a line enters a class."""

    size: int
    level: Level
    entries: Sequence[Entry]
    classes: Sequence[int]  # each after those that it can turn into


class Pair(NamedTuple):
    """Each root of the `level` is one kind of pair, which adds to the sums of its first line and of its second."""

    level: Level
    kinds: Sequence[tuple[Vector, Vector]]


class Lines:
    """A crossing: one or two `populations`, and the `pairs` for each two behaviours.

    `behaviours` and `endings` have, for each class, its behaviour and what it adds if its sums grow no more.
    """

    def __init__(
        self, levels: Levels, sides: Sequence[Side], sizes: Sequence[int], fixed: int, swapped: Callable[[Atom], Atom]
    ) -> None:
        """In a mesh there is one side, and `swapped` gives a component as the other line of a pair names it."""
        self._levels, self._formulas, self._fixed = levels, levels.formulas, fixed
        self.behaviours: list[int] = []
        self.endings: list[Vector] = []
        self._numbers: dict[Hashable, int] = {}
        self._examples: list[tuple[Side, Mapping[int, Literal], Vector]] = []
        self._values: dict[tuple[Side, tuple[tuple[int, Literal], ...]], int] = {}  # the behaviours
        self._moves: dict[tuple[int, Vector], Entry] = {}

        def mirrored(literals: Sequence[Literal]) -> list[Literal]:
            nodes = {number: self._formulas.nodes[number] for number in self._formulas.below(literals)}
            outcomes = {
                n: self._formulas.outcome(swapped(node.atom), node.number)
                for n, node in nodes.items()
                if node.operator == "outcome"
            }
            return list(self._formulas.substituted(literals, outcomes))

        self._mirrored = mirrored if len(sides) == 1 else list
        first, second = sides[0], sides[-1]
        self._digits = first.pair_digits, [self._mirrored(digits) for digits in second.pair_digits]
        shared = [digit for side in self._digits for digits in side for digit in digits]
        self.populations = [self._population(side, size, shared) for side, size in zip(sides, sizes, strict=True)]
        self.pairs = {
            (number, other): self._pair(dict(values), dict(others), first)
            for (side, values), number in self._values.items()
            for (other_side, others), other in self._values.items()
            if side is first and other_side is second
        }

    def moved(self, number: int, by: Vector) -> Entry:
        """Return the class that a line turns into when its sums grow."""
        if (number, by) not in self._moves:
            side, leaves, counts = self._examples[number]
            self._moves[number, by] = self._entry(
                side, leaves, _grown(side, counts, by), self.behaviours[number], counts
            )
        return self._moves[number, by]

    def _population(self, side: Side, size: int, shared: Sequence[Literal]) -> Population:
        formulas = self._formulas
        acting = side.leaves(shared)
        leaves = list(dict.fromkeys([*acting, *side.leaves([digit for digits in side.digits for digit in digits])]))
        if len(leaves) > _MOST_LEAVES or math.prod(each.cap + 1 for each in side.sums) > _MOST_STATES:
            raise IrregularError
        roots, entries = [], []
        for values in product((FALSE, TRUE), repeat=len(leaves)):
            if (root := formulas.all([leaf * value for leaf, value in zip(leaves, values, strict=True)])) != FALSE:
                behaviour = self._values.setdefault((side, tuple(zip(acting, values, strict=False))), len(self._values))
                entries.append(
                    self._entry(side, dict(zip(leaves, values, strict=True)), (0,) * len(side.sums), behaviour)
                )
                roots.append(root)
        steps = [tuple([int(each is other) for other in side.sums]) for each in side.sums]
        classes = dependency_order([n for n, _ in entries], lambda n: {self.moved(n, step)[0] for step in steps} - {n})
        return Population(size, self._levels.level(tuple(roots), self._fixed | side.variable.bit), entries, classes)

    def _entry(
        self, side: Side, leaves: Mapping[int, Literal], counts: Vector, behaviour: int, before: Vector | None = None
    ) -> Entry:
        """Find the class of a line with these counts, and what it has gained since it had those `before`."""
        table, sure = self._table(side, leaves, counts)
        rest = tuple([_less(row, sure) for row in table])
        number = self._numbers.setdefault((behaviour, rest), len(self._numbers))
        if number == len(self._examples):
            self._examples.append((side, leaves, counts))
            self.behaviours.append(behaviour)
            self.endings.append(rest[0])
        return number, sure if before is None else _less(sure, self._table(side, leaves, before)[1])

    def _table(self, side: Side, leaves: Mapping[int, Literal], counts: Vector) -> tuple[list[Vector], Vector]:
        futures = [_grown(side, counts, by) for by in product(*(range(each.cap + 1) for each in side.sums))]
        added = {future: side.added(leaves, future) for future in set(futures)}
        return [added[future] for future in futures], tuple(map(min, zip(*added.values(), strict=True)))

    def _pair(self, first: Mapping[int, Literal], second: Mapping[int, Literal], side: Side) -> Pair:
        formulas, both = self._formulas, side.variable.bit | side.other.bit
        others = {
            abs(new): value if new > 0 else -value
            for new, value in zip(self._mirrored(list(second)), second.values(), strict=True)
        }
        sums = [[formulas.substituted(digits, {**first, **others}) for digits in each] for each in self._digits]
        distinct = list({abs(digit) for each in sums for digits in each for digit in digits} - {TRUE})
        own = formulas.below(distinct)
        if len(distinct) > _MOST_DIGITS or any(formulas.free[number] & both != both for number in own):
            raise IrregularError
        kinds: dict[tuple[Vector, Vector], list[Literal]] = {}
        for signs in product((1, -1), repeat=len(distinct)):
            true = [TRUE, *(sign * number for sign, number in zip(signs, distinct, strict=True))]
            mine, theirs = (tuple([sum(digit in true for digit in digits) for digits in each]) for each in sums)
            kinds.setdefault((mine, theirs), []).append(formulas.all(true))
        order = sorted(kinds, reverse=True)  # that which adds nothing comes last
        return Pair(self._levels.level(tuple([formulas.any(kinds[kind]) for kind in order]), self._fixed | both), order)


def _grown(side: Side, counts: Vector, by: Vector) -> Vector:
    return tuple([min(each.cap, count + more) for each, count, more in zip(side.sums, counts, by, strict=True)])


def _less(vector: Vector, other: Vector) -> Vector:
    return tuple([a - b for a, b in zip(vector, other, strict=True)])
