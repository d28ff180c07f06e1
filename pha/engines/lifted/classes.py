"""Names for classes of components: `d(I,J)`."""

from collections.abc import Iterator, Sequence
from itertools import count, islice

from pha.trees.symmetry import Cell, Symmetry
from pha.trees.tree import FaultTree, Index, Indices, instance_name

_LETTERS = "IJKLMNPQRSTUVWXYZ"
_MOST_SHOWN = 4


def letters(tree: FaultTree) -> Iterator[str]:
    """Yield names for variables that no member of a type has."""
    members = {member for type_ in tree.types.values() for member in type_.members}
    names = (f"{letter}{turn if turn > 1 else ''}" for turn in count(1) for letter in _LETTERS)
    return (name for name in names if name not in members)


def class_name(symmetry: Symmetry, event: str, indices: Indices) -> str:
    """Name a component's class. A variable's range is given if the index has more than one cell."""
    fresh = letters(symmetry.tree)
    variables: dict[tuple[Cell, Index], str] = {}
    terms: list[Index] = []
    for position, index in enumerate(indices):
        cell = symmetry.cell_of(event, position, index)
        if cell is None or (cell, index) in variables:
            terms.append(index if cell is None else variables[cell, index])
            continue
        letter = variables[cell, index] = next(fresh)
        terms.append(f"{letter}:{span_text(cell.span)}" if len(symmetry.cells_at(event, position)) > 1 else letter)
    return instance_name(event, terms)


def span_text(members: Sequence[Index]) -> str:
    """Write `1..100`, `2|4|...|100` or `a|b`."""
    first, last = members[0], members[-1]
    unbroken = range(first, last + 1) if isinstance(first, int) and isinstance(last, int) else range(0)
    if len(unbroken) == len(members) and (isinstance(members, range) or list(members) == list(unbroken)):
        return f"{first}..{last}"
    shown = members if len(members) <= _MOST_SHOWN else [*islice(members, 2), "...", last]
    return "|".join(map(str, shown))
