"""Replicas that read all the others: a count over `j != i` is the count over all, less the share of `i`.

With N the number of all j for which f(j) holds, "at least k of the others" is N + [not f(i)] >= k + 1, and the
parity of the others is that of N xor f(i). N is the same for every replica, so it is one more condition that they
share.

The *reader* is i. A part of f that is about the reader alone is first moved out of the loop, by Shannon expansion. A
component that has both indices, such as link(i, j), cannot be, and such a loop is left as it is.
"""

from collections.abc import Callable, Sequence

from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.engines.lifted.formulas import Binder, LiftedCircuit, LogicVariable, ReplicaSet, renamed

_FEW_OTHERS = 8  # so few are better written out
_MOST_PARTS = 4  # of the reader, within the loop: each doubles the cases


def counted_over_all(formulas: LiftedCircuit, roots: Sequence[Literal]) -> list[Literal]:
    """Return equivalent roots in which loops leave no replica out, as far as that can be done."""
    new: dict[int, Literal] = {}
    if any(_leaves_out(replica_set) for node in formulas.nodes for replica_set in node.replica_sets):
        for number in formulas.below(roots):
            if inputs := formulas.nodes[number].inputs:
                literal = formulas.rebuilt(number, [renamed(literal, new) for literal in inputs])
                new[number] = _over_all(formulas, literal, _MOST_PARTS) or literal
    return [renamed(root, new) for root in roots]


def _leaves_out(replica_set: ReplicaSet) -> bool:
    return len(replica_set.binders) == 1 and bool(replica_set.binders[0].excluded) and replica_set.size > _FEW_OTHERS


def _over_all(formulas: LiftedCircuit, gate: Literal, most_parts: int) -> Literal | None:
    """Return None if a component belongs to both the reader and the replica that it reads."""
    if gate < 0:
        return (found := _over_all(formulas, -gate, most_parts)) and -found
    node = formulas.nodes[gate]
    partial = [replica_set for replica_set in node.replica_sets if _leaves_out(replica_set)]
    if not partial:
        return gate
    for replica_set in partial:
        if (parts := _readers_parts(formulas, replica_set)) is None:
            return None
        if parts:
            return _by_cases(formulas, gate, replica_set, parts[0], most_parts - 1) if most_parts else None
    replica_sets = [_whole(formulas, each) if each in partial else each for each in node.replica_sets]
    shares = [
        digit
        for replica_set in partial
        for reader in formulas.variables(replica_set.binders[0].excluded)
        for digit in _digits_of(formulas, replica_set, reader)
    ]
    if node.operator == "parity":
        return formulas.xor([formulas.parity(replica_sets), *shares])
    return formulas.atleast(node.number + len(shares), [-digit for digit in shares], replica_sets)


def _by_cases(
    formulas: LiftedCircuit, gate: int, replica_set: ReplicaSet, part: int, most_parts: int
) -> Literal | None:
    """Expand a gate on one of the reader's parts, and count both cases over all."""

    def given(value: Literal) -> Literal | None:
        changed = formulas.substituted(replica_set.digits, {part: value}, _within(formulas, replica_set))
        replica_sets = formulas.nodes[gate].replica_sets
        digits = [digit for each in replica_sets for digit in (changed if each == replica_set else each.digits)]
        return _over_all(formulas, formulas.rebuilt(gate, digits), most_parts)

    then, otherwise = given(TRUE), given(FALSE)
    return formulas.choose(part, then, otherwise) if then and otherwise else None


def _readers_parts(formulas: LiftedCircuit, replica_set: ReplicaSet) -> list[int] | None:
    """List the formulas in a loop that are about a replica which it leaves out, or None if they cannot move out."""
    ((variable, _, excluded),) = replica_set.binders
    within = _within(formulas, replica_set)
    reached = formulas.below(replica_set.digits, within)
    parts = [number for number in reached if formulas.free[number] & excluded]
    nested = [other for number in filter(within, reached) for other in formulas.nodes[number].replica_sets]
    loops = [binder.variable for other in nested for binder in other.binders]
    if any(loop.cell is variable.cell for loop in loops):
        return None
    if any(within(number) and formulas.nodes[number].operator == "outcome" for number in parts):
        return None
    parts = [number for number in parts if not within(number)]
    return None if any(formulas.free[number] & loop.bit for number in parts for loop in loops) else parts


def _within(formulas: LiftedCircuit, replica_set: ReplicaSet) -> Callable[[int], int]:
    """Return the test that a node is about the loop's replica. Other nodes may use its variables afresh."""
    bound = replica_set.bound
    return lambda number: formulas.free[number] & bound


def _whole(formulas: LiftedCircuit, replica_set: ReplicaSet) -> ReplicaSet:
    """Loop over the whole cell with its first variable, as other gates over these replicas do."""
    ((variable, size, excluded),) = replica_set.binders
    first = next(each for each in formulas.variables(-1) if each.cell is variable.cell)
    return ReplicaSet((Binder(first, size + excluded.bit_count()),), _digits_of(formulas, replica_set, first))


def _digits_of(formulas: LiftedCircuit, replica_set: ReplicaSet, replica: LogicVariable) -> tuple[Literal, ...]:
    """Return a loop's digits with another variable in place of its own."""
    old, within = replica_set.binders[0].variable, _within(formulas, replica_set)
    nodes = {number: formulas.nodes[number] for number in filter(within, formulas.below(replica_set.digits, within))}
    moved = {
        number: formulas.outcome(node.atom.moved(old, replica), node.number)
        for number, node in nodes.items()
        if node.operator == "outcome"
    }
    return formulas.substituted(replica_set.digits, moved, within)
