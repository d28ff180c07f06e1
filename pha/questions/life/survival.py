"""A system's survival function, as the engines give it."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pha.budget import Budget
from pha.engines import route as dispatch
from pha.errors import InputError, LimitError
from pha.questions.life.evidence import Observation, cases, denies, observations
from pha.subjects.question import Question
from pha.subjects.tree import TreeSubject
from pha.trees.scope import TimeNeededError
from pha.trees.tree import FaultTree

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
        # 1 - P(query) would lose the tail, on which a mean can depend. The dynamic engines are not asked for one.
        self._negated = subject.written.kind != "dynamic"
        self._query = _negation(query, subject.tree) if self._negated else query
        self._alive: float | None = None  # when the system was last seen working
        self._scale: float | None = None  # how likely that was
        self._seen: list[Observation] | None = None
        if question.given and subject.tree.kind == "static" and _is_lifted(subject, question):
            self._lift_evidence()

    def __getitem__(self, time: float) -> float:
        return self._values[time]

    def __len__(self) -> int:
        return len(self._values)

    def at(self, times: Iterable[float]) -> list[float]:
        listed = list(times)
        if missing := sorted(set(listed) - self._values.keys()):
            self._compute(missing)
        return [self._values[time] for time in listed]

    def _lift_evidence(self) -> None:
        """The engine for evidence at a time writes the tree out. Do without it, if the evidence is simple enough."""
        tree, evidence = self.subject.tree, self.subject.evidence(self.question)
        (query,) = self.subject.queries(self.question)
        alive = [goal for goal in evidence if denies(tree, goal.formula, query.formula)]
        with contextlib.suppress(TimeNeededError):
            self._seen = observations(tree, [goal for goal in evidence if goal not in alive])
        self._alive = max((goal.at or 0.0 for goal in alive), default=None)

    def _compute(self, times: list[float]) -> None:
        if self._seen is None:
            self._values.update(zip(times, self._ask(self.question.given, times), strict=True))
            return
        if self._scale is None:
            self._scale = 1.0 if self._alive is None else self._mixture(self._seen, [self._alive])[self._alive]
        if not self._scale:
            raise InputError(f"the evidence is impossible: the system cannot be working at time {self._alive:g}.")
        self._values.update({t: min(1.0, value / self._scale) for t, value in self._mixture(self._seen, times).items()})

    def _mixture(self, seen: Sequence[Observation], times: Sequence[float]) -> dict[float, float]:
        values = dict.fromkeys(times, 0.0)
        for given, weights in cases(seen, times):
            for (time, weight), value in zip(weights.items(), self._ask(given, list(weights)), strict=True):
                values[time] += weight * value
        return values

    def _ask(self, given: tuple[str, ...], times: Sequence[float]) -> list[float]:
        if self.budget.expired():
            raise LimitError("time ran out. Allow more with --seconds.")
        question = self.question.replace(queries=(self._query,), given=given, times=tuple(times))
        values = []
        for time, row in zip(times, dispatch.probabilities(self.subject, question, self.budget), strict=True):
            if row.probability is None:
                raise LimitError("there are only bounds on the probability. Allow more with --seconds or --memory.")
            values.append(row.probability if self._negated else 1 - row.probability)
            self.engines[row.engine] = None
            if row.error:
                self.errors[time] = row.error
        return values


def _negation(query: str, tree: FaultTree) -> str:
    """A name from another format may be a goal only on its own, or after one `not`."""
    for name, negation in ((query, f"not {query}"), (query.removeprefix("not "), query.removeprefix("not "))):
        if name in tree.gates or name in tree.events:
            return negation
    return f"not ({query})"


def _is_lifted(subject: TreeSubject, question: Question) -> bool:
    return dispatch.engine_modules(subject, question.replace(given=()), "probabilities")[0] == "lifted"
