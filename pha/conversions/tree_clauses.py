"""Conversion 1 and Conversion 2: a plain fault tree as a theory.

In Conversion 1, `g` says that a gate has failed, and `g(w)` exists only under NOT. In Conversion 2
every gate has both `g(f)` and `g(w)`, and the bodies of each exclude each other.
"""

import contextlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from pha.budget import Budget
from pha.conversions import bodies
from pha.conversions.hypotheses import F, W, declaration, logic_variables, predicate_name, statuses
from pha.errors import InputError, LimitError, collected_warnings
from pha.logic.reserved import RESERVED
from pha.logic.terms import Term, conjunction, functor, term
from pha.logic.theory import Clause, Query, Statement, Theory
from pha.trees.rewriting.flattening import NameSupply, computed_with, flatten
from pha.trees.scope import MAX_GROUND_SIZE, too_large
from pha.trees.tree import (
    WORKING,
    Connective,
    Event,
    FaultTree,
    Formula,
    Gate,
    Indices,
    Ref,
    Replicator,
    Variable,
    Weighted,
    variables_in,
)
from pha.trees.unfolding import Unfolding, bind, failures_needed

# Members of types, or logic variables. `Scope` never computes with the latter, as `computed_with` sees to that.
Arguments = Mapping[str, Any]
Rule = bodies.Rule[Term]


def convert_goals(
    tree: FaultTree, goals: Sequence[Formula], time: float | None, budget: Budget
) -> tuple[Theory, list[Term]]:
    """Make Conversion 1 of as much of a tree as some goals need, and return each of them as an atom."""
    flat, flat_goals = flatten(tree, goals)
    unfolding = Unfolding(flat, budget)
    for goal in flat_goals:
        unfolding.literal(goal)
    conversion = _Conversion(unfolding, disjoint=False)
    atoms = [conversion.atom(goal, {}, True) for goal in flat_goals]
    return conversion.theory(time), atoms


def convert_tree(tree: FaultTree, time: float | None, *, disjoint: bool) -> Theory:
    """Convert a whole tree, with its top events as the queries."""
    flat, _ = flatten(tree)
    unfolding = Unfolding(flat)
    for top in tree.tops:
        unfolding.literal(Ref(top))
    _reach_the_rest(unfolding, tree)
    conversion = _Conversion(unfolding, disjoint)
    conversion.want([(name, True) for name in tree.gates])
    return conversion.theory(time, [Query(conversion.atom(Ref(top), {}, True)) for top in tree.tops])


def _reach_the_rest(unfolding: Unfolding, tree: FaultTree) -> None:
    """Take in what no top event uses, so that it can be queried. An unused instance need not make sense."""
    with collected_warnings(), contextlib.suppress(LimitError):
        for name in (*tree.events, *tree.gates):
            for bindings in unfolding.scope.bindings(tree.definition(name).parameters, {}):
                with contextlib.suppress(InputError):
                    unfolding.literal(Ref(name, tuple(bindings.values())))


class _Conversion:
    """The unfolding has checked every index, and says which instances exist where one must be written out."""

    def __init__(self, unfolding: Unfolding, disjoint: bool) -> None:
        self._unfolding = unfolding
        self._tree, self._scope = unfolding.tree, unfolding.scope
        self._disjoint = disjoint
        self._instances: dict[str, list[Indices]] = defaultdict(list)
        for name, indices in unfolding.gate_instances:
            self._instances[name].append(indices)
        self._names = NameSupply(self._tree.events, self._tree.gates, {name for name, _ in RESERVED})
        self._helper = cache(lambda stem, _owner: self._names.fresh(stem))
        self._wanted: dict[tuple[str, bool], None] = {}
        self._pending: list[tuple[str, bool]] = []
        self._support: dict[str, list[Clause]] = {}  # the members of types, and sets of failure modes

    def want(self, sides: Sequence[tuple[str, bool]]) -> None:
        """Ask for the clauses by which gates fail (True) or work (False)."""
        for name, failed in sides:
            for side in [(name, True), (name, False)] if self._disjoint else [(name, failed)]:
                if side not in self._wanted:
                    self._wanted[side] = None
                    self._pending.append(side)

    def atom(self, formula: Formula, arguments: Arguments, holds: bool) -> Term:
        """Return the goal that a constant, a reference or its negation holds, or that it does not."""
        if isinstance(formula, Connective):
            assert isinstance(formula.inputs[0], Ref)
            formula, holds = formula.inputs[0], not holds
        if isinstance(formula, bool):
            return "true" if formula == holds else "fail"
        indices = [self._index(formula, place, arguments) for place in range(len(formula.indices))]
        if event := self._tree.events.get(formula.name):
            return self._hypothesis(event, formula.mode, indices, holds)
        failed = holds != (formula.mode == WORKING)
        self.want([(formula.name, failed)])
        return self._head(formula.name, indices, failed)

    def theory(self, time: float | None, queries: Sequence[Query] = ()) -> Theory:
        clauses: dict[tuple[str, bool], list[Clause]] = {}
        while self._pending:
            name, failed = side = self._pending.pop()
            clauses[side] = self._clauses(self._tree.gates[name], failed)
        statements: list[Statement] = list(self._declarations(time))
        statements += [clause for support in self._support.values() for clause in support]
        for gate in self._tree.gates.values():
            own = [*clauses.get((gate.name, True), ()), *clauses.get((gate.name, False), ())]
            statements += [own[0]._replace(comment=gate.label), *own[1:]] if own else []
        moment = "" if time is None else f" at time {time:.12g}"
        title = f"Conversion {2 if self._disjoint else 1}{moment}; f is failed and w is working."
        return Theory((*statements, *queries), comment=title)

    def _declarations(self, time: float | None) -> Iterator[Statement]:
        by_class = defaultdict(list)
        for component, weights in zip(self._unfolding.components, self._unfolding.weights(time), strict=True):
            by_class[component.event.name].append((component.indices, weights))
        for event in self._tree.events.values():
            rows: Sequence[tuple[Sequence[Term], Sequence[float]]] = by_class[event.name]
            if rows and not any(variables_in(*law.arguments) for law in event.laws):
                rows = [(list(logic_variables(event.parameters).values()), rows[0][1])]
            for place, (indices, weights) in enumerate(rows):
                yield declaration(self._tree, event, indices, weights)._replace(comment="" if place else event.label)

    def _clauses(self, gate: Gate, failed: bool) -> list[Clause]:
        general = logic_variables(gate.parameters)
        instances: list[Arguments] = [bind(gate, indices) for indices in self._instances[gate.name]]
        if instances and not computed_with(gate.formula) & general.keys():
            instances = [general]
        clauses = []
        for arguments in instances:
            for head, body in self._rules(gate, arguments, failed):
                self._scope.tick(gate.where)
                if "fail" not in body:
                    clauses.append(Clause(head, conjunction(goal for goal in body if goal != "true")))
        head = self._head(gate.name, list(general.values()), failed)
        # A predicate without clauses would read as a misspelling.
        return clauses if any(functor(clause.head) == functor(head) for clause in clauses) else [Clause(head, "fail")]

    def _rules(self, gate: Gate, arguments: Arguments, failed: bool) -> Iterator[Rule]:
        connective, indices = gate.formula, list(arguments.values())
        assert isinstance(connective, Connective)
        head = self._head(gate.name, indices, failed)
        kind = connective.kind
        if not self._disjoint and kind == ("or" if failed else "and"):
            yield from self._alternatives(gate, head, arguments, failed)
            return
        inputs = list(self._scope.expand(connective.inputs, arguments, connective.where))
        # A constant would leave counting helpers without clauses, so it is taken into account here.
        constants = [formula for formula, _ in inputs if isinstance(formula, bool)]
        total, inputs = len(inputs), [item for item in inputs if not isinstance(item[0], bool)]
        sense = kind == "xor" or failed != (kind == "not")

        def side(place: int, holds: bool) -> Term:
            return self.atom(*inputs[place], holds == sense)

        def count(number: int, place: int) -> Term:
            name = self._helper(f"{gate.name}_{'parity' if kind == 'xor' else 'atleast'}", gate.name)
            return term(name, *indices, number, place + 1, F if failed else W)

        if kind == "xor":
            yield from bodies.parity(head, failed != bool(sum(constants) % 2), len(inputs), side, count)
            return
        needed = total if kind == "and" else 1
        if connective.numbers:
            number = self._scope.integer(connective.numbers[0], arguments, connective.where)
            needed = failures_needed(connective, number, total)
        needed = (needed if failed else total - needed + 1) - constants.count(sense)
        if needed * (len(inputs) - needed) > MAX_GROUND_SIZE // 5:
            raise too_large(connective.where)
        yield from bodies.at_least(head, needed, len(inputs), side, count, disjoint=self._disjoint)

    def _alternatives(self, gate: Gate, head: Term, arguments: Arguments, failed: bool) -> Iterator[Rule]:
        """A clause for each input, and where it can be, one clause for a whole replicator."""
        assert isinstance(gate.formula, Connective)
        for item in gate.formula.inputs:
            if isinstance(item, Replicator) and self._stays_general(item):
                assert not isinstance(item.input, Weighted)
                loops = item.loops
                variables = logic_variables(gate.parameters + loops)
                own = {loop.variable: variables[loop.variable] for loop in loops}
                guards = [term(self._type(loop.type), own[loop.variable]) for loop in loops]
                yield head, [*guards, self.atom(item.input, {**arguments, **own}, failed)]
            else:
                for formula, inner in self._scope.expand([item], arguments, gate.where):
                    yield head, [self.atom(formula, inner, failed)]

    def _stays_general(self, replicator: Replicator) -> bool:
        computed = computed_with(replicator)
        loops = replicator.loops
        return replicator.condition is None and all(self._scope.members(t) and v not in computed for v, t in loops)

    def _head(self, gate: str, indices: Sequence[Term], failed: bool) -> Term:
        name = predicate_name(self._tree, gate)
        return term(name, *indices) if failed and not self._disjoint else term(name, *indices, F if failed else W)

    def _index(self, ref: Ref, place: int, arguments: Arguments) -> Term:
        index = ref.indices[place]
        if isinstance(index, Variable):
            bound: Term = arguments[index.variable]
            return bound
        value = self._scope.value(index, arguments)
        return value if isinstance(value, str) else int(value)

    def _type(self, type_name: str) -> str:
        name: str = self._helper(type_name.lower(), ("type", type_name))
        if name not in self._support:
            self._support[name] = [Clause(term(name, member)) for member in self._scope.members(type_name)]
        return name

    def _hypothesis(self, event: Event, mode: str | None, indices: Sequence[Term], holds: bool) -> Term:
        name, states = predicate_name(self._tree, event.name), statuses(event)
        chosen = states[event.states.index(mode)] if mode else states[0]
        if holds == (mode is not None):
            return term(name, *indices, chosen)
        others = [state for state in states if state != chosen]
        if len(others) == 1:
            return term(name, *indices, others[0])
        helper: str = self._helper(f"{event.name}_{'failed' if chosen == states[0] else f'not_{chosen}'}", name)
        if helper not in self._support:
            variables = logic_variables(event.parameters).values()
            self._support[helper] = [Clause(term(helper, *variables), term(name, *variables, s)) for s in others]
        return term(helper, *indices)
