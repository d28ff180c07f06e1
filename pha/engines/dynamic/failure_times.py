"""When the parts of a tree failed, given some evidence."""

from collections.abc import Sequence

from pha.engines.dynamic.methods import Solver
from pha.engines.dynamic.problem import DynamicProblem, describe, engine_of
from pha.engines.dynamic.solution import TimedElement
from pha.engines.protocol import Distribution
from pha.errors import InapplicableError, InputError
from pha.subjects.tree import TreeProblem
from pha.trees.tree import FaultTree

_MOST_LISTED = 200  # without a query


def distributions(problem: TreeProblem, solver: Solver, times: Sequence[float]) -> list[Distribution]:
    """With no query, take all that the top events and the evidence depend on."""
    dynamic = DynamicProblem(problem.with_goals(problem.queries or problem.subject.tops(), problem.evidence), solver)
    rows = []
    for label, query in _asked(dynamic) if problem.queries else _everything(dynamic, problem.subject.written):
        solution = dynamic.solve(query, times)
        curve = dynamic.curve(solution)
        values, errors = curve.estimate()
        row = Distribution(label, tuple(values.tolist()), engine_of(solver, solution.tables))
        is_exact = curve.error is None and not errors.any()
        if is_exact and not solution.truncated and values[-1] > 0.5:
            row = row.replace(surviving=tuple(solution.complement().tolist()))
        rows.append(
            row if is_exact else row.replace(error=float(errors.max()), method=describe(solution.tables, solver))
        )
    return rows


def _asked(problem: DynamicProblem) -> list[tuple[str, TimedElement]]:
    for goal, query in zip(problem.queries, problem.asked, strict=True):
        if not problem.cutter.is_permanent(query.node):
            raise InapplicableError(f"'{goal.label}' can stop being failed, so it has no time of failure.")
    return [(goal.label, query) for goal, query in zip(problem.queries, problem.asked, strict=True)]


def _everything(problem: DynamicProblem, written: FaultTree) -> list[tuple[str, TimedElement]]:
    """List the gates and then the events that the user named, and that fail for good."""
    names = problem.system.names
    listed = [
        name
        for defined in (written.gates, written.events)
        for name in sorted(names, key=lambda name: name not in written.tops)
        if (name in defined or (name.endswith(")") and name.partition("(")[0] in defined))
        and problem.cutter.is_permanent(names[name])
    ]
    if len(listed) > _MOST_LISTED:
        raise InputError(f"the tree has {len(listed):,} events and gates. Choose among them with --query.")
    return [(name, TimedElement(names[name])) for name in listed]
