"""Evaluate an expression of an index at one member, and learn how far beyond it the value keeps its slope.

Index arithmetic is piecewise affine: `(i + 1) % n + 1` rises with i until it wraps. Each operation narrows the stretch
over which its result is affine, or constant, so a few evaluations describe a type of any size.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from pha.engines.lifted.comparisons import COMPARISONS
from pha.engines.lifted.definitions import IrregularError
from pha.trees.expressions.evaluation import PLAIN, Case, Evaluator
from pha.trees.tree import Bindings, FaultTree, Operation, Variable


class Affine(NamedTuple):
    """A whole number that is `value` at the member evaluated, and grows by `slope` with each further one."""

    value: int
    slope: int = 1


class Probe(Evaluator[Any]):
    """`reach` is the number of further members for which all that was evaluated holds. Whoever moves on resets it.

    A variable may also be bound to a `Variable`, which can be handed on but not computed with.
    """

    def __init__(self, tree: FaultTree) -> None:
        super().__init__(tree)
        self.reach: float = math.inf

    def holds(self, condition: Any) -> bool:
        """Return the truth of a value."""
        if type(condition) is Variable:
            raise IrregularError
        if type(condition) is Affine:
            self._keep_sign(*condition)
            return bool(condition.value)
        return bool(condition)

    def is_below(self, number: Affine, bound: int) -> bool:
        """Compare with a constant."""
        self._keep_sign(number.value - bound, number.slope)
        return number.value < bound

    def _apply(self, operation: Operation, operands: Sequence[Any], bindings: Bindings) -> Any:
        if all(isinstance(operand, PLAIN) for operand in operands):
            return super()._apply(operation, operands, bindings)
        if Variable in map(type, operands):
            raise IrregularError
        values, slopes = zip(*(each if type(each) is Affine else (each, 0) for each in operands), strict=True)
        value = super()._apply(operation, values, bindings)
        slope = self._slope(operation.operator, values, slopes, value)
        if slope and not (value == int(value) and slope == int(slope)):
            raise IrregularError
        return Affine(int(value), int(slope)) if slope else value

    def _slope(self, operator: str, values: Sequence[Any], slopes: Sequence[int], result: float) -> Any:
        if operator in ("+", "-", "neg"):
            return sum(slopes) if operator == "+" else slopes[0] - sum(slopes[1:]) if slopes[1:] else -slopes[0]
        if operator == "*" and sum(map(bool, slopes)) == 1:
            return sum(slopes) * math.prod(value for value, slope in zip(values, slopes, strict=True) if not slope)
        if operator in ("%", "//", "mod") and not slopes[1] and values[1] == int(values[1]) > 0:
            if operator == "mod" and min(values[0], slopes[0]) < 0:
                raise IrregularError
            rest = values[0] % values[1]
            self.reach = min(self.reach, (values[1] - 1 - rest if slopes[0] > 0 else rest) // abs(slopes[0]))
            return 0 if operator == "//" else slopes[0]
        if operator in COMPARISONS:
            if not any(isinstance(value, str) for value in values):
                self._keep_sign(values[0] - values[1], slopes[0] - slopes[1])
            return 0
        if operator in ("min", "max"):
            chosen = slopes[values.index(result)]
            for value, slope in zip(values, slopes, strict=True):
                self._keep_sign(value - result, slope - chosen)
            return chosen
        if operator in ("abs", "and", "or", "not"):
            for value, slope in zip(values, slopes, strict=True):
                self._keep_sign(value, slope)
            return 0 if operator != "abs" else slopes[0] if values[0] >= 0 else -slopes[0]
        raise IrregularError

    def _keep_sign(self, value: float, slope: int) -> None:
        if slope and value * slope <= 0 and math.isfinite(value):
            self.reach = min(self.reach, max(0, -int(-abs(value) // abs(slope)) - 1))

    def _choose(self, ite: Operation, cases: Iterator[Case[Any]], bindings: Bindings) -> Any:
        return self.value(next(branch for test, branch in cases if test is None or self.holds(test)), bindings)
