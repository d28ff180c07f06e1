"""Finding the clauses whose heads can match a call, by indexes built on demand (Santos Costa, Sagonas and Lopes 2007).

A path locates a subterm: an argument's position, then positions within it. The shape of a head or a call is the paths
of its ground parts. A head can match a call only if they agree wherever both are ground, which a hash table decides.
An index is stored only once it is whole, so threads may look up at the same time.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Generic, TypeVar

from pha.logic.terms import Struct, Term, Var, is_ground

Item = TypeVar("Item")
Path = tuple[int, ...]  # an argument's position, then positions within it
Shape = tuple[Path, ...]

_TOO_FEW_TO_INDEX = 4
_DEPTH = 3


def _ground_parts(args: Sequence[Term]) -> list[Path]:
    """Locate the largest ground subterms of some arguments."""
    found = []
    level: list[tuple[Path, Term]] = [((position,), arg) for position, arg in enumerate(args)]
    for path, part in level:
        if type(part) is not Struct or part.ground:
            if type(part) is not Var:
                found.append(path)
        elif len(path) < _DEPTH:
            level += (((*path, position), arg) for position, arg in enumerate(part.args))
    return found


def _part_at(args: Sequence[Term], path: Path) -> Term | None:
    part = args[path[0]]
    for position in path[1:]:
        if type(part) is not Struct or position >= len(part.args):
            return None
        part = part.args[position]
    return part


class HeadIndex(Generic[Item]):
    """Hashes the heads of one predicate on whatever parts are ground in both a head and the call.

    Heads are grouped by which parts they have ground, and each group is indexed on demand for each kind of call.
    """

    def __init__(self) -> None:
        self.items: list[Item] = []
        self._heads: list[tuple[Term, ...]] = []
        self._indexes: dict[Shape, list[tuple[Shape, dict[tuple[Term | None, ...], list[int]]]]] = {}

    def add(self, args: tuple[Term, ...], item: Item) -> None:
        """Append an item under the arguments of its head. No other thread may be looking anything up."""
        self._heads.append(args)
        self.items.append(item)
        self._indexes.clear()

    def candidates(self, args: tuple[Term, ...]) -> list[Item]:
        """Return, in their order, the items whose heads may unify with a call."""
        if len(self.items) < _TOO_FEW_TO_INDEX:
            return self.items
        if not (shape := tuple(_ground_parts(args))):
            return self.items
        indexes = self._indexes.get(shape) or self._indexes.setdefault(shape, self._build(shape))
        found = [index.get(tuple([_part_at(args, path) for path in paths]), []) for paths, index in indexes]
        return [self.items[number] for number in (found[0] if len(found) == 1 else sorted(chain(*found)))]

    def _build(self, call: Shape) -> list[tuple[Shape, dict[tuple[Term | None, ...], list[int]]]]:
        if all(map(is_ground, chain.from_iterable(self._heads))) and all(len(path) == 1 for path in call):
            table: dict[tuple[Term | None, ...], list[int]] = {}  # of facts, by some of its columns
            columns = [[args[position] for args in self._heads] for (position,) in call]
            for number, row in enumerate(zip(*columns, strict=True)):
                table.setdefault(row, []).append(number)
            return [(call, table)]
        shared: dict[Shape, Shape] = {}
        indexes: dict[Shape, dict[tuple[Term | None, ...], list[int]]] = {}
        for number, args in enumerate(self._heads):
            head = tuple(_ground_parts(args))
            if head not in shared:  # where one part lies within the other, both have the inner one ground
                shared[head] = tuple(max(a, b) for a in head for b in call if a[: len(b)] == b[: len(a)])
            key = tuple([_part_at(args, path) for path in shared[head]])
            indexes.setdefault(shared[head], {}).setdefault(key, []).append(number)
        return list(indexes.items())
