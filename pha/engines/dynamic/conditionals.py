"""The conditionals of a dynamic tree.

An event here is a component's own life ending by the time asked about, not a failure that a dependency forces.
Its module is solved once more with that as an extra port; the static rest is differentiated once for all events.

With s the state of the module and e the event, P(top | e) is the sum of P(s | e) P(top | s). Birnbaum's factor is the
sum of (P(s | e) - P(s | not e)) (P(top | s) - P(top)), which keeps its digits when both conditionals are near 0 or 1.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pha.engines.dynamic.problem import DynamicProblem, describe, engine_of
from pha.engines.dynamic.solution import Solution
from pha.engines.dynamic.tables import Pattern, Table, Task
from pha.engines.protocol import CANCELLED, Conditional, Conditionals, lost_digits

_ROUNDING = 1e-14
_MEANING = "An event is the end of a component's own life, not a failure forced on it."


class _Split(NamedTuple):
    """For each state of a module's choice, the chance that an event has happened, and that it has not."""

    failed: Sequence[float]
    working: Sequence[float]


def conditionals(problem: DynamicProblem, time: float | None) -> Conditionals:
    """Return the conditionals of every component that the query or the evidence depends on."""
    solution = problem.solve(problem.asked[0], problem.times([time]))
    inexact = solution.truncated or solution.estimated
    solution.prepare_conditionals()
    top = float(problem.curve(solution).lower[0])
    by_choice = solution.compiled.conditionals([weights[:, 0].tolist() for weights in solution.weights()])
    cut = solution.cut
    leaves = {name: leaf for name, leaf in problem.system.lives.items() if leaf in cut.inside}
    local = {place: number for instance in cut.instances for number, place in enumerate(instance.members)}
    splits: dict[tuple[int, int], _Split] = {}
    tables = list(solution.tables)
    rows: list[tuple[str, tuple[float, ...]]] = []
    doubtful: list[str] = []
    for name, leaf in leaves.items():
        instance = cut.inside[leaf]
        task, states = solution.task_of[instance], by_choice[instance]
        if len(cut.instances[instance].members) == 1 and solution.tasks[task].watched == (1,):
            rows.append((name, (*states[1], states[0].probability)))  # defined even if the event is impossible
            continue
        if (task, local[leaf]) not in splits:
            wider, table = _solve_with_port(problem, solution, instance, local[leaf])
            inexact |= bool(table.runs or table.rival or table.is_truncated(wider))
            splits[task, local[leaf]] = _split(wider, table, solution.patterns[task])
            tables.append(table)
        row, is_doubtful = _mix(top, states, splits[task, local[leaf]])
        rows.append((name, row))
        doubtful += [name] * is_doubtful
    note = f"{_MEANING} These are estimates. {describe(solution.tables, problem.solver)}" if inexact else _MEANING
    note += f" {lost_digits(doubtful)} They are 0, or nearly." if doubtful else ""
    (goal,) = problem.queries
    return Conditionals(time if goal.at is None else goal.at, engine_of(problem.solver, tables), top, rows, note)


def _solve_with_port(problem: DynamicProblem, solution: Solution, instance: int, leaf: int) -> tuple[Task, Table]:
    module, watched, schedules = solution.tasks[solution.task_of[instance]]
    extra = 1 << len(module.ports)
    task = Task(module._replace(ports=(*module.ports, leaf)), (watched[0] | extra, *watched[1:]), schedules)
    share = 1 / max(1, sum(node.kind == "event" for node in module.nodes))
    return task, problem.solver.solve(task, solution.cut.instances[instance].origins, share=share)


def _split(task: Task, table: Table, patterns: Sequence[Pattern]) -> _Split:
    masses, extra = table.without_cut_off(task).masses, task.cut_off >> 1
    failed, working = [], []
    for first, *others in patterns:
        yes, no = (float(masses.get((mask, *others), [0])[0]) for mask in (first | extra, first))
        failed.append(yes and yes / (yes + no))
        working.append(no and no / (yes + no))
    return _Split(failed, working)


def _mix(top: float, states: Sequence[Conditional], split: _Split) -> tuple[tuple[float, ...], bool]:
    """Return a `Conditional` with the complement, and whether Birnbaum's factor is what little a sum has left.

    Given its module's state, an event says no more about the rest.
    """
    possible = [row for row in zip(states, split.failed, split.working, strict=True) if row[0].probability > 0]
    failed = math.fsum(state.probability * yes for state, yes, _ in possible)
    working = math.fsum(state.probability * no for state, _, no in possible)
    if not (failed and working):
        return ((1.0, top, math.nan, math.nan, 0.0) if failed else (0.0, math.nan, top, math.nan, 1.0)), False
    given_failed = math.fsum(state.probability * yes / failed * state.given_state for state, yes, _ in possible)
    given_working = math.fsum(state.probability * no / working * state.given_state for state, _, no in possible)
    # Each state's distance from the top probability, which keeps its digits where a difference would lose them.
    likeliest = max(possible, key=lambda row: row[0].probability)[0]
    others = math.fsum(state.probability for state, *_ in possible if state is not likeliest)
    terms = [
        state.probability * share * state.birnbaum * (others if state is likeliest else 1 - state.probability)
        for state, yes, no in possible
        if state.probability < 1 or others
        for share in (yes / failed, -no / working)
    ]
    birnbaum, size = math.fsum(terms), math.fsum(map(abs, terms))
    if abs(birnbaum) <= _ROUNDING * size:  # the event is irrelevant, or as good as
        birnbaum = 0.0
    row = failed / (failed + working), given_failed, given_working, birnbaum, working / (failed + working)
    return row, abs(birnbaum) < CANCELLED * size
