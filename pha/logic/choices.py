"""The ground instances of declarations and annotated clauses."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pha.logic.arithmetic import remainder_of
from pha.logic.terms import Real, Term, arguments
from pha.logic.unification import Bindings

_NORMAL_STATES = ("w", "working", "ok")
_ROUNDING = 1e-15
SMALL_REMAINDER = 1e-3  # in binary, 1 - 0.999999999999 has only four right digits


class GroundChoice(NamedTuple):
    """Exactly one state holds, independently of every other choice."""

    heads: tuple[Term, ...]
    weights: tuple[float, ...]  # one for each head, then one for none of them if that can happen
    declared: bool  # its heads are the hypotheses of a declaration
    conditions: tuple[int, ...]  # the uncertain literals in the body of an annotated clause
    key: object  # the same in every grounding of one program


def normal_state(heads: Sequence[Term], weights: Sequence[float]) -> int:
    """Pick the state that is no failure: none of the heads, else one ending in w, working or ok, else the likeliest."""
    if len(weights) > len(heads):
        return len(heads)
    for state, head in enumerate(heads):
        if (arguments(head) or (head,))[-1] in _NORMAL_STATES:
            return state
    return max(range(len(heads)), key=weights.__getitem__)


def with_remainder(
    probabilities: Sequence[float], expressions: Sequence[Term] = (), bindings: Bindings | None = None
) -> tuple[float, ...]:
    """Add the probability of none of the heads, unless there are several and they sum to 1.

    If the probabilities were computed, a small remainder is worked out from their expressions.
    """
    remainder = math.fsum([1, *(-p for p in probabilities)])
    if len(probabilities) > 1 and remainder < _ROUNDING * len(probabilities):
        return tuple(probabilities)
    if remainder < SMALL_REMAINDER:
        remainder = remainder_of(expressions or list(map(Real, probabilities)), bindings or {})
    return (*probabilities, max(remainder, 0.0))
