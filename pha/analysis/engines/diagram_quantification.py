"""Probabilities."""

from collections.abc import Iterator, Sequence

from pha.analysis.engines.diagram_problem import Problem
from pha.budget import Budget
from pha.circuit.compiled import Compiled, compile_circuit, flat
from pha.results import Probability


class Quantification:
    def __init__(self, problem: Problem, times: Sequence[float | None], budget: Budget, eager: bool = False) -> None:
        self._problem, self._times, self._budget = problem, times, budget

    def finish(self) -> list[Probability]:
        problem, budget = self._problem, self._budget
        weights = [problem.grounding.weights(time) for time in self._times]
        samples = list(map(flat, weights))
        diagram = problem.kept(samples)
        if diagram is None:
            circuit = problem.grounding.circuit
            diagram = compile_circuit(circuit, problem.roots, budget, given=problem.given, constants=weights).diagram
            problem.keep(diagram, samples)
        rows = []
        for goal, values in zip(
            problem.grounding.queries, Compiled(diagram, budget).evaluate_many(weights), strict=True
        ):
            for time, value in zip(self._times, values, strict=True):
                if value != value:
                    raise problem.impossible_evidence(time, budget)
                rows.append(Probability.between(goal.label, time, value, value, "diagram"))
        return rows

    def stream(self) -> Iterator[Probability]:
        yield from self.finish()
