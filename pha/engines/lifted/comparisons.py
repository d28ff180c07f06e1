"""Comparisons of linear forms, written as tests of single variables wherever their ranges allow.

With s in 0..19, `20 q + s >= 45` is `q >= 3 or (q == 2 and s >= 5)`: numbers compare digit by digit. Such tests divide
a type into cells without listing it.
"""

from collections.abc import Callable, Sequence

from pha.trees.expressions.linear import Constant, Linear, Ranges, linear
from pha.trees.tree import Expression, Operation, Variable

COMPARISONS = frozenset({"==", "!=", "<", "<=", ">", ">="})


def comparison(operator: str, difference: Linear, ranges: Ranges) -> Expression:
    """Return the test `difference operator 0`."""
    if operator not in ("==", "!="):
        form = difference if ">" in operator else difference.times(-1)
        return not_negative(form if "=" in operator else form.shifted(-1), ranges)
    equal = _equation(difference) or conjunction([not_negative(difference.times(sign), ranges) for sign in (1, -1)])
    return equal if operator == "==" else Operation("not", (equal,))


def not_negative(form: Linear, ranges: Ranges) -> Expression:
    """Return the test `form >= 0`."""
    least, most = form.extremes(ranges)
    if least >= 0 or most < 0:
        return least >= 0
    name, factor = max(form.factors.items(), key=lambda term: abs(term[1]))
    if len(form.factors) == 1:
        bound = -(form.offset // factor) if factor > 0 else form.offset // -factor
        return Operation(">=" if factor > 0 else "<=", (Variable(name), bound))
    if abs(factor) > 1 and (quotient := form.quotient(abs(factor), ranges)):
        return not_negative(quotient, ranges)
    rest = form.plus(Linear({name: factor}), -1)
    least, most = rest.extremes(ranges)
    if most - least >= abs(factor):
        return Operation(">=", (form.written(), 0))
    undecided = (-int(least) - 1) // abs(factor) * abs(factor)  # the greatest multiple for which the rest matters
    border = conjunction(
        [Operation("==", (Variable(name), undecided // factor)), not_negative(rest.shifted(undecided), ranges)]
    )
    return Operation("or", (not_negative(Linear({name: factor}, int(least)), ranges), border))


def conjunction(
    tests: Sequence[Expression], constant: Constant | None = None, note: Callable[[Linear], None] | None = None
) -> Expression:
    """Join tests by `and`. Given `constant`, `x >= 0 and -x >= 0` becomes an equation, of which `note` is told."""
    kept = [test for test in tests if test is not True]
    if any(test is False for test in kept):
        return False
    bounds = [test.operands[0] for test in kept if type(test) is Operation and test[:1] + test[1][1:] == (">=", 0)]
    if constant and note and len(bounds) == len(kept) == 2:
        first, second = (linear(bound, constant, {}) for bound in bounds)
        if first and second and first.plus(second) == Linear({}):
            note(first)
            return _equation(first) or Operation("==", (first.written(), 0))
    return True if not kept else kept[0] if len(kept) == 1 and not constant else Operation("and", tuple(kept))


def _equation(form: Linear) -> Expression | None:
    if sorted(form.factors.values()) == [-1, 1] and not form.offset:
        return Operation("==", tuple(map(Variable, form.factors)))
    return None
