"""Write a parametric tree out as a ground circuit."""

from typing import NamedTuple

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Choice, Circuit, Literal
from pha.circuit.grounding import Weights
from pha.errors import InputError, Location, warn
from pha.trees.laws.lifetimes import Lifetime, lifetimes, state_probabilities
from pha.trees.scope import MAX_GROUND_SIZE, Scope, TimeNeededError, too_large
from pha.trees.steps import Steps, run
from pha.trees.tree import (
    FAILED,
    WORKING,
    Bindings,
    Connective,
    Event,
    FaultTree,
    Formula,
    Gate,
    Indices,
    Modes,
    Ref,
    instance_name,
)


class Component(NamedTuple):
    event: Event
    indices: Indices

    @property
    def bindings(self) -> Bindings:
        return bind(self.event, self.indices)


def bind(definition: Event | Gate, indices: Indices) -> Bindings:
    return {parameter.variable: index for parameter, index in zip(definition.parameters, indices, strict=True)}


def failures_needed(connective: Connective, number: int, inputs: int) -> int:
    """Turn the number in `atleast` or `voting` into how many inputs must fail, and warn if that is out of range."""
    needed = number if connective.kind == "atleast" else inputs - number + 1
    if not 1 <= needed <= inputs:
        outcome = "always" if needed < 1 else "never"
        warn(f"{connective.kind}({number}, ...) has {inputs} inputs, so it {outcome} fails.", connective.where)
    return needed


def choice_of(event: Event, name: str) -> Choice:
    """Describe one component of a class to the engines."""
    if isinstance(event.law, Modes):
        return Choice(name, event.states, tuple(f"{name} is {state}" for state in event.states), event.noise)
    return Choice(name, (WORKING, FAILED), (f"not {name}", name), event.noise)


class Unfolding:
    """The part of a plain tree (see `pha.trees.rewriting.plain`) that has been asked for so far."""

    def __init__(self, tree: FaultTree, budget: Budget | None = None) -> None:
        self.tree = tree
        self.scope = Scope(tree, None, budget)
        self.circuit = Circuit()
        self.components: list[Component] = []  # one for each of the circuit's choices
        self.names: dict[str, Literal] = {}  # every instance reached, events and gates alike
        self.gate_instances: list[tuple[str, Indices]] = []
        self._choices: dict[str, int] = {}
        self._path: dict[str, None] = {}
        self._lifetimes: list[tuple[Lifetime, ...] | None] = []  # None where they depend on the time
        self._size = 0

    def literal(self, formula: Formula, bindings: Bindings | None = None) -> Literal:
        self._path.clear()  # an error may have left it
        return run(self._connective(Connective("and", (formula,)), bindings or {}))

    def weights(self, time: float | None) -> Weights:
        """Return the probability of each state of each component."""
        self._lifetimes.extend(map(self._fixed_lifetimes, self.components[len(self._lifetimes) :]))
        scope = Scope(self.tree, time)
        known: dict[tuple[Lifetime, ...], tuple[float, ...]] = {}  # replicas share their laws
        weights = []
        for component, fixed in zip(self.components, self._lifetimes, strict=True):
            modes = fixed or lifetimes(component.event, scope, component.bindings)
            if (row := known.get(modes)) is None:
                row = known[modes] = state_probabilities(modes, time, component.event.where)
            weights.append(row)
        return weights

    def _fixed_lifetimes(self, component: Component) -> tuple[Lifetime, ...] | None:
        try:
            return lifetimes(component.event, self.scope, component.bindings if component.indices else {})
        except TimeNeededError:
            return None

    def _connective(self, connective: Connective, outer: Bindings) -> Steps[Literal]:
        self.scope.tick(connective.where)
        inputs = []
        for formula, bindings in self.scope.expand(connective.inputs, outer, connective.where):
            self._size += 1
            if self._size > MAX_GROUND_SIZE:
                raise too_large(connective.where)
            if type(formula) is Ref:
                indices = self.scope.indices(formula, bindings) if formula.indices else ()
                name = instance_name(formula.name, indices) if indices else formula.name
                literal = self.names.get(name)
                if literal is None:
                    event = self.tree.events.get(formula.name)
                    literal = self._event(event, indices, name) if event else (yield self._gate(formula, indices, name))
                    self.names[name] = literal
                inputs.append(literal if formula.mode is None else self._mode(formula, name, literal))
            elif isinstance(formula, Connective):
                inputs.append((yield self._connective(formula, bindings)))
            else:
                inputs.append(TRUE if formula else FALSE)
        return self._combine(connective, inputs, outer)

    def _combine(self, connective: Connective, inputs: list[Literal], bindings: Bindings) -> Literal:
        match connective.kind:
            case "or":
                return self.circuit.any(inputs)
            case "and":
                return self.circuit.all(inputs)
            case "not":
                return -inputs[0]
            case "xor":
                return self.circuit.xor(inputs)
            case "atleast" | "voting":
                number = self.scope.integer(connective.numbers[0], bindings, connective.where)
                return self.circuit.atleast(failures_needed(connective, number, len(inputs)), inputs)
        raise InputError(f"'{connective.kind}' is not a Boolean gate, so it cannot stand here.", connective.where)

    def _gate(self, ref: Ref, indices: Indices, name: str) -> Steps[Literal]:
        if name in self._path:
            raise cycle_error([*self._path, name], ref.where)
        gate = self.tree.gates[ref.name]
        formula = gate.formula if type(gate.formula) is Connective else Connective("and", (gate.formula,))
        self._path[name] = None
        literal: Literal = yield from self._connective(formula, bind(gate, indices) if indices else {})
        del self._path[name]
        self.gate_instances.append((gate.name, indices))
        return literal

    def _event(self, event: Event, indices: Indices, name: str) -> Literal:
        choice = self._choices[name] = self.circuit.choice(choice_of(event, name))
        self.components.append(Component(event, indices))
        if not isinstance(event.law, Modes):
            return self.circuit.outcome(choice)
        if event.law.staged:
            return self.circuit.outcome(choice, len(event.law.names))
        return -self.circuit.outcome(choice, 0)

    def _mode(self, ref: Ref, name: str, failed: Literal) -> Literal:
        event = self.tree.events.get(ref.name)
        if event and ref.mode in event.states:
            return self.circuit.outcome(self._choices[name], event.states.index(ref.mode))
        return -failed if ref.mode == WORKING else failed


def cycle_error(path: list[str], where: Location | None) -> InputError:
    """Describe a path whose last gate has come up before."""
    cycle = path[path.index(path[-1]) :]
    shown = cycle if len(cycle) <= 12 else [*cycle[:6], "...", *cycle[-5:]]
    return InputError(f"these gates form a cycle: {' -> '.join(shown)}. A gate cannot depend on itself.", where)
