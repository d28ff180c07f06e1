"""Find gates whose instances are independent and alike, without writing any of them out.

Such a gate can stand in the tree as an event. If that leaves the tree static, the lifted engine takes it, and the
number of replicas costs nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pha.graphs import CycleError, dependency_order
from pha.trees.scope import Scope
from pha.trees.tree import (
    DYNAMIC_KINDS,
    Connective,
    Event,
    Expression,
    FaultTree,
    Gate,
    Input,
    Law,
    Parameter,
    Ref,
    Replicator,
    Type,
    Variable,
    parts,
    variables_in,
)

Key = tuple[int, ...]  # the positions, among a definition's indices, that say which replica an instance belongs to

_MOST_DEFINITIONS = 500  # the search is quadratic, and a tree that is large by replication has few


class Replicas(NamedTuple):
    """A tree taken apart into a static one and a small dynamic one for each kind of replica."""

    static: FaultTree  # in which the replicated gates are events
    samples: Mapping[str, FaultTree]  # for each of them, a tree whose top is one instance


class _Family(NamedTuple):
    """What belongs to a gate's instances, each to exactly one."""

    keys: dict[str, Key]  # events and gates
    loops: dict[int, tuple[str, ...]]  # constraints, by their place in the tree, with the loops that run over replicas


class _Entangled(Exception):
    """The replicas share something, or may differ."""


def find_replicas(tree: FaultTree) -> Replicas | None:
    """Return None unless all that is dynamic lies within such gates."""
    if len(tree.gates) + len(tree.events) > _MOST_DEFINITIONS:
        return None
    uses = {name: {ref.name for ref in _refs(gate.formula)} for name, gate in tree.gates.items()}
    try:
        order = [name for name in dependency_order(uses, lambda name: sorted(uses.get(name, ()))) if name in uses]
    except CycleError:
        return None
    dynamic = {ref.name for constraint in tree.constraints for ref in _refs(constraint.connective)}
    dynamic |= {name for name, gate in tree.gates.items() if DYNAMIC_KINDS & {c.kind for c in _gates(gate.formula)}}
    families: dict[str, _Family] = {}
    for name in order:
        try:
            family = _family(tree, name)
        except _Entangled:
            continue
        outside = [tree.tops, *(used for user, used in uses.items() if user not in family.keys)]
        if dynamic & family.keys.keys() and not any(n in family.keys and n != name for used in outside for n in used):
            dynamic -= family.keys.keys()
            families = {other: kept for other, kept in families.items() if other not in family.keys} | {name: family}
    if dynamic or not any(tree.gates[name].parameters for name in families):
        return None
    inner = {name for family in families.values() for name in family.keys}
    events = {name: event for name, event in tree.events.items() if name not in inner}
    events |= {name: Event(name, Law("probability", (0.5,)), tree.gates[name].parameters) for name in families}
    gates = {name: gate for name, gate in tree.gates.items() if name not in inner}
    if not all(Scope(tree).members(p.type) for name in families for p in tree.gates[name].parameters):
        return None
    static = tree.replace(events=events, gates=gates, constraints=())
    return Replicas(static, {name: _sample(tree, tree.gates[name], family) for name, family in families.items()})


def _family(tree: FaultTree, root: str) -> _Family:
    types = tuple(parameter.type for parameter in tree.gates[root].parameters)
    family = _Family({root: tuple(range(len(types)))}, {})
    pending = [root]

    def take_in(formula: Input, variables: Sequence[str], parameters: Sequence[Parameter]) -> None:
        """Each of the variables must be handed on to every reference, as it is, and be used for nothing else."""
        type_of = dict(parameters)
        if tuple(map(type_of.get, variables)) != types or variables_in(*_numbers(formula)) & set(variables):
            raise _Entangled
        for ref in _refs(formula):
            key = _key(ref, variables)
            if ref.name not in family.keys:
                pending.append(ref.name)
            if family.keys.setdefault(ref.name, key) != key:
                raise _Entangled

    while pending:
        name = pending.pop()
        definition, key = tree.definition(name), family.keys[name]
        variables = [definition.parameters[position].variable for position in key]
        if isinstance(definition, Gate):
            take_in(definition.formula, variables, definition.parameters)
        else:
            numbers = (definition.dormancy or 0, *(argument for law in definition.laws for argument in law.arguments))
            take_in(Connective("event", (), numbers), variables, definition.parameters)
        for place, (connective, loops, condition) in enumerate(tree.constraints):
            ref = next((ref for ref in _refs(connective) if ref.name == name), None)
            if ref and place not in family.loops:
                indices = [ref.indices[position] for position in key]
                family.loops[place] = tuple(index.variable if isinstance(index, Variable) else "" for index in indices)
                take_in(Replicator(connective, (), condition), family.loops[place], loops)
    return family


def _key(ref: Ref, variables: Sequence[str]) -> Key:
    if not all(Variable(variable) in ref.indices for variable in variables):
        raise _Entangled
    key = tuple(ref.indices.index(Variable(variable)) for variable in variables)
    if variables_in(*(index for position, index in enumerate(ref.indices) if position not in key)) & set(variables):
        raise _Entangled
    return key


def _sample(tree: FaultTree, gate: Gate, family: _Family) -> FaultTree:
    """Keep the first replica. Names with a space cannot clash with the user's."""
    firsts = {parameter.type: Scope(tree).members(parameter.type)[0] for parameter in gate.parameters}
    single = {name: Type(f"first {name}", members=(member,)) for name, member in firsts.items()}
    constraints = []
    for place, variables in sorted(family.loops.items()):
        constraint = tree.constraints[place]
        loops = [
            loop._replace(type=single[loop.type].name) if loop[0] in variables else loop for loop in constraint.loops
        ]
        constraints.append(constraint._replace(loops=tuple(loops)))
    top = Gate(f"each {gate.name}", Ref(gate.name, tuple(firsts[parameter.type] for parameter in gate.parameters)))
    return tree.replace(
        events={name: event for name, event in tree.events.items() if name in family.keys},
        gates={name: gate for name, gate in tree.gates.items() if name in family.keys} | {top.name: top},
        types={**tree.types, **{kind.name: kind for kind in single.values()}},
        tops=(top.name,),
        constraints=tuple(constraints),
    )


def _refs(formula: Input) -> list[Ref]:
    return [part for part in parts(formula) if isinstance(part, Ref)]


def _gates(formula: Input) -> list[Connective]:
    return [part for part in parts(formula) if isinstance(part, Connective)]


def _numbers(formula: Input) -> Iterator[Expression]:
    for part in parts(formula):
        if isinstance(part, Connective):
            yield from part.numbers
        elif isinstance(part, Replicator) and part.condition is not None:
            yield part.condition
