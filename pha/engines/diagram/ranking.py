"""Diagnoses from the diagram, under the names that results give to failures."""

import math
from collections.abc import Iterator

from pha.budget import Budget
from pha.circuit.grounding import Grounding
from pha.engines.diagram.diagnoses import likeliest_deviations
from pha.engines.diagram.layers import Layers
from pha.engines.protocol import Ranking
from pha.errors import InputError


def ranking_of(grounding: Grounding, time: float | None, budget: Budget) -> Ranking:
    """Compile the evidence. Every choice of the circuit but noise gets a state, whether or not it matters to that."""
    circuit = grounding.circuit
    layers = Layers(circuit, circuit.all(goal.literal for goal in grounding.evidence), grounding.weights(time), budget)
    if layers.evidence == -math.inf:
        raise InputError(
            "the evidence is impossible: its probability is 0. Check --given and the model's own evidence."
        )
    usually_failed = {layer.choice: layer.likeliest for layer in layers.layers if layer.likeliest and not layer.noise}

    def ranking(budget: Budget) -> Iterator[tuple[list[str], float]]:
        for deviations, log in likeliest_deviations(layers, budget):
            states = sorted((usually_failed | deviations).items())
            yield [circuit.choices[choice].events[state] for choice, state in states if state], log

    return ranking
