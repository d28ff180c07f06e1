"""The values of a tree's params, types and expressions."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from pha.budget import Budget
from pha.errors import InputError, LimitError, Location
from pha.trees.expressions.functions import FUNCTIONS
from pha.trees.tree import (
    Bindings,
    Expression,
    FaultTree,
    Formula,
    Index,
    Indices,
    Input,
    Operation,
    Param,
    Parameter,
    Ref,
    Replicator,
    Variable,
    Was,
    Weighted,
    instance_name,
    terms,
)

MAX_GROUND_SIZE = 5_000_000  # inputs of gates, once replicators are written out
MAX_MEMBERS = 2**62
_CHECK_EVERY = 2**14


class TimeNeededError(InputError):
    """Something depends on the time, and none was given."""

    def __init__(self, message: str = "", location: Location | None = None) -> None:
        remedy = "this depends on time, and there is none. Give --time, or add a `mission` line to the model."
        super().__init__(message or remedy, location)


def too_large(where: Location | None) -> LimitError:
    return LimitError(
        f"written out, the tree has over {MAX_GROUND_SIZE:,} inputs. "
        "Use fewer replicas, or what does not write it out: `prob --engine lifted`, `cutsets --parametric`.",
        where,
    )


class Scope:
    """Evaluates expressions for one tree at one time."""

    def __init__(self, tree: FaultTree, time: float | None = None, budget: Budget | None = None) -> None:
        self.tree = tree
        self.time = time
        self._budget = budget
        self._ticks = 0
        self._params: dict[str, float | str] = {}
        self._members: dict[str, Sequence[Index]] = {}

    def value(self, expression: Expression, bindings: Bindings) -> float | str:
        """Evaluate to a number, a truth value or a member of a type."""
        if isinstance(expression, int | float | str):
            return expression
        if isinstance(expression, Variable):
            return bindings[expression.variable]
        if isinstance(expression, Param):
            return self._param(expression)
        if isinstance(expression, Was) or expression.operator in ("signal", "total"):
            raise InputError("`was`, `total` and signals have a value only in hazard(...).", Location(self.tree.file))
        if expression.operator == "time":
            if self.time is None:
                raise TimeNeededError(location=expression.where)
            return self.time
        if expression.operator == "ite" and len(cases := expression.operands) % 2:  # the others may have no value
            taken = (value for test, value in zip(cases[::2], cases[1::2], strict=False) if self.value(test, bindings))
            return self.value(next(taken, cases[-1]), bindings)
        return _apply(expression, [self.value(operand, bindings) for operand in expression.operands])

    def number(self, expression: Expression, bindings: Bindings, where: Location | None = None) -> float:
        value = self.value(expression, bindings)
        if isinstance(value, str):
            raise InputError(f"'{value}' is a name, and a number is needed here.", where)
        try:
            return float(value)
        except OverflowError:
            raise InputError("this number is too large.", where) from None

    def integer(self, expression: Expression, bindings: Bindings, where: Location | None = None) -> int:
        value = self.value(expression, bindings)
        if isinstance(value, str) or (isinstance(value, float) and not value.is_integer()):
            raise InputError(f"a whole number is needed here, not {value}. Divide with // to get one.", where)
        return int(value)

    def members(self, type_name: str) -> Sequence[Index]:
        """Return a type's members: a `range`, which lists nothing, or a tuple."""
        if type_name not in self._members:
            _, first, last, listed, where = self.tree.types[type_name]
            start, stop = self.integer(first, {}, where), self.integer(last, {}, where) + 1
            if stop - start > MAX_MEMBERS:
                raise LimitError(f"a type can have at most {MAX_MEMBERS:.1e} members.", where)
            self._members[type_name] = listed or range(start, stop)
        return self._members[type_name]

    def indices(self, ref: Ref, bindings: Bindings) -> Indices:
        """Evaluate a reference's indices and check them against its definition's types."""
        indices: list[Index] = []
        for expression, parameter in zip(ref.indices, self.tree.definition(ref.name).parameters, strict=True):
            value = self.value(expression, bindings)
            index = value if isinstance(value, str) else self.integer(value, {}, ref.where)
            members = self.members(parameter.type)
            if (isinstance(members, range) and isinstance(index, str)) or index not in members:
                shown = f"{members.start}..{members.stop - 1}" if isinstance(members, range) else members
                shown = shown if isinstance(shown, str) else ", ".join(map(str, shown))
                there = f" (with {', '.join(f'{k} = {v}' for k, v in bindings.items())})" if bindings else ""
                raise InputError(
                    f"the index {index} of '{ref.name}'{there} is not in {parameter.type} = {shown}.", ref.where
                )
            indices.append(index)
        return tuple(indices)

    def instance(self, ref: Ref, bindings: Bindings) -> str:
        """Name the instance that a reference stands for."""
        return instance_name(ref.name, self.indices(ref, bindings))

    def bindings(
        self,
        loops: Sequence[Parameter],
        outer: Bindings,
        condition: Expression | None = None,
        where: Location | None = None,
    ) -> Iterator[Bindings]:
        """Extend `outer` in every way that the loops allow and the condition accepts."""
        domains = [self.members(loop.type) for loop in loops]
        if not all(domains):
            return
        if math.prod(map(len, domains)) > MAX_GROUND_SIZE:
            raise too_large(where)
        names = [loop.variable for loop in loops]
        for values in product(*domains):
            self.tick(where)
            inner = {**outer, **dict(zip(names, values, strict=True))}
            if condition is None or self.value(condition, inner):
                yield inner

    def tick(self, where: Location | None) -> None:
        """Count a step of writing the tree out, and now and then see whether there is time left."""
        self._ticks += 1
        if not self._ticks % _CHECK_EVERY and self._budget and self._budget.expired():
            raise LimitError("time ran out while the tree was being written out. Allow more with --seconds.", where)

    def expand(
        self, inputs: Iterable[Input], bindings: Bindings, where: Location | None = None
    ) -> Iterator[tuple[Formula, Bindings]]:
        """Write the replicators of a tree without noisy gates out, in order."""
        for item in inputs:
            if type(item) is Replicator:
                assert not isinstance(item.input, Weighted)
                for inner in self.bindings(item.loops, bindings, item.condition, where):
                    yield item.input, inner
            else:
                yield item, bindings  # type: ignore[misc]

    def _param(self, param: Param) -> float | str:
        """Evaluate a param after those that it uses, without recursion: they can form long chains."""
        path = [param]
        on_path = {param.name}
        while param.name not in self._params:
            definition = self.tree.params[path[-1].name]
            needed = (term for term in terms(definition) if isinstance(term, Param) and term.name not in self._params)
            missing = next(needed, None)
            if missing is None:
                self._params[path.pop().name] = self.value(definition, {})
            elif missing.name in on_path:
                names = [step.name for step in path]
                cycle = " -> ".join([*names[names.index(missing.name) :], missing.name])
                raise InputError(f"these params are defined in a cycle: {cycle}.", missing.where)
            else:
                path.append(missing)
                on_path.add(missing.name)
        return self._params[param.name]


def _apply(operation: Operation, operands: list[float | str]) -> float:
    name = next((operand for operand in operands if isinstance(operand, str)), None)
    if name is not None and operation.operator not in ("==", "!="):
        raise InputError(f"'{name}' is a name, and names compare only with == and !=.", operation.where)
    try:
        value = FUNCTIONS[operation.operator].apply(*operands)
    except ZeroDivisionError:
        raise InputError("this divides by zero.", operation.where) from None
    except OverflowError:
        raise InputError("the result of this is too large.", operation.where) from None
    except ValueError as error:
        shown = ", ".join(map(str, operands))
        raise InputError(f"{operation.operator}({shown}) has no value: {error}.", operation.where) from None
    return value
