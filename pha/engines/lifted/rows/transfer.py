"""The probabilities of an automaton's final states, by powers of its transfer matrices.

A power is found by repeated squaring. All entries are sums of products of probabilities, the chance of having failed
among them, so each keeps its relative accuracy however small it is. Rows are scaled to sum to 1 after each product:
otherwise a rounding of 1e-16 in one step would grow to 1e-7 in 10^9.
"""

from collections.abc import Callable, Container, Sequence
from functools import reduce

import numpy as np

from pha.arrays import Floats
from pha.budget import Budget
from pha.engines.lifted.counting.counters import check_counting_time
from pha.engines.lifted.rows.automaton import Component, Move, Stretch
from pha.trees.laws.elementary import Value

# A component's state probabilities. With a number above 0, they are arrays for that many positions from its own on.
States = Callable[[Component, int], Sequence[Value]]

_CHUNK = 2**20  # entries
_FEW_STATES = 60  # with more, stepping a vector along is quicker than multiplying matrices
_SECONDS_PER_STEP = 2e-8  # at the very least


def final_probabilities(
    stretches: Sequence[Stretch],
    states: States,
    unlike: Container[str],
    further: Callable[[Component, int], Component],
    budget: Budget,
) -> list[float]:
    """The laws of the `unlike` events differ from position to position. `further` moves a component along."""
    vector = np.ones(1)
    for moves, length, size in stretches:
        check_counting_time(budget)
        vector = np.concatenate((vector, np.zeros(max(0, size - len(vector)))))
        if length == 1 or not any(move.component and move.component[0] in unlike for move in moves):
            weights = [states(move.component, 0) if move.component else [1.0] for move in moves]
            if length == 1:
                vector = _stepped(vector, moves, weights)
            else:
                vector = _powered(vector, reduce(np.matmul, map(_matrix, moves, weights)), length, budget)
            continue
        check_counting_time(budget, length * _SECONDS_PER_STEP)
        chunk = max(64, _CHUNK // max(move.size for move in moves) ** 2)
        for start in range(0, length, chunk):
            check_counting_time(budget)
            count = min(chunk, length - start)
            weights = [states(further(each, start), count) if each else [1.0] for each, _, _ in moves]
            vector = _along(vector, moves, [[np.broadcast_to(each, count) for each in row] for row in weights])
    found: list[float] = _scaled(vector).tolist()
    return found


def _stepped(vector: Floats, moves: Sequence[Move], weights: Sequence[Sequence[float]]) -> Floats:
    for move, row in zip(moves, weights, strict=True):
        vector = np.bincount(np.ravel(move.targets), np.outer(vector, row).ravel(), move.size).astype(float)
    return _scaled(vector)


def _matrix(move: Move, weights: Sequence[Value]) -> Floats:
    matrix = np.zeros((*np.shape(weights[0]), len(move.targets), move.size))
    for targets, weight in zip(np.transpose(move.targets), weights, strict=True):
        matrix[..., np.arange(len(targets)), targets] += np.expand_dims(weight, -1)
    return matrix


def _powered(vector: Floats, matrix: Floats, power: int, budget: Budget) -> Floats:
    while True:
        check_counting_time(budget)
        matrix = _scaled(matrix)
        vector = _scaled(vector @ matrix) if power % 2 else vector
        if not (power := power // 2):
            return vector
        matrix = matrix @ matrix


def _along(vector: Floats, moves: Sequence[Move], weights: Sequence[Sequence[Floats]]) -> Floats:
    """Take a vector through positions that each have weights of their own."""
    if len(vector) > _FEW_STATES:
        moves = [move._replace(targets=np.array(move.targets)) for move in moves]  # type: ignore[arg-type]
        for position in zip(*map(np.transpose, weights), strict=True):
            vector = _stepped(vector, moves, position)
        return vector
    matrices = reduce(np.matmul, map(_matrix, moves, weights))
    while len(matrices):
        vector = _scaled(vector @ matrices[0]) if len(matrices) % 2 else vector
        matrices = matrices[len(matrices) % 2 :]
        matrices = _scaled(matrices[::2] @ matrices[1::2])
    return vector


def _scaled(rows: Floats) -> Floats:
    scaled: Floats = rows / rows.sum(axis=-1, keepdims=True)
    return scaled
