"""Diagnoses from the diagram, under the names that results give to failures.

If the evidence's diagram is not quickly built, the states come from `likely_states`. A posterior is then a state's
exact probability over that of the evidence, which is enclosed like any other probability.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice

from pha.budget import Budget, Portion
from pha.circuit.circuit import Literal
from pha.circuit.grounding import GroundGoal, Grounding, Weights
from pha.engines.diagram.compilation import Compilation
from pha.engines.diagram.compiled import compile_circuit
from pha.engines.diagram.diagnoses import likeliest_deviations
from pha.engines.diagram.layers import Layers
from pha.engines.diagram.quantification import Quantification
from pha.engines.protocol import Ranking
from pha.errors import InputError, LimitError

# The deviations from each component's likeliest state, and the log posterior or its bounds.
Search = Callable[[Budget], Iterator[tuple[dict[int, int], float | tuple[float, float]]]]

_PATIENCE = 2.0  # seconds that the exact diagram has to itself
_PAGE = 20  # states that are found before the time goes to the evidence
_ROUNDING = 1e-15  # of a logarithm, for each choice and each unit of its size
_LEAST_EXACT = 1e-290  # a smaller probability may have lost its digits to underflow
_IMPOSSIBLE = "the evidence is impossible: its probability is 0. Check --given and the model's own evidence."


def ranking_of(grounding: Grounding, time: float | None, budget: Budget) -> Ranking:
    """Compile the evidence. Every choice of the circuit but noise gets a state, whether or not it matters to that."""
    choices, weights = grounding.circuit.choices, grounding.weights(time)
    search = _search(grounding, weights, time, budget)
    usual = {number: list(row).index(max(row)) for number, row in enumerate(weights) if not choices[number].noise}
    usually_failed = {choice: state for choice, state in usual.items() if state}

    def ranking(budget: Budget) -> Iterator[tuple[list[str], float | tuple[float, float]]]:
        for deviations, log in search(budget):
            states = sorted((usually_failed | deviations).items())
            yield [choices[choice].events[state] for choice, state in states if state], log

    return ranking


def _search(grounding: Grounding, weights: Weights, time: float | None, budget: Budget) -> Search:
    """The exact diagram has the first turn and the last, since truncation gains nothing where many states tie."""
    evidence = grounding.circuit.all(goal.literal for goal in grounding.evidence)
    share = 0.6 if budget.exact else min(0.25, _PATIENCE / (budget.remaining() or 1.0))
    with suppress(LimitError):
        return _exact(grounding, evidence, weights, budget, share)
    try:
        return _enclosed(grounding, evidence, weights, time, budget)
    except LimitError:
        if budget.exact or budget.expired():
            raise
    return _exact(grounding, evidence, weights, budget, 1.0)


def _exact(grounding: Grounding, evidence: Literal, weights: Weights, budget: Budget, share: float) -> Search:
    with Portion(budget, share) as portion:
        diagram = compile_circuit(grounding.circuit, [evidence], portion, whole_choices=True).diagram
    layers = Layers(grounding.circuit, diagram, weights, budget)
    if layers.evidence == -math.inf:
        raise InputError(_IMPOSSIBLE)
    return lambda budget: (
        (deviations, weight + layers.scale - layers.evidence)
        for deviations, weight in likeliest_deviations(layers, budget)
    )


def _enclosed(grounding: Grounding, evidence: Literal, weights: Weights, time: float | None, budget: Budget) -> Search:
    from pha.engines.diagram.likely_states import LikelyStates

    states = LikelyStates(grounding.circuit, evidence, weights, budget)
    first: list[tuple[dict[int, int], float]] = []
    with Portion(budget, 0.6) as portion:
        try:
            for state in islice(states.ranked(portion), _PAGE):
                first.append(state)  # one by one, so that an error loses none
        except (LimitError, KeyboardInterrupt) as stop:
            portion.interrupted |= isinstance(stop, KeyboardInterrupt)
            if not first:
                raise
    if not first:
        raise InputError(_IMPOSSIBLE)
    with Portion(budget, 0.6) as portion:
        alone = grounding._replace(queries=[GroundGoal("the evidence", evidence)], evidence=[])
        (row,) = Quantification(Compilation(alone), [time], portion).finish()
    lower, upper = row.lower or 0.0, max(row.upper or 0.0, _LEAST_EXACT)
    # The evidence is at least as likely as one state that meets it.
    least, most = max(first[0][1], math.log(lower) if lower >= _LEAST_EXACT else -math.inf), math.log(upper)

    def posterior(log: float) -> float | tuple[float, float]:
        if lower == upper:
            return log - most
        slack = _ROUNDING * (len(weights) + 4) * (1 - log)
        return min(0.0, log - most) - slack, min(0.0, log - least + slack)

    def search(budget: Budget) -> Iterator[tuple[dict[int, int], float | tuple[float, float]]]:
        """The first page is shown even if no time is left."""
        known = [deviations for deviations, _ in first]
        later = (state for state in states.ranked(budget) if state[0] not in known)
        return ((deviations, posterior(log)) for deviations, log in chain(first, later))

    return search
