"""A system's survival function, as the engines give it."""

from collections.abc import Iterable
from typing import NamedTuple

from pha.analysis import dispatch
from pha.analysis.question import Question
from pha.analysis.subjects.tree import TreeSubject
from pha.budget import Budget
from pha.errors import LimitError

END_OF_TIME = 1e300


class Duration(NamedTuple):
    value: float
    error: float = 0.0  # estimated, and absolute


class Survival:
    """P(the query has not happened by t), remembered for each t. Ask for many times at once: a call may compile."""

    def __init__(self, subject: TreeSubject, question: Question, budget: Budget) -> None:
        self.subject, self.question, self.budget = subject, question, budget
        self.engines: dict[str, None] = {}  # those that answered
        self.errors: dict[float, float] = {}  # where an engine only estimates
        self._values: dict[float, float] = {}
        (query,) = subject.labels(question, budget)
        named = query in subject.tree.gates or query in subject.tree.events
        # 1 - P(query) would lose the tail, on which a mean can depend. The dynamic engines are not asked for one.
        self._negated = subject.written.kind != "dynamic"
        self._query = query if not self._negated else f"not {query}" if named else f"not ({query})"

    def __getitem__(self, time: float) -> float:
        return self._values[time]

    def __len__(self) -> int:
        return len(self._values)

    def at(self, times: Iterable[float]) -> list[float]:
        listed = list(times)
        if missing := sorted(set(listed) - self._values.keys()):
            self._compute(missing)
        return [self._values[time] for time in listed]

    def _compute(self, times: list[float]) -> None:
        if self.budget.expired():
            raise LimitError("time ran out. Allow more with --seconds.")
        question = self.question.replace(queries=(self._query,), times=tuple(times))
        for time, row in zip(times, dispatch.probabilities(self.subject, question, self.budget), strict=True):
            if row.probability is None:
                raise LimitError("there are only bounds on the probability. Allow more with --seconds or --memory.")
            self._values[time] = row.probability if self._negated else 1 - row.probability
            self.engines[row.engine] = None
            if row.error:
                self.errors[time] = row.error
