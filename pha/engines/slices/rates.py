"""Hazards as ground expressions, evaluated for many slices and many states at once."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from pha.arrays import Floats
from pha.circuit.circuit import TRUE, Literal
from pha.engines.slices.clock import Clock
from pha.engines.slices.exposure import exposure_between
from pha.errors import InputError, Location
from pha.trees.expressions.functions import FUNCTIONS
from pha.trees.laws.lifetimes import Lifetime
from pha.trees.tree import Bindings, Expression, Operation, Param, Was, terms
from pha.trees.unfolding import Unfolding

_CANCELLATION = 1e-14  # a sum this small beside its terms is 0, and not a negative hazard


def _add(left: Floats, right: Floats) -> Floats:
    total = left + right
    return np.where(np.abs(total) < _CANCELLATION * np.abs(left), 0.0, total)


def _multiply(left: Floats, right: Floats) -> Floats:
    """Infinity here is only a number that overflowed, so 0 times it is 0."""
    product = left * right
    if np.isnan(product).any():
        return np.where(np.isnan(product) & ~np.isnan(left) & ~np.isnan(right), 0.0, product)
    return product


def _unless_undefined(function: Callable[..., Any]) -> Callable[..., Floats]:
    """A comparison would otherwise turn `log(-1)` into an innocent 0."""
    return lambda *values: np.where(reduce(np.logical_or, map(np.isnan, values)), np.nan, function(*values))


def _dividing(function: Callable[[Floats, Floats], Floats]) -> Callable[[Floats, Floats], Floats]:
    return lambda left, right: np.where(right == 0, np.nan, function(left, right))


def _first_case(*operands: Floats) -> Floats:
    found = operands[-1]
    for condition, value in reversed(list(zip(operands[::2], operands[1::2], strict=False))):
        found = np.where(np.isnan(condition), np.nan, np.where(condition, value, found))
    return found if len(operands) % 2 else np.array(np.nan)


def _one_value(operator: str, *operands: float) -> float:
    try:
        return FUNCTIONS[operator].apply(*map(float, operands))
    except (ArithmeticError, ValueError):
        return np.nan


_COMPARISONS = {"==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater}
_LOGIC = {">=": np.greater_equal, "and": np.logical_and, "or": np.logical_or, "not": np.logical_not}
_FOLDED: dict[str, Callable[..., Any]] = {  # from the left, over any number of operands
    "+": _add,
    "-": lambda left, right: _add(left, -right),
    "*": _multiply,
    "/": _dividing(np.divide),
    "min": np.minimum,
    "max": np.maximum,
}
_FOLDED |= {name: _unless_undefined(_LOGIC[name]) for name in ("and", "or")}
_APPLIED: dict[str, Callable[..., Any]] = {
    **{name: _unless_undefined(function) for name, function in (_COMPARISONS | _LOGIC).items()},
    **{name: getattr(np, name) for name in ("abs", "ceil", "floor", "exp", "sqrt", "sin", "cos", "tan", "tanh")},
    "//": _dividing(np.floor_divide),
    "%": np.mod,
    "**": lambda base, power: np.where((base == 0) & (power < 0), np.nan, base**power),
    "ite": _first_case,
    "neg": np.negative,
    "log": lambda value: np.where(value > 0, np.log(value), np.nan),
}


class Term(NamedTuple):
    operator: str
    operands: tuple[int, ...] = ()  # all numbered below this term
    detail: Any = None  # a constant, a signal's name, the literal of a `was` or a lifetime


class Rates:
    """A growing table of terms in which equal ones are stored once, so that replicas share their hazards."""

    def __init__(self, unfolding: Unfolding, clock: Clock, check_time: Callable[[], None]) -> None:
        self.clock, self.check_time = clock, check_time
        self._unfolding = unfolding
        self._terms: list[Term] = []
        self._numbers: dict[Term, int] = {}
        self._params: dict[str, int] = {}
        self._plans: dict[tuple[int, ...], list[int]] = {}
        self._changing: list[bool] = []  # from slice to slice, in the same state

    def add(self, expression: Expression, bindings: Bindings, where: Location | None) -> int:
        """Ground an expression, unfold what it says `was` about, and return its number."""
        number = self._ground(expression, bindings)
        if self._terms[number].operator == "name":
            raise InputError(f"'{self._terms[number].detail}' is a name, and a number is needed here.", where)
        return number

    def add_lifetime(self, life: Lifetime) -> int:
        """Return the term for a lifetime's mean hazard over each slice."""
        steady = life.kind == "exponential"
        return self._intern(Term("number", (), life.numbers[0]) if steady else Term("lifetime", (), life))

    def is_steady(self, roots: Sequence[int]) -> bool:
        return not any(self._changing[root] for root in roots)

    def literals(self, roots: tuple[int, ...]) -> tuple[Literal, ...]:
        """Return the formulas whose past the terms depend on."""
        return tuple(
            self._terms[number].detail for number in self._plan(roots) if self._terms[number].operator == "was"
        )

    def evaluate(
        self, roots: tuple[int, ...], slices: Floats, was: Mapping[Literal, Floats], known: dict[int, Floats]
    ) -> list[Floats]:
        """`slices` and `was` broadcast together. `known` keeps what depends on `was` alone, for the next call."""
        values: dict[int, Floats] = {}
        with np.errstate(all="ignore"):
            for number in self._plan(roots):
                value = known.get(number)
                if value is None:
                    term = self._terms[number]
                    value = self._value(term, [values[operand] for operand in term.operands], slices, was)
                    if not self._changing[number]:
                        known[number] = value
                values[number] = value
        return [values[root] for root in roots]

    def _value(self, term: Term, operands: list[Floats], slices: Floats, was: Mapping[Literal, Floats]) -> Floats:
        clock = self.clock
        match term.operator:
            case "number":
                return np.asarray(float(term.detail))
            case "was":
                return was[term.detail]
            case "time":
                return clock.times(slices)
            case "signal":
                return clock.signal(term.detail, slices)
            case "total":
                return clock.total(term.detail, slices)
            case "lifetime":
                return exposure_between(term.detail, clock.times(slices - 1), clock.times(slices)) / clock.step
        if term.operator in _FOLDED:
            return reduce(_FOLDED[term.operator], operands)
        function = _APPLIED.get(term.operator) or np.vectorize(partial(_one_value, term.operator), otypes=[float])
        return np.asarray(function(*operands))

    def _ground(self, expression: Expression, bindings: Bindings) -> int:
        if isinstance(expression, Was):
            literal = self._unfolding.literal(expression.formula, bindings)
            return (
                self._constant(int(literal == TRUE)) if abs(literal) == TRUE else self._intern(Term("was", (), literal))
            )
        if isinstance(expression, Param):
            return self._param(expression)
        if not isinstance(expression, Operation):
            return self._constant(self._unfolding.scope.value(expression, bindings))
        if expression.operator in ("time", "signal", "total"):
            return self._intern(Term(expression.operator, (), next(iter(expression.operands), None)))
        return self._operation(expression, tuple(self._ground(operand, bindings) for operand in expression.operands))

    def _operation(self, operation: Operation, numbers: tuple[int, ...]) -> int:
        operands = [self._terms[number] for number in numbers]
        constants = tuple(term.detail for term in operands if term.operator in ("number", "name"))
        if len(constants) == len(operands):
            return self._constant(self._unfolding.scope.value(operation._replace(operands=constants), {}))
        if name := next((constant for constant in constants if isinstance(constant, str)), None):
            raise InputError(f"'{name}' is a name, and names compare only with names.", operation.where)
        if operation.operator == "*" and 0 in constants:
            return self._constant(0)  # a coupling that is switched off must not tie components together
        return self._intern(Term(operation.operator, numbers))

    def _param(self, param: Param) -> int:
        """A param may depend on `time`. Those it uses come first, without recursion: they can form long chains."""
        definitions = self._unfolding.tree.params
        path = [param.name]
        while param.name not in self._params:
            used = (term.name for term in terms(definitions[path[-1]]) if isinstance(term, Param))
            if (missing := next((name for name in used if name not in self._params), None)) is None:
                name = path.pop()
                self._params[name] = self._ground(definitions[name], {})
            elif len(path) > len(definitions):
                raise InputError(f"the param '{missing}' is defined in a cycle.", param.where)
            else:
                path.append(missing)
        return self._params[param.name]

    def _constant(self, value: float | str) -> int:
        if isinstance(value, str):
            return self._intern(Term("name", (), value))
        self._unfolding.scope.number(value, {}, Location(self._unfolding.tree.file))  # rejects a huge integer
        return self._intern(Term("number", (), value))

    def _intern(self, term: Term) -> int:
        number = self._numbers.setdefault(term, len(self._terms))
        if number == len(self._terms):
            self._terms.append(term)
            timed = term.operator in ("time", "signal", "total", "lifetime")
            self._changing.append(timed or not self.is_steady(term.operands))
        return number

    def _plan(self, roots: tuple[int, ...]) -> list[int]:
        if roots not in self._plans:
            needed, pending = set(roots), list(roots)
            while pending:
                fresh = set(self._terms[pending.pop()].operands) - needed
                needed |= fresh
                pending += fresh
            self._plans[roots] = sorted(needed)
        return self._plans[roots]
