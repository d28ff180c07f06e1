"""The importance factors, from the two conditional probabilities that every engine can supply."""

import math

from pha.results import EventImportance


def importance_factors(
    event: str, probability: float, top: float, given_failed: float, given_working: float, birnbaum: float | None = None
) -> EventImportance:
    """Work out an event's factors from P(e), P(S), P(S | e) and P(S | not e).

    Pass `birnbaum` if it is known more accurately than by subtracting the last two.
    """
    if birnbaum is None:
        birnbaum = given_failed - given_working
    if top == 0:
        raw = math.inf if given_failed else None
        return EventImportance(event, probability, None, birnbaum, None, raw, 0.0 if given_working else None, raw, None)
    criticality = birnbaum * probability / top
    return EventImportance(
        event,
        probability,
        posterior=min(1.0, probability * given_failed / top),
        birnbaum=birnbaum,
        criticality=criticality,
        raw=given_failed / top,
        rrw=top / given_working if given_working else math.inf,
        # Equal to raw - 1 and 1 - 1 / rrw, without losing the digits of an unimportant event.
        raf=birnbaum * (1 - probability) / top,
        rdf=criticality,
    )
