"""Importance factors, built from the conditionals that every engine can supply.

With S the query and e a failure, both given the evidence:

    posterior   = P(e | S)                     birnbaum = P(S | e) - P(S | not e)
    criticality = birnbaum P(e) / P(S)         (Lambert, 1975)
    raw         = P(S | e) / P(S)              raf = raw - 1
    rrw         = P(S) / P(S | not e)          rdf = 1 - 1 / rrw
"""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from pha.budget import Budget
from pha.engines.route import Route
from pha.results import EventImportance, Importance


def importance(route: Route[Any], time: float | None, budget: Budget) -> Importance:
    """Return a row for each failure that the engine tells apart."""
    label = route.problem.only_query().label
    found = route.conditionals(time, budget)
    with _arithmetic(found.probability):
        rows = tuple(_row(event, found.probability, *conditional) for event, conditional in found.events)
    return Importance(label, found.time, found.engine, float(found.probability), rows, found.note)


def _arithmetic(number: object) -> AbstractContextManager[object]:
    """Decimals hold terms that are too small for a double, so their ratios need the whole range."""
    if isinstance(number, float | int):
        return nullcontext()
    from decimal import MAX_EMAX, MIN_EMIN, Context, localcontext

    return localcontext(Context(30, Emin=MIN_EMIN, Emax=MAX_EMAX))


def _row(
    event: str, top: Any, probability: Any, given_failed: Any, given_working: Any, birnbaum: Any
) -> EventImportance:
    """The numbers are all floats or all decimals. Whatever needs a condition that cannot hold is left undefined."""
    if math.isnan(birnbaum):
        undefined = ("raw", "raf") if math.isnan(given_failed) else ("rrw", "rdf")
        row = _row(event, top, probability, top, top, 0 * top)
        return row.replace(**dict.fromkeys(("birnbaum", "criticality", *undefined)))
    if not top:
        raw, rrw = math.inf if given_failed else None, 0.0 if given_working else None
        return EventImportance(event, float(probability), None, float(birnbaum), None, raw, rrw, raw, None)
    criticality = float(birnbaum * probability / top)
    return EventImportance(
        event,
        float(probability),
        posterior=min(1.0, float(probability * given_failed / top)),
        birnbaum=float(birnbaum),
        criticality=criticality,
        raw=float(given_failed / top),
        rrw=float(top / given_working) if given_working else math.inf,
        # Equal to raw - 1 and 1 - 1 / rrw, without losing the digits of an unimportant event.
        raf=float(birnbaum * (1 - probability) / top),
        rdf=criticality,
    )
