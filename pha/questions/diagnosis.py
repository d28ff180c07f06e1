"""The likeliest complete states of all components, given evidence."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from pha.budget import Budget
from pha.engines.protocol import Ranking
from pha.engines.route import Route
from pha.record import Record


class Diagnosis(Record):
    """A state of every component: those that are not listed are working."""

    failed: tuple[str, ...]
    posterior: float
    log_posterior: float  # natural; with thousands of components, the posterior can be too small for a float


class Diagnoses(Record):
    """Iterating lists the diagnoses lazily, likeliest first, and can be repeated."""

    given: tuple[str, ...]
    time: float | None
    stream: Callable[[], Iterator[Diagnosis]]

    def __iter__(self) -> Iterator[Diagnosis]:
        return self.stream()


def diagnose(route: Route[Any], time: float | None, budget: Budget) -> Diagnoses:
    """The model's own queries say which components count. With no evidence, its one query is the evidence."""
    route = route.about(route.problem.for_diagnosis())
    ranking, seconds = route.diagnoses(time, budget), budget.remaining()
    given = tuple(goal.label for goal in route.problem.evidence)
    return Diagnoses(given, time, lambda: _stream(ranking, budget.renewed(seconds)))


def _stream(ranking: Ranking, budget: Budget) -> Iterator[Diagnosis]:
    for failed, log in ranking(budget):
        paused = time.monotonic()
        yield Diagnosis(tuple(failed), math.exp(min(log, 0.0)), min(log, 0.0))
        budget.deadline += time.monotonic() - paused  # the caller's time is its own
