"""Rewrite common-cause groups as events, still in parametric form.

A member `p` becomes the gate `p_alone or group[p,q] or ... or group`, and its total probability
of failure at each time is shared out among those events, as the Open-PSA standard defines.
"""

import math
from itertools import combinations
from typing import NamedTuple

from pha.errors import InapplicableError, InputError, LimitError, Location
from pha.trees.group_members import Group, Members, groups_of, reject_overlaps
from pha.trees.index_cases import Cases
from pha.trees.scope import Scope
from pha.trees.substitution import bound, unlocated
from pha.trees.tree import (
    Connective,
    Event,
    Expression,
    FaultTree,
    Gate,
    Law,
    Modes,
    Operation,
    Ref,
    Variable,
    variables_in,
)

MAX_EVENTS = 100_000  # of one group; there is one for each subset of its members

_LAWS = {
    "exponential": "exponential law",
    "weibull": "Weibull law",
    "lognormal": "lognormal law",
    "erlang": "Erlang law",
}
_PHI_TOLERANCE = 1e-4


class Membership(NamedTuple):
    """What a group does to some instances of an event, in terms of the event's own parameters."""

    members: Members
    group: Group
    alone: Expression  # the probability of failing alone
    causes: list[Ref]


def apply_common_causes(tree: FaultTree) -> FaultTree:
    """Return an equivalent tree without groups."""
    if tree.kind != "static":
        remedy = "Make the common cause an event of its own, and join it with `or` or `fdep`."
        message = f"a group shares out probabilities, not lifetimes, so it needs a static tree. {remedy}"
        raise InapplicableError(message, tree.common_causes[0].where)
    rewriting = _Rewriting(tree)
    for written in tree.common_causes:
        for group in groups_of(written, rewriting.scope):
            rewriting.add(group)
    return rewriting.finished()


class _Rewriting:
    def __init__(self, tree: FaultTree) -> None:
        self.tree = tree
        self.scope = Scope(tree)
        self.events, self.gates = dict(tree.events), dict(tree.gates)
        self.memberships: dict[str, list[Membership]] = {}

    def add(self, group: Group) -> None:
        size = sum(members.size for members in group.members)
        if not size:
            return
        total, shares = _total(group, self.tree), _shares(group, size, self.scope)
        probabilities = {level: Operation("*", (share, total), group.model.where) for level, share in shares.items()}
        causes: list[list[str]] = [[] for _ in group.members]
        for level, probability in probabilities.items():
            everyone = [range(len(causes))]
            for subset in () if level == 1 else everyone if level == size else combinations(everyone[0], level):
                listed = "" if level == size else f"[{','.join(group.members[place].name for place in subset)}]"
                name = self._add_event(
                    f"{group.name}{listed}", probability, group.written._replace(parameters=group.parameters)
                )
                for place in subset:
                    causes[place].append(name)
        for members, names in zip(group.members, causes, strict=True):
            pairs = zip(members.ref.indices, self.tree.events[members.ref.name].parameters, strict=True)
            own = {index.variable: Variable(of.variable) for index, of in pairs if isinstance(index, Variable)}
            indices = tuple(own[parameter.variable] for parameter in group.parameters)
            refs = [Ref(name, indices, None, group.written.where) for name in names]
            membership = Membership(members, group, bound(probabilities[1], own), refs)
            self.memberships.setdefault(members.ref.name, []).append(membership)

    def finished(self) -> FaultTree:
        for name, memberships in self.memberships.items():
            reject_overlaps([(membership.members, membership.group) for membership in memberships])
            event = self.tree.events[name]
            cases = Cases(event, self.scope, [membership.members.fixed for membership in memberships])
            probability = cases.expression([membership.alone for membership in memberships], _probability(event))
            indices = tuple(Variable(parameter.variable) for parameter in event.parameters)
            alone = Ref(self._add_event(f"{name}_alone", probability, event), indices, None, event.where)
            ways = [Connective("or", (alone, *membership.causes), (), event.where) for membership in memberships]
            formula = cases.formula(ways, alone)
            self.gates[name] = Gate(name, formula, event.parameters, event.label, event.where)
            del self.events[name]
        return self.tree.replace(events=self.events, gates=self.gates, common_causes=())

    def _add_event(self, stem: str, probability: Expression, source: Event | Gate) -> str:
        name, number = stem, 1
        while name in self.events or name in self.gates:
            number += 1
            name = f"{stem}{number}"
        law = Law("probability", (probability,), source.where)
        self.events[name] = Event(name, law, source.parameters, source.label, source.where)
        return name


def _probability(event: Event) -> Expression:
    """The probability that an event has failed, as an expression in the time."""
    if isinstance(event.law, Modes):
        raise InputError(f"'{event.name}' has failure modes, so it cannot be in a common-cause group.", event.where)
    kind, arguments, where = event.law
    if kind == "probability":
        return Operation("total probability", arguments, where)
    shift = (0,) if kind == "weibull" else ()
    return Operation(_LAWS[kind], (*arguments, *shift, Operation("time", (), where)), where)


def _total(group: Group, tree: FaultTree) -> Expression:
    """The members' one probability of failure, in terms of the group's parameters."""
    totals = []
    for members in group.members:
        event = tree.events[members.ref.name]
        variables = [parameter.variable for parameter in event.parameters]
        totals.append(bound(_probability(event), dict(zip(variables, members.ref.indices, strict=True))))
        varies = variables_in(totals[-1]) - {parameter.variable for parameter in group.parameters}
        if varies or unlocated(totals[-1]) != unlocated(totals[0]):
            fault = f"that of {members.name} " + ("depends on its index" if varies else "differs from the first one's")
            raise InputError(f"the members of '{group.name}' must have the same law, and {fault}.", members.ref.where)
    return totals[0]


def _shares(group: Group, size: int, scope: Scope) -> dict[int, Expression]:
    """For each number of members, the share of the total that goes to one event which fails that many."""
    kind, where = group.model.kind, group.model.where

    def operation(operator: str, *operands: Expression) -> Operation:
        return Operation(operator, operands, where)

    factors = [operation("common-cause factor", bound(number, group.bindings)) for number in group.model.numbers]
    if kind == "beta_factor":
        return {1: operation("-", 1, factors[0]), size: factors[0]} if size > 1 else {1: 1}
    levels = range(1, len(factors) + (2 if kind == "mgl" else 1))
    _check_levels(group, size, levels)
    if kind == "phi_factor":
        first = {parameter.variable: scope.members(parameter.type)[0] for parameter in group.parameters}
        total = scope.number(operation("+", *factors), first)
        if abs(total - 1) > _PHI_TOLERANCE:
            raise InputError(f"the phi factors of '{group.name}' sum to {total:.6g}; they must sum to 1.", where)
        return dict(zip(levels, factors, strict=True))
    if kind == "mgl":
        fractions = [operation("*", *factors[: k - 1], operation("-", 1, [*factors, 0][k - 1])) for k in levels]
    else:
        weighted = [operation("*", k, factor) for k, factor in zip(levels, factors, strict=True)]
        fractions = [operation("/", term, operation("+", *weighted)) for term in weighted]
    return {k: operation("/", fractions[k - 1], math.comb(size - 1, k - 1)) for k in levels}


def _check_levels(group: Group, size: int, levels: range) -> None:
    where: Location | None = group.model.where
    if len(levels) > size:
        most = size - (len(levels) - len(group.model.numbers))
        raise InputError(f"'{group.name}' has {size} members, so it takes at most {most} factors.", where)
    if sum(math.comb(size, k) for k in levels) > MAX_EVENTS:
        message = f"'{group.name}' needs over {MAX_EVENTS:,} events, one for each subset of its members."
        raise LimitError(f"{message} Give fewer factors, or use a beta factor.", where)
