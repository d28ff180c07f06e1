"""Whole-number expressions of indices, as sums of multiples of variables.

Division and remainder by a constant stay linear where the variables' ranges decide them: with s in 0..19,
(20 q + s) // 20 is q and (20 q + s) % 20 is s. Compilers simplify the subscripts of tiled loops in this way.
"""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import NamedTuple

from pha.trees.tree import Expression, Operation, Variable, variables_in

Constant = Callable[[Expression], float | str | None]  # the value of an expression without variables, if it is known
Ranges = Mapping[str, range]


class Linear(NamedTuple):
    """`offset` plus each variable times its factor, which is never 0."""

    factors: Mapping[str, int]
    offset: int = 0

    def plus(self, other: "Linear", times: int = 1) -> "Linear":
        """Add a multiple of another."""
        factors = dict(self.factors)
        for name, factor in other.factors.items():
            factors[name] = factors.get(name, 0) + times * factor
        return Linear({name: factor for name, factor in factors.items() if factor}, self.offset + times * other.offset)

    def shifted(self, by: int) -> "Linear":
        """Add a constant."""
        return Linear(self.factors, self.offset + by)

    def times(self, factor: int) -> "Linear":
        """Multiply by a constant."""
        return Linear({}).plus(self, factor)

    def at(self, values: Mapping[str, int | str]) -> int:
        """Evaluate, for members that are numbers."""
        return self.offset + sum(factor * int(values[name]) for name, factor in self.factors.items())

    def extremes(self, ranges: Ranges) -> tuple[float, float]:
        """Return the least and the greatest value. They are infinite if a variable's range is not known."""
        if not all(ranges.get(name) for name in self.factors):
            return -math.inf, math.inf
        ends = [(factor * ranges[name][0], factor * ranges[name][-1]) for name, factor in self.factors.items()]
        return self.offset + sum(map(min, ends)), self.offset + sum(map(max, ends))

    def quotient(self, divisor: int, ranges: Ranges) -> "Linear | None":
        """Return `self // divisor` for a positive divisor, if that is linear."""
        least, most = Linear({k: v for k, v in self.factors.items() if v % divisor}, self.offset).extremes(ranges)
        if most == math.inf or least // divisor != most // divisor:
            return None
        return Linear({k: v // divisor for k, v in self.factors.items() if not v % divisor}, int(least // divisor))

    def written(self) -> Expression:
        """Return the sum as an expression: a bare variable or number, where it is one."""
        terms: list[Expression] = [
            Variable(name) if factor == 1 else Operation("*", (factor, Variable(name)))
            for name, factor in self.factors.items()
        ]
        terms += [self.offset] * bool(self.offset or not terms)
        return terms[0] if len(terms) == 1 else Operation("+", tuple(terms))


def linear(expression: Expression, constant: Constant, ranges: Ranges) -> Linear | None:
    """Return None unless the expression is linear with whole factors."""
    if type(expression) is Variable:
        return Linear({expression.variable: 1})
    if not variables_in(expression):
        value = constant(expression)
        return Linear({}, int(value)) if isinstance(value, int | float) and value == int(value) else None
    assert type(expression) is Operation
    if parts := division(expression, constant, ranges):
        dividend, divisor = parts
        quotient = dividend.quotient(divisor, ranges)
        return quotient and (dividend.plus(quotient, -divisor) if expression.operator == "%" else quotient)
    if expression.operator not in ("+", "-", "*", "neg"):
        return None
    operands = [form for operand in expression.operands if (form := linear(operand, constant, ranges))]
    if len(operands) < len(expression.operands):
        return None
    if expression.operator == "*":
        varying, *fixed = sorted(operands, key=lambda form: not form.factors)
        return None if fixed and fixed[0].factors else varying.times(math.prod(form.offset for form in fixed))
    sign = 1 if expression.operator == "+" else -1
    return operands[0].times(-1) if expression.operator == "neg" else reduce(lambda a, b: a.plus(b, sign), operands)


def division(operation: Operation, constant: Constant, ranges: Ranges) -> tuple[Linear, int] | None:
    """Return x and d > 0, if the operation is x % d or amounts to x // d, as `floor(x / d)` and `ceil(y / d)` do."""
    operator, operands = operation.operator, operation.operands
    if operator in ("floor", "ceil") and type(operands[0]) is Operation and operands[0].operator == "/":
        operands = operands[0].operands
    elif operator not in ("//", "%"):
        return None
    dividend, divisor, *more = (linear(operand, constant, ranges) for operand in operands)
    if more or not (dividend and divisor) or divisor.factors or divisor.offset < 1:
        return None
    return dividend.shifted(divisor.offset - 1 if operator == "ceil" else 0), divisor.offset
