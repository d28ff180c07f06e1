"""Find the gates of a tree that count sliding windows, and the components of a row that the rest of it names."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from pha.engines.lifted.definitions import IrregularError, negated
from pha.engines.lifted.rows.affine import Affine
from pha.engines.lifted.rows.automaton import Component, Sum
from pha.engines.lifted.rows.windows import Opener, Piece, indices_of
from pha.errors import InputError
from pha.trees.scope import Scope
from pha.trees.symmetry import MAX_LISTED, Symmetry
from pha.trees.tree import Connective, Formula, Index, Input, Parameter, Ref, Replicator, Variable, variables_in

_LONG = 1000  # members; a shorter row is written out in less time than it takes to import arrays
_MOST_COUNTED = 100
_FEW_MEMBERS = 64
_MOST_VISITS = 20_000


class Count(NamedTuple):
    """A vote over sliding windows, or one such replicator of an `and`, `or` or `xor`."""

    part: Input
    sum: Sum
    owners: Mapping[str, str]  # the outer variables that the windows use, with their types
    shapes: Mapping[str, tuple[Any, ...]]  # for each event that slides: at each index `Affine`, an owner, or None
    overlaps: bool  # whether some component is in the windows of several members
    loops: tuple[Parameter, ...] = ()  # those of a replicator's loops that are among the owners

    def replacement(self, reached: Formula) -> Input:
        """Return what stands for the part, given the formula that the sum reaches its cap, or is odd."""
        formula = negated(reached) if self.sum.negated else reached
        return Replicator(formula, self.loops) if self.loops else formula


def counts_in(symmetry: Symmetry) -> list[Count]:
    """List the counts that the goals reach. What lies within overlapping windows is not searched."""
    found: list[Count] = []
    reached: set[str] = set()
    pending: list[tuple[Input, str, Mapping[str, str]]] = [(goal, "", {}) for goal in symmetry.goals]
    while pending:
        part, kind, outer = pending.pop()
        if count := _count(symmetry.scope, part, kind, outer):
            found.append(count)
            if count.overlaps:
                continue
        if type(part) is Connective:
            pending += [(item, part.kind, outer) for item in part.inputs]
        elif type(part) is Replicator:
            pending.append((part.input, "", {**outer, **dict(part.loops)}))
        elif type(part) is Ref and part.name in symmetry.tree.gates and part.name not in reached:
            reached.add(part.name)
            gate = symmetry.tree.gates[part.name]
            pending.append((gate.formula, "", dict(gate.parameters)))
    return found


def _count(scope: Scope, part: Input, kind: str, outer: Mapping[str, str]) -> Count | None:
    def long_loops(item: Input) -> list[Parameter]:
        loops = item.loops if type(item) is Replicator else ()
        return [loop for loop in loops if len(scope.members(loop.type)) >= _LONG]

    found = []
    if type(part) is Replicator and kind in ("and", "or", "xor"):
        for loop in long_loops(part):
            for owners in dict.fromkeys([tuple([other for other in part.loops if other != loop]), ()]):
                with _attempt(len(scope.members(loop.type))):
                    types = {**outer, **dict(owners)}
                    total = Sum(Opener(scope, types).sliding(part, loop), int(kind != "xor"), kind == "and")
                    found.append(_described(part, total, types)._replace(loops=owners))
    elif type(part) is Connective and part.kind in ("atleast", "voting") and any(map(long_loops, part.inputs)):
        with _attempt(max(len(scope.members(loop.type)) for item in part.inputs for loop in long_loops(item))):
            found.append(_described(part, _vote(scope, part, Opener(scope, outer), long_loops), outer))
    return max(found, key=lambda count: count.overlaps, default=None)


@contextlib.contextmanager
def _attempt(members: int) -> Iterator[None]:
    """A mistake is left to be reported where the tree is written out, if it can be."""
    try:
        yield
    except IrregularError:
        pass
    except InputError:
        if members > MAX_LISTED:
            raise


def _vote(scope: Scope, vote: Connective, opener: Opener, long_loops: Callable[[Input], list[Parameter]]) -> Sum:
    if variables_in(*vote.numbers):
        raise IrregularError
    pieces: list[Piece] = []
    for item in vote.inputs:
        loops = long_loops(item)
        pieces += opener.sliding(item, loops[0]) if loops and type(item) is Replicator else [opener.fixed(item)]
    total, number = (
        sum(piece.size * len(piece.windows) for piece in pieces),
        scope.integer(vote.numbers[0], {}, vote.where),
    )
    needed = number if vote.kind == "atleast" else total - number + 1
    if not 0 < min(needed, total + 1 - needed) <= _MOST_COUNTED:
        raise IrregularError
    return Sum(pieces, needed) if 2 * needed <= total + 1 else Sum(pieces, total + 1 - needed, negated=True)


def _described(part: Input, total: Sum, outer: Mapping[str, str]) -> Count:
    shapes: dict[str, tuple[Any, ...]] = {}
    offsets: dict[str, set[int]] = {}
    used: set[Variable] = set()
    for piece in total.pieces:
        for ref in piece.refs():
            used.update(index for index in indices_of(ref) if type(index) is Variable)
            if sliding := [index for index in indices_of(ref) if type(index) is Affine]:
                shape = tuple(
                    [Affine if type(n) is Affine else n if type(n) is Variable else None for n in indices_of(ref)]
                )
                if sliding[1:] or shapes.setdefault(ref.name, shape) != shape:
                    raise IrregularError
                offsets.setdefault(ref.name, set()).add(sliding[0].value - piece.first)
    if not all(used <= set(shape) for shape in shapes.values()):
        raise IrregularError  # owners would share components
    owners = {name: type_name for name, type_name in outer.items() if Variable(name) in used}
    return Count(part, total, owners, shapes, any(len(found) > 1 for found in offsets.values()))


def mentioned(scope: Scope, roots: Sequence[Formula], counts: Sequence[Count], *, enter: bool) -> set[Component]:
    """Find the row's components that some formulas mention outside the counts. An index that varies is None.

    Unless they may `enter` them, the formulas must not depend on the counts at all.
    """
    events, skipped = {name for count in counts for name in count.shapes}, {id(count.part) for count in counts}
    visited: set[Component] = set()
    pending: list[tuple[Input, Mapping[str, Index]]] = [(root, {}) for root in roots]

    def known(expression: Any, values: Mapping[str, Index]) -> Any:
        with contextlib.suppress(InputError):
            return scope.value(expression, values) if variables_in(expression) <= values.keys() else None
        return None

    for _ in range(_MOST_VISITS):
        if not pending:
            return {component for component in visited if component[0] in events}
        part, values = pending.pop()
        if id(part) in skipped:
            if not enter:
                raise IrregularError
        elif type(part) is Connective:
            pending += [(item, values) for item in part.inputs]
        elif type(part) is Replicator:
            types = {loop.variable: scope.members(loop.type) for loop in part.loops}
            few = types if math.prod(map(len, types.values())) <= _FEW_MEMBERS else {}
            for members in product(*few.values()):
                inner = {**values, **dict(zip(few, members, strict=True))}
                if part.condition is None or known(part.condition, inner) != 0:
                    pending.append((part.input, inner))
        elif type(part) is Ref:
            indices = tuple([known(index, values) for index in part.indices])
            if (part.name, indices) not in visited and (gate := scope.tree.gates.get(part.name)):
                pairs = zip(gate.parameters, indices, strict=True)
                pending.append((gate.formula, {own.variable: index for own, index in pairs if index is not None}))
            visited.add((part.name, indices))
    raise IrregularError
