"""Trials of an uncertainty analysis on one diagram: a batch is one pass, with a vector at each node."""

from typing import Any

import numpy as np

from pha.arrays import Floats
from pha.budget import Budget
from pha.engines.diagram.compiled import compile_circuit
from pha.engines.protocol import Sampler
from pha.errors import InputError
from pha.subjects.tree import TreeProblem
from pha.trees.expressions.sampling import Trials
from pha.trees.expressions.uncertain import Uncertain
from pha.trees.unfolding import Unfolding


class DiagramSampler(Sampler):
    """The tree is written out, so each replica may have a draw of its own."""

    engine = "diagram"

    def __init__(self, problem: TreeProblem, time: float | None, budget: Budget) -> None:
        unfolding, uncertain = Unfolding(problem.tree, budget), Uncertain(problem.tree.params)
        root, circuit = unfolding.literal(problem.only_query().formula), unfolding.circuit
        given = circuit.all([unfolding.literal(goal.formula) for goal in problem.evidence])
        self._components, self._means = unfolding.components, unfolding.weights(time)
        # For each uncertain choice, the failure modes that the question tells apart.
        self._varying: dict[int, set[int]] = {
            choice: set() for choice, (event, _) in enumerate(self._components) if uncertain.affects(event)
        }
        for node in map(circuit.nodes.__getitem__, circuit.below([root, given])):
            if node.operator == "outcome" and node.number in self._varying:
                self._varying[node.number].add(node.state)
        possible = [[1 / len(row)] * len(row) if c in self._varying else row for c, row in enumerate(self._means)]
        self._compiled = compile_circuit(circuit, [root], budget, given=given, constants=[possible])
        self.choices, self.varies = len(self._means), bool(self._varying)
        ((self.point, complement),) = self._compiled.evaluate(self._means)
        if not self.point + complement > 0:
            raise InputError("the evidence is impossible. Remove or correct it.")

    def evaluate(self, batch: Trials) -> Floats:
        """Return the probability in each trial."""
        weights: list[Any] = list(self._means)
        for choice, used in self._varying.items():
            component = self._components[choice]
            weights[choice] = batch.states(component.event, component.bindings, used)
        values: Floats = np.broadcast_to(self._compiled.evaluate_batch(weights)[0], batch.size)
        if np.isnan(values).any():
            raise InputError("in some trials the evidence is impossible. Keep its sampled values above 0.")
        return values
