"""Prove that replicas are independent, given what they share.

A *level* is a part of the formulas in which some variables are `fixed`. The replicas of a set are independent if
each has components of its own and sees the rest of the level only through *conditions*: formulas in which no
variable is free but the fixed ones. The proof looks at *families*, the sets of components that an atom such as
d(I,J) covers. If a family has each binder's variable at one and the same position wherever it occurs, then no two
replicas have a component of it in common. Such a variable is a separator (Dalvi and Suciu, 2012).

A gate over replica sets is called a *tail* here, parities included. Tails whose replicas own the same families are
dependent, and form a *cluster*.

Replicas may also share a formula for each member of another cell, as when every consumer reads every supply. One
such formula is allowed in a cluster, since only the number of members for which it holds matters. It is a *counting
formula* (Milch et al., 2008).
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from pha.circuit.circuit import TRUE, Literal
from pha.engines.lifted.formulas import (
    Atom,
    Binder,
    LiftedCircuit,
    LogicVariable,
    NotLiftableError,
    ReplicaSet,
    not_liftable,
)
from pha.graphs import overlapping

Family = tuple[str, tuple[Hashable, ...]]  # a set of components; different families have none in common

_MOST_COUNTED = 20_000
_FEW_REPLICAS = 8  # so few are better written out than counted around


class CountingFormula(NamedTuple):
    """A formula that replicas share for each member of another cell. Only how often it holds matters to them."""

    node: int
    binder: Binder

    def counts(self, formulas: LiftedCircuit) -> list[Literal]:
        """Return the formulas that it holds at least once, at least twice, and so on."""
        replica_set = ReplicaSet((self.binder,), (self.node,))
        return [formulas.tail(count + 1, [replica_set]) for count in range(self.binder.size)]


class Support(NamedTuple):
    """What the inputs of a replica set depend on."""

    families: dict[Family, tuple[int, ...]]  # its own components, and for each index which binder is there, or -1
    conditions: list[int]
    counting: CountingFormula | None


class Cluster(NamedTuple):
    """Gates that count the same replicas, and all that those replicas share."""

    tails: tuple[int, ...]
    conditions: tuple[int, ...]  # with those on the counting formula's count
    counting: CountingFormula | None


def family_of(atom: Atom, fixed: int) -> Family:
    """Return a key for the components that an atom covers as its unfixed variables run over their domains."""
    terms = atom.terms
    return atom.event, tuple(
        [
            (term.domain, terms.index(term)) if type(term) is LogicVariable and not term.bit & fixed else term
            for term in terms
        ]
    )


class Supports:
    """What the replica sets of one level depend on, each worked out once. `fixed` is a mask of variables.

    The states of the `known` components are given, so sharing them does not make replicas depend on each other.
    """

    def __init__(self, formulas: LiftedCircuit, fixed: int, known: Collection[Atom] = ()) -> None:
        self._given = known
        self.formulas = formulas
        self.fixed = fixed
        self._known: dict[ReplicaSet, Support] = {}

    def is_private(self, number: int) -> bool:
        """Say whether a node differs from replica to replica: it has a free variable that is not fixed."""
        return bool(self.formulas.free[number] & ~self.fixed)

    def of(self, replica_set: ReplicaSet) -> Support:
        """Return a replica set's support, or raise `NotLiftableError` if its replicas overlap."""
        if replica_set not in self._known:
            self._known[replica_set] = self._survey(replica_set)
        return self._known[replica_set]

    def replica_sets(self, tails: Iterable[Literal]) -> list[ReplicaSet]:
        """List the distinct replica sets of some gates, in order."""
        nodes = self.formulas.nodes
        return list(dict.fromkeys([replica_set for tail in tails for replica_set in nodes[abs(tail)].replica_sets]))

    def tails_in(self, roots: Iterable[Literal]) -> list[int]:
        """List the gates over replica sets that are reached without passing another."""
        nodes = self.formulas.nodes
        reached = self.formulas.below(roots, lambda number: not nodes[number].replica_sets)
        return [number for number in reached if nodes[number].replica_sets]

    def linked(self, tails: Iterable[int]) -> list[list[int]]:
        """Group gates whose replica sets own the same components."""
        return overlapping(
            (tail, [family for replica_set in self.replica_sets([tail]) for family in self.of(replica_set).families])
            for tail in tails
        )

    def clusters(self, roots: Iterable[Literal]) -> list[Cluster]:
        """Find all of the level's clusters, or raise `NotLiftableError`."""
        found: dict[int, None] = {}
        pending = self.tails_in(roots)
        while pending:
            found.update(dict.fromkeys(pending))
            pending = [tail for tail in self.tails_in(self._conditions(pending)) if tail not in found]
        return [self._cluster(tails) for tails in self.linked(found)]

    def _conditions(self, tails: Iterable[int]) -> tuple[int, ...]:
        supports = [self.of(replica_set) for replica_set in self.replica_sets(tails)]
        conditions = [condition for support in supports for condition in support.conditions]
        for counting in dict.fromkeys([support.counting for support in supports if support.counting]):
            conditions += counting.counts(self.formulas)
        return tuple(dict.fromkeys(conditions))

    def _cluster(self, tails: Sequence[int]) -> Cluster:
        replica_sets = self.replica_sets(tails)
        owners: dict[Family, ReplicaSet] = {}
        for replica_set in replica_sets if len(replica_sets) > 1 else ():
            for family, places in self.of(replica_set).families.items():
                other = owners.setdefault(family, replica_set)
                depth = max(places) + 1 if self.formulas.has_groups else None
                if other.binders[:depth] != replica_set.binders[:depth] or self.of(other).families[family] != places:
                    raise not_liftable([replica_set, other])
        counted = list(dict.fromkeys([each.counting for each in map(self.of, replica_sets) if each.counting]))
        if counted:
            self._check_counting(counted, replica_sets)
        return Cluster(tuple(tails), self._conditions(tails), counted[0] if counted else None)

    def _check_counting(self, counted: Sequence[CountingFormula], replica_sets: Sequence[ReplicaSet]) -> None:
        """There must be just one, and every loop over its cell within the cluster must be the same loop."""
        binder = counted[0].binder
        digits = [digit for replica_set in replica_sets for digit in replica_set.digits]
        inner = self.replica_sets(filter(self.is_private, self.formulas.below(digits, self.is_private)))
        outer = [each.variable for replica_set in replica_sets for each in replica_set.binders]
        loops = {each for other in inner for each in other.binders if each.variable.cell is binder.variable.cell}
        if self.formulas.has_groups and not loops:  # the count itself loops over the cell
            loops = {
                each for other in replica_sets for each in other.binders if each.variable.cell is binder.variable.cell
            }
            outer = [variable for variable in outer if variable is not binder.variable]
        if len(counted) > 1 or loops != {binder} or any(variable.cell is binder.variable.cell for variable in outer):
            raise NotLiftableError([*outer, *(counting.binder.variable for counting in counted)])

    def _survey(self, replica_set: ReplicaSet) -> Support:
        """Sort the nodes below a replica set into its own, conditions, and those with an inner loop's variable."""
        formulas, fixed, bound = self.formulas, self.fixed, replica_set.bound
        places = {binder.variable: place for place, binder in enumerate(replica_set.binders)}
        families: dict[Family, tuple[int, ...]] = {}
        inner: list[ReplicaSet] = []
        conditions, crossing = [], []
        bits = [binder.variable.bit for binder in replica_set.binders]
        owners, last = (set(accumulate(bits)), bits[-1]) if formulas.has_groups else ({bound}, 0)
        for number in formulas.below(
            replica_set.digits, lambda n: (mask := formulas.free[n] & bound) and (mask != last or last == bound)
        ):
            node, free = formulas.nodes[number], formulas.free[number] & ~fixed
            if not free:
                conditions += [number] * (number != TRUE and not self._is_known(number))
            elif not free & bound or (formulas.has_groups and free == last != bound):
                crossing.append(number)
            elif free & bound not in owners or any(other.bound & bound for other in node.replica_sets):
                # The node belongs to only some of the binders, or it counts all replicas afresh.
                raise not_liftable([replica_set])
            elif node.operator == "outcome":
                owner = tuple([places.get(term, -1) if type(term) is LogicVariable else -1 for term in node.atom.terms])
                if families.setdefault(family_of(node.atom, fixed), owner) != owner:
                    raise not_liftable([replica_set])
            else:
                inner += node.replica_sets
        return Support(
            families, conditions, self._counting(replica_set, crossing, [*inner, replica_set]) if crossing else None
        )

    def _is_known(self, number: int) -> bool:
        return bool(self._given) and all(atom in self._given for atom in self.formulas.atoms([number]))

    def _counting(
        self, replica_set: ReplicaSet, crossing: Sequence[int], inner: Sequence[ReplicaSet]
    ) -> CountingFormula:
        variables = self.formulas.variables(self.formulas.free[crossing[0]] & ~self.fixed)
        if len(crossing) == len(variables) == 1 and replica_set.size > _FEW_REPLICAS:
            binder = next(each for other in inner for each in other.binders if each.variable is variables[0])
            if binder.size <= _MOST_COUNTED and not binder.excluded & ~self.fixed:
                return CountingFormula(crossing[0], binder)
        raise NotLiftableError([*variables, *(binder.variable for binder in replica_set.binders)])
