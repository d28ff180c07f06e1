"""The distribution of a probability, by sampling a tree's deviates and evaluating one compiled diagram."""

import math
from collections.abc import Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any

from pha.analysis.dispatch import require_one
from pha.analysis.question import Question
from pha.analysis.subjects.subject import Subject
from pha.analysis.subjects.tree import TreeSubject
from pha.budget import Budget
from pha.circuit.circuit import Circuit, Literal, Node
from pha.errors import InapplicableError, InputError, LimitError
from pha.record import Record
from pha.trees.scope import Scope
from pha.trees.uncertain import Uncertain
from pha.trees.unfolding import Unfolding

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Samples = NDArray[np.float64]

BINS = 20

_FIRST_BATCH = 2**7  # small, so that a slow model still has an answer when the time runs out
_LARGEST_BATCH = 2**14
_VALUES_IN_A_BATCH = 2**23
_BYTES_PER_TRIAL = 64


class Bin(Record):
    """The trials whose probability is from `lower` up to `upper`."""

    lower: float
    upper: float
    count: int


class Uncertainty(Record):
    """A Monte Carlo estimate of how a probability is distributed. Only `point` is exact."""

    query: str
    time: float | None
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


def propagate(subject: Subject, question: Question, budget: Budget, trials: int, seed: int) -> Uncertainty:
    import numpy as np

    if not isinstance(subject, TreeSubject):
        raise InapplicableError("only a fault tree can have uncertain values. Use `prob` for this model.")
    for name, value, least in (("trials", trials, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} is {value}; it must be a whole number from {least}.")
    if trials * _BYTES_PER_TRIAL > budget.memory:
        raise LimitError(f"{trials:,} trials do not fit in memory. Ask for fewer, or allow more with --memory.")
    require_one(subject, question, budget)
    study = _Study(subject, question, budget)
    batches, clipped = [], 0
    try:
        for batch, moved in study.batches(trials, seed):
            batches.append(batch)
            clipped += moved
            if budget.expired():
                break
    except KeyboardInterrupt:
        if not batches:
            raise
    return _summary(study, np.sort(np.concatenate(batches)), trials, int(seed), clipped)


class _Study:
    """One query, compiled once."""

    def __init__(self, subject: TreeSubject, question: Question, budget: Budget) -> None:
        from pha.circuit.compiled import compile_circuit

        (query,), evidence = subject.static_goals(question)
        self.label, (self.time,) = query.label, question.times
        self._unfolding = unfolding = Unfolding(subject.tree, budget)
        root = unfolding.literal(query.formula)
        given = unfolding.circuit.all([unfolding.literal(goal.formula) for goal in evidence])
        self._means = unfolding.weights(self.time)
        self._uncertain = Uncertain(subject.tree.params)
        # For each uncertain choice, the failure modes that the circuit tells apart.
        self.varying: dict[int, set[int]] = {
            choice: set() for choice, (event, _) in enumerate(unfolding.components) if self._uncertain.affects(event)
        }
        for node in _below(unfolding.circuit, root, given):
            if node.operator == "outcome" and node.number in self.varying:
                self.varying[node.number].add(node.state)
        possible = [[1 / len(row)] * len(row) if c in self.varying else row for c, row in enumerate(self._means)]
        self._compiled = compile_circuit(unfolding.circuit, [root], budget, given=given, constants=[possible])
        ((self.point, complement),) = self._compiled.evaluate(self._means)
        if not self.point + complement > 0:
            raise InputError("the evidence is impossible, so nothing follows from it. Check --given.")

    def batches(self, trials: int, seed: int) -> Iterator[tuple["Samples", int]]:
        """Yield the probability in each trial, and how many were clipped. The sizes depend on the model alone."""
        import numpy as np

        from pha.trees.sampling import Trials

        generator, scope = np.random.default_rng(seed), Scope(self._unfolding.tree, self.time)
        largest = max(1, min(_LARGEST_BATCH, _VALUES_IN_A_BATCH // (len(self._means) + 1)))
        size = min(_FIRST_BATCH, largest)
        while size := min(size, trials):
            batch = Trials(scope, self._uncertain, size, generator)
            weights: list[Any] = list(self._means)
            for choice, used in self.varying.items():
                component = self._unfolding.components[choice]
                weights[choice] = batch.states(component.event, component.bindings, used)
            values = self._compiled.evaluate_batch(weights)[0] if self.varying else self.point
            if np.isnan(values).any():
                raise InputError("in some trials the evidence is impossible. Keep its sampled values above 0.")
            yield np.broadcast_to(values, size), int(batch.clipped.sum())
            trials, size = trials - size, min(largest, size * 16)


def _below(circuit: Circuit, *roots: Literal) -> Iterator[Node]:
    reached = set(map(abs, roots))
    for number in range(max(reached), 0, -1):
        if number in reached:
            reached.update(map(abs, circuit.nodes[number].inputs))
            yield circuit.nodes[number]


def _summary(study: _Study, ordered: "Samples", asked: int, seed: int, clipped: int) -> Uncertainty:
    trials, samples = len(ordered), tuple(ordered.tolist())
    scale = samples[-1] or 1.0  # or the squares of rare probabilities would underflow
    deviation = float((ordered / scale).std(ddof=1)) * scale if trials > 1 else None
    notes = {
        "Nothing that this query depends on is uncertain: give a value a deviate.": not study.varying,
        f"Stopped after {trials:,} of {asked:,} trials. Allow more time with --seconds.": trials < asked,
        f"In {clipped:,} trials a sampled value was out of its range, and was moved to the nearer end.": clipped,
    }
    return Uncertainty(
        query=study.label,
        time=study.time,
        trials=trials,
        seed=seed,
        point=study.point,
        mean=float((ordered / scale).mean()) * scale,
        standard_error=None if deviation is None else deviation / math.sqrt(trials),
        standard_deviation=deviation,
        median=_quantile(samples, 0.5),
        p05=_quantile(samples, 0.05),
        p95=_quantile(samples, 0.95),
        histogram=_histogram(ordered),
        clipped=clipped,
        samples=samples,
        note=" ".join(note for note, applies in notes.items() if applies),
    )


def _quantile(ordered: tuple[float, ...], level: float) -> float:
    place = level * (len(ordered) - 1)
    below, above = ordered[math.floor(place)], ordered[math.ceil(place)]
    return below + (above - below) * (place % 1)


def _histogram(ordered: "Samples") -> tuple[Bin, ...]:
    """Bins are of equal width, or of equal ratio if the values are skewed over orders of magnitude."""
    import numpy as np

    least, median, most = (float(ordered[place]) for place in (0, len(ordered) // 2, -1))
    if most - least <= 1e-12 * most:
        return (Bin(least, most, len(ordered)),)
    edges = (np.geomspace if least > 0 and most > 5 * median else np.linspace)(least, most, BINS + 1).tolist()
    below = [0, *np.searchsorted(ordered, edges[1:-1]).tolist(), len(ordered)]
    return tuple(Bin(edges[place], edges[place + 1], below[place + 1] - below[place]) for place in range(BINS))
