"""Names for classes of components: `d(I,J)`."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import count, islice, product
from typing import Any, NamedTuple

from pha.engines.lifted.forms import NormalForm
from pha.trees.expressions.linear import Linear
from pha.trees.symmetry import MAX_LISTED, Cell, Symmetry
from pha.trees.tree import FaultTree, Index, instance_name

_LETTERS = "IJKLMNPQRSTUVWXYZ"
_MOST_SHOWN = 4


def letters(tree: FaultTree) -> Iterator[str]:
    """Yield names for variables that no member of a type has."""
    members = {member for type_ in tree.types.values() for member in type_.members}
    names = (f"{letter}{turn if turn > 1 else ''}" for turn in count(1) for letter in _LETTERS)
    return (name for name in names if name not in members)


class Span(NamedTuple):
    """The members for which an index of a class stands. Indices with the same `key` are equal."""

    members: Sequence[Index]
    key: Hashable
    is_all: bool = False  # no other class has a variable here, so the range goes without saying


class Class(NamedTuple):
    """Components in one failure mode that have the same conditionals."""

    event: str
    terms: tuple[Index | Span, ...]
    mode: str  # what follows the component in a result: ` is open`
    conditional: Any  # a row of `Conditionals`


def span_of(symmetry: Symmetry, event: str, position: int, cell: Cell, key: Hashable) -> Span:
    """Describe a cell at one index of an event."""
    return Span(cell.span, (cell, key), len(symmetry.cells_at(event, position)) == 1)


def unsplit(form: NormalForm, classes: Sequence[Class]) -> list[Class]:
    """Give classes the indices that they have in the model."""
    found = []
    for event, terms, mode, conditional in _joined(form, classes) if form.origins else classes:
        if event in form.origins:
            digits = dict(
                zip([own.variable for own in form.symmetry.tree.events[event].parameters], terms, strict=True)
            )
            types = [form.source.scope.members(own.type) for own in form.source.tree.events[event].parameters]
            terms = tuple([_whole(*pair, digits) for pair in zip(form.origins[event], types, strict=True)])
        found.append(Class(event, terms, mode, conditional))
    return found


def named(tree: FaultTree, classes: Sequence[Class]) -> dict[str, Any]:
    """Return the conditionals of classes that are `unsplit`, by name."""
    rows = {}
    for event, terms, mode, conditional in classes:
        spans = {term.key: term for term in terms if isinstance(term, Span)}
        names = dict(zip(spans, letters(tree), strict=False)) if spans else {}
        shown: list[Index] = []
        for term in terms:
            if isinstance(term, Span):
                is_bare = term.is_all or not spans.pop(term.key, None)
                term = names[term.key] if is_bare else f"{names[term.key]}:{span_text(term.members)}"
            shown.append(term)
        rows[instance_name(event, shown) + mode] = conditional
    return rows


def _joined(form: NormalForm, classes: Sequence[Class]) -> Sequence[Class]:
    """Join the classes that only a ragged last group or a named member has parted: they differ in a remainder."""
    for event, origins in form.origins.items():
        variables = [own.variable for own in form.symmetry.tree.events[event].parameters]
        for place in [variables.index(name) for origin in origins for name in reversed(list(origin.factors)[1:])]:
            groups: dict[Hashable, list[Class]] = {}
            for number, each in enumerate(classes):
                rest = [term.key if isinstance(term, Span) else term for n, term in enumerate(each.terms) if n != place]
                row = each.conditional
                numbers = [f"{value:.9e}" for value in row] if isinstance(row, tuple) else [row]
                groups.setdefault((each.mode, *rest, *numbers) if each.event == event else number, []).append(each)
            classes = [each for group in groups.values() for each in _united(group, place)]
    return classes


def _united(group: Sequence[Class], place: int) -> Sequence[Class]:
    if len(group) == 1 or not any(isinstance(term, Span) for each in group for term in each.terms):
        return group
    parts = [_members(each.terms[place]) for each in group]
    if sum(map(len, parts)) > MAX_LISTED:
        return group
    members = tuple(sorted({member for part in parts for member in part}))
    terms = group[0].terms
    return [group[0]._replace(terms=(*terms[:place], Span(members, (place, members)), *terms[place + 1 :]))]


def _members(term: Index | Span) -> Sequence[Any]:
    return term.members if isinstance(term, Span) else [term]


def _whole(origin: Linear, members: Sequence[Index], digits: Mapping[str, Index | Span]) -> Index | Span:
    """Put an index together from its quotients and remainders."""
    terms = [digits[name] for name in origin.factors]
    if len(terms) == 1:
        return terms[0]
    parts = dict(zip(origin.factors, map(_members, terms), strict=True))
    firsts, lasts = ({name: part[end] for name, part in parts.items()} for end in (0, -1))
    first, last, size = origin.at(firsts), origin.at(lasts), math.prod(map(len, parts.values()))
    key = tuple([term.key if isinstance(term, Span) else term for term in terms])
    if size == 1:
        return first
    if size == last - first + 1:
        return Span(range(first, last + 1), key, size == len(members))
    if size <= _MOST_SHOWN:  # they need not be evenly spaced
        return Span([origin.at(dict(zip(parts, each, strict=True))) for each in product(*parts.values())], key)
    run, varying = 1, [name for name in reversed(parts) if len(parts[name]) > 1]
    while origin.at({**firsts, varying[0]: lasts[varying[0]]}) - first == run * (len(parts[varying[0]]) - 1):
        run *= len(parts[varying.pop(0)])
    second = origin.at({**firsts, varying[0]: parts[varying[0]][1]})
    runs = [str(start) if run == 1 else f"{start}..{start + run - 1}" for start in (first, second, last - run + 1)]
    return Span(runs[:2] + ["..."] * (size > 3 * run) + runs[2:] * (size > 2 * run), key)


def span_text(members: Sequence[Index]) -> str:
    """Write `1..100`, `2|4|...|100` or `a|b`."""
    first, last = members[0], members[-1]
    unbroken = range(first, last + 1) if isinstance(first, int) and isinstance(last, int) else range(0)
    if len(unbroken) == len(members) and (isinstance(members, range) or list(members) == list(unbroken)):
        return f"{first}..{last}"
    shown = members if len(members) <= _MOST_SHOWN else [*islice(members, 2), "...", last]
    return "|".join(map(str, shown))
