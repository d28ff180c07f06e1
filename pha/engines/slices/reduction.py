"""Reduce goals about any times to one circuit over independent choices, which a diagram then solves.

Groups are independent, so each becomes one choice. Its states are the courses (see `history`) that the goals can tell
apart. The gates that several groups share are copied once for each time at which a goal looks at them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, Truths
from pha.circuit.circuit import TRUE, Circuit, Literal
from pha.engines.slices.boundary import Boundary, Moment
from pha.engines.slices.encoding import Encoding
from pha.engines.slices.group import Group
from pha.engines.slices.history import History, ImpossibleError, closed_history, view_of
from pha.engines.slices.literals import add_gate, signed
from pha.engines.slices.processes import InvalidHazardError
from pha.engines.slices.recursion import chain_history
from pha.engines.slices.system import Snapshot, System, TimedGoal, impossible


class GroupChoice(NamedTuple):
    """A group's choice. A lone component that is seen at one moment keeps its own states, and has no `detail`."""

    group: Group
    weights: Floats  # by the question's time, unless they do not depend on it, and state
    truths: dict[tuple[Moment, int], Truths]  # of each output, in each state
    detail: History | None = None
    merged: Integers | None = None  # the state that each course of `detail` is part of


class ReducedCircuit(NamedTuple):
    """The question at some of its times."""

    times: slice
    circuit: Circuit
    queries: list[Literal]
    given: Literal
    weights: list[Floats]  # for each choice
    encodings: list[Encoding]  # for each group's choice


class Reduction:
    """`positions` rise. If `detailed`, the groups' choices keep every component's state at the question's time."""

    def __init__(
        self,
        system: System,
        queries: Sequence[TimedGoal],
        evidence: Sequence[TimedGoal],
        positions: Floats,
        *,
        detailed: bool = False,
    ) -> None:
        self._system, self._queries, self._positions, self._detailed = system, queries, positions, detailed
        groups = [Group(system, parts) for parts in system.groups(goal.literal for goal in (*queries, *evidence))]
        self._boundary = boundary = Boundary(system, groups, queries, evidence)
        self._known: dict[object, tuple[Floats, History | None, Integers | None, Integers]] = {}  # for replicas
        self._numbers = 0
        try:
            self.group_choices = list(map(self._group_choice, groups, boundary.outputs, boundary.facts))
        except ImpossibleError:
            raise impossible(evidence) from None

    def circuits(self) -> Iterator[ReducedCircuit]:
        """Reduce once for each stretch between the times at which gates are seen: in each, fewer courses can occur."""
        fixed = sorted(moment for moment in self._boundary.gates if moment is not None)
        edges = sorted({0, *np.searchsorted(self._positions, fixed).tolist(), len(self._positions)})
        return map(self._circuit, map(slice, edges, edges[1:]))

    def _group_choice(
        self, group: Group, outputs: dict[Moment, list[int]], facts: dict[float, list[Literal]]
    ) -> GroupChoice:
        moments: list[Moment] = [*sorted({*facts, *(moment for moment in outputs if moment is not None)})]
        moments += [None] if self._detailed or None in outputs else []
        process = group.parts[0].process
        group.require_few_states()
        if not moments:
            return GroupChoice(group, np.ones((1, 1)), {})
        if isinstance(process, Snapshot) and len(moments) > 1:
            raise process.refusal()
        truths = {moment: group.truths(numbers) for moment, numbers in outputs.items()}
        alone = group.closed and len(moments) == 1 and not facts
        stated: dict[Moment, list[Truths]] = {moment: group.truths(literals) for moment, literals in facts.items()}
        views = [] if alone else [view_of(group.size, truths.get(m, ()), stated.get(m, ())) for m in moments]
        key = (*(part.process for part in group.parts), *moments, *(view.tobytes() for view in views))
        if key not in self._known:
            try:
                self._known[key] = (
                    self._own_states(group, moments[0]) if alone else self._courses(group, moments, views)
                )
            except InvalidHazardError as fault:
                raise self._system.invalid(group.parts[0], fault) from None
            self._numbers += self._known[key][0].size
            self._system.require_memory(self._numbers)
            self._system.check_time()
        weights, detail, merged, courses = self._known[key]
        seen = {
            (moment, number): truth[courses[:, moments.index(moment)]]
            for moment, numbers in outputs.items()
            for number, truth in zip(numbers, truths[moment], strict=True)
        }
        return GroupChoice(group, weights, seen, detail, merged)

    def _own_states(self, group: Group, moment: Moment) -> tuple[Floats, None, None, Integers]:
        weights = group.parts[0].process.states(self._positions if moment is None else np.array([moment]))
        return weights, None, None, np.arange(group.size)[:, None]

    def _courses(
        self, group: Group, moments: list[Moment], views: list[Integers]
    ) -> tuple[Floats, History, Integers, Integers]:
        fixed = {moment: view for moment, view in zip(moments, views, strict=True) if moment is not None}
        positions, now = self._positions, views[-1]
        if None not in moments:
            positions, now = np.array([max(fixed)]), np.zeros(group.size, np.int64)
        if group.closed:
            detail = closed_history(group.parts[0].process, fixed, positions)
        else:
            detail = chain_history(group, fixed, np.arange(group.size) if self._detailed else now, positions)
        history, merged = detail.seen_through([*fixed.values(), now])
        return history.weights, detail, merged, history.courses

    def _circuit(self, times: slice) -> ReducedCircuit:
        circuit = Circuit()
        literals: dict[Moment, dict[int, Literal]] = {moment: {TRUE: TRUE} for moment in self._boundary.gates}
        weights, encodings = [], []
        for choice in self.group_choices:
            rows = choice.weights if len(choice.weights) == 1 else choice.weights[times]
            whole = choice.detail is None
            kept = range(rows.shape[1]) if whole else np.flatnonzero(rows.any(axis=0)).tolist()
            encoding = Encoding(circuit, choice.group.parts[0].choice.name, list(choice.truths.values()), kept, whole)
            for (moment, number), literal in zip(choice.truths, encoding.literals, strict=True):
                literals[moment][number] = literal
            weights += encoding.weights(rows)
            encodings.append(encoding)
        for moment, gates in self._boundary.gates.items():
            self._copy(gates, circuit, literals[moment])
        queries, evidence = (
            [signed(literals[goal.at], goal.literal) for goal in goals]
            for goals in (self._queries, self._boundary.evidence)
        )
        return ReducedCircuit(times, circuit, queries, circuit.all(evidence), weights, encodings)

    def _copy(self, gates: list[int], circuit: Circuit, literals: dict[int, Literal]) -> None:
        for gate in gates:
            node = self._system.circuit.nodes[gate]
            literals[gate] = add_gate(circuit, node, [signed(literals, item) for item in self._boundary.inputs(gate)])
