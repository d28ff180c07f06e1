"""Replicas that read all the others: a count over `j != i` is the count over all, less the share of `i`.

The count over all is the same for every replica, so it is one more thing that they share.
"""

from collections.abc import Callable, Sequence

from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.lifted.formulas import Anyone, Binder, Crowd, Formulas, renamed

_FEW_OTHERS = 8  # so few are better written out
_MOST_PARTS = 4  # of the reader, within the loop: each doubles the cases


def counted_over_all(formulas: Formulas, roots: Sequence[Literal]) -> list[Literal]:
    """Return equivalent roots in which loops leave no replica out, as far as that can be done."""
    new: dict[int, Literal] = {}
    if any(_leaves_out(crowd) for node in formulas.nodes for crowd in node.crowds):
        for number in formulas.below(roots):
            if inputs := formulas.nodes[number].inputs:
                literal = formulas.rebuilt(number, [renamed(literal, new) for literal in inputs])
                new[number] = _over_all(formulas, literal, _MOST_PARTS) or literal
    return [renamed(root, new) for root in roots]


def _leaves_out(crowd: Crowd) -> bool:
    return len(crowd.binders) == 1 and bool(crowd.binders[0].excluded) and crowd.size > _FEW_OTHERS


def _over_all(formulas: Formulas, gate: Literal, most_parts: int) -> Literal | None:
    """Return None if a component belongs to both the reader and the replica that it reads."""
    if gate < 0:
        return (found := _over_all(formulas, -gate, most_parts)) and -found
    node = formulas.nodes[gate]
    partial = [crowd for crowd in node.crowds if _leaves_out(crowd)]
    if not partial:
        return gate
    for crowd in partial:
        if (parts := _readers_parts(formulas, crowd)) is None:
            return None
        if parts:
            return _by_cases(formulas, gate, crowd, parts[0], most_parts - 1) if most_parts else None
    crowds = [_whole(formulas, crowd) if crowd in partial else crowd for crowd in node.crowds]
    shares = [
        digit
        for crowd in partial
        for reader in formulas.variables(crowd.binders[0].excluded)
        for digit in _digits_of(formulas, crowd, reader)
    ]
    if node.operator == "parity":
        return formulas.xor([formulas.parity(crowds), *shares])
    return formulas.atleast(node.number + len(shares), [-digit for digit in shares], crowds)


def _by_cases(formulas: Formulas, gate: int, crowd: Crowd, part: int, most_parts: int) -> Literal | None:
    def given(value: Literal) -> Literal | None:
        changed = formulas.substituted(crowd.digits, {part: value}, _within(formulas, crowd))
        crowds = formulas.nodes[gate].crowds
        digits = [digit for each in crowds for digit in (changed if each == crowd else each.digits)]
        return _over_all(formulas, formulas.rebuilt(gate, digits), most_parts)

    then, otherwise = given(TRUE), given(FALSE)
    return formulas.choose(part, then, otherwise) if then and otherwise else None


def _readers_parts(formulas: Formulas, crowd: Crowd) -> list[int] | None:
    """List the formulas in a loop that are about a replica which it leaves out, or None if they cannot move out."""
    ((variable, _, excluded),) = crowd.binders
    within = _within(formulas, crowd)
    reached = formulas.below(crowd.digits, within)
    parts = [number for number in reached if formulas.free[number] & excluded]
    nested = [other for number in filter(within, reached) for other in formulas.nodes[number].crowds]
    loops = [binder.variable for other in nested for binder in other.binders]
    if any(loop.cell is variable.cell for loop in loops):
        return None
    if any(within(number) and formulas.nodes[number].operator == "outcome" for number in parts):
        return None
    parts = [number for number in parts if not within(number)]
    return None if any(formulas.free[number] & loop.bit for number in parts for loop in loops) else parts


def _within(formulas: Formulas, crowd: Crowd) -> Callable[[int], int]:
    """Return the test that a node is about the loop's replica. Other nodes may use its variables afresh."""
    bound = crowd.bound
    return lambda number: formulas.free[number] & bound


def _whole(formulas: Formulas, crowd: Crowd) -> Crowd:
    """Loop over the whole cell with its first variable, as other gates over these replicas do."""
    ((variable, size, excluded),) = crowd.binders
    first = next(each for each in formulas.variables(-1) if each.cell is variable.cell)
    return Crowd((Binder(first, size + excluded.bit_count()),), _digits_of(formulas, crowd, first))


def _digits_of(formulas: Formulas, crowd: Crowd, replica: Anyone) -> tuple[Literal, ...]:
    old, within = crowd.binders[0].variable, _within(formulas, crowd)
    nodes = {number: formulas.nodes[number] for number in filter(within, formulas.below(crowd.digits, within))}
    moved = {
        number: formulas.outcome(node.atom.moved(old, replica), node.number)
        for number, node in nodes.items()
        if node.operator == "outcome"
    }
    return formulas.substituted(crowd.digits, moved, within)
