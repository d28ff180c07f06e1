"""The Fussell-Vesely importance: P(some minimal cut set with the event has failed) / P(top), exactly.

The ratio is a share of the top event only if that is the union of its minimal cut sets. It is not where a cut set can
fail without the top event, as with NOT gates or noise. With evidence it could be read with the sets of the model, or
with those that the evidence leaves. None of these cases gets a number.
"""

import math
from collections.abc import Mapping
from typing import Any

from pha.budget import Budget
from pha.engines.diagram.compilation import Compilation
from pha.engines.diagram.compiled import compile_circuit, flat
from pha.engines.diagram.limits import Attempt, limits_of, scarcest, shortage
from pha.engines.protocol import Conditionals
from pha.errors import InapplicableError, LimitError
from pha.subjects.subject import Problem


def require_coherence(problem: Problem[Any], compilation: Compilation, budget: Budget) -> None:
    """Refuse a question whose query is not the union of its minimal cut sets."""
    if problem.evidence:
        raise InapplicableError("it is defined by the minimal cut sets, which take no evidence.")
    if problem.ground_causes(budget) is not None:
        raise InapplicableError("a gate is noisy, so the top event and its cut sets can occur without each other.")
    if not compilation.circuit.is_monotone(compilation.roots[0]):
        raise InapplicableError(
            "the query uses a negation, an XOR or a working state, so a cut set may occur without it."
        )


def with_fussell_vesely(found: Conditionals, compilation: Compilation, budget: Budget) -> Conditionals:
    """Add the importance of as many failures as the budget allows, and a note if that is not all."""
    if found.bounds is not None:
        note = (
            "The Fussell-Vesely importance needs the whole diagram, which did not fit. It lies between the event's"
            " criticality and its posterior. Allow more --seconds or --memory."
        )
        return found.replace(fussell_vesely={}, note=f"{found.note} {note}".strip())
    if not found.probability:
        return found.replace(fussell_vesely={})
    try:
        shares = _shares(compilation, found.time, budget)
    except LimitError:
        shares = {}
    note = found.note
    if missing := sum(event not in shares for event, _ in found.events):
        resource = scarcest(budget)
        note += (
            f" The Fussell-Vesely importance of {missing:,} of the {len(found.events):,} events could not be found"
            f" {shortage(resource, budget)}. Each lies between the event's criticality and its posterior."
            f" Allow more {'--seconds' if resource == 'time' else '--memory'}."
        )
    return found.replace(fussell_vesely=shares, note=note.strip())


def _shares(compilation: Compilation, time: float | None, budget: Budget) -> Mapping[str, float]:
    if compilation.attempt(budget, budget.remaining()) is None:
        return {}
    circuit, weights = compilation.grounding.circuit, compilation.grounding.weights(time)
    if any(len(row) > 2 for row in weights):  # failure modes exclude each other, so they must stay together
        compiled = compile_circuit(circuit, compilation.roots, budget, whole_choices=True)
    else:
        compiled = compilation.compiled(budget)
    with Attempt("the minimal cut sets could not be found", budget):
        values = compiled.diagram.fussell_vesely(flat(weights), limits_of(budget))
    events = [event if state else None for choice in circuit.choices for state, event in enumerate(choice.events)]
    return {event: value for event, value in zip(events, values, strict=True) if event and not math.isnan(value)}
