"""The network engine: exact variable elimination, which shares no inference code with the other engines."""

import sys
from collections.abc import Iterator, Sequence
from decimal import Decimal, localcontext

from pha.budget import Budget
from pha.engines.bn.decimals import CONTEXT, ZERO
from pha.engines.bn.inference import Influence, influences, posteriors
from pha.engines.bn.plan import make_plan
from pha.engines.factors import importance_factors
from pha.errors import LimitError
from pha.networks.network import Condition
from pha.results import EventImportance, Importance, Probability
from pha.subjects.network_form import NetworkForm, pose_network
from pha.subjects.question import Question
from pha.subjects.subject import Subject

_MOST_WEIGHTS = 1_000_000  # held at once, over a batch of times
_LEAST_DIGITS = 6  # that a Birnbaum factor must keep to go without a note


def probabilities(subject: Subject, question: Question, budget: Budget) -> list[Probability]:
    posed = pose_network(subject, question, budget)
    return [
        _exact(label, time, value)
        for label, query in posed.queries
        for time, value in zip(question.times, _over_time(posed, query, question.times, budget), strict=True)
    ]


def importance(subject: Subject, question: Question, budget: Budget) -> Importance:
    posed = pose_network(subject, question, budget)
    ((label, query),) = posed.queries
    relevant = posed.network.ancestry([query.node, *(condition.node for condition in posed.evidence)])
    components = [place for place in relevant if posed.network.nodes[place].role == "component"]
    found = influences(posed.network, query, posed.evidence, components, budget)
    with localcontext(CONTEXT):
        rows = tuple(
            _factors(event, state, found.nodes[place], found.probability, found.digits)
            for place in components
            for state, event in posed.failures(place).items()
        )
    floor = float(found.probability) * 10.0 ** (_LEAST_DIGITS - found.digits)
    blurred = floor > 1e-20 * float(found.probability) and any(abs(row.birnbaum or 0) < floor for row in rows)
    note = f"Birnbaum factors below {floor:.0e} have lost digits to rounding; --engine diagram keeps them." * blurred
    return Importance(label, question.times[0], "bn", float(found.probability), rows, note)


def _over_time(
    posed: NetworkForm, query: Condition, times: Sequence[float | None], budget: Budget
) -> Iterator[Decimal]:
    try:
        plan = make_plan(posed.network, posed.evidence, budget, keep=query.node)
    except LimitError as refusal:
        yield from (_sparsely(posed, query, time, budget, refusal) for time in times)
        return
    if posed.weights is None or len(times) == 1:
        yield from posteriors(plan, query, budget) * len(times)
        return
    size = max(1, _MOST_WEIGHTS // len(posed.network.nodes))
    for start in range(0, len(times), size):
        cases = [posed.weights(time) for time in times[start : start + size]]
        yield from posteriors(plan, query, budget, cases) if cases[0] else posteriors(plan, query, budget) * len(cases)


def _sparsely(posed: NetworkForm, query: Condition, time: float | None, budget: Budget, refusal: LimitError) -> Decimal:
    from pha.engines.bn.frontier import sparse_posterior

    value = sparse_posterior(posed.network, query, posed.evidence, budget, posed.weights(time) if posed.weights else ())
    if value is None:
        raise refusal
    return value


def _exact(label: str, time: float | None, value: Decimal) -> Probability:
    rounded = float(value)
    note = f"P({label}) is {value:.6e}, too small for a double." if value and rounded < sys.float_info.min else ""
    return Probability(label, time, rounded, rounded, rounded, "bn", None, note)


def _factors(event: str, state: int, influence: Influence, top: Decimal, digits: int) -> EventImportance:
    weights, joint, seen = influence
    others = [ZERO if other == state else weight for other, weight in enumerate(weights)]
    if not any(others):  # the failure is certain, so compare it with the normal state
        others[int(state == 0 and len(others) > 1)] = Decimal(len(others) > 1)
    evidence, otherwise = _dot(weights, seen), _dot(others, seen)
    share = weights[state] * seen[state] / evidence
    probability = float(share)
    if not (seen[state] and otherwise):  # the evidence settles the event, so one of the two conditions is impossible
        return _settled(event, probability, bool(seen[state]), bool(top))
    given_failed, given_working = joint[state] / seen[state], _dot(others, joint) / otherwise
    birnbaum = given_failed - given_working
    if abs(birnbaum) < given_failed.scaleb(-digits):  # nothing but rounding
        birnbaum = ZERO
    if not top:
        return importance_factors(event, probability, 0.0, float(given_failed), float(given_working), float(birnbaum))
    # The ratios are taken here, since each of their terms may be too small for a double.
    return EventImportance(
        event,
        probability,
        posterior=float(share * given_failed / top),
        birnbaum=float(birnbaum),
        criticality=float(birnbaum * share / top),
        raw=float(given_failed / top),
        rrw=float(top / given_working) if given_working else float("inf"),
        raf=float(birnbaum * (1 - share) / top),
        rdf=float(birnbaum * share / top),
    )


def _settled(event: str, probability: float, occurred: bool, possible: bool) -> EventImportance:
    """Only the factors that compare the query with itself are defined."""
    row = EventImportance(event, probability, *[None] * 7)
    if not possible:
        return row
    return row.replace(posterior=probability, **({"raw": 1.0, "raf": 0.0} if occurred else {"rrw": 1.0, "rdf": 0.0}))


def _dot(left: Sequence[Decimal], right: Sequence[Decimal]) -> Decimal:
    return sum((a * b for a, b in zip(left, right, strict=True)), ZERO)
