"""Guaranteed bounds on every conditional, from a diagram that implies the query and one that it implies.

With L implying the query S and S implying U, P(L | e) <= P(S | e) <= P(U | e) for any condition e. So one backward
pass over each of the two diagrams encloses all the conditionals.

Under evidence E, let x be the mass of (S and E) and y that of (not S and E). The lower diagram holds (x_low, y_high)
and the upper (x_high, y_low), each only as shares of its own total. The totals' ratio r, lower over upper, is bounded
by x_low <= x_high and y_low <= y_high, and with it the mass of (e and E), and so P(e | E).
"""

import math
from collections.abc import Sequence
from typing import Any

from pha.budget import Budget, Portion
from pha.circuit.circuit import TRUE
from pha.circuit.grounding import GroundGoal, Weights
from pha.engines.diagram.bounds import Interval, Sides, between, slack_of, widened
from pha.engines.diagram.compilation import Compilation
from pha.engines.diagram.compiled import Compiled, flat
from pha.engines.diagram.families import State
from pha.engines.diagram.limits import scarcest, shortage, untimed
from pha.engines.diagram.quantification import quantify
from pha.engines.protocol import ConditionalBounds, Conditionals
from pha.errors import LimitError
from pha.results import Probability


def enclosed_conditionals(
    compilation: Compilation, query: Probability, weights: Weights, choices: Sequence[int], budget: Budget
) -> Conditionals:
    """Use the diagrams that bounded the query, for each failure of the choices."""
    sides = compilation.sides()
    if sides is None or query.lower is None or query.upper is None:
        raise LimitError(f"not even bounds could be found {shortage(scarcest(budget), budget)}. Allow more of that.")
    rows = _of_binary(compilation, sides, weights, [choice for choice in choices if len(weights[choice]) == 2], budget)
    if modal := [choice for choice in choices if len(weights[choice]) > 2]:
        rows |= _of_modes(compilation, sides, weights, modal, budget)
    named = compilation.grounding.circuit.choices
    events = [(named[choice].events[state], rows[choice, state]) for choice, state in sorted(rows)]
    middle = (query.lower + query.upper) / 2
    return Conditionals(query.time, "diagram", middle, events, query.note, bounds=(query.lower, query.upper))


def _of_binary(
    compilation: Compilation, sides: Sides, weights: Weights, choices: Sequence[int], budget: Budget
) -> dict[State, ConditionalBounds]:
    slack, has_evidence = slack_of(sides[0]), compilation.given != TRUE
    # Evidence can make a failure speak against the query.
    is_monotone = not has_evidence and compilation.circuit.is_monotone(compilation.roots[0])
    with Portion(budget, 0.5) as half:  # or a pass in longer numbers could leave the other side no time
        low, lows, _ = Compiled(sides[0], half).wide_conditionals(weights, choices)
    high, highs, _ = Compiled(sides[1], budget).wide_conditionals(weights, choices)
    ratio, rows = _ratio_of_totals(widened(float(low), float(high), slack)), {}
    for choice, below, above in zip(choices, lows[1::2], highs[1::2], strict=True):
        given_state, given_other = (_enclosure(below[place], above[place], slack) for place in (1, 2))
        shares = [_split(weights[choice], 1)]
        if has_evidence and all(weights[choice]):
            state = _mass(below[0], below[1], above[0], above[1], ratio, slack)
            other = _mass(below[4], below[2], above[4], above[2], ratio, slack)
            shares = [_shares(state.lower, other.upper), _shares(other.lower, state.upper)[::-1]]
        rows[choice, 1] = ConditionalBounds(shares, given_state, given_other, is_monotone)
    return rows


def _of_modes(
    compilation: Compilation, sides: Sides, weights: Weights, choices: Sequence[int], budget: Budget
) -> dict[State, ConditionalBounds]:
    """Force each condition, and make a failure's probability given the evidence a query of its own.

    A backward pass will not do: a truncated diagram can test a mode's variable that an earlier mode should hide.
    """
    failures = [(choice, state) for choice in choices for state in range(1, len(weights[choice]))]
    shares = [[_split(weights[choice], state)] for choice, state in failures]
    if compilation.given != TRUE:
        grounding = compilation.grounding
        queries = [GroundGoal("", grounding.circuit.outcome(*failure)) for failure in failures]
        with Portion(budget, 0.5) as portion:
            portion.rival = portion.progress = None
            found = quantify(
                Compilation(grounding._replace(queries=queries, weights=lambda _: weights)), [None], portion
            )
        shares = [[(end, 1 - end) for end in (row.lower or 0.0, row.upper or 0.0)] for row in found]
    rows = {}
    for (choice, state), own in zip(budget.paced(failures), shares, strict=True):
        row = weights[choice]
        present = [float(other == state) for other in range(len(row))]
        absent = [0.0 if other == state else weight for other, weight in enumerate(row)]
        absent = [weight / math.fsum(absent) for weight in absent] if any(absent) else [1.0, *absent[1:]]
        samples = [flat([*weights[:choice], forced, *weights[choice + 1 :]]) for forced in (present, absent)]
        given_state, given_other = between(sides, samples, untimed(budget))
        rows[choice, state] = ConditionalBounds(own, given_state, given_other, False)
    return rows


def _split(weights: Sequence[float], state: int) -> tuple[float, float]:
    return weights[state], math.fsum([*weights[:state], *weights[state + 1 :]])


def _enclosure(lower: Any, upper: Any, slack: float) -> Interval:
    """Where neither side leaves the condition any weight it is impossible, and the interval is NaN."""
    return (
        Interval(0.0, 0.0) if upper == 0 else widened(float(lower), float(upper), slack)
    )  # these passes never underflow


def _ratio_of_totals(top: Interval) -> Interval:
    least = (1 - top.upper) / (1 - top.lower) if top.lower < 1 else 0.0
    return Interval(least, top.upper / top.lower if top.lower else math.inf)


def _mass(low_share: Any, low: Any, high_share: Any, high: Any, ratio: Interval, slack: float) -> Interval:
    """Bound the mass of a condition with the evidence, as a share of the upper diagram's total."""
    if math.isnan(low_share) or math.isnan(high_share):  # a side leaves the evidence no weight
        return Interval(0.0, math.inf)
    low_share, high_share = float(low_share), float(high_share)
    low, high = (0.0 if math.isnan(value) else float(value) for value in (low, high))
    least = ratio.lower * low_share * low + high_share * max(0.0, 1 - high - slack)
    most = high_share * high + (low_share and ratio.upper * low_share * (1 - low + slack))
    return Interval(least * (1 - 4 * slack), most * (1 + 4 * slack) + 1e-300)


def _shares(least: float, most_other: float) -> tuple[float, float]:
    """Return the least share that one of two masses can have of their sum, and the other's share then."""
    if not least or most_other == math.inf:
        return 0.0, 1.0
    return least / (least + most_other), most_other / (least + most_other)
