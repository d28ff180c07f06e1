"""When components and subsystems failed, given what was seen."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pha.budget import Budget
from pha.errors import InapplicableError, InputError
from pha.record import Record
from pha.subjects.question import Question
from pha.subjects.subject import Subject
from pha.subjects.tree import TreeSubject

if TYPE_CHECKING:
    from pha.engines.dynamic.problem import DynamicProblem
    from pha.engines.dynamic.solution import TimedElement

MAX_BINS = 10_000
_MOST_LISTED = 200  # without a query


class FailureTime(Record):
    """The distribution of one event's or gate's time of failure, by its own fault or forced."""

    query: str
    cumulative: tuple[float, ...]  # of having failed by each of the times
    engine: str
    error: float | None = None  # the largest estimated absolute error in `cumulative`; None if it is exact

    @property
    def probabilities(self) -> tuple[float, ...]:
        """The probability of failing at time 0, in each bin, and later or never."""
        ends = (0.0, *self.cumulative, 1.0)
        return tuple(max(0.0, ends[place + 1] - ends[place]) for place in range(len(ends) - 1))


class FailureTimes(Record):
    """Posterior failure-time distributions over the same bins."""

    given: tuple[str, ...]
    times: tuple[float, ...]  # 0, and the end of each bin
    distributions: tuple[FailureTime, ...]
    note: str = ""

    def __iter__(self) -> Iterator[FailureTime]:
        return iter(self.distributions)

    def __getitem__(self, query: str) -> FailureTime:
        return {row.query: row for row in self.distributions}[query]


def failure_times(subject: Subject, question: Question, budget: Budget, bins: int) -> FailureTimes:
    """Without evidence, the top event is taken to have failed. Evidence that names no time is at the question's."""
    from pha.engines.dynamic.problem import DynamicProblem, describe, engine_of

    if not isinstance(subject, TreeSubject):
        raise InapplicableError("only a fault tree has failure times: theories and networks know no time.")
    if subject.written.kind == "sliced":
        raise InapplicableError("failure times need a fault tree whose events have lifetimes, not time slices.")
    if not (isinstance(bins, int) and 1 <= bins <= MAX_BINS):
        raise InputError(f"bins is {bins}; it must be a whole number from 1 to {MAX_BINS:,}.")
    end, *others = question.times
    if not end or others:
        raise InputError("failure times need one time above 0 to end at. Give --time, or add a `mission` line.")
    if not question.given and len(subject.written.tops) != 1:
        raise InputError(f"say with --given what was seen. The top events are: {', '.join(subject.written.tops)}.")
    problem = DynamicProblem(
        _with_lifetimes(subject), question.replace(given=question.given or subject.written.tops), budget
    )
    problem.evidence = [seen._replace(time=end) if seen.time is None else seen for seen in problem.evidence]
    times = (*(end * place / bins for place in range(bins)), end)
    rows, note = [], ""
    for label, query in _asked(problem) if question.queries else _everything(problem, subject):
        solution = problem.solve(query, times)
        curve = problem.curve(solution)
        values, errors = curve.estimate()
        is_exact = curve.error is None and not errors.any()
        engine = engine_of(problem.solver, solution.tables)
        rows.append(FailureTime(label, tuple(values.tolist()), engine, None if is_exact else float(errors.max())))
        if not is_exact:
            note = f"Some of these are estimates. {describe(solution.tables, problem.solver)}"
    return FailureTimes(tuple(fact.label for fact in problem.facts), times, tuple(rows), note)


def _with_lifetimes(subject: TreeSubject) -> TreeSubject:
    """A static tree may give a lifetime as a formula of time, as its common causes do."""
    from pha.trees.laws.timed_formulas import with_lifetimes
    from pha.trees.rewriting.common_cause import apply_common_causes

    tree = with_lifetimes(subject.written)
    return TreeSubject(apply_common_causes(tree, lifetimes=True) if tree.common_causes else tree)


def _asked(problem: "DynamicProblem") -> list[tuple[str, "TimedElement"]]:
    for goal, query in zip(problem.queries, problem.asked, strict=True):
        if goal.at is not None:
            raise InputError(f"'{goal.label}' names a time, and its time is what is asked. Leave `at` out.")
        if not problem.cutter.is_permanent(query.node):
            raise InapplicableError(f"'{goal.label}' can stop being failed, so it has no time of failure.")
    return [(goal.label, query) for goal, query in zip(problem.queries, problem.asked, strict=True)]


def _everything(problem: "DynamicProblem", subject: TreeSubject) -> list[tuple[str, "TimedElement"]]:
    """List the gates and then the events that the user named, and that fail for good."""
    from pha.engines.dynamic.solution import TimedElement

    names = problem.system.names
    listed = [
        name
        for defined in (subject.written.gates, subject.written.events)
        for name in sorted(names, key=lambda name: name not in subject.written.tops)
        if (name in defined or (name.endswith(")") and name.partition("(")[0] in defined))
        and problem.cutter.is_permanent(names[name])
    ]
    if len(listed) > _MOST_LISTED:
        raise InputError(f"the tree has {len(listed):,} events and gates. Choose among them with --query.")
    return [(name, TimedElement(names[name])) for name in listed]
