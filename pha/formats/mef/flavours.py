"""What a formula or an expression means at one point of an event tree.

A path can set house events, so one gate may mean different things on different paths: its *flavours*. Each gate above
a house event that is set is copied with the value written in, once for each setting of the house events below it.
All other gates stay shared, and so do the basic events, which keeps the dependence between paths exact.
"""

from collections.abc import Collection, Mapping

from pha.errors import InputError, LimitError
from pha.formats.mef.document import Element
from pha.formats.mef.event_trees import Position
from pha.formats.mef.expressions import MAX_DEPTH, Expressions
from pha.formats.mef.formulas import FormulaReader
from pha.formats.mef.names import Namespace
from pha.graphs import reachable
from pha.trees.expressions.functions import DEVIATES
from pha.trees.expressions.substitution import substituted
from pha.trees.scope import Scope
from pha.trees.tree import Connective, Expression, FaultTree, Formula, Operation, Param, Ref, terms

MAX_COPIES = 2_000_000
_MAX_INLINED = 10_000


class Flavours:
    """Copies the gates that a house event changes, once for each setting, and answers tests of the path.

    `decisive` holds the parameters on which an <if> was decided.
    """

    def __init__(self, tree: FaultTree, names: Namespace, formulas: FormulaReader, expressions: Expressions) -> None:
        self.decisive: dict[str, Expression] = {}
        self._scope = Scope(tree)
        self._names, self._formulas, self._expressions = names, formulas, expressions
        self._read_formulas: dict[int, Formula] = {}  # by element, as many paths pass through each
        self._read_expressions: dict[int, Expression] = {}
        self._known_gates = 0
        self._users: dict[str, set[str]] = {}
        self._above: dict[str, Collection[str]] = {}  # the gates that depend on a house event
        self._copies: dict[tuple[str, frozenset[tuple[str, bool]]], str] = {}  # by the gate and the settings below it

    def house(self, element: Element) -> str:
        """Resolve the name in a <set-house-event>."""
        return self._names.resolve(element._replace(tag="house-event"), "", ("house-event",))

    def formula(self, element: Element, position: Position) -> Formula:
        """Read a formula once, and point it at the copies of gates that the position needs."""
        if id(element) not in self._read_formulas:
            owner = f"{position.tree} line {element.where.line}"
            self._read_formulas[id(element)] = self._formulas.detached(element, self._names.fresh(owner, element))
        formula = self._read_formulas[id(element)]
        return self._with_houses(formula, position.houses) if position.houses else formula

    def expression(self, element: Element, position: Position) -> Expression:
        """Put 1 or 0 for each test of the path, writing out the parameters that have one."""
        if id(element) not in self._read_expressions:
            self._read_expressions[id(element)] = self._expressions.read(element, "")
        inlined = 0

        def answer(term: Expression) -> Expression | None:
            nonlocal inlined
            match term:
                case Operation("test-initiating-event", (name, _)):
                    return int(name == position.initiator)
                case Operation("test-functional-event", (str(name), state)):
                    return int(position.states.get(name) == state)
                case Param(name) if name in self._expressions.on_path:
                    if (inlined := inlined + 1) > _MAX_INLINED:
                        raise RecursionError
                    return substituted(self._expressions.on_path[name], answer)
            return None

        try:
            expression = substituted(self._read_expressions[id(element)], answer)
            if inlined and _depth(expression) > 2 * MAX_DEPTH:
                raise RecursionError
        except RecursionError:
            message = "the parameters that test the path here form a cycle, or too long a chain."
            raise InputError(message, element.where) from None
        return expression

    def holds(self, element: Element, position: Position) -> bool:
        """Evaluate a condition now, and add the parameters that it rests on to `decisive`."""
        condition = self.expression(element, position)
        params = self._expressions.params

        def new_params(expression: Expression) -> list[str]:
            return [term.name for term in terms(expression) if type(term) is Param and term.name not in self.decisive]

        found = {name: params[name] for name in reachable(new_params(condition), lambda name: new_params(params[name]))}
        for term in terms(condition, *found.values()):
            if isinstance(term, Operation) and (term.operator == "time" or term.operator in DEVIATES):
                message = "an <if> that depends on the time or on a deviate is not supported."
                raise InputError(f"{message} Collect an <ite> expression instead.", element.where)
        self.decisive |= found
        return bool(self._scope.value(condition, {}))

    def _with_houses(self, formula: Formula, houses: Mapping[str, bool]) -> Formula:
        """A house event that is set to its own value is written in too, as --set may change that value."""
        gates, pending = self._formulas.gates, list[str]()
        above = {house: self._gates_above(house) for house in houses}

        def copy(part: Formula) -> Formula:
            if isinstance(part, Connective):
                return part._replace(inputs=tuple([copy(item) for item in part.inputs]))  # type: ignore[arg-type]
            if not isinstance(part, Ref):
                return part
            if part.name in above:
                return houses[part.name]
            below = frozenset(setting for setting in houses.items() if part.name in above[setting[0]])
            if below and (part.name, below) not in self._copies:
                if len(self._copies) > MAX_COPIES:
                    raise LimitError(f"setting house events takes over {MAX_COPIES:,} copies of gates.", part.where)
                source = self._names.definitions[part.name][0]
                name = self._copies[part.name, below] = self._names.fresh(f"{part.name}@{len(self._copies)}", source)
                gates[name] = gates[part.name]._replace(name=name)
                pending.append(name)
            return part._replace(name=self._copies[part.name, below]) if below else part

        result = copy(formula)
        while pending:
            gate = gates[pending.pop()]
            gates[gate.name] = gate._replace(formula=copy(gate.formula))
        return result

    def _gates_above(self, house: str) -> Collection[str]:
        if self._known_gates != len(self._formulas.uses):  # a deeply nested collected formula adds gates
            self._known_gates, self._above = len(self._formulas.uses), {}
            self._users = _users(self._formulas.uses)
        if house not in self._above:
            self._above[house] = reachable(self._users.get(house, ()), lambda gate: self._users.get(gate, ()))
        return self._above[house]


def _users(uses: Mapping[str, list[str]]) -> dict[str, set[str]]:
    users: dict[str, set[str]] = {}
    for gate, inputs in uses.items():
        for name in inputs:
            users.setdefault(name, set()).add(gate)
    return users


def _depth(expression: Expression) -> int:
    return 1 + max(map(_depth, expression.operands), default=0) if isinstance(expression, Operation) else 0
