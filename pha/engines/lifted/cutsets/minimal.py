"""The minimal cut sets of a monotone formula, in classes, level by level.

A level is the top of the tree, or one replica. There a cut set has three parts: failures that replicas share, other
failures of the level itself, and for each replica set a number of *picked* replicas that have cut sets of their own.
A minimal cut set of "k out of n" picks exactly as many as are still needed, so the last two parts are minimal by
construction.

A shared failure is needed only if the set does not suffice without it, and that depends on what the picked replicas
have. So each level is solved in several *contexts* at once: the real one, and one without each shared failure. Its
cut sets are sorted by a *mask*, whose bit c says that they fall short in context c. The level that owns a shared
failure keeps only the sets that fall short without it.

In the multiprocessor, a subsystem's memory fails with its local memory m(I) and the shared one mg. Given mg, a
subsystem has the cut sets {m(I)} and {p(I)}, among others, and only the first falls short without mg. So {mg, m(I),
p(J)} is kept and {mg, p(I), p(J)} is not.
"""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import combinations, islice, product
from typing import NamedTuple

from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.engines.lifted.clusters import Cluster, Supports
from pha.engines.lifted.cutsets.catalogues import Catalogue, Row, either, selection, single, together
from pha.engines.lifted.cutsets.magnitudes import choose, multiply
from pha.engines.lifted.cutsets.magnitudes import product as product_of
from pha.engines.lifted.cutsets.monotone import Evaluator, widest
from pha.engines.lifted.cutsets.orbits import grouped
from pha.engines.lifted.cutsets.patterns import Failure, Failures, Orbit, stand_ins
from pha.engines.lifted.cutsets.skeletons import skeletons
from pha.engines.lifted.formulas import Atom, LiftedCircuit, LogicVariable, ReplicaSet, examples, not_liftable
from pha.engines.lifted.laws import Laws
from pha.engines.lifted.lowering import Lowering, check_time

Context = frozenset[int]  # the leaves that hold
Contexts = tuple[Context, ...]  # the real one first
Sorted = dict[int, Catalogue]  # by mask

_CONDITION = ""  # the name of the atoms that stand for an outer level's formulas
_MOST_CASES = 5000
_MOST_REPLICA_SETS = 100
_MOST_SELECTIONS = 20_000


class Request(NamedTuple):
    """What is asked for, and how much may be written out to find it."""

    time: float | None
    max_order: float  # longer cut sets may be left out
    allowance: int  # of written-out cut sets
    proved_only: bool  # members are renamed only within their cells


class _Found(NamedTuple):
    failures: Failures
    mask: int
    picks: tuple[Catalogue, ...]


class _Count(NamedTuple):
    """A cluster, which is one count, in some contexts."""

    certain: list[int]  # for each context, the replicas that have failed although all their own components work
    others: tuple[tuple[ReplicaSet, Literal, Contexts], ...]  # in the real context; each with a replica's formula


class Cataloguer:
    """Solves the levels of one lowering, each once."""

    def __init__(self, lowering: Lowering, request: Request) -> None:
        self.lowering, self.formulas, self.budget = lowering, lowering.formulas, lowering.budget
        self._time, self.max_order, self.allowance, self._proved_only = request
        self.sampled = {cell: number for cell, number in lowering.written.items() if number < cell.size}
        self._laws = Laws(lowering.symmetry.scope)
        self._solved: dict[Hashable, Sorted] = {}

    def solve(self, root: Literal, fixed: int, contexts: Contexts) -> Sorted:
        """Return a level's minimal cut sets in the first context, by the mask of those where they fall short."""
        key = root, fixed, contexts
        if key not in self._solved:
            self._solved[key] = self._in_orbits(list(_Level(self, root, fixed).cut_sets(contexts)))
        return self._solved[key]

    def picks(self, others: Sequence[tuple[ReplicaSet, Literal, Contexts]], fixed: int, picked: int) -> Sorted:
        """Catalogue the ways to pick so many failed replicas from some replica sets, by the union of masks."""
        key = tuple(others), fixed, picked
        if key not in self._solved:
            check_time(self.budget)
            (replica_set, body, contexts), rest = others[0], others[1:]
            shares = range(max(0, picked - sum(other.size for other, _, _ in rest)), min(picked, replica_set.size) + 1)
            if len(self._solved) + len(shares) * (2 if rest else 1) > _MOST_SELECTIONS:
                raise not_liftable(replica_set for replica_set, _, _ in others)
            ways: list[tuple[int, Catalogue]] = []
            for share in shares if rest else ():
                sides = [self.picks(others[:1], fixed, share)] if share else []
                sides += [self.picks(rest, fixed, picked - share)] if share < picked else []
                for parts in product(*(side.items() for side in sides)):
                    ways.append((parts[0][0] | parts[-1][0], together([catalogue for _, catalogue in parts])))
            if not rest:
                ways += _selections(replica_set, picked, self.solve(body, fixed | replica_set.bound, contexts))
            self._solved[key] = self._by_mask(ways)
        return self._solved[key]

    def _by_mask(self, catalogues: Sequence[tuple[int, Catalogue]]) -> Sorted:
        lists: dict[int, list[Catalogue]] = {}
        for mask, catalogue in catalogues:
            if catalogue.shortest <= self.max_order:
                lists.setdefault(mask, []).append(catalogue)
        return {mask: either(parts) for mask, parts in lists.items()}

    def _in_orbits(self, found: Sequence[_Found]) -> Sorted:
        sets, tags = [each.failures for each in found], [(each.mask, each.picks) for each in found]
        symmetry, likeness = self.lowering.symmetry, self._laws.likeness
        grouping = grouped(sets, tags, symmetry, likeness, self.budget, self.sampled, proved_only=self._proved_only)
        catalogues = []
        for group in grouping.groups:
            mask, picks = tags[group[0]]
            catalogues.append((mask, together([single(self._row(grouping.orbit(group, sets))), *picks])))
        return self._by_mask(catalogues)

    def _row(self, orbit: Orbit) -> Row:
        failures, events = orbit.sets[0], self.lowering.symmetry.tree.events
        chances = [self._laws.states(events[a.event], examples(a.terms), self._time)[state] for a, state in failures]
        used = stand_ins(failures, orbit.blocks)
        # Every choice of as many members has as many of the orbit's sets, among the stand-ins and in the whole cell.
        each = len(orbit.sets) // math.prod(
            math.comb(self.sampled[cell], len(some)) for cell, (_, some) in used.items()
        )
        members = multiply(each, product_of(choose(cell.size, len(some)) for cell, (_, some) in used.items()))
        return Row(product_of(map(Decimal, sorted(chances))), members, len(failures), (orbit,))


def _selections(replica_set: ReplicaSet, picked: int, kinds: Sorted) -> Iterator[tuple[int, Catalogue]]:
    """Yield a catalogue for each set of masks that the picked replicas can have between them."""
    numbers = range(1, min(picked, len(kinds)) + 1)
    if sum(math.comb(len(kinds), number) * 4**number for number in numbers) > _MOST_SELECTIONS:
        raise not_liftable([replica_set])
    for number in numbers:
        for masks in combinations(kinds, number):
            union = 0
            for mask in masks:
                union |= mask
            yield union, selection(replica_set.binders, picked, [kinds[mask] for mask in masks])


class _Level:
    def __init__(self, cataloguer: Cataloguer, root: Literal, fixed: int) -> None:
        self._cataloguer, self._formulas = cataloguer, cataloguer.formulas
        self._root, self._fixed = root, fixed
        self._supports = Supports(self._formulas, fixed)
        clusters = self._supports.clusters([root])
        for cluster in clusters:
            self._check(cluster)
        self._value = Evaluator(self._formulas, [root])
        conditions = [condition for cluster in clusters for condition in cluster.conditions]
        leaves = Evaluator(self._formulas, conditions).leaves
        nodes = self._formulas.nodes
        for cluster in clusters:  # replicas can share a count only if it is as simple as a component
            if (cluster.conditions or cluster.tails[1:]) and not set(leaves).isdisjoint(cluster.tails):
                raise not_liftable(self._supports.replica_sets(cluster.tails))
        self._modes: dict[Atom, list[int]] = {}
        for leaf in dict.fromkeys([*leaves, *self._value.leaves]):
            if not nodes[leaf].replica_sets:
                self._modes.setdefault(nodes[leaf].atom, []).append(leaf)
        self._outer = [leaf for atom, modes in self._modes.items() if atom.event == _CONDITION for leaf in modes]
        self._shared = sorted({mode for leaf in leaves for mode in self._rivals(leaf)}.difference(self._outer))
        self._clusters = [cluster for cluster in clusters if cluster.tails[0] not in self._shared]

    def cut_sets(self, contexts: Contexts) -> Iterator[_Found]:
        """Yield the cut sets in which every shared failure is needed, each with its mask for the `contexts`."""
        for shared in self._cases(contexts[0]):
            weaker = [(contexts[0] | shared) - {leaf} for leaf in sorted(shared)]
            every = [*(context | shared for context in contexts), *weaker]
            needed = (1 << len(every)) - (1 << len(contexts))
            for failures, mask, picks in self._with_shared(shared, every):
                if mask & needed == needed:
                    yield _Found(failures, mask - needed, picks)

    def _check(self, cluster: Cluster) -> None:
        """A cluster must be a single count of replicas that each add 0 or 1."""
        counts = {self._formulas.nodes[tail].replica_sets for tail in cluster.tails}
        replica_sets = [replica_set for count in counts for replica_set in count]
        families = [family for replica_set in replica_sets for family in self._supports.of(replica_set).families]
        simple = len(counts) == 1 and len(replica_sets) <= _MOST_REPLICA_SETS and len(set(families)) == len(families)
        if cluster.counting or not simple or any(replica_set.digits[1:] for replica_set in replica_sets):
            raise not_liftable(replica_sets)
        for replica_set in replica_sets if self._cataloguer.sampled else ():
            if any(map(self._has_stand_in, self._formulas.atoms(replica_set.digits))):
                raise not_liftable([replica_set])

    def _has_stand_in(self, atom: Atom) -> bool:
        symmetry = self._cataloguer.lowering.symmetry
        constants = [
            (position, term) for position, term in enumerate(atom.terms) if not isinstance(term, LogicVariable)
        ]
        return atom.event != _CONDITION and any(
            symmetry.cell_of(atom.event, position, term) in self._cataloguer.sampled for position, term in constants
        )

    def _rivals(self, leaf: int) -> list[int]:
        """Return a leaf and those that exclude it."""
        node = self._formulas.nodes[leaf]
        return [leaf] if node.replica_sets else self._modes.get(node.atom, [leaf])

    def _cases(self, context: Context) -> Iterator[Context]:
        """Yield the sets of shared failures that a minimal cut set might have."""
        formulas = self._formulas
        (root,) = formulas.substituted([self._root], {leaf: TRUE if leaf in context else FALSE for leaf in self._outer})
        most = min(widest(formulas, root, dict.fromkeys(self._shared, 1)), self._cataloguer.max_order)
        pending: list[tuple[Literal, Context]] = [(root, frozenset())]
        for _ in range(_MOST_CASES + 4 * len(self._shared)):
            if not pending:
                return
            check_time(self._cataloguer.budget)
            root, chosen = pending.pop()
            present = set(formulas.below([root])) if len(chosen) < most else ()
            leaf = next((leaf for leaf in self._shared if leaf in present), None)
            if leaf is None:
                yield from [chosen] * (root != FALSE)
                continue
            (without,) = formulas.substituted([root], {leaf: FALSE})
            (within,) = formulas.substituted([root], {**dict.fromkeys(self._rivals(leaf), FALSE), leaf: TRUE})
            pending += [(within, chosen | {leaf})] * (within != without) + [(without, chosen)]
        raise not_liftable(
            self._supports.replica_sets(tail for c in self._clusters if c.conditions for tail in c.tails)
        )

    def _with_shared(self, shared: Context, contexts: Sequence[Context]) -> Iterator[_Found]:
        nodes, cataloguer = self._formulas.nodes, self._cataloguer
        counts = [self._count(cluster, contexts) for cluster in self._clusters]
        known = {leaf: leaf in contexts[0] for leaf in (*self._outer, *self._shared)}
        ladders = [self._ladder(cluster, count, known) for cluster, count in zip(self._clusters, counts, strict=True)]
        # A shared count has no conditions, so it has one catalogue at most.
        common = [self._picks_of(leaf) for leaf in sorted(shared) if nodes[leaf].replica_sets]
        for own, tails in skeletons(
            self._formulas, self._root, known, ladders, cataloguer.max_order, cataloguer.allowance, cataloguer.budget
        ):
            check_time(cataloguer.budget)
            cataloguer.allowance -= 1
            leaves = sorted([*own, *(leaf for leaf in shared if not nodes[leaf].replica_sets)])
            failures = tuple([Failure(nodes[leaf].atom, nodes[leaf].number) for leaf in leaves])
            picked = {place: nodes[tail].number - counts[place].certain[0] for place, tail in tails.items()}
            options = [cataloguer.picks(counts[place].others, self._fixed, number) for place, number in picked.items()]
            for choice in product(*(option.items() for option in (*options, *common))):
                masks = {place: mask for place, (mask, _) in zip(picked, choice, strict=False)}
                mask = sum(
                    1 << at
                    for at, context in islice(enumerate(contexts), 1, None)
                    if not self._suffices(context.union(own), at, counts, picked, masks)
                )
                yield _Found(failures, mask, tuple([catalogue for _, catalogue in choice]))

    def _picks_of(self, tail: int) -> Sorted:
        node = self._formulas.nodes[tail]
        others = [(replica_set, replica_set.digits[0], (frozenset[int](),)) for replica_set in node.replica_sets]
        return self._cataloguer.picks(others, self._fixed, node.number)

    def _ladder(self, cluster: Cluster, count: _Count, known: dict[int, bool]) -> list[int]:
        """Return the cluster's gates that are open, lowest threshold first, and note the others as known."""
        thresholds = {tail: self._formulas.nodes[tail].number - count.certain[0] for tail in cluster.tails}
        most = min(sum(replica_set.size for replica_set, _, _ in count.others), self._cataloguer.max_order)
        known.update({tail: needed <= 0 for tail, needed in thresholds.items() if not 0 < needed <= most})
        return sorted(thresholds.keys() - known.keys(), key=thresholds.__getitem__)

    def _count(self, cluster: Cluster, contexts: Sequence[Context]) -> _Count:
        """Find what a cluster's replicas are in each context. Atoms stand in for the conditions that they see."""
        formulas = self._formulas
        certain, others = [0] * len(contexts), []
        for replica_set in formulas.nodes[cluster.tails[0]].replica_sets:
            conditions = self._supports.of(replica_set).conditions
            # In a monotone formula a condition may be the complement of a failure; its stand-in never is.
            signed = [
                -c if v else c
                for c, v in zip(conditions, Evaluator(formulas, conditions)(lambda _: False), strict=True)
            ]
            atoms = [formulas.outcome(Atom(_CONDITION, (literal,)), 1) for literal in signed]
            changes = {
                abs(literal): atom if literal > 0 else -atom for literal, atom in zip(signed, atoms, strict=True)
            }
            (body,) = formulas.substituted(replica_set.digits, changes, self._supports.is_private)
            value = Evaluator(formulas, signed)
            inner = tuple(
                [frozenset(a for a, v in zip(atoms, value(c.__contains__), strict=True) if v) for c in contexts]
            )
            failed = [_holds_untouched(formulas, body, context) for context in inner]
            certain = [number + replica_set.size * has for number, has in zip(certain, failed, strict=True)]
            others += [(replica_set, body, inner)] * (not failed[0])
        return _Count(certain, tuple(others))

    def _suffices(
        self, leaves: Context, at: int, counts: Sequence[_Count], picked: Mapping[int, int], masks: Mapping[int, int]
    ) -> bool:
        """Say whether a cut set suffices in a weaker context, where some of its replicas may fall short."""
        nodes = self._formulas.nodes
        short = [place for place, mask in masks.items() if mask >> at & 1]

        def with_replicas(numbers: Mapping[int, int]) -> bool:
            reached = [
                tail
                for place, cluster in enumerate(self._clusters)
                for tail in cluster.tails
                if counts[place].certain[at] + numbers.get(place, 0) >= nodes[tail].number
            ]
            return self._value(leaves.union(reached).__contains__)[0]

        at_best = with_replicas({**picked, **{place: picked[place] - 1 for place in short}})
        if at_best and short and not with_replicas({**picked, **dict.fromkeys(short, 0)}):
            # The answer depends on how many replicas fall short, and a mask says only that some do.
            raise not_liftable(replica_set for place in short for replica_set, _, _ in counts[place].others)
        return at_best


def _holds_untouched(formulas: LiftedCircuit, body: Literal, context: Context) -> bool:
    """Say whether a replica has failed in a context although all its own components work."""
    outcomes = [number for number in formulas.below([body]) if formulas.nodes[number].operator == "outcome"]
    return formulas.substituted([body], {leaf: TRUE if leaf in context else FALSE for leaf in outcomes}) == (TRUE,)
