"""Grounding for the search: all of it where that is finite and affordable, and otherwise more and more.

This is iterative deepening (Korf 1985) on probability. The horizon is -log2 of the probability below which a proof is
cut off. Each grounding starts afresh, and the horizon moves so that the work about doubles, which keeps the total
within a small multiple of the last.
"""

from collections.abc import Iterator, Sequence

from pha.budget import Budget
from pha.engines.search.goals import Goals, search_goals
from pha.errors import LimitError
from pha.logic.grounder import Grounder
from pha.logic.meter import Meter
from pha.logic.program import Program
from pha.logic.terms import Term

_SHARE_FOR_WHOLE = 0.3  # of the time left
_MAX_RECORDS = 20_000  # giving up too soon costs little here, as deepening gets there in the end
_FIRST_HORIZON = 8.0


class Deepening:
    """The groundings of one program and its evidence, for any number of queries."""

    def __init__(self, program: Program, evidence: Sequence[Term], budget: Budget) -> None:
        self._program = program
        self._evidence = evidence
        self._budget = budget
        self._whole: Grounder | None = Grounder(program, budget, max_records=_MAX_RECORDS)  # shared by all queries

    def stages(self, query: Term) -> Iterator[Goals]:
        """Yield ever fuller groundings, ending with a whole one or a `LimitError`."""
        if grounder := self._whole:
            self._whole = None  # one that fails part-way cannot be used again
            grounder.allow(_SHARE_FOR_WHOLE, self._budget)
            try:
                goals = self._goals(grounder, query)
            except LimitError:
                del grounder
            else:
                self._whole = grounder
                yield goals
                return
        horizon, stride, last_work = _FIRST_HORIZON, 2.0, 0
        while True:
            Meter(self._budget).check()
            grounder = Grounder(self._program, self._budget, horizon=horizon)
            goals = self._goals(grounder, query)
            yield goals
            if goals.whole:
                return
            work = grounder.tasks_run  # which should about double each time
            del grounder, goals
            stride = stride * 2 if work < 2 * last_work else stride / 2 if work > 4 * last_work else stride
            horizon, last_work = horizon + max(stride, 0.125), work

    def _goals(self, grounder: Grounder, query: Term) -> Goals:
        evidence = [grounder.literal(goal) for goal in self._evidence]
        return search_goals(grounder.ground, grounder.literal(query), evidence, self._budget)
