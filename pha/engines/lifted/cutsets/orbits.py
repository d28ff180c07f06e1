"""Group written-out cut sets by the renamings that are found, by trying them, to map the list onto itself.

An *axis* is the index positions that are renamed together. A renaming of its members is a symmetry if it maps each
component to an equally likely one, and each listed set to a listed set. The candidates are swaps of two members,
everywhere or under one owner, and the rotations and reflections of a ring. Members that can be swapped form a
*block*, and as swaps generate all permutations, a block can be renamed freely.

The *orbits* of a group are the connected components under its generators, so each symmetry found joins every set to
its image in a union-find. A symmetry that is missed leaves a class split in several, and no count wrong.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pha.budget import Budget
from pha.engines.lifted.cutsets.patterns import Block, Failure, Failures, Orbit
from pha.engines.lifted.formulas import Atom, LogicVariable, Term
from pha.engines.lifted.lowering import check_time
from pha.engines.lifted.shapes import Likeness
from pha.errors import LimitError
from pha.graphs import Partition, overlapping
from pha.trees.symmetry import Cell, Symmetry
from pha.trees.tree import Index

Axes = Callable[[str, int], Hashable]  # indices of events that have the same axis are renamed together
Places = dict[Index, list[tuple[Atom, int]]]  # where each member occurs

_MOST_TRIES = 24  # blocks that a member is tried against
_LARGEST_ORBIT = 2_000_000


class Grouping(NamedTuple):
    """The orbits of a list of sets, and the renamings that were found. The last three fields are as in `Orbit`."""

    groups: list[list[int]]  # positions in the list
    blocks: dict[tuple[Atom, int], Block]
    other: str
    local: bool

    def orbit(self, group: Sequence[int], sets: Sequence[Failures]) -> Orbit:
        """Describe one of the groups, given the list that was grouped."""
        return Orbit([sets[place] for place in group], self.blocks, self.other if group[1:] else "", self.local)


def grouped(
    sets: Sequence[Failures],
    tags: Sequence[Hashable],
    symmetry: Symmetry,
    likeness: Likeness,
    budget: Budget,
    sampled: Mapping[Cell, int],
    *,
    proved_only: bool = False,
) -> Grouping:
    """Sort sets of failures into orbits. A set is grouped only with sets of the same tag.

    Of the `sampled` cells only the first few members are written out. With `proved_only`, members are renamed only
    within their cells.
    """
    by_sort = _Search(sets, tags, symmetry, likeness, budget, sampled, proved_only or bool(sampled))
    found = by_sort.run(lambda event, position: symmetry.sort((event, position)))
    if sampled or proved_only:
        return found
    # `pump(i + 1) and valve(i)` links two sorts of one type, which must then be renamed together.
    slots = [(event.name, place, each.type) for event in symmetry.events for place, each in enumerate(event.parameters)]
    linked = overlapping(((name, place), (type_, symmetry.sort((name, place)))) for name, place, type_ in slots)
    if len(linked) == len({symmetry.sort((name, place)) for name, place, _ in slots}):
        return found
    axes = {slot: axis for axis, group in enumerate(linked) for slot in group}
    by_type = _Search(sets, tags, symmetry, likeness, budget, sampled, False).run(lambda *slot: axes[slot])
    return min(found, by_type, key=lambda grouping: len(grouping.groups))


class _Search:
    def __init__(
        self,
        sets: Sequence[Failures],
        tags: Sequence[Hashable],
        symmetry: Symmetry,
        likeness: Likeness,
        budget: Budget,
        sampled: Mapping[Cell, int],
        within_cells: bool,
    ) -> None:
        self._symmetry, self._likeness, self._budget = symmetry, likeness, budget
        self._sampled, self._within_cells = sampled, within_cells
        self._numbers: dict[Failure, int] = {}
        self._sets = [[self._numbers.setdefault(failure, len(self._numbers)) for failure in each] for each in sets]
        self._tags = tags
        self._places = {
            (frozenset(each), tag): place for place, (each, tag) in enumerate(zip(self._sets, tags, strict=True))
        }
        self._holders: list[list[int]] = [[] for _ in self._numbers]
        for place, numbers in enumerate(self._sets):
            for number in numbers:
                self._holders[number].append(place)
        self._states: dict[Atom, list[int]] = {}
        for atom, state in self._numbers:
            self._states.setdefault(atom, []).append(state)
        self._orbits: Partition[int] = Partition()

    def run(self, axes: Axes) -> Grouping:
        """Try the renamings of each axis, those that act everywhere first."""
        blocks: dict[tuple[Atom, int], Block] = {}
        other: dict[str, None] = {}
        local = False
        for (_, owners), places in sorted(self._ranges(axes).items(), key=lambda item: len(item[0][1])):
            found = self._blocks(places)
            local |= bool(owners) and len(found) < len(places)
            for block in found:
                if len(block.members) > 1 or block.cell:
                    blocks.update({place: block for member in block.members for place in places[member]})
            if not (owners or self._within_cells) and len(found) > 1:
                other.update(dict.fromkeys(self._rigid_motions(places)))
        return Grouping(self._orbits.groups(range(len(self._sets))), blocks, " and ".join(other), local)

    def _ranges(self, axes: Axes) -> dict[tuple[Hashable, tuple[Hashable, ...]], Places]:
        """An axis can be renamed everywhere at once, or just under one owner: the disks of one subsystem."""
        ranges: dict[tuple[Hashable, tuple[Hashable, ...]], Places] = {}
        for atom in self._states:
            owners: list[tuple[Hashable, Index]] = []
            for position, term in enumerate(atom.terms):
                if not isinstance(term, LogicVariable):
                    axis = axes(atom.event, position)
                    local = self._cell(atom, position, term) not in self._sampled and axis not in dict(owners)
                    for key in {(axis, ()), (axis, tuple(owners) if local else ())}:
                        ranges.setdefault(key, {}).setdefault(term, []).append((atom, position))
                    owners.append((axis, term))
        return ranges

    def _cell(self, atom: Atom, position: int, member: Index) -> Cell | None:
        return self._symmetry.cell_of(atom.event, position, member)

    def _blocks(self, places: Places) -> list[Block]:
        """Put each member in the first of the latest blocks with whose last member it can be swapped."""
        found: dict[Cell | None, list[list[Index]]] = {}
        for member in sorted(places, key=lambda member: (isinstance(member, str), member)):
            cell = self._cell(*places[member][0], member) if self._within_cells else None
            blocks = found.setdefault(cell, [])
            for block in blocks[-_MOST_TRIES:] if cell or not self._within_cells else ():
                if self._holds({member: block[-1], block[-1]: member}, places):
                    block.append(member)
                    break
            else:
                blocks.append([member])
        return [
            Block([*filter(block.__contains__, self._first(cell))], cell)
            if cell and cell in self._sampled
            else Block(block)
            for cell, blocks in found.items()
            for block in blocks
        ]

    def _first(self, cell: Cell) -> Iterator[Index]:
        return (member for member, _ in zip(cell, range(self._sampled[cell]), strict=False))

    def _rigid_motions(self, places: Places) -> Iterator[str]:
        """Try the symmetries of a ring and of a row."""
        ring = sorted(member for member in places if isinstance(member, int))
        size = len(ring)
        steps = (step for step in range(1, size // 2 + 1) if not size % step)
        step = next((s for s in steps if self._holds(dict(zip(ring, ring[s:] + ring[:s], strict=True)), places)), 0)
        if step:
            yield "rotations"
        for shift in range(min(step, _MOST_TRIES) or 1) if size > 2 else ():
            if self._holds({member: ring[shift - 1 - place] for place, member in enumerate(ring)}, places):
                yield "reflections"
                return

    def _holds(self, renaming: Mapping[Index, Index], places: Places) -> bool:
        """If a renaming is a symmetry of the list, join each set to its image."""
        check_time(self._budget)
        images: dict[Atom, list[Term]] = {}
        for member, target in renaming.items():
            for atom, position in places[member]:
                images.setdefault(atom, list(atom.terms))[position] = target
        moves = {}
        for atom, terms in images.items():
            image = Atom(atom.event, tuple(terms))
            if sorted(self._states.get(image, ())) != sorted(self._states[atom]):
                return False
            if self._likeness(image) != self._likeness(atom):
                return False
            moves.update(
                {self._numbers[Failure(atom, s)]: self._numbers[Failure(image, s)] for s in self._states[atom]}
            )
        pairs = []
        for place in {place for number in moves for place in self._holders[number]}:
            numbers = self._sets[place]
            target_place = self._places.get((frozenset(map(moves.get, numbers, numbers)), self._tags[place]))
            if target_place is None:
                return False
            pairs.append((place, target_place))
        for pair in pairs:
            self._orbits.join(*pair)
        return True


class ProvedOrbits:
    """Orbits under renamings within cells, which need no list to be checked against."""

    def __init__(self, symmetry: Symmetry, budget: Budget) -> None:
        self._symmetry, self._budget = symmetry, budget
        self._blocks: dict[Cell, Block] = {}
        self._neighbours: dict[tuple[Cell, Index], Sequence[Index]] = {}
        self._cells: dict[Atom, list[Cell | None]] = {}

    def of(self, failures: Failures) -> Orbit:
        """List a set's orbit, by swapping neighbouring members of cells until nothing new appears."""
        found = {frozenset(failures): failures}
        pending = [failures]
        while pending:
            if len(found) > _LARGEST_ORBIT:
                raise LimitError(
                    f"a class has over {_LARGEST_ORBIT:,} members that must be listed. Use fewer replicas."
                )
            check_time(self._budget)
            for image in self._next_to(pending.pop()):
                if found.setdefault(frozenset(image), image) is image:
                    pending.append(image)
        cells = {(atom, place): cell for atom, _ in failures for place, cell in enumerate(self._cells_of(atom))}
        return Orbit(list(found.values()), {place: self._blocks[cell] for place, cell in cells.items() if cell})

    def _next_to(self, failures: Failures) -> Iterator[Failures]:
        used = {pair for atom, _ in failures for pair in zip(self._cells_of(atom), atom.terms, strict=True)}
        for cell, member in used:
            for other in self._neighbours[cell, member] if cell and not isinstance(member, LogicVariable) else ():
                swap = {(cell, member): other, (cell, other): member}
                yield tuple([Failure(self._renamed(atom, swap), state) for atom, state in failures])

    def _renamed(self, atom: Atom, swap: Mapping[tuple[Cell | None, Term], Term]) -> Atom:
        pairs = zip(self._cells_of(atom), atom.terms, strict=True)
        return Atom(atom.event, tuple([swap.get(pair, pair[1]) for pair in pairs]))

    def _cells_of(self, atom: Atom) -> list[Cell | None]:
        if atom not in self._cells:
            terms = enumerate(atom.terms)
            cells = [
                None if isinstance(t, LogicVariable) else self._symmetry.cell_of(atom.event, at, t) for at, t in terms
            ]
            self._cells[atom] = cells
            for cell in cells:
                if cell and cell not in self._blocks:
                    members = list(cell)
                    self._blocks[cell] = Block(members)
                    for place, member in enumerate(members):
                        self._neighbours[cell, member] = (
                            members[max(place - 1, 0) : place] + members[place + 1 : place + 2]
                        )
        return self._cells[atom]
