"""Collections of classes of cut sets: totalled at once, and listed lazily from the likeliest.

Catalogues are built from single classes by disjoint union, product and selection, and their totals follow the rules
of generating functions (the symbolic method; Flajolet and Sedgewick, 2009). If one replica has M cut sets in c
classes, then picking k of n replicas gives C(n, k) M^k cut sets in C(c + k - 1, k) classes, one for each multiset.
The sum of the probabilities, the *mass*, follows the same rule as M.

Listing is best-first. Each part is already sorted, so moving one part or one replica on to its next class never
raises the probability, and a heap of such moves yields the classes in order.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import combinations, count
from typing import NamedTuple

from pha.engines.lifted.cutsets.magnitudes import ONE, ZERO, add, choose, multiply, power, product, total
from pha.engines.lifted.cutsets.patterns import Pattern, Pick, size_of
from pha.engines.lifted.formulas import Binder

Multiset = tuple[tuple[tuple[int, int], int], ...]  # ((kind, rank within it), how many replicas), in order

_MOST_BITS = 100_000  # in a number of classes


class Row(NamedTuple):
    """One class."""

    probability: Decimal  # of each member
    members: Decimal
    order: int
    pattern: Pattern

    @property
    def rank(self) -> tuple[Decimal, int]:
        """The key for sorting: likeliest first and, among equals, shortest first."""
        return self.probability.copy_negate(), self.order


class Catalogue:
    """At least one class. `mass` sums the probabilities of all members, and `classes` is None if it is vast."""

    def __init__(
        self, members: Decimal, mass: Decimal, classes: int | None, shortest: int, rows: Iterator[Row]
    ) -> None:
        self.members, self.mass, self.classes, self.shortest = members, mass, classes, shortest
        self._pending = rows
        self._rows: list[Row] = []

    def has(self, place: int) -> bool:
        """Say whether there is a row at this position, listing the rows up to it if need be."""
        while len(self._rows) <= place and (row := next(self._pending, None)):
            self._rows.append(row)
        return place < len(self._rows)

    def __getitem__(self, place: int) -> Row:
        self.has(place)
        return self._rows[place]

    def __iter__(self) -> Iterator[Row]:
        for place in count():
            if not self.has(place):
                return
            yield self._rows[place]


def single(row: Row) -> Catalogue:
    """Return the catalogue of one class."""
    return Catalogue(row.members, multiply(row.members, row.probability), 1, row.order, iter([row]))


def either(parts: Sequence[Catalogue]) -> Catalogue:
    """Join catalogues that have no cut set in common."""
    if len(parts) == 1:
        return parts[0]
    classes = [part.classes for part in parts if part.classes]
    return Catalogue(
        total(part.members for part in parts),
        total(part.mass for part in parts),
        sum(classes) if len(classes) == len(parts) else None,
        min(part.shortest for part in parts),
        iter(heapq.merge(*parts, key=lambda row: row.rank)),
    )


def together(parts: Sequence[Catalogue]) -> Catalogue:
    """Take one cut set from each of some catalogues that have no component in common."""
    if len(parts) == 1:
        return parts[0]
    classes = [part.classes for part in parts if part.classes]
    return Catalogue(
        product(part.members for part in parts),
        product(part.mass for part in parts),
        math.prod(classes) if len(classes) == len(parts) else None,
        sum(part.shortest for part in parts),
        _combined(parts),
    )


def _combined(parts: Sequence[Catalogue]) -> Iterator[Row]:
    def entry(places: tuple[int, ...], last: int) -> tuple[object, tuple[int, ...], int, Row]:
        rows = [part[place] for part, place in zip(parts, places, strict=True)]
        row = Row(
            product(row.probability for row in rows),
            product(row.members for row in rows),
            sum(row.order for row in rows),
            tuple([piece for row in rows for piece in row.pattern]),
        )
        return row.rank, places, last, row

    frontier = [entry((0,) * len(parts), 0)]
    while frontier:
        _, places, last, row = heapq.heappop(frontier)
        yield row
        for axis in range(last, len(parts)):  # never going back to an earlier axis reaches each choice once
            if parts[axis].has(places[axis] + 1):
                heapq.heappush(frontier, entry((*places[:axis], places[axis] + 1, *places[axis + 1 :]), axis))


def selection(binders: tuple[Binder, ...], picked: int, kinds: Sequence[Catalogue]) -> Catalogue:
    """Pick replicas of one set, each with a cut set of its own, such that every one of the kinds occurs."""
    ways = choose(size_of(binders), picked)
    shortest = [kind.shortest for kind in kinds]
    return Catalogue(
        multiply(ways, _covering([kind.members for kind in kinds], picked)),
        multiply(ways, _covering([kind.mass for kind in kinds], picked)),
        _covering_multisets([kind.classes for kind in kinds], picked),
        sum(shortest) + (picked - len(kinds)) * min(shortest),
        _selected(binders, picked, kinds),
    )


def _covering(weights: Sequence[Decimal], length: int) -> Decimal:
    """Sum the products of all sequences in which every weight occurs, by squaring, as subtraction would cancel."""
    if len(weights) == 1:
        return power(weights[0], length)

    def times(left: dict[int, Decimal], right: dict[int, Decimal]) -> dict[int, Decimal]:
        result: dict[int, Decimal] = {}
        for these, a in left.items():
            for those, b in right.items():
                result[these | those] = add(result.get(these | those, ZERO), multiply(a, b))
        return result

    one = {1 << place: weight for place, weight in enumerate(weights)}
    by_occurring = {0: ONE}
    for bit in f"{length:b}":
        by_occurring = times(by_occurring, by_occurring)
        by_occurring = times(by_occurring, one) if bit == "1" else by_occurring
    return by_occurring[2 ** len(weights) - 1]


def _covering_multisets(classes: Sequence[int | None], size: int) -> int | None:
    """Count the multisets of classes in which every kind occurs, by inclusion and exclusion."""
    known = [number for number in classes if number]
    if len(known) < len(classes) or min(size, sum(known)) * (size + sum(known)).bit_length() > _MOST_BITS:
        return None
    return sum(
        (-1 if (len(known) - number) % 2 else 1) * math.comb(sum(some) + size - 1, size)
        for number in range(1, len(known) + 1)
        for some in combinations(known, number)
    )


def _selected(binders: tuple[Binder, ...], picked: int, kinds: Sequence[Catalogue]) -> Iterator[Row]:
    """Start with all the replicas that can be in the likeliest class, and move one at a time to the next."""
    kinds = sorted(kinds, key=lambda kind: kind[0].rank)

    def entry(multiset: Multiset) -> tuple[object, Multiset, Row]:
        row = _row(binders, [(number, kinds[kind][rank]) for (kind, rank), number in multiset])
        return row.rank, multiset, row

    first = tuple([((kind, 0), 1 if kind else picked - len(kinds) + 1) for kind in range(len(kinds))])
    frontier, seen = [entry(first)], {first}
    while frontier:
        _, multiset, row = heapq.heappop(frontier)
        yield row
        for (kind, rank), number in multiset:
            targets = [(kind, rank + 1)] * kinds[kind].has(rank + 1)
            targets += [(kind + 1, 0)] * (rank == 0 and number > 1 and kind + 1 < len(kinds))
            for target in targets:
                numbers = dict(multiset)
                numbers[kind, rank] -= 1
                numbers[target] = numbers.get(target, 0) + 1
                if (moved := tuple(sorted(item for item in numbers.items() if item[1]))) not in seen:
                    seen.add(moved)
                    heapq.heappush(frontier, entry(moved))


def _row(binders: tuple[Binder, ...], groups: list[tuple[int, Row]]) -> Row:
    groups.sort(key=lambda group: group[1].rank)
    members, left = ONE, size_of(binders)
    for number, row in groups:
        members = product([members, choose(left, number), power(row.members, number)])
        left -= number
    return Row(
        product(power(row.probability, number) for number, row in groups),
        members,
        sum(number * row.order for number, row in groups),
        (Pick(binders, tuple([(number, row.pattern) for number, row in groups])),),
    )
