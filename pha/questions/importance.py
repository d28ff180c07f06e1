"""Importance factors, built from the conditionals that every engine can supply.

With S the query and e a failure, both given the evidence:

    posterior   = P(e | S)                     birnbaum = P(S | e) - P(S | not e)
    criticality = birnbaum P(e) / P(S)         (Lambert, 1975)
    raw         = P(S | e) / P(S)              raf = raw - 1
    rrw         = P(S) / P(S | not e)          rdf = 1 - 1 / rrw

The Fussell-Vesely importance, P(some minimal cut set with e has failed) / P(S), does not follow from those, and is a
task of its own.
"""

import math
from collections.abc import Sequence
from typing import Any

from pha.budget import Budget, Portion
from pha.engines.protocol import Conditionals
from pha.engines.route import Route
from pha.errors import InapplicableError, LimitError
from pha.results import EventImportance, Importance

_LEAST_FLOAT = 1e-300  # a ratio to a smaller probability could overflow


def importance(route: Route[Any], time: float | None, budget: Budget, fussell_vesely: bool = False) -> Importance:
    """Return a row for each failure that the engine tells apart."""
    label = route.problem.only_query().label
    found = _with_cut_sets(route, time, budget) if fussell_vesely else route.conditionals(time, budget)
    shares = found.fussell_vesely or {}
    rows = tuple(_widened_row(event, shares.get(event), (found.probability, *row)) for event, row in found.events)
    return Importance(label, found.time, found.engine, float(found.probability), rows, found.note)


def _with_cut_sets(route: Route[Any], time: float | None, budget: Budget) -> Conditionals:
    """Where there is no Fussell-Vesely importance, give the other factors and say why."""
    has_other_engine = route.rows("conditionals") != route.rows("fussell_vesely")
    try:
        with Portion(budget, 0.8 if has_other_engine else 1.0) as portion:
            return route.fussell_vesely(time, portion)
    except (InapplicableError, LimitError) as error:
        if isinstance(error, LimitError) and not has_other_engine:
            raise
        reason = error.reason
    found = route.conditionals(time, budget)
    return found.replace(note=f"{found.note} No Fussell-Vesely importance: {reason}".strip())


def _widened_row(event: str, share: float | None, numbers: Sequence[Any]) -> EventImportance:
    """Decimals hold terms that are too small for a double, so their ratios need the whole range."""
    if all(isinstance(number, float | int) for number in numbers) and not 0 < numbers[0] < _LEAST_FLOAT:
        return _row(event, share, *numbers)
    from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext

    with localcontext(Context(30, Emin=MIN_EMIN, Emax=MAX_EMAX)):
        return _row(event, share, *map(Decimal, numbers))


def _row(
    event: str,
    share: float | None,
    top: Any,
    probability: Any,
    given_failed: Any,
    given_working: Any,
    birnbaum: Any,
    complement: Any = None,
) -> EventImportance:
    """The numbers are all floats or all decimals. Whatever needs a condition that cannot hold is left undefined."""
    if math.isnan(birnbaum):
        undefined = ("raw", "raf") if math.isnan(given_failed) else ("rrw", "rdf")
        row = _row(event, share, top, probability, top, top, 0 * top)
        return row.replace(**dict.fromkeys(("birnbaum", "criticality", *undefined)))
    if not top:
        raw, rrw = math.inf if given_failed else None, 0.0 if given_working else None
        return EventImportance(event, float(probability), None, float(birnbaum), None, raw, rrw, raw, None)
    # Dividing first keeps a product of two small numbers from underflowing.
    raw, slope = given_failed / top, birnbaum / top
    criticality = float(slope * probability)
    return EventImportance(
        event,
        float(probability),
        posterior=min(1.0, float(raw * probability)) if given_working else 1.0,
        birnbaum=float(birnbaum),
        criticality=criticality,
        raw=float(raw),
        rrw=float(top / given_working) if given_working else math.inf,
        # Equal to raw - 1 and 1 - 1 / rrw, without losing the digits of an unimportant event.
        raf=float(slope * (1 - probability if complement is None else complement)),
        rdf=criticality,
        fussell_vesely=share,
    )
