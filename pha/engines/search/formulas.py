"""What is left to prove, as a formula of `and`, `or` and hypotheses in which equal parts are stored once.

A formula is a number, above those of its parts. Equal formulas get the same number (hash-consing), so the search sees
at once that two partial explanations have the same goals left. There is no negation: a hypothesis is a choice in one
state, and its negation is the disjunction of the other states. A cofactor is what is left once a choice is made.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pha.graphs import reachable

NO, YES = 0, 1  # the two constants
AND, OR, LEAF = 0, 1, 2  # AND is the constant that absorbs a conjunction, and OR a disjunction
LAST = 1 << 60  # the rank of a constant

_MASK_BITS = 2048  # beyond this, choices share bits, which can only overstate what a formula mentions


class AndOrGraph:
    """Choices are known by their rank, which is the order in which the search decides them."""

    def __init__(self, weights: Sequence[Sequence[float]]) -> None:
        self.weights = weights  # by rank and state; the ranks beyond these are unknowns, with two states
        self.kinds = [LEAF, LEAF]
        self.parts: list[tuple[int, ...]] = [(), ()]  # a hypothesis's are its rank and state
        self.ranks = [LAST, LAST]  # the first choice that each formula mentions
        self.written = 0  # the formulas below this are the theory's own, and are never merged into their users
        self.parts_added = 0  # by all the formulas ever made here
        self._numbers: tuple[dict[tuple[int, ...], int], ...] = ({}, {}, {})
        self._cofactors: dict[int, tuple[int, ...]] = {}
        self._masks = [0, 0]
        self.mask_bytes = min(len(weights), _MASK_BITS) // 7  # about what the digits of one mask take

    def __len__(self) -> int:
        return len(self.kinds)

    def hypothesis(self, rank: int, state: int) -> int:
        """Return the formula which says that a choice is in a state."""
        return self._numbers[LEAF].get((rank, state)) or self._add(LEAF, (rank, state), rank)

    def join(self, kind: int, formulas: Iterable[int]) -> int:
        """Return the conjunction or disjunction of some formulas, without constants or repeats."""
        distinct: set[int] = set()
        for formula in formulas:
            if formula <= YES:
                if formula == kind:
                    return formula
            elif formula >= self.written > 0 and self.kinds[formula] == kind:
                distinct.update(self.parts[formula])
            else:
                distinct.add(formula)
        if len(distinct) < 2:
            return distinct.pop() if distinct else 1 - kind
        parts = tuple(sorted(distinct))
        return self._numbers[kind].get(parts) or self._add(kind, parts, min(map(self.ranks.__getitem__, parts)))

    def _add(self, kind: int, parts: tuple[int, ...], rank: int) -> int:
        number = self._numbers[kind][parts] = len(self.kinds)
        self.kinds.append(kind)
        self.parts.append(parts)
        self.parts_added += len(parts)
        self.ranks.append(rank)
        return number

    def cofactors(self, formula: int) -> tuple[int, ...]:
        """Return what is left of a formula in each state of its first choice."""
        known, ranks = self._cofactors, self.ranks
        if formula in known:
            return known[formula]
        rank = ranks[formula]
        states = range(len(self.weights[rank]))
        stack = [formula]
        while stack:
            top = stack[-1]
            kind, parts = self.kinds[top], self.parts[top]
            if top in known:
                stack.pop()
            elif kind == LEAF:
                known[top] = tuple([YES if state == parts[1] else NO for state in states])
            elif waiting := [part for part in parts if ranks[part] == rank and part not in known]:
                stack += waiting
            else:
                same = [part for part in parts if ranks[part] != rank]
                columns = zip(*[known[part] for part in parts if ranks[part] == rank], strict=True)
                known[top] = tuple([self.join(kind, [*column, *same]) for column in columns])
        return known[formula]

    @staticmethod
    def mask_of(rank: int) -> int:
        """Return the bit that stands for a choice in `masks`."""
        return 1 << rank % _MASK_BITS

    def masks(self) -> list[int]:
        """Return, for each formula, a bit for each choice that it mentions."""
        masks = self._masks
        for formula in range(len(masks), len(self.kinds)):
            if self.kinds[formula] == LEAF:
                mask = self.mask_of(self.ranks[formula])
            else:
                mask = 0
                for part in self.parts[formula]:
                    mask |= masks[part]
            masks.append(mask)
        return masks

    def assume(self, formula: int, states: Mapping[int, int]) -> int:
        """Return what is left of a formula once some choices are made."""
        masks, touched = self.masks(), 0
        for rank in states:
            touched |= self.mask_of(rank)
        done: dict[int, int] = {}
        for top in self._below([formula], touched, masks):
            parts = self.parts[top]
            if self.kinds[top] != LEAF:
                done[top] = self.join(self.kinds[top], map(done.get, parts, parts))
            elif parts[0] in states:
                done[top] = YES if states[parts[0]] == parts[1] else NO
        return done.get(formula, formula)

    def _below(self, formulas: Iterable[int], touched: int, masks: list[int]) -> list[int]:
        """List the parts of some formulas that mention certain choices, each after its own parts."""
        found = [formula for formula in set(formulas) if masks[formula] & touched]
        seen = set(found)
        for top in found:  # `reachable`, without its call for each formula: this is the search's inner loop
            if self.kinds[top] != LEAF:
                for part in self.parts[top]:
                    if masks[part] & touched and part not in seen:
                        seen.add(part)
                        found.append(part)
        return sorted(found)

    def copy(self, formulas: Iterable[int]) -> tuple["AndOrGraph", dict[int, int]]:
        """Return a table of just these formulas, and their numbers in it."""
        fresh, numbers = AndOrGraph(self.weights), {NO: NO, YES: YES}
        for top in self._below(formulas, 1, [0, 0, *[1] * len(self)]):
            if top >= self.written:
                fresh.written = fresh.written or len(fresh)
            kind, parts = self.kinds[top], self.parts[top]
            numbers[top] = (
                fresh.hypothesis(*parts) if kind == LEAF else fresh.join(kind, map(numbers.__getitem__, parts))
            )
        fresh.written = fresh.written or len(fresh)
        return fresh, numbers

    def used_by(self, formulas: Iterable[int], start: int) -> list[int]:
        """List, in order, some formulas and all their parts, from number `start` on. No hypothesis may be that late."""
        parts = self.parts
        later = (formula for formula in formulas if formula >= start)
        return sorted(reachable(later, lambda formula: [part for part in parts[formula] if part >= start]))

    def keep(self, start: int, kept: Sequence[int]) -> dict[int, int]:
        """Forget the formulas from `start` on, but for those that `used_by` listed. Return their new numbers."""
        numbers = {formula: number for number, formula in enumerate(kept, start)}
        self._cofactors = {}
        self._numbers = tuple({parts: n for parts, n in table.items() if n < start} for table in self._numbers)
        columns: list[list[Any]] = [self.masks(), self.kinds, self.parts, self.ranks]
        for column in columns:
            column[start:] = [column[formula] for formula in kept]
        for number in numbers.values():
            parts = self.parts[number] = tuple([numbers.get(part, part) for part in self.parts[number]])
            self._numbers[self.kinds[number]][parts] = number
        return numbers
