"""A system's survival function, as the engines give it."""

import contextlib
import sys
from collections.abc import Iterator, Sequence

from pha.budget import Budget, Portion
from pha.engines.protocol import END_OF_TIME
from pha.engines.quadrature import Survival
from pha.engines.route import Route
from pha.errors import InapplicableError, InputError, LimitError, collected_warnings
from pha.questions.life.evidence import NEGLIGIBLE, Observation, cases, denies, observations
from pha.results import Probability
from pha.subjects.tree import TreeGoal, TreeProblem, negation
from pha.trees.scope import TimeNeededError

Ends = tuple[float, float]  # a lower and an upper bound
Given = tuple[TreeGoal, ...]

_PROBES = (0.0, 1e-3, 1.0, 1e3, 1e6, END_OF_TIME)  # so far apart that their diagram serves at other times too
_PATIENCE = 1.0  # seconds for the first try at exact values
_EXACT_SHARE = 0.7  # of the time, if the user insists on them


@contextlib.contextmanager
def aiming(
    budget: Budget,
    seconds: float,
    *,
    error: float | None = None,
    relative_error: float | None = None,
    level: float | None = None,
) -> Iterator[Budget]:
    """Lend some of the time to a call that stops at other widths than the user's or, with none, at exact values."""
    with Portion(budget, min(1.0, seconds / (budget.remaining() or 1.0))) as portion:
        portion.digits, portion.exact, portion.level = None, False, level
        portion.error, portion.relative_error = error, relative_error
        yield portion


class Reliability:
    """P(the query has not happened by t), given evidence that names its own times.

    The engines are asked about the query's negation: 1 - P(query) would lose the tail, on which a mean can depend.
    """

    def __init__(self, route: Route[TreeProblem], budget: Budget) -> None:
        problem = route.problem
        self.engines: dict[str, None] = {}  # those that answered
        self.times: list[float] = []  # that were asked about
        self._budget = budget
        self._routes: dict[tuple[Given, str], Route[TreeProblem]] = {}
        self._plain = route.without_evidence()
        self._bounder: str | None = None  # the engine that has only bounds; empty if none has, None if that is unknown
        self._patience = 0.0  # the longest try at exact values
        self._alive: float | None = None  # when the system was last seen working
        self._scale: Ends = (0.0, 1.0)  # how likely that was
        self._seen: list[Observation] | None = None
        # An engine for evidence at a time writes the tree out. Do without it, if the evidence is simple enough.
        if problem.evidence and (any(row.lifts for row in self._plain.rows("probabilities")[:1]) or self._is_large()):
            alive = [
                goal for goal in problem.evidence if denies(problem.tree, goal.formula, problem.queries[0].formula)
            ]
            with contextlib.suppress(TimeNeededError):
                self._seen = observations(problem.tree, [goal for goal in problem.evidence if goal not in alive])
            self._alive = max((goal.at or 0.0 for goal in alive), default=None)
        self.route = route if self._seen is None else self._plain

    def curve(self) -> Survival:
        """Return the function, with a memory of its own. It is for a system that is not `is_bounded`."""
        return Survival(self._compute)

    def is_bounded(self) -> bool:
        """Say whether the engines have only bounds, after a first try at exact values."""
        return self.route.problem.kind == "static" and self._is_large()

    def try_exact(self, seconds: float) -> bool:
        """Say whether exact values are now to be had. A try starts afresh, so it must be much longer than the last."""
        if seconds > 2 * self._patience:
            self._patience = seconds
            with collected_warnings(), contextlib.suppress(LimitError), aiming(self._budget, seconds) as portion:
                if all(row.exact for row in self._about(()).probabilities(_PROBES, portion)):
                    self._bounder = ""
        return not self._bounder

    def between(self, times: Sequence[float], budget: Budget) -> list[Ends]:
        """Return bounds on the reliability, as close as a budget asks and allows."""
        if self._seen is None:
            return [_ends(row) for row in self._ask(self.route.problem.evidence, times, budget)]
        least, most = self._normaliser(budget)
        with Portion(budget, 1.0) as portion:
            portion.error = budget.error and budget.error * least / 2
            portion.level = budget.level if budget.level == 0 else None  # no other is a level of each term
            found = self._mixture(self._seen, times, portion)
        return [(min(1.0, lower / most), min(1.0, upper / least)) for lower, upper in found]

    def _is_large(self) -> bool:
        if self._bounder is None:
            self._bounder, left = "", self._budget.remaining()
            if self._plain.problem.kind == "static" and self._plain.rows("probabilities"):
                # Any bounds will do, so this costs only the grounding. A refusal will come again, and be reported.
                with contextlib.suppress(InapplicableError, LimitError), aiming(self._budget, left, error=1) as portion:
                    rows = self._about(()).probabilities(_PROBES, portion)
                    self._bounder = next((row.engine for row in rows if not row.exact), "")
            if self._bounder:
                self.try_exact(left * _EXACT_SHARE if self._budget.exact else min(_PATIENCE, left / 4))
        return bool(self._bounder)

    def _compute(self, times: list[float]) -> list[tuple[float, float]]:
        self.times += times
        if self.route.problem.kind == "static":
            # Digits that are certified at one time say nothing of the far tail.
            with aiming(self._budget, self._budget.remaining()) as portion:
                found = self.between(times, portion)
            if any(upper - lower > 1e-6 * lower for lower, upper in found):
                raise LimitError("there are only bounds on the probability. Allow more with --seconds or --memory.")
            return [(lower + (upper - lower) / 2, (upper - lower) / 2) for lower, upper in found]
        rows = self._ask(self.route.problem.evidence, times, self._budget)
        if any(row.probability is None for row in rows):
            if not self._budget.accepts_bounds:
                raise LimitError("there are only bounds on the probability. Allow more with --seconds or --memory.")
            # A width may loosen an estimate, but bounds say nothing of the far tail. Exact values satisfy it too.
            self._budget = Budget(self._budget.remaining(), memory=self._budget.memory)
            return self._compute(times)
        return [(float(row), row.error or ((row.upper or 0.0) - (row.lower or 0.0)) / 2) for row in rows]

    def _normaliser(self, budget: Budget) -> Ends:
        """Return bounds on the probability that the system worked when it was last seen to."""
        if self._alive is None:
            return 1.0, 1.0
        assert self._seen is not None
        least, most = self._scale
        width = budget.error or budget.relative_error or 0.0
        if most - least > min(width, 1.0) / 4 * least:
            seconds = budget.remaining() / (2 if width else 1)
            with aiming(budget, seconds, relative_error=min(width, 1.0) / 4 or None) as portion:
                ((lower, upper),) = self._mixture(self._seen, [self._alive], portion)
            least, most = self._scale = max(least, lower), min(most, upper)
        if not most:
            raise InputError(f"the evidence is impossible: the system cannot be working at time {self._alive:g}.")
        if not least and self._bounder:
            raise LimitError(f"the bounds do not show that the system can work at time {self._alive:g}.")
        if least < 1e20 * (NEGLIGIBLE if self._seen else sys.float_info.min):  # what is left out would count
            raise LimitError(f"that the system works at time {self._alive:g} is too unlikely to compute with.")
        return least, most

    def _mixture(self, seen: Sequence[Observation], times: Sequence[float], budget: Budget) -> list[Ends]:
        sums, listed = dict.fromkeys(times, (0.0, 0.0)), list(cases(seen, times))
        for place, (given, weights) in enumerate(listed):
            with Portion(budget, 1 / (len(listed) - place) if self._bounder else 1.0) as portion:
                rows = self._ask(given, list(weights), portion)
            for (time, weight), (lower, upper) in zip(weights.items(), map(_ends, rows), strict=True):
                sums[time] = sums[time][0] + weight * lower, sums[time][1] + weight * upper
        return list(sums.values())

    def _ask(self, given: Given, times: Sequence[float], budget: Budget) -> list[Probability]:
        if self._budget.expired():
            raise LimitError("time ran out. Allow more with --seconds.")
        engine = self._bounder if self.route.problem.kind == "static" else ""
        rows = self._about(given, engine).probabilities(times, budget)
        self.engines.update(dict.fromkeys(row.engine for row in rows))
        return rows

    def _about(self, given: Given, engine: str | None = "") -> Route[TreeProblem]:
        """An engine that is named does not give way to others, which many short calls could not afford."""
        if (key := (given, engine or "")) not in self._routes:
            problem = self._plain.problem
            route = self._plain.about(problem.with_goals([negation(problem.only_query())], given))
            self._routes[key] = route.by_name(engine, "probabilities") if engine else route
        return self._routes[key]


def _ends(row: Probability) -> Ends:
    return (float(row), float(row)) if row.lower is None or row.upper is None else (row.lower, row.upper)
