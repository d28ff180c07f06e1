"""The description of a class of cut sets, and the cut sets that it stands for.

A *pattern* is a product: a member of the class takes one alternative from each part. A `Failure` has just one. A
`Pick` chooses different replicas of a set, and a member of an inner pattern for each. An `Orbit` lists its
alternatives. Where only the first few members of a cell were written out, they are *stand-ins*, and an alternative
that uses j of them stands for one with any j members of the cell.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, combinations, islice
from typing import NamedTuple, TypeAlias, TypeVar

from pha.engines.lifted.formulas import Atom, Binder, LogicVariable
from pha.trees.symmetry import Cell
from pha.trees.tree import Index

Values = Mapping[LogicVariable, Index]
Failures = tuple["Failure", ...]
Item = TypeVar("Item")


class Failure(NamedTuple):
    """A component in one of its failure modes, which are numbered from 1."""

    atom: Atom
    state: int


class Pick(NamedTuple):
    """Different replicas of one set: for each group, so many that have failed in the way it describes."""

    binders: tuple[Binder, ...]
    groups: tuple[tuple[int, "Pattern"], ...]


class Block(NamedTuple):
    """Written-out members that can be renamed freely."""

    members: Sequence[Index]
    cell: Cell | None = None  # if given, the members are only the first few of this cell, and stand for all of it


class Orbit(NamedTuple):
    """Sets of written-out failures that renamings turn into each other."""

    sets: Sequence[Failures]
    blocks: Mapping[tuple[Atom, int], Block]  # for each index that a renaming can change
    other: str = ""  # the symmetries that the blocks do not describe
    local: bool = False  # whether some renamings act under one owner only


Pattern: TypeAlias = tuple[Failure | Pick | Orbit, ...]


def members(pattern: Pattern, values: Values) -> Iterator[Failures]:
    """Yield every cut set of a class."""
    return (tuple(chain(*parts)) for parts in _product([partial(_choices, part, values) for part in pattern]))


def example(pattern: Pattern, values: Values) -> Iterator[Failure]:
    """Yield the failures of one cut set of a class, without listing any type."""
    for part in pattern:
        if isinstance(part, Pick):
            replicas = _replicas(part.binders, values)
            for count, inner in part.groups:
                for replica in islice(replicas, count):
                    yield from example(inner, replica)
        else:
            yield from (
                _ground(failure, values) for failure in ((part,) if isinstance(part, Failure) else part.sets[0])
            )


def is_one_renaming(pattern: Pattern) -> bool:
    """Say whether any member of a class becomes any other when each cell is renamed once, everywhere alike."""
    renamed: list[Cell] = []
    orbits: list[Orbit] = []
    pending = [(part, 1) for part in pattern]
    while pending:
        part, copies = pending.pop()
        if isinstance(part, Pick):
            picked = sum(count for count, _ in part.groups)
            if part.groups[1:] or picked < size_of(part.binders):
                if copies > 1 or (part.binders[1:] and picked > 1):
                    return False
                renamed += [binder.variable.cell for binder in part.binders]
            pending += [(inner, copies * count) for count, group in part.groups for inner in group]
        elif isinstance(part, Orbit) and part.sets[0]:
            orbits += [part] * min(copies, 2)
    varying = [orbit for orbit in orbits if orbit.sets[1:] or stand_ins(orbit.sets[0], orbit.blocks)]
    return len(set(renamed)) == len(renamed) and not (varying and (orbits[1:] or varying[0].local))


def size_of(binders: Sequence[Binder]) -> int:
    """Return the number of values that some binders take together."""
    return math.prod([binder.size for binder in binders])


def stand_ins(failures: Failures, blocks: Mapping[tuple[Atom, int], Block]) -> dict[Cell, tuple[Block, set[Index]]]:
    """Find the members that a set uses of each cell of which only a few are written out."""
    used: dict[Cell, tuple[Block, set[Index]]] = {}
    for atom, _ in failures:
        for position, term in enumerate(atom.terms):
            if (block := blocks.get((atom, position))) and block.cell and not isinstance(term, LogicVariable):
                used.setdefault(block.cell, (block, set()))[1].add(term)
    return used


def _product(factors: Sequence[Callable[[], Iterator[Item]]]) -> Iterator[tuple[Item, ...]]:
    """Like `itertools.product`, which would list each factor in full before it yields anything."""
    running: list[Iterator[Item]] = []
    chosen: list[Item] = []
    while True:
        if len(chosen) == len(factors):
            yield tuple(chosen)
        else:
            running.append(factors[len(chosen)]())
        while running and not (following := list(islice(running[-1], 1))):
            running.pop()
        if not running:
            return
        chosen[len(running) - 1 :] = following


def _choices(part: Failure | Pick | Orbit, values: Values) -> Iterator[Failures]:
    if isinstance(part, Failure):
        yield (_ground(part, values),)
    elif isinstance(part, Pick):
        yield from _picked(part.groups, list(_replicas(part.binders, values)))
    else:
        for failures in part.sets:
            for image in _images(failures, part.blocks):
                yield tuple([_ground(failure, values) for failure in image])


def _picked(groups: Sequence[tuple[int, Pattern]], replicas: Sequence[Values]) -> Iterator[Failures]:
    if not groups:
        yield ()
        return
    count, pattern = groups[0]
    for chosen in combinations(range(len(replicas)), count):
        others = (
            [replicas[place] for place in sorted(set(range(len(replicas))).difference(chosen))] if groups[1:] else []
        )
        factors = [partial(members, pattern, replicas[place]) for place in chosen]
        for parts in _product([*factors, partial(_picked, groups[1:], others)]):
            yield tuple(chain(*parts))


def _replicas(binders: Sequence[Binder], values: Values) -> Iterator[Values]:
    if not binders:
        yield values
        return
    variable, _, excluded = binders[0]
    taken = {value for other, value in values.items() if other.bit & excluded}
    for member in variable.cell:
        if member not in taken:
            yield from _replicas(binders[1:], {**values, variable: member})


def _images(failures: Failures, blocks: Mapping[tuple[Atom, int], Block]) -> Iterator[Failures]:
    """Move a set that uses just the first stand-ins to every other choice of as many members."""
    used = stand_ins(failures, blocks)
    if any(chosen != set(block.members[: len(chosen)]) for block, chosen in used.values()):
        return
    for targets in _product([partial(combinations, cell, len(chosen)) for cell, (_, chosen) in used.items()]):
        moves = {
            (cell, member): target
            for (cell, (block, _)), several in zip(used.items(), targets, strict=True)
            for member, target in zip(block.members, several, strict=False)
        }
        yield tuple([Failure(_moved(atom, blocks, moves), state) for atom, state in failures])


def _moved(atom: Atom, blocks: Mapping[tuple[Atom, int], Block], moves: Mapping[tuple[Cell, Index], Index]) -> Atom:
    terms = list(atom.terms)
    for position, term in enumerate(terms):
        if (block := blocks.get((atom, position))) and block.cell and not isinstance(term, LogicVariable):
            terms[position] = moves[block.cell, term]
    return Atom(atom.event, tuple(terms))


def _ground(failure: Failure, values: Values) -> Failure:
    event, terms = failure.atom
    return Failure(Atom(event, tuple([values[t] if isinstance(t, LogicVariable) else t for t in terms])), failure.state)
