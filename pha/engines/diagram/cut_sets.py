"""Minimal cut sets and prime implicants from the diagram, or the likeliest cut sets if it does not fit.

The sets are a zero-suppressed diagram (Rauzy's minimal solutions), so they are counted and ranked without being listed.
A set C's posterior is P(C) P(top | C) / P(top), where the second factor is 1 unless there are NOT gates or noise.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from pha.budget import Budget, Portion
from pha.circuit.circuit import Choice
from pha.circuit.grounding import Grounding, Weights
from pha.engines.diagram.compilation import Compilation
from pha.engines.diagram.compiled import Compiled, compile_circuit
from pha.engines.diagram.families import Family, State, minimal_cut_sets, prime_implicants
from pha.engines.diagram.likeliest import Likeliest, Listing
from pha.engines.diagram.limits import scarcest, shortage
from pha.engines.totals import with_totals
from pha.errors import LimitError
from pha.results import CutSet, CutSets
from pha.subjects.question import CutSetFilter

_BATCH = 128  # cut sets whose posteriors are evaluated together
_BATCH_WEIGHTS = 500_000  # fewer are, if they would need more weights than this

# For each of some cut sets, the probability of the top event given that it has occurred.
Sufficiency = Callable[[Sequence[list[State]]], list[float]]


def find_cut_sets(
    whole: Compilation,
    noiseless: Grounding | None,
    time: float | None,
    budget: Budget,
    filter: CutSetFilter,
    too_hard: bool,
) -> CutSets:
    """The sets are those of `noiseless`, if given. With `too_hard`, the exact diagram is not tried again."""
    causes = whole if noiseless is None else Compilation(noiseless)
    weights = causes.grounding.weights(time)
    family, complete, note = _family(causes, weights, budget, filter, too_hard)

    top: float | None = None
    sufficiency: Sufficiency = _certain
    if causes.kept() is not None:
        try:
            top, sufficiency = _quantify(whole, causes, time, budget, filter)
        except LimitError:
            note = f"{note} The top event's exact probability is not known, so there are no posteriors.".strip()
    choices = causes.grounding.circuit.choices
    label = whole.grounding.queries[0].label
    found = CutSets(label, time, "diagram", None, lambda: _stream(family, choices, top, sufficiency), top, note=note)
    return with_totals(found, family, filter.summary) if complete else found.replace(complete=False)


def _family(causes: Compilation, weights: Weights, budget: Budget, filter: CutSetFilter, too_hard: bool) -> Listing:
    monotone = causes.circuit.is_monotone(causes.roots[0])
    if filter.prime_implicants and not monotone:
        return Listing(_primes(causes, weights, budget).filtered(filter.max_order, filter.cutoff))

    def exactly(share: float) -> Listing | None:
        try:
            with Portion(budget, share) as portion:
                compiled = causes.compiled(portion)
            with Portion(budget, 0.8) as portion:
                family = minimal_cut_sets(compiled, weights, portion, monotone=monotone)
            return Listing(family.under(budget).filtered(filter.max_order, filter.cutoff))
        except LimitError:
            return None

    likeliest = Likeliest(causes.circuit, causes.roots[0], weights, filter.max_order, filter.cutoff)
    filters = filter.max_order is not None or bool(filter.cutoff)
    try:
        # A filter often makes the truncated diagram enough, so it gets its turn early.
        if not too_hard and (found := exactly(0.05 if filters else 0.6)):
            return found
        likeliest.deepen(budget, 0.4 if filters and not too_hard else 0.9)
        if filters and not (too_hard or likeliest.complete) and (found := exactly(0.8)):
            return found
    except KeyboardInterrupt:
        budget.interrupted = True
        if likeliest.listing is None:
            likeliest.deepen(budget, 1)
    if likeliest.listing is None:
        raise LimitError(f"no cut set could be found {shortage(scarcest(budget), budget)}. Allow more of that.")
    return likeliest.listing


def _primes(causes: Compilation, weights: Weights, budget: Budget) -> Family:
    if all(len(row) <= 2 for row in weights):
        return prime_implicants(causes.compiled(budget), weights, budget)
    causes.compiled(budget)
    ordered = compile_circuit(causes.grounding.circuit, causes.roots, budget, whole_choices=True)
    return prime_implicants(ordered, weights, budget)


def _certain(sets: Sequence[list[State]]) -> list[float]:
    return [1.0] * len(sets)


def _quantify(
    whole: Compilation, causes: Compilation, time: float | None, budget: Budget, filter: CutSetFilter
) -> tuple[float, Sufficiency]:
    """Return the top event's probability, and how surely a cut set brings it about."""
    compiled = whole.compiled(budget)
    weights = whole.grounding.weights(time)
    ((top, _),) = compiled.evaluate(weights)
    if causes is whole and (filter.prime_implicants or whole.circuit.is_monotone(whole.roots[0])):
        return top, _certain
    if causes is whole:
        return top, _forcing(compiled, weights, range(len(weights)))
    numbers = {choice.name: number for number, choice in enumerate(whole.grounding.circuit.choices)}
    return top, _forcing(compiled, weights, [numbers.get(choice.name) for choice in causes.grounding.circuit.choices])


def _forcing(compiled: Compiled, weights: Weights, counterparts: Sequence[int | None]) -> Sufficiency:
    """Under NOT gates or noise a cut set may fail to cause the top event, so evaluate with its states forced."""

    def forced(states: list[State]) -> Weights:
        rows = list(weights)
        for cause, state in states:
            if (choice := counterparts[cause]) is not None:
                rows[choice] = [float(other == state) for other in range(len(rows[choice]))]
        return rows

    return lambda sets: compiled.evaluate_many([forced(states) for states in sets])[0]


def _stream(family: Family, choices: Sequence[Choice], top: float | None, sufficiency: Sufficiency) -> Iterator[CutSet]:
    ranked, size = iter(family), min(_BATCH, 1 + _BATCH_WEIGHTS // (1 + len(choices)))
    while batch := list(islice(ranked, size)):
        chances = (sufficiency if top else _certain)([states for states, _ in batch])
        for (states, probability), chance in zip(batch, chances, strict=True):
            events = tuple(choices[choice].events[state] for choice, state in states)
            share = family.share(states, probability, top) if top and top >= sys.float_info.min else None
            yield CutSet(events, probability, share and min(1.0, share * chance))
