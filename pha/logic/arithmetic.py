"""Arithmetic, with ProbLog's conventions: `/` gives a float and `//` rounds down."""

import math
import operator
import sys
from collections.abc import Callable
from typing import Any

from pha.errors import InputError, LimitError
from pha.logic.printing import brief, show_number
from pha.logic.terms import Predicate, Real, Struct, Term, Var
from pha.logic.unification import Bindings, resolve

_MAX_BITS = 13_000  # Python refuses to print much longer integers


def _check_size(bits: float) -> None:
    if bits > _MAX_BITS:
        raise LimitError(f"an integer in the theory has grown beyond {_MAX_BITS:,} bits.")


def _power(base: float, exponent: float) -> float:
    if isinstance(base, int) and isinstance(exponent, int) and exponent >= 0:
        _check_size((base.bit_length() - 1) * exponent)
        return int(base**exponent)
    return math.pow(base, exponent)


def _shift_left(number: int, places: int) -> int:
    _check_size(places)
    return number << places


_FROM_MATH = "exp log log2 log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh gamma lgamma erf erfc"
_CONSTANTS = {"pi": math.pi, "e": math.e, "inf": math.inf, "nan": math.nan, "epsilon": sys.float_info.epsilon}
_FUNCTIONS: dict[Predicate, Callable[..., Any]] = {
    **{(name, 1): getattr(math, name) for name in _FROM_MATH.split()},
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("/", 2): operator.truediv,
    ("//", 2): operator.floordiv,
    ("div", 2): operator.floordiv,
    ("mod", 2): operator.mod,
    ("rem", 2): operator.mod,
    ("**", 2): _power,
    ("^", 2): _power,
    ("exp", 2): math.pow,
    ("log", 2): lambda base, x: math.log(x, base),
    ("min", 2): min,
    ("max", 2): max,
    ("gcd", 2): math.gcd,
    ("atan", 2): math.atan2,
    ("atan2", 2): math.atan2,
    ("/\\", 2): operator.and_,
    ("\\/", 2): operator.or_,
    ("xor", 2): operator.xor,
    ("<<", 2): _shift_left,
    (">>", 2): operator.rshift,
    ("\\", 1): operator.invert,
    ("+", 1): operator.pos,
    ("-", 1): operator.neg,
    ("abs", 1): abs,
    ("sign", 1): lambda x: (x > 0) - (x < 0),
    ("float", 1): float,
    ("integer", 1): int,
    ("truncate", 1): int,
    ("float_integer_part", 1): int,
    ("float_fractional_part", 1): lambda x: x - int(x),
    ("round", 1): round,
    ("ceiling", 1): math.ceil,
    ("floor", 1): math.floor,
}


def evaluate(expression: Term, bindings: Bindings) -> float:
    """Return an expression's value as a plain `int` or `float`."""
    value = bindings.get(expression, expression) if type(expression) is Var else expression
    if type(value) is int:
        return value
    values: list[float] = []
    pending: list[Term | tuple[Struct]] = [value]  # a tuple holds a function whose arguments are done
    while pending:
        part = pending.pop()
        while type(part) is Var and part in bindings:
            part = bindings[part]
        if type(part) is int:
            values.append(part)
        elif type(part) is Struct:
            pending.append((part,))
            pending += part.args[::-1]
        elif isinstance(part, tuple):
            count = len(part[0].args)
            values[-count:] = (_apply(part[0], values[-count:]),)
        elif isinstance(part, float):
            values.append(float(part))
        elif isinstance(part, str) and part in _CONSTANTS:
            values.append(_CONSTANTS[part])
        elif type(part) is Var:
            name = next((v.name for v in bindings if resolve(v, bindings) is part and v.name[0] != "_"), brief(part))
            raise InputError(f"{name} has no value yet in {brief(expression)}. Put a goal that gives it one first.")
        else:
            raise InputError(f"{brief(part)} is not a number, in {brief(resolve(expression, bindings))}.")
    return values[0]


def _apply(call: Struct, operands: list[float]) -> float:
    function = _FUNCTIONS.get((call.name, len(operands)))
    if function is None:
        raise InputError(f"{brief(call.name)}/{len(operands)} is not an arithmetic function that pha supports.")
    try:
        value: float = function(*operands)
    except (ArithmeticError, ValueError, TypeError) as error:
        reasons = {ZeroDivisionError: "divides by zero", OverflowError: "is too large", TypeError: "needs integers"}
        shown = brief(Struct(call.name, tuple(x if isinstance(x, int) else Real(x) for x in operands)))
        raise InputError(f"{shown} {reasons.get(type(error), 'is undefined')}.") from None
    if type(value) is int:
        _check_size(value.bit_length())
    return value


def number_term(value: float) -> int | Real:
    """Make a computed value a term. Floats keep 15 digits, so that 0.1 + 0.2 is 0.3, as in ProbLog."""
    if isinstance(value, int):
        return value
    return Real(round(value, 15) if abs(value) >= 0.1 else f"{value:.15g}")


def probability_of(expression: Term, bindings: Bindings) -> float:
    """Evaluate the annotation of a head, and refuse a value outside [0, 1]."""
    value = evaluate(expression, bindings)
    if not 0 <= value <= 1:
        raise InputError(f"the probability {show_number(value)} is outside [0, 1].")
    return float(value)
