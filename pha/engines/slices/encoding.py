"""One group's states as choices of a circuit.

A diagram grows with the square of a choice's states. So many states become the leaves of a binary tree, with a coin at
each fork whose odds are those of the states below its two sides. A state's probability is the product along its path.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, Truths
from pha.circuit.circuit import TRUE, Choice, Circuit, Literal

_MOST_STATES = 16  # in one choice: a diagram would grow with the square of their number


class _Fork(NamedTuple):
    """A coin that picks one of two sets of states. Each is a state, or a later fork counted on from the states."""

    tails: int
    heads: int


class Encoding:
    """A few states make one choice. Many make a tree of coins, each of which settles one more output.

    `truths` has each output's value in each state, `kept` lists the states that can occur, and
    `literals` are then the outputs in the circuit.
    """

    def __init__(self, circuit: Circuit, name: str, truths: Sequence[Truths], kept: Sequence[int], whole: bool) -> None:
        self.kept, self.first = kept, len(circuit.choices)
        self._forks: list[_Fork] = []
        if whole or len(kept) <= _MOST_STATES:
            states = tuple(map(str, range(max(2, len(kept)))))
            circuit.choice(Choice(name, states, states))
            self.literals = [self._outcomes(circuit, [truth[state] for state in kept]) for truth in truths]
        else:
            self.literals = self._toss(circuit, name, np.array(truths)[:, kept])
        self.choices = slice(self.first, len(circuit.choices))

    @property
    def is_tree(self) -> bool:
        """Whether it takes coins, so that no one choice tells the state."""
        return bool(self._forks)

    def parting(self, state: int, other: int) -> tuple[int, int]:
        """Return the choice of the coin at which the paths to two states part, and the side that leads to the first."""
        sides = {self.kept.index(state): 0}  # at each fork above the state
        above_other = {self.kept.index(other)}
        for place, fork in reversed(list(enumerate(self._forks, len(self.kept)))):
            if fork.tails in sides or fork.heads in sides:
                sides[place] = int(fork.heads in sides)
            if above_other.intersection(fork):
                above_other.add(place)
        lowest = max(above_other.intersection(sides))
        return self.first + lowest - len(self.kept), sides[lowest]

    def weights(self, rows: Floats) -> list[Floats]:
        """Turn the probabilities of all the states, by case, into each choice's."""
        if len(self.kept) == 1:
            return [np.array([[1.0, 0.0]])]
        rows = rows if len(self.kept) == rows.shape[1] else rows[:, self.kept]
        if not self._forks:
            return [rows]
        masses = np.concatenate([rows.T, np.empty((len(self._forks), len(rows)))])
        for place, (tails, heads) in reversed(list(enumerate(self._forks, len(self.kept)))):
            masses[place] = masses[tails] + masses[heads]
        totals = masses[len(self.kept) :, None]
        sides = np.where(totals > 0, masses[np.array(self._forks)] / np.where(totals > 0, totals, 1.0), 0.5)
        return list(sides.transpose(0, 2, 1))

    def _outcomes(self, circuit: Circuit, truths: Sequence[bool]) -> Literal:
        unlike = circuit.any(circuit.outcome(self.first, n) for n, truth in enumerate(truths) if truth != truths[0])
        return -unlike if truths[0] else unlike

    def _toss(self, circuit: Circuit, name: str, truths: Truths) -> list[Literal]:
        """Split the states by the first output on which they differ, until each is alone."""
        size = truths.shape[1]
        ways: list[list[Literal]] = [[] for _ in truths]  # in which each output turns out true

        def settle(states: Integers, path: Literal, start: int) -> int:
            """Record the outputs that are alike in some states, and return the first that is not."""
            block = truths[start:, states]
            differing = np.flatnonzero(block.any(axis=1) != block.all(axis=1))
            end = int(differing[0]) if differing.size else len(block)
            for output in np.flatnonzero(block[:end, 0]).tolist():
                ways[start + output].append(path)
            return start + end

        pending = [(np.arange(size), TRUE, settle(np.arange(size), TRUE, 0))]
        for states, path, output in pending:  # grows as it is read
            coin = circuit.outcome(circuit.choice(Choice(name, ("0", "1"), ("0", "1"))))
            sides = []
            for side, value in ((-coin, False), (coin, True)):
                part, way = states[truths[output, states] == value], circuit.all([path, side])
                following = settle(part, way, output)
                sides.append(int(part[0]) if len(part) == 1 else size + len(pending))
                pending += [(part, way, following)] * (len(part) > 1)
            self._forks.append(_Fork(*sides))
        return [circuit.any(paths) for paths in ways]
