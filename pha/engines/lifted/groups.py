"""One count over replicas in large groups, such as the servers of racks that each have a switch.

A group could add any of thousands of amounts to the count, which are too many kinds. But it has only a few *cases*, by
the formulas that its members share, and in each case those members are independent. So a replica set whose binders
are nested is described as a tree of `Group`s, which `counting.mixtures` sums over.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.engines.lifted.clusters import Family, Supports, family_of
from pha.engines.lifted.counting.mixtures import Case, Mixture
from pha.engines.lifted.formulas import LiftedCircuit, ReplicaSet, not_liftable
from pha.graphs import overlapping

if TYPE_CHECKING:
    from pha.engines.lifted.levels import Level

MakeLevel = Callable[[tuple[Literal, ...], int], "Level"]  # from roots and a mask of fixed variables
Contents = tuple[int, tuple["Group", ...]]  # what is sure to be added to the count, and the groups that may add more

_MOST_SHARED = 6  # formulas, within one group
_MOST_SUMS = 2  # within each other


class Group(NamedTuple):
    """`size` like groups. The roots of the `level` say which of the `cases` one is in, if there is a choice."""

    size: int
    level: "Level | None"
    cases: tuple[Contents, ...]

    def mixture(self, kinds: "Mapping[Level, Sequence[float]]") -> Mixture:
        """Put in the probabilities of the levels' roots."""
        pairs = zip(kinds[self.level] if self.level else [1.0], self.cases, strict=True)
        cases = [Case(mass, sure, tuple([each.mixture(kinds) for each in inner])) for mass, (sure, inner) in pairs]
        return Mixture(self.size, tuple(cases))


def groups_of(formulas: LiftedCircuit, replica_sets: Sequence[ReplicaSet], fixed: int, level: MakeLevel) -> Contents:
    """Describe the inputs of a count that share nothing outside their groups, or raise `NotLiftableError`."""
    found = _Grouping(formulas, level, replica_sets).contents(replica_sets, fixed, set())
    if _sums(found[1]) > _MOST_SUMS:
        raise not_liftable(replica_sets)
    return found


def _sums(groups: Sequence[Group]) -> int:
    """Estimate how deeply the sums over numbers of groups are nested."""
    return max(
        (
            len(group.cases) - 1 + max(_sums(inner) for _, inner in group.cases)
            for group in groups
            if any(inner for _, inner in group.cases)
        ),
        default=0,
    )


class _Grouping:
    def __init__(self, formulas: LiftedCircuit, level: MakeLevel, whole: Sequence[ReplicaSet]) -> None:
        self._formulas, self._level, self._whole = formulas, level, whole

    def contents(self, replica_sets: Sequence[ReplicaSet], fixed: int, taken: set[Family]) -> Contents:
        """Divide inputs into independent parts. `taken` are the components that have decided the case."""
        inputs = [ReplicaSet(each.binders, (digit,)) for each in replica_sets for digit in each.digits]
        sure = sum(each.size for each in inputs if each.digits == (TRUE,))
        inputs = [each for each in inputs if abs(each.digits[0]) != TRUE]
        families = [self._families(each.digits, fixed) for each in inputs]
        groups = []
        for places in overlapping(enumerate(families)):
            part = [inputs[place] for place in places]
            if any(taken & families[place] for place in places):
                raise not_liftable(self._whole)
            groups.append(self._group(part, fixed))
        return sure, tuple(groups)

    def _group(self, part: Sequence[ReplicaSet], fixed: int) -> Group:
        """Describe inputs that depend on each other: by cases on what most of them share, or by their owners."""
        formulas, binders = self._formulas, {each.binders[:1] for each in part}
        if shared := self._most_shared(part, fixed):
            cases: dict[tuple[ReplicaSet, ...], list[Literal]] = {}
            for signs in product((FALSE, TRUE), repeat=len(shared)):
                values = dict(zip(shared, signs, strict=True))
                left = tuple([each._replace(digits=formulas.substituted(each.digits, values)) for each in part])
                cases.setdefault(left, []).append(formulas.all([number * sign for number, sign in values.items()]))
            level, taken = self._level(tuple(map(formulas.any, cases.values())), fixed), self._families(shared, fixed)
            return Group(1, level, tuple([self.contents(left, fixed, taken) for left in cases]))
        if len(binders) > 1 or (len(part) > 1 and not part[0].binders):
            raise not_liftable(self._whole)
        if not part[0].binders:
            (digit,) = part[0].digits
            return Group(1, self._level((-digit, digit), fixed), ((0, ()), (1, ())))
        variable, size, _ = part[0].binders[0]
        inner = [ReplicaSet(each.binders[1:], each.digits) for each in part]
        return Group(size, None, (self.contents(inner, fixed | variable.bit, set()),))

    def _most_shared(self, part: Sequence[ReplicaSet], fixed: int) -> list[int]:
        """List the components' outcomes, and the counts, that are read by the same largest number of inputs."""
        formulas, nodes = self._formulas, self._formulas.nodes
        readers: dict[int, list[ReplicaSet]] = {}
        for each in part:
            support = Supports(formulas, fixed).of(each) if each.binders else None
            if support and support.counting:
                raise not_liftable(self._whole)
            for number in formulas.below(
                support.conditions if support else each.digits, lambda n: not nodes[n].replica_sets
            ):
                if nodes[number].replica_sets or nodes[number].operator == "outcome":
                    readers.setdefault(number, []).append(each)
        most = max(readers.values(), key=lambda some: sum(each.size for each in some), default=[])
        if len(most) == 1 and not most[0].binders:
            return []
        atoms = {nodes[number].atom for number, some in readers.items() if some == most and not nodes[number].inputs}
        shared = [number for number, some in readers.items() if some == most or nodes[number].atom in atoms]
        if len(shared) > _MOST_SHARED:
            raise not_liftable(self._whole)
        return shared

    def _families(self, roots: Sequence[Literal], fixed: int) -> set[Family]:
        return {family_of(atom, fixed) for atom in self._formulas.atoms(roots)}
