"""Explanations and minimal cut sets under the model's own names, by best-first search.

A cut set is a minimal explanation in which normal states cost nothing and go unsaid (Bobbio, Montani and Portinale
2003). The sets are counted and totalled only if the search ends with nothing dropped that could have been one.
"""

import math
import time
from _thread import allocate_lock
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import count, islice
from typing import Any

from pha.budget import Budget
from pha.engines.search.bounds import BoundsSearch
from pha.engines.search.deepening import Deepening
from pha.engines.search.formulas import YES
from pha.engines.search.goals import Goals
from pha.engines.search.minimal import Hypothesis, minimal_explanations
from pha.engines.totals import Listed, with_totals
from pha.errors import InapplicableError, LimitError
from pha.formats.theory.library import program_of
from pha.logic.meter import room_left
from pha.results import CutSet, CutSets, Explanation
from pha.subjects.question import CutSetFilter
from pha.subjects.subject import Abduction, Problem, Subject

_SECONDS_FOR_EXTRAS = 2.0  # for the count, and again for the probability, which a list can do without


def explanations(abduction: Abduction, budget: Budget) -> Iterator[Explanation]:
    """Yield the minimal explanations of the query and the evidence together, likeliest first."""
    stream = minimal_explanations(_stages(abduction, budget), budget, CutSetFilter())
    return (
        Explanation(_in_order([_hypothesis_name(goals, *hypothesis) for hypothesis in found]), probability)
        for goals, found, probability in filter(None, stream)
    )


def cut_sets(
    problem: Problem[Any], time: float | None, filter: CutSetFilter, most: int | None, budget: Budget
) -> CutSets:
    """Search for a short while, and count the sets if that finds them all. The list ends after the `most`, if given."""
    if filter.prime_implicants:
        raise InapplicableError("the search engine does not list prime implicants.", advice="Use --engine diagram.")
    listing = _Listing(problem, time, budget, filter)
    seconds = budget.remaining() if filter.summary else min(_SECONDS_FOR_EXTRAS, budget.remaining() / 4)
    listing.search_for(seconds, math.inf if most is None else most + 1)
    found = CutSets(problem.only_query().label, time, "search", None, listing.stream, listing.posteriors.top)
    if listing.exhausted:
        return with_totals(found, Listed((len(events), p) for events, p in listing.found), filter.summary)
    if most is None:
        return found
    note = f"The search stops after {most} explanation{'s' * (most != 1)}."
    return found.replace(stream=lambda: islice(listing.stream(), most), note=note, complete=False)


def _stages(abduction: Abduction, budget: Budget) -> Iterator[Goals]:
    evidence = [goal.formula for goal in abduction.evidence]
    yield from Deepening(program_of(abduction.theory), evidence, budget).stages(abduction.queries[0].formula)


def _hypothesis_name(goals: Goals, rank: int, state: int) -> str:
    choice, states = goals.hypotheses[rank]
    return goals.ground.names(choice)[states[state]]


def _in_order(names: list[str]) -> tuple[str, ...]:
    return tuple(sorted(names))


def _event_name(subject: Subject, goals: Goals, rank: int, state: int) -> str | None:
    """Name a failure as the model does. A declaration's normal state is for the model to say."""
    choice, states = goals.hypotheses[rank]
    heads, _, declared, _, _ = goals.ground.choices[choice]
    if declared and states[state] < len(heads):
        return subject.event_of(heads[states[state]])
    return _hypothesis_name(goals, rank, state) if state else None


def _events(subject: Subject, goals: Goals) -> list[list[str | None]]:
    return [
        [_event_name(subject, goals, rank, state) for state in range(len(states))]
        for rank, (_, states) in enumerate(goals.hypotheses)
    ]


class _Listing:
    """One search, whose results are kept so that the list can be read again."""

    def __init__(self, problem: Problem[Any], time: float | None, budget: Budget, filter: CutSetFilter) -> None:
        self.found: list[tuple[tuple[str, ...], float]] = []
        self.exhausted = False
        self.posteriors = _Posteriors(problem, time, budget)
        self._lock = allocate_lock()  # several threads may read one result
        self._subject = problem.subject
        self._cutoff = filter.cutoff or 0.0
        self._names: list[list[str | None]] = []
        self._failure: BaseException | None = None
        causes = problem.abduction_of_causes(time, budget)
        self._search = minimal_explanations(_stages(causes, budget), budget, filter, self._normal_states, kept=True)

    def _normal_states(self, goals: Goals) -> list[int]:
        self._names = _events(self._subject, goals)
        return [names.index(None) if None in names else -1 for names in self._names]

    def search_for(self, seconds: float, enough: float) -> None:
        """Search until the time is up or `enough` sets are found. A limit met after the first is left for `stream`."""
        deadline = time.monotonic() + seconds
        try:
            while not self.exhausted and len(self.found) < enough and time.monotonic() < deadline:
                self._step()
        except LimitError:
            if not self.found:
                raise

    def _step(self) -> None:
        if self._failure:
            raise self._failure
        try:
            found = next(self._search)
        except StopIteration:
            self.exhausted = True
        except BaseException as failure:  # it has ended the search, which must not then pass for exhausted
            self._failure = failure if isinstance(failure, Exception) else LimitError("the search was interrupted.")
            raise
        else:
            if found and (probability := found[2]) >= self._cutoff * (1 - 1e-12):
                self.found.append((_in_order([self._names[r][s] or "" for r, s in found[1]]), probability))

    def stream(self) -> Iterator[CutSet]:
        """Yield the sets from the first, searching on where needed, and raise whatever cut the search short."""
        for place in count():
            with self._lock:
                while place == len(self.found) and not self.exhausted:
                    self._step()
                if place == len(self.found):
                    return
                events, probability = self.found[place]
                posterior = self.posteriors.of(events, probability)
            yield CutSet(events, probability, posterior)


class _Posteriors:
    """P(cut set | top) is P(cut set) P(top | cut set) / P(top). Negation or noise can put the second below 1."""

    def __init__(self, problem: Problem[Any], time: float | None, budget: Budget) -> None:
        self._subject = problem.subject
        self._budget = budget
        abduction = problem.abduction(time, budget)
        self._goals = next(Deepening(program_of(abduction.theory), (), budget).stages(abduction.queries[0].formula))
        self.top = self._exact(self._goals.query) if self._goals.whole else None

    def of(self, events: Sequence[str], probability: float) -> float | None:
        """Return a cut set's posterior from its prior, or None if that cannot be had exactly in time."""
        if not self.top:
            return None
        states = dict(self._hypotheses[event] for event in events if event in self._hypotheses)
        formulas = self._goals.formulas
        given = self._exact(formulas.assume(self._goals.query, states))
        if len(formulas) > 2 * formulas.written:  # or a long list would fill the memory with these
            formulas.keep(formulas.written, ())
        return None if given is None else min(1.0, probability * given / self.top)

    @cached_property
    def _hypotheses(self) -> dict[str | None, Hypothesis]:
        events = _events(self._subject, self._goals)
        return {name: (rank, state) for rank, names in enumerate(events) for state, name in enumerate(names)}

    def _exact(self, goal: int) -> float | None:
        deadline = time.monotonic() + min(_SECONDS_FOR_EXTRAS, self._budget.remaining() / 4)
        search = BoundsSearch(self._goals.formulas, goal, YES, room_left(self._budget))
        for _ in search.run():
            if time.monotonic() > deadline:
                break
        lower, upper = search.bounds()
        return lower if lower == upper else None
