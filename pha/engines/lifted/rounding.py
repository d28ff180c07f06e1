"""Find the importance factors that the rounding of a tally's weights has spoiled, and mend them.

The diagram engine keeps the digits of every difference, for the weights that it is given. But a tally's weights are
computed, and rounded, for each case of the events that its replicas share. If such an event hardly matters to them,
its Birnbaum factor is the difference of two nearly equal weights. A weight may also have underflowed.

So the factors are found again with each tally's weights disturbed in their last digits, as in the CESTAC method
(Vignes, 1993). A factor that moves far more than the weights did is taken from the tree written out, if that is small.
"""

import math
import random
import sys
from collections.abc import Sequence
from contextlib import suppress
from decimal import MIN_EMIN, Context, Decimal
from typing import Any

from pha.budget import Budget, Portion
from pha.circuit.grounding import Weights
from pha.engines.diagram.engine import GroundEngine
from pha.engines.protocol import Conditionals, lost_digits
from pha.errors import LimitError
from pha.subjects.tree import TreeProblem

_DISTURBANCE = 1e-12
_CONTEXT = Context(20, Emin=MIN_EMIN)
_NEGLIGIBLE = Decimal("1e-290")  # as a part of the query's probability
_MOST_CHANGE = Decimal("1e-8")  # so a factor is doubted once it has lost four digits of the weights' thirteen
_MOST_WRITTEN_OUT = 200_000  # inputs of gates that replication adds


def doubtful_events(found: Conditionals, top: GroundEngine, computed: Sequence[bool], budget: Budget) -> list[str]:
    """List the failures whose conditionals hang on the last digits of the choices that are `computed`."""
    if not any(computed):
        return []
    weights = _disturbed(top.compilation.grounding.weights(found.time), computed, found.time)
    again = top.conditionals(found.time, budget, weights)
    rows: list[Any] = [(event, row, other) for (event, row), (_, other) in zip(found.events, again.events, strict=True)]
    if _differs(found.probability, again.probability, Decimal(0)):
        return [event for event, _ in found.events]
    floor = _CONTEXT.multiply(Decimal(found.probability), _NEGLIGIBLE)
    return [
        event
        for event, first, second in rows
        if any(_differs(one, other, floor) for one, other in zip(first, second, strict=True))
    ]


def mended(found: Conditionals, doubtful: Sequence[str], problem: TreeProblem, budget: Budget) -> Conditionals | None:
    """Replace some rows by those of the tree written out, or return None if that is too large."""
    if problem.kind == "static" and problem.added_inputs <= _MOST_WRITTEN_OUT:
        with suppress(LimitError), Portion(budget, 0.25) as portion:
            written = GroundEngine(problem.ground(portion)).conditionals(found.time, portion)
            rows, wanted = dict(written.events), set(doubtful)
            if written.bounds is None and wanted <= rows.keys():
                events = [(event, rows[event] if event in wanted else row) for event, row in found.events]
                return written.replace(events=events)
    return None


def doubt(events: Sequence[str]) -> str:
    """Write the note for rows that could not be mended."""
    return f"{lost_digits(events)} Only --engine diagram can keep them."


def _disturbed(weights: Weights, computed: Sequence[bool], time: float | None) -> Weights:
    draw = random.Random(0).uniform
    lost = 0.0 if time == 0 else sys.float_info.min  # at time 0 a weight of 0 is no underflow
    return [
        [weight * (1 + _DISTURBANCE * draw(-1, 1)) + lost * draw(1, 2) for weight in row] if is_computed else row
        for is_computed, row in zip(computed, weights, strict=True)
    ]


def _differs(first: float | Decimal, second: float | Decimal, floor: Decimal) -> bool:
    """Compare as decimals, since a number may be too small for a double."""
    if math.isnan(first) or math.isnan(second):
        return math.isnan(first) != math.isnan(second)
    change = _CONTEXT.subtract(Decimal(first), Decimal(second)).copy_abs()
    return change > max(floor, _CONTEXT.multiply(Decimal(first).copy_abs(), _MOST_CHANGE))
