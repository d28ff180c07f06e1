"""Rewriting of expressions that keeps a deviate one object, and so one draw."""

from collections.abc import Callable, Mapping

from pha.trees.tree import Expression, Operation, Param, Variable


def substituted(
    expression: Expression,
    replace: Callable[[Expression], Expression | None],
    done: dict[int, Expression] | None = None,
) -> Expression:
    """Replace the terms for which `replace` has a value. Calls with one `done` share the operations they change."""
    if (replacement := replace(expression)) is not None:
        return replacement
    if not isinstance(expression, Operation):
        return expression
    done = {} if done is None else done
    if id(expression) not in done:
        operands = tuple([substituted(operand, replace, done) for operand in expression.operands])
        unchanged = all(new is old for new, old in zip(operands, expression.operands, strict=True))
        done[id(expression)] = expression if unchanged else expression._replace(operands=operands)
    return done[id(expression)]


def bound(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    """Put values in place of variables."""
    return substituted(expression, lambda term: values.get(term.variable) if isinstance(term, Variable) else None)


def unlocated(expression: Expression) -> Expression:
    """Drop the locations, so that expressions written alike compare equal."""
    if isinstance(expression, Operation):
        return Operation(expression.operator, tuple(map(unlocated, expression.operands)))
    return Param(expression.name) if isinstance(expression, Param) else expression
