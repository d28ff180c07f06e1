"""The main job: one query's probability, cut sets and importance factors together."""

from collections.abc import Callable
from typing import Any, TypeVar

from pha.budget import Budget, Portion
from pha.engines.route import Route
from pha.errors import InapplicableError, LimitError
from pha.questions.cut_sets import shortest_listing
from pha.questions.importance import importance
from pha.results import Analysis

Part = TypeVar("Part")


def analyze(route: Route[Any], time: float | None, budget: Budget) -> Analysis:
    """A part that the model or the budget does not allow is left out, and a note says why."""
    route.problem.only_query()
    notes: list[str] = []

    def optional(what: str, compute: Callable[[], Part]) -> Part | None:
        try:
            return compute()
        except (InapplicableError, LimitError) as error:
            notes.append(f"No {what}: {error.message}")
            return None

    with Portion(budget, 0.6) as portion:
        (probability,) = route.probabilities([time], portion)
    with Portion(budget, 0.5) as portion:
        factors = optional("importance factors", lambda: importance(route, time, portion))
    if probability.digits and factors and factors.bounds is None:  # the exact diagram has been built meanwhile
        (probability,) = route.probabilities([time], budget)
    return Analysis(
        probability, optional("cut sets", lambda: shortest_listing(route, time, budget)), factors, tuple(notes)
    )
