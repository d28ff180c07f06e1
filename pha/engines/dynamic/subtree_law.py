"""The time of failure of a static subtree, as a lifetime law.

Nothing is repaired, so a coherent subtree has failed by time t just if its function is true of the events that have
failed by t. A decision diagram gives that probability F(t), however the events are shared, and H = -log(1 - F).
Fixed probabilities can fail it at time 0. That chance is kept apart, and the law is conditional on its not happening.
"""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from pha.arrays import Floats
from pha.budget import Budget, Portion
from pha.engines.diagram.compiled import compile_circuit
from pha.engines.dynamic.limits import require_memory, require_time
from pha.engines.dynamic.modules import Cut, Instance
from pha.engines.dynamic.rest import Rest
from pha.engines.dynamic.system import Element, Module, Origin
from pha.trees.laws import Lifetime
from pha.trees.laws.elementary import Value

_LEAST_SURVIVAL = 1e-300  # H stops here, so that it can always be subtracted
_LEAST_START = 1e-4  # 1 - (1 - p) keeps twelve digits of this
_STEP = 1e-5  # relative, of a central difference
_LOG_TIMES = (math.log(5e-324), math.log(1.7e308))
_SECTIONS, _ROUNDS = 32, 11  # of the search for a time, which so reaches rounding


class SubtreeLaw(Lifetime):
    """Subtrees that are built alike have equal laws, so the modules over them keep their symmetries."""

    kind = "subtree"

    def __new__(cls, nodes: tuple[Element, ...], budget: Budget) -> "SubtreeLaw":
        """The last of the nodes is the root."""
        return tuple.__new__(cls, (cls.kind, (nodes,)))

    def __init__(self, nodes: tuple[Element, ...], budget: Budget) -> None:
        leaves = [place for place, node in enumerate(nodes) if node.life]
        instances = [Instance(Module((nodes[leaf],), (0,)), [leaf], [Origin(self.kind)]) for leaf in leaves]
        cut = Cut(nodes, instances, {leaf: number for number, leaf in enumerate(leaves)})
        # One slot looks at the time asked about, and the other at time 0.
        self._rest = Rest(cut, [[(0, 0), (1, nodes[leaf].from_start)] for leaf in leaves], budget, whole=True)
        later, at_once = (self._rest.brackets([len(nodes) - 1], slot)[0].surely for slot in (0, 1))
        self._lives, self._budget = [life for node in nodes if (life := node.life)], budget
        with Portion(budget, 0.3) as portion:  # if it takes longer, another method is the better hope
            self._diagram = compile_circuit(self._rest.circuit, [later], portion, given=-at_once)
            start = compile_circuit(self._rest.circuit, [at_once], portion)
        weights = self._weights(np.zeros(1))
        self._failed_at_once, self.starts = (float(start.evaluate_batch(weights, side)[0, 0]) for side in (False, True))

    def chances_at_once(self) -> list[float]:
        """Return fixed probabilities whose OR is the failure at time 0. One near 1 would round off `starts`."""
        if self.starts > _LEAST_START:
            return [self._failed_at_once] if self._failed_at_once else []
        count = math.ceil(math.log(self.starts, _LEAST_START)) if self.starts else 1
        return [1 - self.starts ** (1 / count)] * count

    def _weights(self, times: Floats) -> Sequence[Floats]:
        require_time(self._budget)
        require_memory(64 * len(self._lives) * len(times), self._budget)
        with np.errstate(all="ignore"):
            splits = {life: np.array(np.broadcast_arrays(*life.split(times), times)[:2]) for life in set(self._lives)}
        return self._rest.weights([splits[life] for life in self._lives], len(times))

    def cumulative_hazard(self, time: Value) -> Value:
        """Take H from whichever of F and 1 - F has kept its digits."""
        times, places = np.unique(time, return_inverse=True)
        if not len(times):
            return np.zeros(np.shape(time))
        weights = self._weights(times)
        failed, working = (self._diagram.evaluate_batch(weights, complement)[0] for complement in (False, True))
        totals = np.where(failed < 0.5, -np.log1p(-failed.clip(max=0.5)), -np.log(working.clip(_LEAST_SURVIVAL)))
        return np.maximum.accumulate(totals)[places].reshape(np.shape(time))

    def cumulative_hazard_between(self, start: Value, end: Value) -> Value:
        """Subtract. The hazard is itself a difference, so integrating it would save no digits."""
        before, after = cast(Floats, self.cumulative_hazard(np.array(np.broadcast_arrays(start, end))))
        return np.maximum(after - before, 0.0)

    def hazard(self, time: Value) -> Value:
        """Estimate the slope by a central difference, at times above 0."""
        return self.cumulative_hazard_between(time * (1 - _STEP), time * (1 + _STEP)) / (2 * _STEP * time)

    def time_at(self, cumulative_hazard: Value) -> Value:
        """Search the logarithms of all times, in ever narrower sections."""
        wanted = np.asarray(cumulative_hazard)[..., None]
        early, width = np.full(wanted.shape, _LOG_TIMES[0]), _LOG_TIMES[1] - _LOG_TIMES[0]
        for _ in range(_ROUNDS):
            width /= _SECTIONS
            short = self.cumulative_hazard(np.exp(early + width * np.arange(1, _SECTIONS))) < wanted
            early += width * short.sum(axis=-1, keepdims=True)
        return np.where(self.cumulative_hazard(math.inf) < wanted, math.inf, np.exp(early))[..., 0]

    def mean(self) -> Value:
        """Integrate the chance of working over log t, by the trapezoid rule."""
        if self.split(math.inf)[0] > 2 * _LEAST_SURVIVAL:
            return math.inf
        logs = np.linspace(math.log(self.time_at(1e-3)) - 40, math.log(self.time_at(100)), 4096)
        return float(np.sum(np.exp(logs - self.cumulative_hazard(np.exp(logs)))) * (logs[1] - logs[0]))

    @property
    def grading(self) -> int:
        """F is a polynomial in its events' laws, so it is as smooth as they are."""
        return max((life.phase.grading for life in self._lives if life.wears), default=1)
