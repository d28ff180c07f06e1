"""The terms of a counting problem: independent replicas, each adding to some counters."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pha.budget import Budget
from pha.errors import LimitError

Kind = tuple[int, ...]  # what one replica adds to each counter
Outcomes = dict[int, float]  # the probability of each joint outcome of the counters


class Counter(NamedTuple):
    """A sum, of which all that matters is how many of the cuts it reaches or, with no cuts, its parity."""

    cuts: tuple[int, ...]  # ascending
    stride: int = 1  # a joint outcome is numbered by the sum of each counter's outcome times its stride


class Population(NamedTuple):
    """Replicas that are independent and alike."""

    size: int
    kinds: Mapping[Kind, float]


def check_counting_time(budget: Budget, needed: float = 0.0) -> None:
    """Raise `LimitError` if the time has run out, or would within the seconds that are `needed`."""
    if budget.remaining() <= needed:
        raise LimitError("there is not the time to count these replicas. Allow more with --seconds.")


def too_many_counts() -> LimitError:
    """Return the error for a joint distribution that no method can find."""
    return LimitError(
        "too many large counts depend on each other here: gates over the same replicas, or one gate over "
        "several kinds. Use fewer replicas, or thresholds nearer to none or all."
    )


def reach(populations: Sequence[Population], axis: int) -> int:
    """Return the most that a counter can come to."""
    return sum(size * max(kind[axis] for kind in kinds) for size, kinds in populations)


def moments(populations: Sequence[Population], axis: int) -> tuple[float, float, int]:
    """Return a counter's mean and variance, and the most that one replica adds to it."""
    mean, variance, step = 0.0, 0.0, 0
    for size, kinds in populations:
        each = math.fsum([kind[axis] * mass for kind, mass in kinds.items()]) / math.fsum(kinds.values())
        mean += size * each
        variance += size * sum([(kind[axis] - each) ** 2 * mass for kind, mass in kinds.items()])
        step = max(step, *[kind[axis] for kind in kinds])
    return mean, variance, step
