"""Evaluate a tree's expressions for a batch of trials at once, with its deviates drawn."""

import math
from collections.abc import Callable, Collection, Sequence
from functools import reduce
from typing import Any

import numpy as np

from pha.errors import InputError
from pha.trees.expressions.deviates import draw
from pha.trees.expressions.functions import DEVIATES, FUNCTIONS, LAWS, TRANSCENDENTAL
from pha.trees.expressions.stochastic import FORMULAS, LAW_ARGUMENTS, argument_range
from pha.trees.expressions.uncertain import Uncertain, identity
from pha.trees.laws import unavailability
from pha.trees.laws.lifetimes import ARGUMENTS, Lifetime, state_probabilities
from pha.trees.laws.unavailability import Value
from pha.trees.scope import Scope
from pha.trees.tree import Bindings, Event, Expression, Law, Operation, Param, variables_in

_MATHS = unavailability.Maths(np.exp, np.expm1, np.minimum, np.maximum)
_FRACTIONS = ("common-cause factor", "total probability")
_TIMINGS = ("test period", "first test time", "test duration", "availability flag", "time")
_ROUNDING = 1e-12


def _level_share(level: Value, *graver: Value) -> Value:
    left = 1 - sum(graver)
    return np.where(left > 0, np.minimum(1.0, np.divide(level, left)), 0.0)


# The functions whose plain form does not take arrays.
_ON_ARRAYS: dict[str, Callable[..., Value]] = {
    **{name: getattr(np, f"arc{name[1:]}" if name[0] == "a" else name) for name in TRANSCENDENTAL},
    "/": lambda *terms: reduce(np.divide, terms),
    "**": np.float_power,
    "not": np.logical_not,
    "and": lambda *conditions: reduce(np.logical_and, conditions, True),
    "or": lambda *conditions: reduce(np.logical_or, conditions, False),
    "ceil": np.ceil,
    "floor": np.floor,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "mean": lambda *values: sum(values) / len(values),
    "mod": lambda dividend, divisor: np.fmod(np.trunc(dividend), np.trunc(divisor)),
    "level share": _level_share,
}


class Trials:
    """One batch. A value is a number, or an array with one for each trial.

    `clipped` marks the trials in which a value fell outside its range and was moved to the nearer end.
    """

    def __init__(self, scope: Scope, uncertain: Uncertain, size: int, generator: np.random.Generator) -> None:
        self.clipped = np.zeros(size, dtype=bool)
        self._scope, self._uncertain, self.size, self._generator = scope, uncertain, size, generator
        self._draws: dict[object, Value] = {}
        self._params: dict[str, Value] = {}
        self._states: dict[object, Sequence[Value]] = {}

    def states(self, event: Event, bindings: Bindings, used: Collection[int]) -> Sequence[Value]:
        """Return the probability of each state. A mode that is not `used` may be counted as working."""
        indexed = bindings and any(variables_in(*law.arguments) for law in event.laws)
        key = event.name, tuple(bindings.values()) if indexed else (), tuple(used)
        if key not in self._states:
            self._states[key] = self._draw_states(event, bindings, used)
        return self._states[key]

    def _draw_states(self, event: Event, bindings: Bindings, used: Collection[int]) -> Sequence[Value]:
        with np.errstate(all="ignore"):
            modes = [(law.kind, self._arguments(law, bindings)) for law in event.laws]
            if all(kind == "probability" for kind, _ in modes):
                failures = [mode[1][0] if state in used else 0.0 for state, mode in enumerate(modes, 1)]
                return self._exclusive(failures)
            assert self._scope.time is not None
            if len(modes) == 1:
                return _split(*modes[0], self._scope.time)
        return self._competing(modes, event)

    def _exclusive(self, failures: list[Value]) -> list[Value]:
        if len(failures) > 1:
            total = sum(failures)
            self.clipped |= total > 1 + _ROUNDING
            failures = [failure / np.maximum(total, 1.0) for failure in failures]
        return [np.maximum(1 - sum(failures), 0.0), *failures]

    def _competing(self, modes: list[tuple[str, list[Value]]], event: Event) -> list[Value]:
        fixed = iter(self._exclusive([values[0] for kind, values in modes if kind == "probability"])[1:])
        columns = [[next(fixed)] if kind == "probability" else values for kind, values in modes]
        numbers = [zip(*(np.broadcast_to(v, self.size).tolist() for v in values), strict=True) for values in columns]
        rows = [
            state_probabilities(list(map(Lifetime, (kind for kind, _ in modes), trial)), self._scope.time, event.where)
            for trial in zip(*numbers, strict=True)
        ]
        return list(np.array(rows).T)

    def _arguments(self, law: Law, bindings: Bindings) -> list[Value]:
        values = [self._value(argument, bindings) for argument in law.arguments]
        if not all(np.isfinite(value).all() for value in values):
            remedy = "Keep the sampled values in range, for instance with max(...)."
            raise InputError(f"in some trials this has no finite value. {remedy}", law.where)
        return self._within(ARGUMENTS[law.kind], values)

    def _within(self, names: Sequence[str], values: Sequence[Value]) -> list[Value]:
        inside = []
        for name, value in zip(names, values, strict=True):
            least, most = argument_range(name)
            self.clipped |= (value < least - _ROUNDING * (most == 1)) | (value > most + _ROUNDING)
            inside.append(np.minimum(np.maximum(value, least), most))
        return inside

    def _value(self, expression: Expression, bindings: Bindings) -> Value:
        if not self._uncertain(expression):
            return self._scope.number(expression, bindings)
        if isinstance(expression, Param):
            for name in self._uncertain.needed_for(expression.name, self._params):
                self._params[name] = self._value(self._scope.tree.params[name], {})
            return self._params[expression.name]
        assert isinstance(expression, Operation)
        operator = expression.operator
        if operator == "ite":
            return self._first_case(expression.operands, bindings)
        if operator in DEVIATES:
            key = identity(expression, bindings)
            if key not in self._draws:
                arguments = [self._value(operand, bindings) for operand in expression.operands]
                self._draws[key] = draw(expression, arguments, self.size, self._generator)
            return self._draws[key]
        operands = [self._value(operand, bindings) for operand in expression.operands]
        if operator in _FRACTIONS:
            return self._within(["probability"], operands)[0]
        if operator in LAWS:
            return self._law(expression, operands)
        return np.asarray((_ON_ARRAYS.get(operator) or FUNCTIONS[operator].apply)(*operands), dtype=float)

    def _first_case(self, operands: Sequence[Expression], bindings: Bindings) -> Value:
        """Evaluate only the branches that some trial takes."""
        result: Value = 0.0
        waiting = np.ones(self.size, dtype=bool)
        for condition, branch in zip([*operands[:-1:2], 1], [*operands[1::2], operands[-1]], strict=True):
            truth = self._value(condition, bindings)
            if (taken := waiting & (truth != 0)).any():
                result = np.where(taken, np.where(np.isnan(truth), math.nan, self._value(branch, bindings)), result)
                waiting &= ~taken
            if not waiting.any():
                break
        return result

    def _law(self, law: Operation, operands: list[Value]) -> Value:
        names = LAW_ARGUMENTS[law.operator, len(operands)]
        operands = self._within(names, operands)
        if law.operator not in FORMULAS:
            return _split(law.operator.removesuffix(" law").lower(), operands[:-1], operands[-1])[1]
        timed = any(np.ndim(value) for name, value in zip(names, operands, strict=True) if name in _TIMINGS)
        if not (timed and law.operator == "periodic_test"):
            return FORMULAS[law.operator](_MATHS, *operands)
        try:
            return np.vectorize(FUNCTIONS[law.operator].apply, otypes=[float])(*operands)
        except (ValueError, OverflowError) as error:
            raise InputError(f"in some trials this has no value: {error}.", law.where) from None


def _split(kind: str, arguments: Sequence[Any], time: Value) -> tuple[Value, Value]:
    """`Lifetime.split` for arrays."""
    if kind in ("exponential", "weibull"):
        exposure = arguments[0] * time if kind == "exponential" else (time / arguments[0]) ** arguments[1]
        return np.exp(-exposure), -np.expm1(-exposure)
    from scipy.special import gammainc, gammaincc, ndtr

    if kind == "erlang":
        rate, phases = arguments
        return gammaincc(phases, rate * time), gammainc(phases, rate * time)
    z = (np.log(time) - arguments[0]) / arguments[1]
    return ndtr(-z), ndtr(z)
