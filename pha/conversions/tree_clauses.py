"""What Conversion 1 and Conversion 2 of a fault tree share: all but the heads and bodies of the gates' clauses.

Both give each basic event the declaration `disjoint([e(..,w):1-p, e(..,f):p])`, and both keep a parameter as a logic
variable unless the tree computes with it. Clauses are written on demand for each side of a gate, which is that it
has failed or that it works, and writing one side may ask for sides of its inputs.
"""

import contextlib
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from pha.conversions.bodies import Inputs, Rule, parity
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
    Variable,
    variables_in,
)
from pha.trees.unfolding import Unfolding, bind, failures_needed

# Members of types, or logic variables. `Scope` never computes with the latter, as `computed_with` sees to that.
Arguments = Mapping[str, Any]
Side = tuple[str, bool]  # a gate, and whether it has failed


def unfold_whole(tree: FaultTree) -> Unfolding:
    """Reduce a tree to plain gates and visit every instance, those below the top events first."""
    flat, _ = flatten(tree)
    unfolding = Unfolding(flat)
    for top in tree.tops:
        unfolding.literal(Ref(top))
    _reach_the_rest(unfolding, tree)
    return unfolding


def _reach_the_rest(unfolding: Unfolding, tree: FaultTree) -> None:
    """Take in what no top event uses, so that it can be queried. An unused instance need not make sense."""
    with collected_warnings(), contextlib.suppress(LimitError):
        for name in (*tree.events, *tree.gates):
            for bindings in unfolding.scope.bindings(tree.definition(name).parameters, {}):
                with contextlib.suppress(InputError):
                    unfolding.literal(Ref(name, tuple(bindings.values())))


class TreeConversion(ABC):
    """The unfolding has checked every index, and says which instances exist where one must be written out."""

    title: str

    def __init__(self, unfolding: Unfolding) -> None:
        self._unfolding = unfolding
        self._tree, self._scope = unfolding.tree, unfolding.scope
        self._instances: dict[str, list[Indices]] = defaultdict(list)
        for name, indices in unfolding.gate_instances:
            self._instances[name].append(indices)
        self._names = NameSupply(self._tree.events, self._tree.gates, {name for name, _ in RESERVED})
        self._helper = cache(lambda stem, _owner: self._names.fresh(stem))
        self._wanted: dict[Side, None] = {}
        self._pending: list[Side] = []
        self._support: dict[str, list[Clause]] = {}  # the members of types, and sets of failure modes

    @abstractmethod
    def head(self, predicate: str, indices: Sequence[Term], failed: bool) -> Term:
        """Return the atom which says that a gate has failed, or that it works."""

    @abstractmethod
    def at_least(self, head: Term, needed: int, inputs: Inputs) -> Iterator[Rule]:
        """Yield the clauses by which a head holds when `needed` of some inputs do."""

    def want(self, gate: str, failed: bool) -> None:
        """Ask for the clauses of one side of a gate."""
        if (gate, failed) not in self._wanted:
            self._wanted[gate, failed] = None
            self._pending.append((gate, failed))

    def whole_theory(self, tree: FaultTree, time: float | None) -> Theory:
        """Write every gate of the tree that was unfolded, with its top events as the queries."""
        for name in tree.gates:
            self.want(name, True)
        return self.theory(time, [Query(self.atom(Ref(top), {}, True)) for top in tree.tops])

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
        self.want(formula.name, failed)
        return self._head(formula.name, indices, failed)

    def theory(self, time: float | None, queries: Sequence[Query] = ()) -> Theory:
        """Write the declarations at a time, then the sides asked for and all that they use, in the tree's order."""
        clauses: dict[Side, list[Clause]] = {}
        while self._pending:
            name, failed = side = self._pending.pop()
            clauses[side] = self._clauses(self._tree.gates[name], failed)
        statements: list[Statement] = list(self._declarations(time))
        statements += [clause for support in self._support.values() for clause in support]
        for gate in self._tree.gates.values():
            own = [*clauses.get((gate.name, True), ()), *clauses.get((gate.name, False), ())]
            statements += [own[0]._replace(comment=gate.label), *own[1:]] if own else []
        moment = "" if time is None else f" at time {time:.12g}"
        title = f"{self.title}{moment}; f is failed and w is working."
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
            for head, body in self.rules(gate, arguments, failed):
                self._scope.tick(gate.where)
                if "fail" not in body:
                    clauses.append(Clause(head, conjunction(goal for goal in body if goal != "true")))
        head = self._head(gate.name, list(general.values()), failed)
        # A predicate without clauses would read as a misspelling.
        return clauses if any(functor(clause.head) == functor(head) for clause in clauses) else [Clause(head, "fail")]

    def rules(self, gate: Gate, arguments: Arguments, failed: bool) -> Iterator[Rule]:
        """Write out a gate's replicators, and read one of its sides as a vote on its inputs or, for XOR, a parity.

        Of n inputs, OR fails when 1 has failed, AND when n have, and a gate that fails on k works when n - k + 1 work.
        """
        connective, indices = gate.formula, list(arguments.values())
        assert isinstance(connective, Connective)
        head, kind = self._head(gate.name, indices, failed), connective.kind
        written = list(self._scope.expand(connective.inputs, arguments, connective.where))
        # A constant would leave counting helpers without clauses, so it is taken into account here.
        constants = [formula for formula, _ in written if isinstance(formula, bool)]
        uncertain = [item for item in written if not isinstance(item[0], bool)]
        sense = kind == "xor" or failed != (kind == "not")

        def goal(place: int, holds: bool) -> Term:
            return self.atom(*uncertain[place], holds == sense)

        def counter(number: int, place: int) -> Term:
            name = self._helper(f"{gate.name}_{'parity' if kind == 'xor' else 'atleast'}", gate.name)
            return term(name, *indices, number, place + 1, F if failed else W)

        inputs = Inputs(len(uncertain), goal, counter)
        if kind == "xor":
            return parity(head, failed != bool(sum(constants) % 2), inputs)
        needed = len(written) if kind == "and" else 1
        if connective.numbers:
            number = self._scope.integer(connective.numbers[0], arguments, connective.where)
            needed = failures_needed(connective, number, len(written))
        needed = (needed if failed else len(written) - needed + 1) - constants.count(sense)
        if needed * (inputs.total - needed) > MAX_GROUND_SIZE // 5:
            raise too_large(connective.where)
        return self.at_least(head, max(0, needed), inputs)

    def _head(self, gate: str, indices: Sequence[Term], failed: bool) -> Term:
        return self.head(predicate_name(self._tree, gate), indices, failed)

    def _index(self, ref: Ref, place: int, arguments: Arguments) -> Term:
        index = ref.indices[place]
        if isinstance(index, Variable):
            bound: Term = arguments[index.variable]
            return bound
        value = self._scope.value(index, arguments)
        return value if isinstance(value, str) else int(value)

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
