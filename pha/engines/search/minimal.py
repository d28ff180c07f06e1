"""The stream of a goal's minimal explanations, over ever deeper groundings, and what it says if it must end early.

An unknown costs next to nothing, so an explanation that needs one arrives before any that lie beyond the grounding.
Until then the stream is that of the whole theory. At that point the search starts again on a deeper grounding, and
passes over the explanations that it has already given.
"""

import math
from collections.abc import Callable, Iterator, Sequence

from pha.budget import Budget
from pha.engines.search.costs import cost_of, probability_at_most
from pha.engines.search.explanations import ExplanationSearch
from pha.engines.search.formulas import AND
from pha.engines.search.goals import Goals
from pha.errors import LimitError
from pha.logic.meter import room_left
from pha.subjects.question import CutSetFilter

Hypothesis = tuple[int, int]  # a rank and a state
Found = tuple[Goals, list[Hypothesis], float]

# In bytes, for an explanation and for each of its hypotheses.
_REMEMBERED = 300, 130  # so as to pass over it in a deeper grounding
_KEPT = 150, 8  # in a list that can be read again
_DIGITS = 6


def minimal_explanations(
    stages: Iterator[Goals],
    budget: Budget,
    filter: CutSetFilter,
    normal: Callable[[Goals], Sequence[int]] | None = None,
    *,
    kept: bool = False,
) -> Iterator[Found | None]:
    """Yield each minimal explanation, likeliest first, and None now and then. Raise `LimitError` unless that is all.

    `normal` gives the free states, for cut sets. With `kept`, the caller's copy of the list counts against the memory.
    """
    given: set[frozenset[object]] = set()
    listed, reserved, last = 0, 0, 1.0
    for goals in stages:
        formulas, choices = goals.formulas, goals.ground.choices
        goal = formulas.join(AND, [goals.query, goals.evidence])
        room = room_left(budget)
        search = ExplanationSearch(formulas, goal, normal and normal(goals))
        search.reserved = reserved
        sizes = [_KEPT] * kept + [_REMEMBERED] * (not goals.whole)
        for leaves in search.run(filter.max_order, filter.cutoff, room):
            if leaves is None:
                if budget.expired():
                    raise LimitError(
                        f"the time ran out after the search had found {listed:,}.", advice="Allow more with --seconds."
                    )
                yield None
                continue
            found = [(formulas.parts[leaf][0], formulas.parts[leaf][1]) for leaf in leaves]
            if any(rank >= len(goals.hypotheses) for rank, _ in found):
                break
            if given or not goals.whole:
                key = frozenset[object]((choices[goals.hypotheses[rank][0]].key, state) for rank, state in found)
                if key in given:
                    continue
                if not goals.whole:
                    given.add(key)
            listed += 1
            search.reserved = reserved = reserved + sum(own + each * len(found) for own, each in sizes)
            last = min(last, _product(goals, found))  # rounding must not put a tie out of order
            yield goals, found, last
        else:
            complete_above = search.complete_above
            del search  # or whoever keeps the error would keep the search
            if complete_above is None:
                return
            # An earlier grounding, being smaller, may have got further in the same memory.
            raise _out_of_memory(listed, min(complete_above, probability_at_most(cost_of(last))))
        del goals, formulas, choices, search  # to make room for the next


def _product(goals: Goals, hypotheses: Sequence[Hypothesis]) -> float:
    return math.prod(sorted(goals.formulas.weights[rank][state] for rank, state in hypotheses), start=1.0)


def _out_of_memory(listed: int, complete_above: float) -> LimitError:
    from decimal import ROUND_CEILING, Context

    shown = float(Context(_DIGITS, ROUND_CEILING).create_decimal_from_float(complete_above))
    return LimitError(
        f"the search ran out of memory after it had found {listed:,}. "
        f"None with a probability above {shown:.{_DIGITS}g} is missing.",
        advice="Allow more with --memory.",
    )
