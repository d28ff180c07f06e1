"""K2 (Cooper and Herskovits 1992): choose each column's parents greedily among the columns before it.

A column starts with no parents. It adds the earlier column that most raises its score, until none does or it has
`max_parents`. The score is the probability of the column given its parents, under a uniform prior on each row of its
table. With

    r       the number of the column's states
    N_jk    the number of rows that have the parents in their j-th combination of states, and the column in state k
    N_j     the sum of N_jk over k

its logarithm is the sum over j of

    log (r - 1)! - log (N_j + r - 1)! + the sum over k of log N_jk!

and the table's entries are the posterior means, (N_jk + 1) / (N_j + r). A row with a gap in the column or in one of
the parents is not counted. Each row keeps the number of its cell (j, k), so a candidate parent costs one pass.
A row of a tally counts as often as its weight says.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from pha.budget import Budget
from pha.errors import LimitError
from pha.networks.network import NetworkNode

Counts = NDArray[np.intp]

MAX_TABLE = 2**20  # entries
_BLOCK = 2**15  # rows counted at once: they stay in the processor's cache
_LEAST_GAIN = 1e-7  # in the log score: less is rounding


class Column(NamedTuple):
    """One variable of a log. Its `working` states come first among its `states`."""

    name: str
    states: tuple[str, ...]
    working: tuple[str, ...]
    codes: NDArray[np.uint8]  # each row's state; one past the last state is a gap
    weights: Counts | None = None  # how often each row was seen, if not once

    def counts(self) -> Counts:
        """Return how often each state was seen."""
        return _tally(self.codes, self.weights, len(self.states) + 1)[:-1]


def require_time(budget: Budget, column: str) -> None:
    """Raise `LimitError`, with the column that was reached, if the time has run out."""
    if budget.expired():
        raise LimitError(f"time ran out at the column '{column}'. Allow more with --seconds.")


def in_time(names: Sequence[str], budget: Budget) -> Iterator[tuple[int, str]]:
    """Yield each column's place and name, for as long as the time lasts."""
    for place, name in enumerate(names):
        require_time(budget, name)
        yield place, name


def _tally(cells: NDArray[np.integer], weights: Counts | None, size: int) -> Counts:
    return np.bincount(cells, weights, minlength=size).astype(np.intp, copy=False)


class Family:
    """A column and its parents, with the cell of their table that each row falls in."""

    def __init__(self, child: Column) -> None:
        self.child = child
        self.parents: list[Column] = []
        self.size = len(child.states)
        self._cells = child.codes.astype(np.intp)  # `size` for a row with a gap

    def add(self, parent: Column) -> None:
        """The new parent's state changes slowest."""
        size = self.size * len(parent.states)
        if size > MAX_TABLE:
            raise LimitError(f"the table of '{self.child.name}' would be too large. Require fewer parents for it.")
        self._cells = np.where(self._cells == self.size, size, np.minimum(self._shifted(parent, self.size), size))
        self.parents.insert(0, parent)
        self.size = size

    def counts(self) -> Counts:
        """Return the counts by the parents' states, and then by the child's."""
        return _tally(self._cells, self.child.weights, self.size)[: self.size].reshape(-1, len(self.child.states))

    def counts_with(self, candidate: Column) -> Counts:
        """Return `counts` for each state of another column."""
        states, stride = len(candidate.states), self.size + 1
        counts = np.zeros((states + 1) * stride, dtype=np.intp)
        for start in range(0, len(self._cells), block := max(_BLOCK, len(counts))):
            rows = slice(start, start + block)
            weights = None if self.child.weights is None else self.child.weights[rows]
            counts += _tally(self._shifted(candidate, stride, rows), weights, len(counts))
        return counts.reshape(-1, stride)[:states, : self.size].reshape(states, -1, len(self.child.states))

    def node(self) -> NetworkNode:
        """Estimate the table by its posterior mean under the uniform prior that the score assumes."""
        counts = self.counts() + 1
        table = tuple((counts / counts.sum(axis=1, keepdims=True)).ravel().tolist())
        parents = tuple(parent.name for parent in self.parents)
        return NetworkNode(self.child.name, self.child.states, parents, table, "component", self.child.working)

    def _shifted(self, column: Column, stride: int, rows: slice = slice(None)) -> Counts:
        cells: Counts = np.multiply(column.codes[rows], stride, dtype=np.intp)
        cells += self._cells[rows]
        return cells


class Score:
    """The log of the Cooper-Herskovits score, with a table of factorials that is enough for `rows` observations."""

    def __init__(self, rows: int) -> None:
        self._log_factorials = gammaln(np.arange(1, min(rows, MAX_TABLE) + 258))

    def of(self, counts: Counts) -> float:
        """The last axis is the child's state."""
        spare = counts.shape[-1] - 1
        totals, table = counts.sum(axis=-1) + spare, self._log_factorials
        if totals.max() < len(table):
            return float((table[spare] - table[totals] + table[counts].sum(axis=-1)).sum())
        return float((table[spare] - gammaln(totals + 1) + gammaln(counts + 1).sum(axis=-1)).sum())

    def gain(self, family: Family, candidate: Column) -> float:
        """Both scores are taken over the same rows, or a column would gain by having gaps."""
        counts = family.counts_with(candidate)
        return self.of(counts) - self.of(counts.sum(axis=0))


class Choice(NamedTuple):
    """The parents and the table that K2 chose for one column."""

    node: NetworkNode
    capped: bool  # another parent would have raised the score


def k2(
    columns: Sequence[Column],
    max_parents: int,
    required: Collection[tuple[str, str]],
    forbidden: Collection[tuple[str, str]],
    budget: Budget,
) -> list[Choice]:
    """Learn a node for each column. Edges are (parent, child), and required ones follow the columns' order."""
    score = Score(len(columns[0].codes))
    places = {column.name: place for place, column in enumerate(columns)}
    found = []
    for place, child in enumerate(columns):
        require_time(budget, child.name)
        family = Family(child)
        candidates = []
        for column in columns[:place]:
            if (column.name, child.name) in required:
                family.add(column)
            elif (column.name, child.name) not in forbidden:
                candidates.append(column)
        capped = _grow(family, candidates, max_parents, score, budget)
        ordered = Family(child)
        for column in sorted(family.parents, key=lambda parent: -places[parent.name]):
            require_time(budget, child.name)
            ordered.add(column)
        found.append(Choice(ordered.node(), capped))
    return found


def _grow(family: Family, candidates: list[Column], max_parents: int, score: Score, budget: Budget) -> bool:
    """Add the best parent while there is a gain, and say whether it was the cap that stopped this."""
    while candidates := [column for column in candidates if family.size * len(column.states) <= MAX_TABLE]:
        gains = []
        for candidate in candidates:
            require_time(budget, family.child.name)
            gains.append(score.gain(family, candidate))
        if (most := max(gains)) <= _LEAST_GAIN:
            break
        if len(family.parents) >= max_parents:
            return True
        family.add(candidates.pop(next(place for place, gain in enumerate(gains) if gain >= most - _LEAST_GAIN)))
    return False
