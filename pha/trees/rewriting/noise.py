"""Rewrite noisy gates as Boolean gates over events of noise, still in parametric form.

In a noisy-OR (Pearl 1988) each failed input takes effect with its own probability, independently of the others, so it
is `or(input and noise, ..., leak)`, with a fresh event of noise for each input. A noisy-AND is its dual,
`and(input or noise, ...)`. A noisy-max (Henrion 1989; Diez 1993) has a noisy-OR for each level, whose weights are
conditional on the input's leading to no graver level.
"""

from pha.errors import InputError, Location
from pha.trees.rewriting.flattening import NameSupply
from pha.trees.tree import (
    NOISY_KINDS,
    Connective,
    Event,
    Expression,
    FaultTree,
    Formula,
    Gate,
    Input,
    Law,
    Modes,
    Operation,
    Parameter,
    Ref,
    Replicator,
    Variable,
    Was,
    Weighted,
    terms,
)

Loops = tuple[Parameter, ...]


def _all(*inputs: Input) -> Connective:
    return Connective("and", inputs)


def _any(*inputs: Input) -> Connective:
    return Connective("or", inputs)


def _own_ref(name: str, parameters: Loops) -> Ref:
    return Ref(name, tuple(Variable(parameter.variable) for parameter in parameters))


class NoiseRemoval:
    """One rewriting of a tree: `plain` is the result, and `formula` rewrites a goal to match it.

    Without `leaks`, no gate fails unless one of its inputs has.
    """

    def __init__(self, tree: FaultTree, *, leaks: bool = True) -> None:
        self._leaks = leaks
        self._names = NameSupply(tree.events, tree.gates)
        self._events = dict(tree.events)
        self._gates = dict(tree.gates)
        self._levels: dict[tuple[str, str | None], str] = {}  # (noisy-max, level) -> the gate for exactly that level
        for gate in tree.gates.values():
            for level in gate.formula.levels if isinstance(gate.formula, Connective) else ():
                self._levels[gate.name, level] = self._add_gate(f"{gate.name}_{level}", False, gate.parameters).name
        for gate in tree.gates.values():
            self._gates[gate.name] = gate._replace(formula=self._definition(gate))
        for event in tree.events.values() if self._levels else ():
            self._events[event.name] = self._event(event)
        constraints = [c._replace(connective=self._connective(c.connective, "fdep", c.loops)) for c in tree.constraints]
        self.plain = tree.replace(events=self._events, gates=self._gates, constraints=tuple(constraints))

    def formula(self, formula: Formula, owner: str = "", loops: Loops = ()) -> Formula:
        """Rewrite a formula that stands in the gate `owner`, within `loops`. A goal has neither."""
        if isinstance(formula, Ref):
            level = self._levels.get((formula.name, formula.mode))
            return formula._replace(name=level, mode=None) if level else formula
        return formula if isinstance(formula, bool) else self._connective(formula, owner, loops)

    def _noise(self, name: str, weight: Expression, loops: Loops, where: Location | None) -> Formula:
        """Return the formula for one chance, fresh for each binding."""
        if weight in (0, 1):
            return weight == 1
        name = self._names.fresh(name)
        self._events[name] = Event(name, Law("probability", (weight,), where), loops, "", where, noise=True)
        return _own_ref(name, loops)

    def _connective(self, gate: Connective, owner: str, loops: Loops) -> Connective:
        if gate.kind not in NOISY_KINDS:
            return gate._replace(inputs=tuple(self._input(item, owner, loops) for item in gate.inputs))
        if not owner or gate.kind == "noisy_max":
            raise InputError(f"{gate.kind}(...) needs a gate of its own: define one, and use its name.", gate.where)
        return self._noisy_gate(gate, owner, loops, 0)

    def _input(self, item: Input, owner: str, loops: Loops) -> Input:
        if isinstance(item, Replicator):
            assert not isinstance(item.input, Weighted)
            return item._replace(input=self.formula(item.input, owner, loops + item.loops))
        assert not isinstance(item, Weighted)
        return self.formula(item, owner, loops)

    def _definition(self, gate: Gate) -> Formula:
        """A noisy-max is at the gravest level whose own noisy-or holds."""
        formula, loops = gate.formula, gate.parameters
        if not (isinstance(formula, Connective) and formula.levels):
            return self.formula(formula, gate.name, loops)
        graver: list[Ref] = []
        for place, level in reversed(list(enumerate(formula.levels))):
            name = self._levels[gate.name, level]
            reached = self._add_gate(f"{name}_cause", self._noisy_gate(formula, name, loops, place), loops)
            exactly = _all(reached, *(Connective("not", (ref,)) for ref in graver))
            self._gates[name] = self._gates[name]._replace(formula=exactly)
            graver.append(reached)
        return _any(*graver)

    def _noisy_gate(self, gate: Connective, owner: str, loops: Loops, level: int) -> Connective:
        is_and = gate.kind == "noisy_and"
        causes: list[Input] = []
        effects: list[Input] = []
        for item in gate.inputs:
            replicator = item if isinstance(item, Replicator) else None
            weighted, inner = (replicator.input, loops + replicator.loops) if replicator else (item, loops)
            assert isinstance(weighted, Weighted)
            cause = self.formula(weighted.formula, owner, inner)
            weight = self._given_no_graver(weighted.weights, level, gate.where)
            noise = self._noise(f"{owner}_noise", weight, inner, gate.where)
            effect = cause if noise is (not is_and) else (_any if is_and else _all)(cause, noise)
            causes.append(replicator._replace(input=cause) if replicator else cause)
            effects.append(replicator._replace(input=effect) if replicator else effect)
        if is_and and not self._leaks:
            effects.append(_any(*causes))
        if gate.numbers and self._leaks:
            leak = self._given_no_graver(gate.numbers, level, gate.where)
            effects.append(self._noise(f"{owner}_leak", leak, loops, gate.where))
        return Connective("and" if is_and else "or", tuple(effects), (), gate.where)

    def _given_no_graver(self, weights: tuple[Expression, ...], level: int, where: Location | None) -> Expression:
        if len(weights) == 1:
            return weights[0]
        return Operation("level share", weights[level:], where)

    def _event(self, event: Event) -> Event:
        laws = [law._replace(arguments=tuple(map(self._expression, law.arguments))) for law in event.laws]
        return event._replace(law=event.law._replace(laws=tuple(laws)) if isinstance(event.law, Modes) else laws[0])

    def _expression(self, expression: Expression) -> Expression:
        # All else stays the same object, because that is how events share one draw of a deviate.
        if isinstance(expression, Operation) and any(isinstance(term, Was) for term in terms(expression)):
            return expression._replace(operands=tuple(map(self._expression, expression.operands)))
        return Was(self.formula(expression.formula)) if isinstance(expression, Was) else expression

    def _add_gate(self, name: str, formula: Formula, parameters: Loops) -> Ref:
        name = self._names.fresh(name)
        self._gates[name] = Gate(name, formula, parameters)
        return _own_ref(name, parameters)
