"""Rewrite a level until its clusters can be solved one after another, each with few cases.

Write T[f] for a gate over replicas with the formula f, c for a condition that they share, and f|c for f with c true.
Each of these rules keeps the Boolean function:

- Shannon expansion, T[f] = (c and T[f|c]) or (not c and T[f|not c]), where c itself depends on T's cluster.
- Distribution, all[f and g] = all[f] and all[g], where f and g have no component of their own in common, and
  all[c or f] = c or all[f]; likewise for "any". One cluster with 2^m cases can so become m clusters with 2 each.

`CountConditioning` gives the cases of a counting formula (Milch et al., 2008): m + 1 of them for m shared members,
in place of 2^m. It keeps only the probabilities.
"""

from collections.abc import Sequence

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.engines.lifted.clusters import Cluster, CountingFormula, Supports
from pha.engines.lifted.formulas import Binder, LiftedCircuit, ReplicaSet, not_liftable, renamed
from pha.engines.lifted.lowering import check_time
from pha.graphs import overlapping, reachable

_FEW_CONDITIONS = 3


def decomposed(level: Supports, roots: Sequence[Literal], budget: Budget) -> tuple[Sequence[Literal], list[Cluster]]:
    """Return equivalent roots and their clusters, none of which has a condition that depends on itself."""
    while True:
        check_time(budget)
        clusters = level.clusters(roots)
        changes = _without_feedback(level, clusters) or {
            cluster.tails[0]: literal for cluster in clusters if (literal := _distributed(level, cluster))
        }
        if not changes:
            return roots, clusters
        roots = level.formulas.substituted(roots, changes)


def given(level: Supports, tails: Sequence[Literal], values: dict[int, Literal]) -> tuple[Literal, ...]:
    """Return gates over replica sets as they are when some of their conditions are known."""
    formulas = level.formulas
    inputs = [literal for tail in tails for literal in formulas.nodes[abs(tail)].inputs]
    return _with_inputs(formulas, tails, formulas.substituted(inputs, values, level.is_private))


def _with_inputs(formulas: LiftedCircuit, tails: Sequence[Literal], inputs: Sequence[Literal]) -> tuple[Literal, ...]:
    new = iter(inputs)
    rebuilt = {
        abs(tail): formulas.rebuilt(abs(tail), [next(new) for _ in formulas.nodes[abs(tail)].inputs], whole=True)
        for tail in tails
        if abs(tail) != TRUE
    }
    return tuple([renamed(tail, rebuilt) for tail in tails])


def _without_feedback(level: Supports, clusters: Sequence[Cluster]) -> dict[int, Literal]:
    """Where replicas see a gate over themselves, make both of its cases gates of their own."""
    if not any(level.tails_in(cluster.conditions) for cluster in clusters):
        return {}
    place_of = {tail: place for place, cluster in enumerate(clusters) for tail in cluster.tails}
    needs = [{place_of[tail] for tail in level.tails_in(cluster.conditions)} for cluster in clusters]

    def leads_to(conditions: Sequence[int], target: int) -> bool:
        return target in reachable([place_of[tail] for tail in level.tails_in(conditions)], needs.__getitem__)

    for place, cluster in enumerate(clusters):
        if needs[place] and leads_to(cluster.conditions, place):
            if cluster.counting or len(cluster.tails) > 16:
                raise not_liftable(level.replica_sets(cluster.tails))
            condition = next(condition for condition in cluster.conditions if leads_to([condition], place))
            cases = zip(*(given(level, cluster.tails, {condition: value}) for value in (TRUE, FALSE)), strict=True)
            return {
                tail: level.formulas.choose(condition, then, otherwise)
                for tail, (then, otherwise) in zip(cluster.tails, cases, strict=True)
                if then != tail
            }
    return {}


def _distributed(level: Supports, cluster: Cluster) -> Literal | None:
    """Move `all` through `and` (and `any` through `or`), so that each part has only its own conditions."""
    formulas = level.formulas
    node = formulas.nodes[cluster.tails[0]]
    if len(cluster.conditions) <= _FEW_CONDITIONS or cluster.counting or len(cluster.tails) + len(node.inputs) > 2:
        return None
    (replica_set,) = node.replica_sets
    if node.operator != "tail" or node.number not in (1, replica_set.size):
        return None
    sign = 1 if node.number == replica_set.size else -1

    def for_all(literal: Literal) -> Literal:
        if not level.is_private(abs(literal)):
            return literal
        return sign * formulas.tail(node.number, [ReplicaSet(replica_set.binders, (sign * literal,))])

    body = sign * replica_set.digits[0]
    parts = _conjuncts(level, abs(body))
    if body < 0:  # a disjunction, from which only the shared parts can move out
        shared = [part for part in parts if not level.is_private(abs(part))]
        own = formulas.all([part for part in parts if level.is_private(abs(part))])
        return sign * formulas.any([-formulas.all(shared), for_all(-own)]) if shared and own != -body else None
    groups = overlapping((part, level.of(ReplicaSet(replica_set.binders, (part,))).families) for part in parts)
    return sign * formulas.all([for_all(formulas.all(group)) for group in groups]) if len(groups) > 1 else None


def _conjuncts(level: Supports, root: Literal) -> list[Literal]:
    nodes = level.formulas.nodes
    parts, seen, pending = [], {root}, [root]
    while pending:
        literal = pending.pop()
        if literal > 0 and nodes[literal].operator == "and" and level.is_private(literal):
            pending += [part for part in reversed(nodes[literal].inputs) if part not in seen]
            seen.update(nodes[literal].inputs)
        else:
            parts.append(literal)
    return parts


class CountConditioning:
    """A cluster's gates as they are when its counting formula holds for a known number of members.

    The replicas' own components are alike for every member, so which members these are does not matter:
    each loop over them becomes one loop where the formula holds and another where it does not.
    """

    def __init__(self, level: Supports, tails: Sequence[Literal], counting: CountingFormula) -> None:
        self._formulas = formulas = level.formulas
        self._tails = tails
        self._counting = counting
        inputs = [literal for tail in tails for literal in formulas.nodes[tail].inputs]
        below = formulas.below(inputs, lambda number: level.is_private(number) and number != counting.node)
        self._nodes = [number for number in below if level.is_private(number) and number != counting.node]
        old = counting.binder.variable
        self._sides = [formulas.variable(old.cell, old.example, object()) for _ in range(2)]

    def given(self, count: int) -> tuple[Literal, ...]:
        """Return the gates as they are when the counting formula holds for exactly `count` members."""
        formulas, old = self._formulas, self._counting.binder
        sizes = count, old.size - count
        binders = [Binder(variable, size, old.excluded) for variable, size in zip(self._sides, sizes, strict=True)]
        # What each node becomes within either new loop. The two agree on nodes that are outside the loop.
        sides = [{self._counting.node: TRUE}, {self._counting.node: FALSE}]
        for number in self._nodes:
            node = formulas.nodes[number]
            for new, binder in zip(sides, binders, strict=True):
                if node.operator == "outcome":
                    new[number] = formulas.outcome(node.atom.moved(old.variable, binder.variable), node.number)
                elif any(old in replica_set.binders for replica_set in node.replica_sets):
                    new[number] = self._divided(number, sides, binders, new)
                else:
                    new[number] = formulas.rebuilt(number, [renamed(literal, new) for literal in node.inputs])
        return tuple([self._divided(tail, sides, binders, sides[0], whole=True) for tail in self._tails])

    def _divided(
        self,
        number: int,
        sides: Sequence[dict[int, Literal]],
        binders: Sequence[Binder],
        outside: dict[int, Literal],
        *,
        whole: bool = False,
    ) -> Literal:
        """Rebuild a gate that loops over the counted cell, with one loop for each side."""
        formulas, old = self._formulas, self._counting.binder
        node = formulas.nodes[number]
        replica_sets = [
            ReplicaSet(
                tuple([binder if each == old else each for each in replica_set.binders]),
                tuple([renamed(digit, new) for digit in replica_set.digits]),
            )
            for replica_set in node.replica_sets
            for new, binder in (zip(sides, binders, strict=True) if old in replica_set.binders else [(outside, old)])
        ]
        if whole:
            return (
                formulas.parity(replica_sets, whole=True)
                if node.operator == "parity"
                else formulas.tail(node.number, replica_sets, whole=True)
            )
        if node.operator == "parity":
            return formulas.xor([formulas.parity([replica_set]) for replica_set in replica_sets])
        if node.number == 1:
            return formulas.any([formulas.tail(1, [replica_set]) for replica_set in replica_sets])
        return formulas.tail(node.number, replica_sets)
