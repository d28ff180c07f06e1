"""The questions whose answer is an iterator."""

from collections.abc import Iterator
from typing import Any

from pha.budget import Budget
from pha.engines.route import Route
from pha.results import Explanation, Probability


def anytime(route: Route[Any], time: float | None, budget: Budget) -> Iterator[Probability]:
    """Yield tightening bounds on one query."""
    route.problem.only_query()
    return route.anytime(time, budget)


def explanations(route: Route[Any], time: float | None, budget: Budget) -> Iterator[Explanation]:
    """Yield the minimal explanations of one query and the evidence together, likeliest first."""
    route.problem.only_query()
    return route.explanations(time, budget)
