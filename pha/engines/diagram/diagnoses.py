"""The likeliest complete states of independent components, by best-first search over a diagram's layers.

A state is a set of *deviations* from each component's likeliest state, as in de Kleer and Williams (1989). The
search is A* (Hart, Nilsson and Raphael, 1968). An entry of the queue has fixed the components above some level, and
stands for one of three sets of completions: the one with no more deviations, those with at least one, or all. Its
priority is an upper bound on their log weight, from `Layers`, and is exact for the first kind. So complete states
leave the queue likeliest first.

Noise is summed out on the way down, so the search carries a *belief*, a weighted set of edges, where it would
otherwise carry one edge.
"""

import math
from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple, Optional

from pha.budget import Budget
from pha.engines.diagram.layers import Layers
from pha.errors import LimitError

Belief = dict[int, float]  # the log weight of each edge that can still meet the evidence

_COMPLETE, _OPEN, _DEVIATING = range(3)  # no more deviations; any number; at least one
_TIE = 1e-12  # relative, in the logarithm
_BYTES_PER_ENTRY = 700


class _Deviations(NamedTuple):
    choice: int
    state: int
    earlier: Optional["_Deviations"]


class _Partial(NamedTuple):
    level: int
    belief: Belief
    weight: float
    deviations: _Deviations | None
    depth: int


def likeliest_deviations(
    layers: Layers, budget: Budget, floor: float = -math.inf
) -> Iterator[tuple[dict[int, int], float]]:
    """Yield the deviating choices' states and the log weight of each complete state above a floor, likeliest first."""
    return _Search(layers, budget, floor).run()


def require_resources(entries: int, budget: Budget, held: int = 0) -> None:
    """Raise `LimitError` if time has run out, or a search with this many entries does not fit beside `held` bytes."""
    if budget.expired():
        raise LimitError("time ran out while looking for diagnoses. Allow more with --seconds.")
    if held + entries * _BYTES_PER_ENTRY > budget.memory:
        raise LimitError("memory ran out while looking for diagnoses. Allow more with --memory.")


class _Search:
    def __init__(self, layers: Layers, budget: Budget, floor: float) -> None:
        self._layers = layers
        self._floor = floor
        self._budget = budget
        self._frontier: list[tuple[float, bool, int, int, int, _Partial]] = []
        self._ceiling = layers.best[layers.root]  # the bound of the entry being expanded
        self._arrivals = count()  # break ties, so that entries are never compared

    def run(self) -> Iterator[tuple[dict[int, int], float]]:
        """Take the most promising entry until none is left, and yield those that are complete."""
        layers = self._layers
        self._push(self._ceiling, _OPEN, _Partial(0, {layers.root: 0.0}, 0.0, None, 0))
        while self._frontier:
            require_resources(len(self._frontier), self._budget, layers.bytes)
            cost, *_, kind, partial = heappop(self._frontier)
            self._ceiling = -cost
            if kind == _COMPLETE:
                yield _listed(partial.deviations), self._unchanged(partial)
            elif kind == _OPEN:
                self._push(self._unchanged(partial), _COMPLETE, partial)
                self._push(self._changed(partial), _DEVIATING, partial)
            else:
                self._deviate(partial)

    def _deviate(self, partial: _Partial) -> None:
        """Try each component as the next to deviate, until something on the frontier is as promising as the rest."""
        start, belief, weight, deviations, depth = partial
        best = self._layers.best
        for level in range(start, len(self._layers.layers)):
            choice, noise, weights, likeliest = self._layers.layers[level]
            if noise:
                belief = self._advanced(belief, level, enumerate(weights))
                require_resources(len(belief), self._budget, self._layers.bytes)
                continue
            for state, own in enumerate(weights):
                if state != likeliest and (after := self._advanced(belief, level, [(state, 0.0)])):
                    bound = weight + own + _log_sum([mass + best[edge] for edge, mass in after.items()])
                    longer = _Deviations(choice, state, deviations)
                    self._push(bound, _OPEN, _Partial(level + 1, after, weight + own, longer, depth + 1))
            belief = self._advanced(belief, level, [(likeliest, 0.0)])
            rest = _Partial(level + 1, belief, weight, deviations, depth)
            bound = min(self._changed(rest), self._ceiling)
            if bound <= self._floor or (self._frontier and bound <= -self._frontier[0][0]):
                self._push(bound, _DEVIATING, rest)
                return

    def _advanced(self, belief: Belief, level: int, outcomes: Iterable[tuple[int, float]]) -> Belief:
        """Move a belief past one level, summing over the given states with their log weights."""
        layers = self._layers
        choice = layers.layers[level].choice
        after = {edge: mass for edge, mass in belief.items() if layers.levels[edge] > level}
        if len(after) == len(belief):
            return belief
        for state, weight in outcomes:
            for edge, mass in belief.items():
                if layers.levels[edge] == level and weight > -math.inf and (child := layers.child(edge, choice, state)):
                    after[child] = _log_sum([after[child], mass + weight]) if child in after else mass + weight
        return after

    def _unchanged(self, partial: _Partial) -> float:
        """Return the exact log weight of the completion with no more deviations."""
        return partial.weight + _log_sum([mass + self._layers.unchanged[e] for e, mass in partial.belief.items()])

    def _changed(self, partial: _Partial) -> float:
        """Bound the log weight of any completion with another deviation."""
        layers, level = self._layers, partial.level
        bounds = []
        for edge, mass in partial.belief.items():
            skipping = layers.deviation[level] + layers.best[edge] if layers.levels[edge] > level else -math.inf
            bounds.append(mass + max(layers.changed[edge], skipping))
        return partial.weight + _log_sum(bounds)

    def _push(self, bound: float, kind: int, partial: _Partial) -> None:
        """Replicas tie in great numbers. Ties are made exact and taken depth first, or all would be opened."""
        if bound <= self._floor:
            return
        if bound > self._ceiling - _TIE * (1 + abs(self._ceiling)):
            bound = self._ceiling
        heappush(self._frontier, (-bound, kind != _COMPLETE, -partial.depth, next(self._arrivals), kind, partial))


def _listed(deviations: _Deviations | None) -> dict[int, int]:
    states = {}
    while deviations:
        states[deviations.choice], deviations = deviations.state, deviations.earlier
    return states


def _log_sum(logs: list[float]) -> float:
    most = max(logs, default=-math.inf)
    if len(logs) < 2 or most == -math.inf:
        return most
    return most + math.log(sum([math.exp(log - most) for log in logs]))
