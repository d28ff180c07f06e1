"""Minimal cut sets and prime implicants from the diagram, or the likeliest cut sets if it does not fit.

The sets are a zero-suppressed diagram (Rauzy's minimal solutions), so they are counted and ranked without being listed.
A set C's posterior is P(C) P(top | C) / P(top), where the second factor is 1 unless there are NOT gates or noise.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from pha.budget import Budget, Portion
from pha.circuit.circuit import Choice
from pha.circuit.grounding import Grounding, Weights
from pha.engines.diagram.bounds import Interval, Sides, between
from pha.engines.diagram.compilation import Compilation
from pha.engines.diagram.compiled import Compiled, compile_circuit, flat
from pha.engines.diagram.families import Family, State, minimal_cut_sets, prime_implicants
from pha.engines.diagram.likeliest import Likeliest
from pha.engines.diagram.limits import scarcest, shortage, untimed
from pha.engines.diagram.quantification import Quantification
from pha.engines.totals import with_totals
from pha.errors import LimitError
from pha.results import Bounds, CutSet, CutSets, Probability
from pha.subjects.question import CutSetFilter

_FIRST_BATCH, _BATCH = 20, 128  # cut sets whose posteriors are evaluated together
_BATCH_WEIGHTS = 500_000  # fewer are, if they would need more weights than this

_PATIENCE = 0.6  # the share of the time that the exact diagram may take, since only it can count the sets
_ROUNDING = 1e-12  # relative, of a set's product of probabilities
_NOT_COUNTED = (
    "The decision diagram does not fit, so the minimal cut sets are not counted. "
    "They come likeliest first, down to some probability. None that likely is missing."
)

# For each of some cut sets, bounds on the probability of the top event given that it has occurred.
Sufficiency = Callable[[Sequence[list[State]]], Sequence[Interval]]


def find_cut_sets(
    whole: Compilation, noiseless: Grounding | None, time: float | None, budget: Budget, filter: CutSetFilter
) -> CutSets:
    """The sets are those of `noiseless`, if it is given."""
    causes = whole if noiseless is None else Compilation(noiseless)
    if whole.given_up is budget.analysis:
        causes.given_up = budget.analysis
    family = _family(causes, causes.grounding.weights(time), budget, filter)
    note = "" if isinstance(family, Family) else _NOT_COUNTED
    try:
        with Portion(budget, 0.6) as portion:
            top, sufficiency = _quantify(whole, causes, time, portion, filter)
    except LimitError:
        top, sufficiency = None, _certain
        note = f"{note} The top event's probability is not known, so there are no posteriors.".strip()
    choices, label = causes.grounding.circuit.choices, whole.grounding.queries[0].label
    probability = top and Probability.between(label, time, *top, "diagram").probability
    found = CutSets(label, time, "diagram", None, lambda: _stream(family, choices, top, sufficiency), probability)
    if top and top.lower != top.upper:
        found = found.replace(bounds=Bounds(probability=(top.lower, top.upper)))
    if isinstance(family, Family):
        return with_totals(found.replace(note=note), family, filter.summary)
    family.allow(budget)
    return found.replace(note=note, complete=False)


def _family(causes: Compilation, weights: Weights, budget: Budget, filter: CutSetFilter) -> Family | Likeliest:
    monotone = causes.circuit.is_monotone(causes.roots[0])
    if filter.prime_implicants and not monotone:
        return _primes(causes, weights, budget).filtered(filter.max_order, filter.cutoff)

    def exactly(compiled: Compiled | None) -> Family | None:
        with suppress(LimitError), Portion(budget, 0.8) as portion:
            if compiled:
                family = minimal_cut_sets(compiled, weights, portion, monotone=monotone)
                return family.under(budget).filtered(filter.max_order, filter.cutoff)
        return None

    likeliest = Likeliest(causes.grounding.circuit, causes.roots[0], weights, filter.max_order, filter.cutoff)
    filters = filter.max_order is not None or bool(filter.cutoff)
    try:
        # A filter often makes the truncated diagram enough, so it gets its turn early.
        has_given_up = causes.given_up is budget.analysis
        if found := exactly(causes.attempt(budget, budget.remaining() * (0.05 if filters else _PATIENCE))):
            return found
        likeliest.deepen(budget, 0.4 if filters and not has_given_up else 0.7, whole=filters)
        if filters and not (has_given_up or likeliest.complete):
            causes.given_up = None
            if found := exactly(causes.attempt(budget, budget.remaining() * 0.8)):
                return found
    except KeyboardInterrupt:
        budget.interrupted = True
        if likeliest.family is None:
            likeliest.deepen(budget, 1)
    if likeliest.family is None:
        raise LimitError(f"no cut set could be found {shortage(scarcest(budget), budget)}. Allow more of that.")
    return likeliest.family if likeliest.complete else likeliest


def _primes(causes: Compilation, weights: Weights, budget: Budget) -> Family:
    if all(len(row) <= 2 for row in weights):
        return prime_implicants(causes.compiled(budget), weights, budget)
    causes.compiled(budget)
    ordered = compile_circuit(causes.grounding.circuit, causes.roots, budget, whole_choices=True)
    return prime_implicants(ordered, weights, budget)


def _certain(sets: Sequence[list[State]]) -> list[Interval]:
    return [Interval(1.0, 1.0)] * len(sets)


def _quantify(
    whole: Compilation, causes: Compilation, time: float | None, budget: Budget, filter: CutSetFilter
) -> tuple[Interval, Sufficiency]:
    """Return the top event's probability, and how surely a cut set brings it about."""
    job = Quantification(whole, [time], budget)
    (row,) = job.finish()
    top, weights = Interval(row.lower or 0.0, row.upper or 0.0), whole.grounding.weights(time)
    if causes is whole and (filter.prime_implicants or whole.circuit.is_monotone(whole.roots[0])):
        return top, _certain
    exact = whole.kept(job.constants)
    sides = (exact, exact) if exact else whole.sides(job.constants)
    if sides is None:
        raise LimitError("there are no bounds.")
    if causes is whole:
        return top, _forcing(sides, weights, range(len(weights)), budget)
    numbers = {choice.name: number for number, choice in enumerate(whole.grounding.circuit.choices)}
    return top, _forcing(
        sides, weights, [numbers.get(choice.name) for choice in causes.grounding.circuit.choices], budget
    )


def _forcing(sides: Sides, weights: Weights, counterparts: Sequence[int | None], budget: Budget) -> Sufficiency:
    """Under NOT gates or noise a cut set may fail to cause the top event, so evaluate with its states forced.

    A diagram may have left an impossible state out, but a set with one has the posterior 0 whatever comes of it.
    """

    def forced(states: list[State]) -> list[float]:
        rows = list(weights)
        for cause, state in states:
            if (choice := counterparts[cause]) is not None:
                rows[choice] = [float(other == state) for other in range(len(rows[choice]))]
        return flat(rows)

    def sufficiency(sets: Sequence[list[State]]) -> list[Interval]:
        samples = [forced(states) for states in sets]
        if sides[0] is sides[1]:
            return [Interval(value, value) for value in sides[0].evaluate_many(samples, False, untimed(budget))]
        return between(sides, samples, untimed(budget))

    return sufficiency


def _stream(
    family: Family | Likeliest, choices: Sequence[Choice], top: Interval | None, sufficiency: Sufficiency
) -> Iterator[CutSet]:
    ranked, most = iter(family), min(_BATCH, 1 + _BATCH_WEIGHTS // (1 + len(choices)))
    size = 1 if sufficiency is _certain else min(most, _FIRST_BATCH)  # a set that is not wanted may be dear to find
    while batch := list(islice(ranked, size)):
        chances = (sufficiency if top and top.upper else _certain)([states for states, _ in batch])
        for (states, probability), chance in zip(batch, chances, strict=True):
            events = tuple(choices[choice].events[state] for choice, state in states)
            if top is None or top.upper < sys.float_info.min:
                yield CutSet(events, probability, None)
            else:
                sets = family if isinstance(family, Family) else family.family
                assert sets is not None
                yield CutSet(events, probability, *_posterior(sets.share(states, probability, top.upper), chance, top))
        size = size if sufficiency is _certain else most


def _posterior(share: float, chance: Interval, top: Interval) -> tuple[float, Bounds | None]:
    """`share` is the set's probability over the top event's upper bound."""
    if top.lower == top.upper and chance.lower == chance.upper:
        return share and min(1.0, share * chance.upper), None
    lower = min(1.0, share * chance.lower * (1 - _ROUNDING))
    upper = min(1.0, share * (top.upper / top.lower) * chance.upper * (1 + _ROUNDING)) if top.lower else 1.0
    return (lower + upper) / 2, Bounds(posterior=(lower, upper))
