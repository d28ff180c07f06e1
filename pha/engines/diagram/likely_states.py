"""The likeliest complete states under some evidence whose diagram does not fit.

Each component is renumbered so that its likeliest state is the normal one, and its others are weighed by their odds
against that. A state's *weight*, the product of its deviations' odds, is then proportional to its prior probability.
The kernel builds a truncated diagram that is right on every state whose weight reaches a *cutoff*. Noise weighs 1
in every state, so the diagram is right there whatever the noise does, and the noise can be summed out. That sum only
lowers a weight, so the states that score above the cutoff are the same, with the same scores, as in the true diagram.
The cutoff is lowered when they have all been read.
"""

import math
import time
from _thread import RLock
from collections.abc import Iterator
from contextlib import suppress

from pha import _kernel
from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Circuit, Literal
from pha.circuit.grounding import Weights
from pha.engines.diagram.bounds import Threshold
from pha.engines.diagram.compiled import flat, load
from pha.engines.diagram.diagnoses import likeliest_deviations, require_resources
from pha.engines.diagram.layers import Layers
from pha.engines.diagram.limits import Attempt, kernel_memory, limits_of

_FIRST_CUTOFF = 0.3
_MARGIN = 1e-8  # relative; keeps rounding from cutting a state that lies at the cutoff
_GROWTH = 3
_TRIAL_WORK = 1_000_000
_LOST = "no more diagnoses could be found"


class LikelyStates:
    """The truncated diagram with the lowest cutoff so far. Several threads may read it."""

    def __init__(self, circuit: Circuit, evidence: Literal, weights: Weights, budget: Budget) -> None:
        self._states = [sorted(range(len(row)), key=lambda state: -row[state]) for row in weights]  # by new number
        self._weights = [sorted(row, reverse=True) for row in weights]
        self._circuit, root = _renumbered(circuit, evidence, self._states, weights)
        rows = zip(circuit.choices, self._weights, strict=True)
        self._odds = flat([[1.0 if choice.noise else weight / row[0] for weight in row] for choice, row in rows])
        with Attempt(_LOST, budget):
            self._compiler = _kernel.Compiler(load(self._circuit), [root], TRUE, [], True, limits_of(budget))
        self._cutoff = Threshold(_FIRST_CUTOFF)
        self._latest: tuple[Layers | None, float] = None, math.inf  # and the log weight above which they are right
        self._heuristic, self._untried = 0, list(range(1, _kernel.HEURISTICS))
        self._lock = RLock()

    def ranked(self, budget: Budget) -> Iterator[tuple[dict[int, int], float]]:
        """Yield the deviating choices' states, and the log probability of each state together with the evidence."""
        given: set[frozenset[tuple[int, int]]] = set()
        floor = math.inf
        while floor > -math.inf:
            layers, floor = self._below(floor, budget)
            for deviations, weight in likeliest_deviations(layers, budget, floor) if layers else ():
                if layers and (key := frozenset(deviations.items())) not in given:
                    given.add(key)
                    yield {choice: self._states[choice][state] for choice, state in key}, weight + layers.scale

    def _below(self, floor: float, budget: Budget) -> tuple[Layers | None, float]:
        """Return layers that are right further down, or None for them if no state there meets the evidence."""
        with self._lock:
            if self._latest[1] >= floor:
                require_resources(0, budget)
                cutoff = self._cutoff.value
                with Attempt(_LOST, budget):
                    found = self._truncated(cutoff * (1 - _MARGIN), budget)
                is_empty = found.diagram.roots[0] == 0
                layers = None if is_empty else Layers(self._circuit, found.diagram, self._weights, budget)
                self._latest = layers, math.log(cutoff) if cutoff and not found.exact else -math.inf
                self._cutoff.record(found.work)
                self._cutoff.lower(_GROWTH * found.work)
            return self._latest

    def _truncated(self, cutoff: float, budget: Budget) -> _kernel.Approximation:
        """Once a round is large, each other variable order gets a trial, and the one that needs least work stays."""
        start = time.perf_counter()
        best = self._compiler.likely(self._odds, self._heuristic, cutoff, limits_of(budget))
        seconds, is_large = time.perf_counter() - start, best.work > _TRIAL_WORK
        while self._untried and is_large and budget.remaining() > 4 * _kernel.HEURISTICS * seconds:
            heuristic, limits = self._untried.pop(), _kernel.Limits(2 * seconds, kernel_memory(budget))
            with suppress(_kernel.ExhaustedError):
                if (found := self._compiler.likely(self._odds, heuristic, cutoff, limits)).work < best.work:
                    best, self._heuristic = found, heuristic
        return best


def _renumbered(circuit: Circuit, root: Literal, states: list[list[int]], weights: Weights) -> tuple[Circuit, Literal]:
    """Copy a root with each choice's states in the given order. An impossible state becomes false."""
    copy, images = Circuit(), {TRUE: TRUE}
    copy.choices = circuit.choices  # only their sizes and their noise are read

    def image(literal: Literal) -> Literal:
        return images[literal] if literal > 0 else -images[-literal]

    def outcome(choice: int, place: int) -> Literal:
        if not place:
            return copy.all(-outcome(choice, other) for other in range(1, len(states[choice])))
        return copy.outcome(choice, place) if weights[choice][states[choice][place]] else FALSE

    for number in circuit.below([root]):
        node = circuit.nodes[number]
        inputs = list(map(image, node.inputs))
        if node.operator == "outcome":
            images[number] = outcome(node.number, states[node.number].index(node.state))
        elif node.operator == "atleast":
            images[number] = copy.atleast(node.number, inputs)
        else:
            images[number] = copy.xor(inputs) if node.operator == "xor" else copy.all(inputs)
    return copy, image(root)
