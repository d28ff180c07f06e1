"""Prove that replicas are independent, given what they share.

A *level* is a part of the formulas in which some variables are `fixed`. A replica set's replicas are independent
if each has components of its own and sees the rest of the level only through *conditions*: formulas
without the replica set's variables. Gates whose replica sets own the same components form a *cluster*.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from pha.circuit.circuit import TRUE, Literal
from pha.engines.lifted.formulas import Anyone, Atom, Binder, EntangledError, LiftedCircuit, ReplicaSet, entangled
from pha.graphs import overlapping

Family = tuple[str, tuple[Hashable, ...]]  # a set of components; different families have none in common

_MOST_PIVOTS = 20_000
_FEW_REPLICAS = 8  # so few are better written out than counted around


class Pivot(NamedTuple):
    """A replicated formula that a set's replicas share. All that matters to them is for how many values it holds."""

    node: int
    binder: Binder

    def counts(self, formulas: LiftedCircuit) -> list[Literal]:
        """Return the formulas that it holds at least once, at least twice, and so on."""
        replica_set = ReplicaSet((self.binder,), (self.node,))
        return [formulas.tail(count + 1, [replica_set]) for count in range(self.binder.size)]


class Footprint(NamedTuple):
    """What a replica set's inputs depend on."""

    families: dict[Family, tuple[int, ...]]  # its own components, and for each index which binder is there, or -1
    conditions: list[int]
    pivot: Pivot | None


class Cluster(NamedTuple):
    tails: tuple[int, ...]
    conditions: tuple[int, ...]  # with those on the pivot's count
    pivot: Pivot | None


def family_of(atom: Atom, fixed: int) -> Family:
    terms = atom.terms
    return atom.event, tuple(
        [(term.domain, terms.index(term)) if type(term) is Anyone and not term.bit & fixed else term for term in terms]
    )


class Footprints:
    """The analysis of one level."""

    def __init__(self, formulas: LiftedCircuit, fixed: int) -> None:
        self.formulas = formulas
        self.fixed = fixed
        self._known: dict[ReplicaSet, Footprint] = {}

    def is_private(self, number: int) -> bool:
        return bool(self.formulas.free[number] & ~self.fixed)

    def of(self, replica_set: ReplicaSet) -> Footprint:
        if replica_set not in self._known:
            self._known[replica_set] = self._survey(replica_set)
        return self._known[replica_set]

    def replica_sets(self, tails: Iterable[Literal]) -> list[ReplicaSet]:
        return list(
            dict.fromkeys(
                [replica_set for tail in tails for replica_set in self.formulas.nodes[abs(tail)].replica_sets]
            )
        )

    def tails_in(self, roots: Iterable[Literal]) -> list[int]:
        """List the gates over replica sets that are reached without passing another."""
        nodes = self.formulas.nodes
        return [
            number
            for number in self.formulas.below(roots, lambda n: not nodes[n].replica_sets)
            if nodes[number].replica_sets
        ]

    def linked(self, tails: Iterable[int]) -> list[list[int]]:
        """Group gates whose replica sets own the same components."""
        return overlapping(
            (tail, [family for replica_set in self.replica_sets([tail]) for family in self.of(replica_set).families])
            for tail in tails
        )

    def clusters(self, roots: Iterable[Literal]) -> list[Cluster]:
        """Find all of the level's clusters, or raise `EntangledError`."""
        found: dict[int, None] = {}
        pending = self.tails_in(roots)
        while pending:
            found.update(dict.fromkeys(pending))
            pending = [tail for tail in self.tails_in(self._conditions(pending)) if tail not in found]
        return [self._cluster(tails) for tails in self.linked(found)]

    def _conditions(self, tails: Iterable[int]) -> tuple[int, ...]:
        footprints = [self.of(replica_set) for replica_set in self.replica_sets(tails)]
        conditions = [condition for footprint in footprints for condition in footprint.conditions]
        for pivot in dict.fromkeys([footprint.pivot for footprint in footprints if footprint.pivot]):
            conditions += pivot.counts(self.formulas)
        return tuple(dict.fromkeys(conditions))

    def _cluster(self, tails: Sequence[int]) -> Cluster:
        replica_sets = self.replica_sets(tails)
        owners: dict[Family, ReplicaSet] = {}
        for replica_set in replica_sets if len(replica_sets) > 1 else ():
            for family, places in self.of(replica_set).families.items():
                other = owners.setdefault(family, replica_set)
                if other.binders != replica_set.binders or self.of(other).families[family] != places:
                    raise entangled([replica_set, other])
        pivots = list(dict.fromkeys([pivot for replica_set in replica_sets if (pivot := self.of(replica_set).pivot)]))
        if pivots:
            self._check_pivots(pivots, replica_sets)
        return Cluster(tuple(tails), self._conditions(tails), pivots[0] if pivots else None)

    def _check_pivots(self, pivots: Sequence[Pivot], replica_sets: Sequence[ReplicaSet]) -> None:
        """There must be one, and every loop over its cell within the cluster must be the same loop."""
        binder = pivots[0].binder
        within = self.formulas.below(
            [digit for replica_set in replica_sets for digit in replica_set.digits], self.is_private
        )
        inner = self.replica_sets(filter(self.is_private, within))
        outer = [each.variable for replica_set in replica_sets for each in replica_set.binders]
        loops = {
            each for replica_set in inner for each in replica_set.binders if each.variable.cell is binder.variable.cell
        }
        if len(pivots) > 1 or loops != {binder} or any(variable.cell is binder.variable.cell for variable in outer):
            raise EntangledError([*outer, *(pivot.binder.variable for pivot in pivots)])

    def _survey(self, replica_set: ReplicaSet) -> Footprint:
        formulas, fixed, bound = self.formulas, self.fixed, replica_set.bound
        places = {binder.variable: place for place, binder in enumerate(replica_set.binders)}
        families: dict[Family, tuple[int, ...]] = {}
        inner: list[ReplicaSet] = []
        conditions, crossing = [], []
        for number in formulas.below(replica_set.digits, lambda number: formulas.free[number] & bound):
            node, free = formulas.nodes[number], formulas.free[number] & ~fixed
            if not free:
                conditions += [number] * (number != TRUE)
            elif not free & bound:
                crossing.append(number)
            elif free & bound != bound or any(other.bound & bound for other in node.replica_sets):
                raise entangled(
                    [replica_set]
                )  # it belongs to only some of the binders, or it counts all replicas afresh
            elif node.operator == "outcome":
                owner = tuple([places.get(term, -1) if type(term) is Anyone else -1 for term in node.atom.terms])
                if families.setdefault(family_of(node.atom, fixed), owner) != owner:
                    raise entangled([replica_set])
            else:
                inner += node.replica_sets
        return Footprint(families, conditions, self._pivot(replica_set, crossing, inner) if crossing else None)

    def _pivot(self, replica_set: ReplicaSet, crossing: Sequence[int], inner: Sequence[ReplicaSet]) -> Pivot:
        variables = self.formulas.variables(self.formulas.free[crossing[0]] & ~self.fixed)
        if len(crossing) == len(variables) == 1 and replica_set.size > _FEW_REPLICAS:
            binder = next(each for other in inner for each in other.binders if each.variable is variables[0])
            if binder.size <= _MOST_PIVOTS and not binder.excluded & ~self.fixed:
                return Pivot(crossing[0], binder)
        raise EntangledError([*variables, *(binder.variable for binder in replica_set.binders)])
