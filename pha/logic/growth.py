"""Telling a theory with no finite grounding from a large one.

That is undecidable, but an infinite grounding must keep making deeper terms or larger numbers. A finite one does
so only about as often as the theory's own size and the numbers written in it call for.
"""

from collections.abc import Iterable

from pha.errors import LimitError
from pha.logic.checks import heads_of
from pha.logic.terms import Struct, Term
from pha.logic.theory import Declaration, Evidence, Query, Theory

_FREE_RECORDS = 1_000
MAX_RECORDS = 300_000


class InfiniteGroundingError(LimitError):
    """The theory seems to have no finite grounding for this question."""


class Growth:
    """Counts the times that a term is the deepest yet, or a number the largest."""

    def __init__(self, theory: Theory, most: int) -> None:
        self.depth = 0
        self.magnitude = 0.0
        self.goals: list[Term] = []  # those asked, which count as written in the theory
        self._theory = theory
        self._most = most
        self._records = 0
        self._allowed = _FREE_RECORDS

    def is_excessive(self) -> bool:
        """Count a record, and say whether there have been too many."""
        self._records += 1
        if self._records > self._allowed:
            self._allowed = min(self._most, _FREE_RECORDS + 2 * _scale(self._written()))
        return self._records > self._allowed

    def _written(self) -> Iterable[Term]:
        yield from self.goals
        for statement in self._theory.statements:
            yield from [statement.goal] if isinstance(statement, Query | Evidence) else heads_of(statement)
            if not isinstance(statement, Declaration):
                yield statement.body


def _scale(terms: Iterable[Term]) -> int:
    """Add the number of symbols to the largest number."""
    symbols, largest = 0, 0
    pending = list(terms)
    while pending:
        part = pending.pop()
        symbols += 1
        if isinstance(part, Struct):
            pending += part.args
        elif isinstance(part, int | float) and abs(part) > largest:
            largest = int(min(abs(part), MAX_RECORDS))
    return symbols + largest
