"""Lay each level out as a ground circuit, in which a cluster of replicas is a single choice.

A *level* is the top of the tree, or one replica with its variables fixed. A *cluster* is the gates that count the
same replicas, and its *conditions* are the formulas that those replicas share. The cluster is split into cases by
Shannon expansion on one condition after another, and cases of the same shape are solved once.

In each case the replicas are independent of all else, so the joint outcome of the cluster's gates is one finite
choice, a *tally*. A *kind* says what one replica adds to each of the tally's counters. The probabilities of the
kinds come from the level of a single replica, and `counting` turns them into the weights of the choice. These are
the conditioning and independent-partial-grounding rules of lifted model counting (Van den Broeck et al., 2011).
"""

import collections
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Choice, Circuit, Literal
from pha.engines.lifted.clusters import Cluster, Supports
from pha.engines.lifted.counting.counters import Counter, Kind
from pha.engines.lifted.formulas import Atom, Binder, LiftedCircuit, ReplicaSet, examples, not_liftable, renamed
from pha.engines.lifted.lowering import check_time
from pha.engines.lifted.rewriting import CountConditioning, decomposed, given
from pha.engines.lifted.shapes import Likeness, Shapes
from pha.graphs import overlapping
from pha.trees.steps import Steps, run
from pha.trees.tree import FaultTree, instance_name
from pha.trees.unfolding import choice_of

if TYPE_CHECKING:
    from pha.engines.lifted.groups import Contents

Gates = tuple[Literal, ...]

_MOST_CASES = 2**17
_QUICK_CASES = 600  # times the number of replica sets
_MOST_KNOWN = 2**17  # joint states
_MOST_KINDS = 2048
_MOST_OUTCOMES = 100_000
_FEW_REPLICA_SETS = 8
_FEW_CONDITIONS = 2  # have too few cases to be worth comparing


class Replicas(NamedTuple):
    """A population. The roots of its level say which kind a replica is of."""

    size: int
    kinds: tuple[Kind, ...]
    level: "Level"
    binders: tuple[Binder, ...] = ()


class Tally(NamedTuple):
    """A choice whose states are the joint outcomes of some counters over independent replicas."""

    counters: tuple[Counter, ...]
    replicas: tuple[Replicas, ...]
    outcomes: int
    groups: "Contents | None" = None  # in place of the replicas, if they are in large groups


class ManyCasesError(Exception):
    """A cluster has many different cases. It is quicker to take some shared `atoms` as known."""

    def __init__(self, atoms: Sequence[Atom]) -> None:
        self.atoms = atoms


class Levels:
    """The levels of one question. Each comes after those that it uses."""

    def __init__(self, tree: FaultTree, formulas: LiftedCircuit, likeness: Likeness, budget: Budget) -> None:
        self.tree = tree
        self.formulas = formulas
        self.likeness = likeness
        self.budget = budget
        self.known: Sequence[Atom] | None = None  # the components whose states are given; None if there may be none
        self.used_values = False  # whether the levels rest on how large a type is, or on equal probabilities
        self.inner: dict[tuple[Gates, int], Level] = {}

    def level(self, roots: Gates, fixed: int) -> "Level":
        """Return the level of some formulas with a mask of variables fixed, laying it out the first time."""
        if (roots, fixed) not in self.inner:
            self.inner[roots, fixed] = Level(self, roots, fixed)
        return self.inner[roots, fixed]


class Level:
    """A ground `circuit` with a literal in `roots` for each formula, and in `sources` what each choice stands for."""

    def __init__(self, levels: Levels, roots: Sequence[Literal], fixed: int, atoms: Iterable[Atom] = ()) -> None:
        """`atoms` get a choice even if the roots do not depend on them."""
        self.circuit = Circuit()
        self.sources: list[Atom | Tally] = []  # one for each of the circuit's choices
        self._levels, self._formulas = levels, levels.formulas
        self._supports = Supports(levels.formulas, fixed, levels.known or ())
        self._choices: dict[Atom, int] = {}
        self._literals: dict[int, Literal] = {TRUE: TRUE}
        self._tallied: dict[Gates, dict[int, Literal]] = {}
        for atom in atoms:
            self._choice(atom)
        roots, clusters = decomposed(self._supports, roots, levels.budget)
        self._clusters = {tail: cluster for cluster in clusters for tail in cluster.tails}
        self.roots = run(self._all_laid(roots))

    def _all_laid(self, literals: Sequence[Literal]) -> Steps[list[Literal]]:
        for number in map(abs, literals):
            if number not in self._literals:
                node = self._formulas.nodes[number]
                if node.operator == "outcome":
                    self._literals[number] = self.circuit.outcome(self._choice(node.atom), node.number)
                else:
                    yield self._lay_cluster(self._clusters[number]) if node.replica_sets else self._lay_gate(number)
        return [renamed(literal, self._literals) for literal in literals]

    def _lay_gate(self, number: int) -> Steps[None]:
        node, circuit = self._formulas.nodes[number], self.circuit
        inputs = yield from self._all_laid(node.inputs)
        if node.operator == "atleast":
            self._literals[number] = circuit.atleast(node.number, inputs)
        else:
            self._literals[number] = circuit.all(inputs) if node.operator == "and" else circuit.xor(inputs)

    def _choice(self, atom: Atom) -> int:
        if atom not in self._choices:
            name = instance_name(atom.event, examples(atom.terms))
            self._choices[atom] = self.circuit.choice(choice_of(self._levels.tree.events[atom.event], name))
            self.sources.append(atom)
        return self._choices[atom]

    def _lay_cluster(self, cluster: Cluster) -> Steps[None]:
        """Give each of a cluster's gates a literal: by cases on its counting formula, then on its conditions."""
        many = len(cluster.conditions) > _FEW_CONDITIONS and not cluster.counting
        self._levels.used_values |= many or bool(cluster.counting)
        replica_sets = self._supports.replica_sets(cluster.tails)
        is_pooled = self._formulas.has_groups and any(each.binders[1:] for each in replica_sets)
        if (
            many
            and not is_pooled
            and len(replica_sets) > max(_FEW_REPLICA_SETS, min([replica_set.size for replica_set in replica_sets]))
        ):
            raise not_liftable(replica_sets)  # many small replica sets are quicker written out
        most = min(_MOST_CASES, _worthwhile(replica_sets)) + 4 * len(cluster.conditions)
        shared = self._knowable(cluster.conditions) if many and not is_pooled else []
        most = min(most, _QUICK_CASES // len(replica_sets) + 4 * len(cluster.conditions)) if shared else most
        cases = _Cases(Shapes(self._supports, self._levels.likeness) if many else None, {}, most, shared)
        if cluster.counting:
            conditioning = CountConditioning(self._supports, cluster.tails, cluster.counting)
            counts = yield from self._all_laid(cluster.counting.counts(self._formulas))
            gates = yield self._by_cases(conditioning.given(0), cases)
            for count, reached in enumerate(counts, 1):
                gates = self._choose(reached, (yield self._by_cases(conditioning.given(count), cases)), gates)
        else:
            gates = yield self._by_cases(cluster.tails, cases)
        self._literals.update(zip(cluster.tails, gates, strict=True))

    def _knowable(self, conditions: Sequence[int]) -> list[Atom]:
        """Return the components that are known, with those of some conditions; or none if they would be too many."""
        if self._levels.known is None:
            return []
        atoms = list(dict.fromkeys([*self._levels.known, *self._formulas.atoms(conditions)]))
        states = math.prod(len(self._levels.tree.events[atom.event].states) for atom in atoms)
        return atoms if states <= _MOST_KNOWN and all(atom.terms == examples(atom.terms) for atom in atoms) else []

    def _by_cases(self, tails: Gates, cases: "_Cases") -> Steps[Gates]:
        """Expand on the lowest condition that is left, until the replicas share nothing."""
        key = cases.shapes.of(tails) if cases.shapes else tails
        if key not in cases.known:
            check_time(self._levels.budget)
            replica_sets = self._supports.replica_sets(tails)
            if replica_sets and len(cases.known) > cases.most:
                raise ManyCasesError(cases.shared) if cases.shared else not_liftable(replica_sets)
            supports = map(self._supports.of, replica_sets)
            condition = min((each for support in supports for each in support.conditions), default=0)
            if condition:
                (holds,) = yield from self._all_laid([condition])
                then = yield self._by_cases(given(self._supports, tails, {condition: TRUE}), cases)
                otherwise = yield self._by_cases(given(self._supports, tails, {condition: FALSE}), cases)
                cases.known[key] = self._choose(holds, then, otherwise)
            else:
                cases.known[key] = self._independent(tails)
        return cases.known[key]

    def _choose(self, condition: Literal, then: Gates, otherwise: Gates) -> Gates:
        circuit = self.circuit
        return tuple(
            [
                high if high == low else circuit.any([circuit.all([condition, high]), circuit.all([-condition, low])])
                for high, low in zip(then, otherwise, strict=True)
            ]
        )

    def _independent(self, tails: Gates) -> Gates:
        """Lay out gates whose replicas depend on nothing else."""
        literals: dict[int, Literal] = {}
        for linked in self._supports.linked(dict.fromkeys([abs(tail) for tail in tails if abs(tail) != TRUE])):
            if (key := tuple(linked)) not in self._tallied:
                self._tallied[key] = self._tally(linked)
            literals.update(self._tallied[key])
        return tuple([renamed(tail, literals) for tail in tails])

    def _tally(self, tails: Sequence[int]) -> dict[int, Literal]:
        """Add one choice for some linked gates, and return each gate as a disjunction of its outcomes."""
        nodes = self._formulas.nodes
        # Gates that differ only in threshold share a counter.
        sums: dict[tuple[str, tuple[ReplicaSet, ...]], list[int]] = {}
        for tail in sorted(tails, key=lambda tail: nodes[tail].number):
            sums.setdefault((nodes[tail].operator, nodes[tail].replica_sets), []).append(tail)
        counters, outcomes = [], 1
        for (operator, _), gates in sums.items():
            counters.append(Counter(tuple([nodes[gate].number for gate in gates if operator == "tail"]), outcomes))
            outcomes *= len(gates) + 1
        replica_sets = self._supports.replica_sets(tails)
        if len(sums) > 1 and outcomes > _MOST_OUTCOMES:
            raise not_liftable(replica_sets)
        groups = overlapping((replica_set, self._supports.of(replica_set).families) for replica_set in replica_sets)
        counted = [collections.Counter(some) for _, some in sums]
        pooled = self._pooled(list(sums)) if self._formulas.has_groups else None
        replicas = [] if pooled else [self._replicas(group, counted) for group in groups]
        names = ("",) * outcomes
        choice = self.circuit.choice(Choice(f"replicas {len(self.sources)}", names, names, noise=True))
        self.sources.append(Tally(tuple(counters), tuple(replicas), outcomes, pooled))
        literals = {}
        for counter, gates in zip(counters, sums.values(), strict=True):
            states: list[list[Literal]] = [[] for _ in range(len(gates) + 1)]
            for state in range(1, outcomes):
                states[state // counter.stride % len(states)].append(self.circuit.outcome(choice, state))
            reached = FALSE
            for gate in reversed(gates):
                reached = literals[gate] = self.circuit.any([*states.pop(), reached])
        return literals

    def _pooled(self, sums: Sequence[tuple[str, tuple[ReplicaSet, ...]]]) -> "Contents | None":
        """Describe a count whose replicas may share components within groups. No other may be taken with it."""
        from pha.engines.lifted.groups import groups_of

        (operator, replica_sets), every = sums[0], [each for _, some in sums for each in some]
        if not any(each.binders[1:] for each in every):
            return None
        if sums[1:] or operator != "tail":
            raise not_liftable(every)
        self._levels.used_values = True
        return groups_of(self._formulas, replica_sets, self._supports.fixed, self._levels.level)

    def _replicas(self, group: Sequence[ReplicaSet], sums: Sequence[Mapping[ReplicaSet, int]]) -> Replicas:
        """Describe the replicas behind some replica sets by what each can add to the sums."""
        formulas = self._formulas
        kinds: dict[Kind, Literal] = {(): TRUE}
        for counted in sums:
            own = [replica_set for replica_set in group for _ in range(counted.get(replica_set, 0))]
            digits = [digit for replica_set in own for digit in replica_set.digits]
            if len(own) > 1:
                digits = [formulas.atleast(count + 1, digits) for count in range(len(digits))]
            edges = [TRUE, *digits, FALSE]
            kinds = {
                (*kind, count): literal
                for kind, so_far in kinds.items()
                for count in range(len(digits) + 1)
                if (literal := formulas.all([so_far, edges[count], -edges[count + 1]])) != FALSE
            }
            if len(kinds) > (min(_MOST_KINDS, _worthwhile(group)) if len(sums) > 1 else _MOST_KINDS):
                raise not_liftable(group)
        level = self._levels.level(tuple(kinds.values()), self._supports.fixed | group[0].bound)
        return Replicas(group[0].size, tuple(kinds), level, group[0].binders)


class _Cases(NamedTuple):
    shapes: Shapes | None
    known: dict[Hashable, Gates]
    most: int
    shared: Sequence[Atom]


def _worthwhile(replica_sets: Sequence[ReplicaSet]) -> int:
    """Return how many cases or kinds are too many, because writing the smallest replica set out would cost less."""
    return max(64, min([replica_set.size for replica_set in replica_sets]) ** 2)
