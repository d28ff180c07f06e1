"""Every event's importance, from one backward pass over the diagram."""

import math

from pha.budget import Budget
from pha.engines.diagram.compiled import Conditional
from pha.engines.diagram.problem import Problem
from pha.engines.factors import importance_factors
from pha.results import EventImportance, Importance


def find_importance(problem: Problem, time: float | None, budget: Budget) -> Importance:
    grounding = problem.grounding
    weights = grounding.weights(time)
    compiled = problem.compiled(budget)
    ((top, complement),) = compiled.evaluate(weights)
    if not top + complement:
        raise problem.impossible_evidence(time, budget)
    rows = tuple(
        _factors(event, top, conditional)
        for choice, states in zip(grounding.circuit.choices, compiled.conditionals(weights), strict=True)
        if not choice.noise
        for event, conditional in zip(choice.events[1:], states[1:], strict=True)
    )
    return Importance(grounding.queries[0].label, time, "diagram", top, rows)


def _factors(event: str, top: float, conditional: Conditional) -> EventImportance:
    """Leave undefined whatever needs a condition that the evidence rules out."""
    probability, given_failed, given_working, birnbaum = conditional
    if not math.isnan(birnbaum):
        return importance_factors(event, probability, top, given_failed, given_working, birnbaum)
    known = importance_factors(event, probability, top, top, top)
    undefined = ("raw", "raf") if math.isnan(given_failed) else ("rrw", "rdf")
    return known.replace(**dict.fromkeys(("birnbaum", "criticality", *undefined)))
