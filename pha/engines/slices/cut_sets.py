"""The cut sets of a time-sliced tree: those of its gates, with the probabilities that the slices give them."""

from collections.abc import Iterator
from itertools import islice, takewhile

from pha.budget import Budget
from pha.circuit.circuit import Circuit, Literal
from pha.engines.diagram.compiled import compile_circuit, load
from pha.engines.diagram.families import minimal_cut_sets, prime_implicants
from pha.engines.slices.joint_states import JointStates, Ranked
from pha.engines.slices.problem import on_slices
from pha.engines.totals import Listed, with_totals, without_totals
from pha.errors import LimitError
from pha.results import CutSet, CutSets
from pha.subjects.question import CutSetFilter
from pha.subjects.tree import TreeProblem
from pha.trees.unfolding import Unfolding

_MOST_LISTED = 200_000  # for totals that coupling leaves no other way to find
_COUPLED = "Some of these components depend on each other, so a set's probability is not the product of its members'."


def find_cut_sets(problem: TreeProblem, time: float | None, filter: CutSetFilter, budget: Budget) -> CutSets:
    """Rank by a ceiling on each set's probability, and then, if components are coupled, by the true one."""
    system, (query,), _, (position,), _ = on_slices(problem, [time], budget)
    time, noisy = time if query.at is None else problem.only_query().at, problem.subject.noisy
    causes, root = _causes(problem, budget) if noisy else (system.circuit, query.literal)
    joint = JointStates(system, query._replace(at=None), position if query.at is None else query.at, causes, root)
    monotone = load(causes).is_monotone(root)
    primes = filter.prime_implicants and not monotone
    compiled, weights = compile_circuit(causes, [root], budget, whole_choices=primes), joint.ceilings()
    family = (
        prime_implicants(compiled, weights, budget)
        if primes
        else minimal_cut_sets(compiled, weights, budget, monotone=monotone)
    ).filtered(filter.max_order, filter.cutoff and filter.cutoff * (1 - 1e-12 * joint.coupled))
    top, sufficient = joint.top(), (monotone or primes) and not noisy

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
    if not (joint.coupled and (filter.cutoff or filter.summary)):
        return with_totals(found, family, filter.summary)
    try:
        return with_totals(found, _listed(ranked()), filter.summary)
    except LimitError as error:
        return without_totals(found if filter.cutoff else with_totals(found, family, False), error)


def _causes(problem: TreeProblem, budget: Budget) -> tuple[Circuit, Literal]:
    unfolding = Unfolding(problem.causes(), budget)
    return unfolding.circuit, unfolding.literal(problem.only_query().formula)


def _listed(ranked: Iterator[Ranked]) -> Listed:
    listed = Listed((len(states), probability) for states, probability in islice(ranked, _MOST_LISTED + 1))
    if listed.count() > _MOST_LISTED:
        raise LimitError(f"totals over coupled components are found only for up to {_MOST_LISTED:,} cut sets.")
    return listed
