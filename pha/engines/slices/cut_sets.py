"""The cut sets of a time-sliced tree: those of its gates, with the probabilities that the slices give them."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice, takewhile

from pha.budget import Budget
from pha.circuit.circuit import Circuit, Literal
from pha.engines.diagram.compiled import compile_circuit, load
from pha.engines.diagram.families import Family, minimal_cut_sets, prime_implicants
from pha.engines.slices.joint_states import JointStates, Ranked
from pha.engines.slices.problem import pose
from pha.errors import LimitError
from pha.results import CutSet, CutSets
from pha.subjects.question import CutSetFilter, Question
from pha.subjects.tree import TreeSubject
from pha.trees.rewriting.causes import with_adverse_noise
from pha.trees.rewriting.plain import make_plain
from pha.trees.unfolding import Unfolding

_MOST_LISTED = 200_000  # for totals that coupling leaves no other way to find
_COUPLED = "Some of these components depend on each other, so a set's probability is not the product of its members'."


def find_cut_sets(subject: TreeSubject, question: Question, budget: Budget, filter: CutSetFilter) -> CutSets:
    system, (query,), _, (position,), _ = pose(subject, question, budget)
    time = question.times[0] if query.at is None else subject.queries(question)[0].at
    causes, root = _causes(subject, question, budget) if subject.noisy else (system.circuit, query.literal)
    joint = JointStates(system, query._replace(at=None), position if query.at is None else query.at, causes, root)
    monotone = load(causes).is_monotone(root)
    primes = filter.prime_implicants and not monotone
    compiled, weights = compile_circuit(causes, [root], budget, whole_choices=primes), joint.ceilings()
    family = (
        prime_implicants(compiled, weights, budget)
        if primes
        else minimal_cut_sets(compiled, weights, budget, monotone=monotone)
    ).filtered(filter.max_order, filter.cutoff and filter.cutoff * (1 - 1e-12 * joint.coupled))
    top, sufficient = joint.top(), (monotone or primes) and not subject.noisy

    def ranked() -> Iterator[Ranked]:
        return (
            takewhile(lambda pair: pair[1] >= (filter.cutoff or 0), joint.reranked(family))
            if joint.coupled
            else iter(family)
        )

    def stream() -> Iterator[CutSet]:
        for states, probability in ranked():
            both = probability if sufficient or not probability else probability * joint.top(states)
            events = tuple(causes.choices[choice].events[state] for choice, state in states)
            yield CutSet(events, probability, min(1.0, both / top) if top else None)

    found = CutSets(query.label, time, "chain", None, stream, top, note=_COUPLED if joint.coupled else "")
    try:
        if not (joint.coupled and filter.cutoff):
            found = found.replace(count=family.count())
        if joint.coupled and (filter.cutoff or filter.summary):
            return _with_listed_totals(found, ranked, filter.summary)
        return _with_summary(found, family) if filter.summary else found
    except LimitError as error:
        return found.replace(note=f"{found.note} The list is complete, but {error.message}".strip())


def _causes(subject: TreeSubject, question: Question, budget: Budget) -> tuple[Circuit, Literal]:
    formula = subject.queries(question)[0].formula
    unfolding = Unfolding(with_adverse_noise(make_plain(subject.written, leaks=False).tree, [formula]), budget)
    return unfolding.circuit, unfolding.literal(formula)


def _with_summary(found: CutSets, family: Family) -> CutSets:
    return found.replace(
        by_order=family.count_by_order(),
        rare_event=family.rare_event(),
        min_cut_upper_bound=family.min_cut_upper_bound(),
    )


def _with_listed_totals(found: CutSets, ranked: Callable[[], Iterator[Ranked]], summary: bool) -> CutSets:
    listed = [(len(states), probability) for states, probability in islice(ranked(), _MOST_LISTED + 1)]
    if len(listed) > _MOST_LISTED:
        raise LimitError(f"totals over coupled components are found only for up to {_MOST_LISTED:,} cut sets.")
    if not summary:
        return found.replace(count=len(listed))
    hazard = math.fsum(-math.log1p(-probability) if probability < 1 else math.inf for _, probability in listed)
    return found.replace(
        count=len(listed),
        by_order=dict(sorted(Counter(order for order, _ in listed).items())),
        rare_event=math.fsum(probability for _, probability in listed),
        min_cut_upper_bound=-math.expm1(-hazard),
    )
