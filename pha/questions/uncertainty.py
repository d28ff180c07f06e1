"""The distribution of a probability, by sampling a tree's deviates."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from numbers import Integral
from time import monotonic
from typing import Any

import numpy as np

from pha.arrays import Floats
from pha.budget import Budget
from pha.engines.protocol import Sampler
from pha.engines.route import Route
from pha.errors import InputError, LimitError
from pha.record import Record
from pha.subjects.tree import TreeProblem
from pha.trees.expressions.sampling import Trials
from pha.trees.expressions.uncertain import Uncertain
from pha.trees.scope import Scope

BINS = 20

_FIRST_BATCH = 2**7  # small, so that a slow model still has an answer when the time runs out
_LARGEST_BATCH = 2**14
_VALUES_IN_A_BATCH = 2**23
_BYTES_PER_VALUE = 96  # in a batch: the draws, the states and the engine's table of them
_BYTES_PER_TRIAL = 64
_SECONDS_PER_TRIAL = 2e-7  # kept back for sorting the samples and summing them up


class Bin(Record):
    """The trials whose probability is from `lower` up to `upper`."""

    lower: float
    upper: float
    count: int


class Uncertainty(Record):
    """A Monte Carlo estimate of how a probability is distributed. Only `point` is exact."""

    query: str
    time: float | None
    engine: str
    trials: int  # fewer than were asked for if the time ran out
    seed: int
    point: float  # the probability with every deviate at its mean
    mean: float
    standard_error: float | None  # of the mean; None after a single trial
    standard_deviation: float | None
    median: float
    p05: float
    p95: float
    histogram: tuple[Bin, ...]
    clipped: int  # trials in which a sampled value was moved into its range
    samples: tuple[float, ...]  # in rising order
    note: str = ""

    def quantile(self, level: float) -> float:
        """Return the probability that this share of the trials does not exceed."""
        if not 0 <= level <= 1:
            raise InputError(f"the level is {level}; it must be between 0 and 1.")
        return _quantile(self.samples, level)

    def __repr__(self) -> str:
        spread = f"mean {self.mean:.6g}, 5% {self.p05:.6g}, median {self.median:.6g}, 95% {self.p95:.6g}"
        return f"<Uncertainty of {self.query}: {spread}, from {self.trials:,} trials>"


def propagate(route: Route[TreeProblem], time: float | None, budget: Budget, trials: int, seed: int) -> Uncertainty:
    """Solve the query once, and evaluate it for batches of trials until they or the time run out."""
    for name, value, least in (("trials", trials, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} is {value}; it must be a whole number from {least}.")
    if trials * _BYTES_PER_TRIAL > budget.memory:
        raise LimitError(f"{trials:,} trials do not fit in memory. Ask for fewer, or allow more with --memory.")
    label, tree = route.problem.only_query().label, route.problem.tree
    uncertain, sampler = Uncertain(tree.params), route.trials(time, budget)
    generator, scope = np.random.default_rng(seed), Scope(tree, time)
    room = max(budget.memory - trials * _BYTES_PER_TRIAL, budget.memory // 8) // _BYTES_PER_VALUE
    sizes = _sizes(trials, min(_VALUES_IN_A_BATCH, room) // (sampler.choices + 1))
    ordered, clipped = _sample(sampler, partial(Trials, scope, uncertain, generator=generator), sizes, budget)
    unsampled = uncertain.shapes(tree)
    notes = {
        "Nothing that this query depends on is uncertain: give a value a deviate.": not (sampler.varies or unsampled),
        "A deviate in the mission time, a type, an index or a threshold is not sampled: it is its mean.": unsampled,
        f"Stopped after {len(ordered):,} of {trials:,} trials. Allow more time with --seconds.": len(ordered) < trials,
        f"In {clipped:,} trials a sampled value was out of its range, and was moved to the nearer end.": clipped,
    }
    note = " ".join(note for note, applies in notes.items() if applies)
    figures = _statistics(ordered)
    return Uncertainty(
        label, time, sampler.engine, seed=int(seed), point=sampler.point, clipped=clipped, note=note, **figures
    )


def _sizes(trials: int, fitting: int) -> Iterator[int]:
    """Split the trials into batches. The sizes do not depend on the machine, so a seed gives the same samples."""
    largest = max(1, min(_LARGEST_BATCH, fitting))
    size = min(_FIRST_BATCH, largest)
    while size := min(size, trials):
        yield size
        trials, size = trials - size, min(largest, size * 16)


def _sample(
    sampler: Sampler, new_batch: Callable[[int], Trials], sizes: Iterable[int], budget: Budget
) -> tuple[Floats, int]:
    """Return the trials' probabilities in rising order, and how many trials were clipped."""
    found: list[tuple[Floats, int]] = []
    done, pace = 0, 0.0  # seconds for a trial, at the last count
    try:
        for size in sizes:
            spare = budget.remaining() - _SECONDS_PER_TRIAL * done
            if found and (spare <= 0 or budget.expired()):
                break
            # A batch cannot be stopped, so one that would overrun is cut down.
            started, batch = monotonic(), new_batch(size if size * pace <= spare else math.ceil(spare / pace))
            values = sampler.evaluate(batch) if sampler.varies else np.full(batch.size, sampler.point)
            found.append((values, int(batch.clipped[: len(values)].sum())))
            pace, done = (monotonic() - started) / len(values), done + len(values)
    except (KeyboardInterrupt, LimitError):
        if not found:
            raise
    return np.sort(np.concatenate([values for values, _ in found])), sum(clipped for _, clipped in found)


def _statistics(ordered: Floats) -> dict[str, Any]:
    trials, samples = len(ordered), tuple(ordered.tolist())
    scale = samples[-1] or 1.0  # or the squares of rare probabilities would underflow
    deviation = float((ordered / scale).std(ddof=1)) * scale if trials > 1 else None
    return {
        "trials": trials,
        "mean": float((ordered / scale).mean()) * scale,
        "standard_error": None if deviation is None else deviation / math.sqrt(trials),
        "standard_deviation": deviation,
        "median": _quantile(samples, 0.5),
        "p05": _quantile(samples, 0.05),
        "p95": _quantile(samples, 0.95),
        "histogram": _histogram(ordered),
        "samples": samples,
    }


def _quantile(ordered: tuple[float, ...], level: float) -> float:
    place = level * (len(ordered) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return below + (above - below) * (place % 1)


def _histogram(ordered: Floats) -> tuple[Bin, ...]:
    """Bins are of equal width, or of equal ratio if the values are skewed over orders of magnitude."""
    least, median, most = (float(ordered[place]) for place in (0, len(ordered) // 2, -1))
    if most - least <= 1e-12 * most:
        return (Bin(least, most, len(ordered)),)
    edges = (np.geomspace if least > 0 and most > 5 * median else np.linspace)(least, most, BINS + 1).tolist()
    below = [0, *np.searchsorted(ordered, edges[1:-1]).tolist(), len(ordered)]
    return tuple(Bin(edges[place], edges[place + 1], below[place + 1] - below[place]) for place in range(BINS))
