"""Exact probabilities: the groups' own recursions, then a diagram over the groups.

A group is a set of components linked through `was`. Groups are independent of each other at all times, so once
`reduction` has made each a choice, the question is one about a static tree.
"""

from collections.abc import Sequence

import numpy as np

from pha.arrays import Floats
from pha.circuit.circuit import TRUE
from pha.engines.diagram.compiled import compile_circuit
from pha.engines.slices.group import GroupTooLargeError
from pha.engines.slices.modules import collapse_modules, evaluate
from pha.engines.slices.reduction import ReducedCircuit, Reduction
from pha.engines.slices.system import System, TimedGoal, impossible
from pha.errors import LimitError

_FAINT = 1e-310  # a smaller float has under 13 digits


def exact_probabilities(
    system: System, queries: Sequence[TimedGoal], evidence: Sequence[TimedGoal], positions: Floats
) -> Floats:
    """Return P(query | evidence) by query and position. The positions rise."""
    collapse_modules(system, [*queries, *evidence])
    return _together(system, queries, evidence, positions)


def _together(system: System, queries: Sequence[TimedGoal], evidence: Sequence[TimedGoal], positions: Floats) -> Floats:
    try:
        reduction = Reduction(system, queries, evidence, positions)
    except GroupTooLargeError:
        if len(queries) == 1:
            raise
        # Each query alone may depend on fewer components.
        return np.concatenate([_together(system, [query], evidence, positions) for query in queries])
    return np.concatenate([_solve(system, reduced, evidence) for reduced in reduction.circuits()], axis=1)


def _solve(system: System, reduced: ReducedCircuit, evidence: Sequence[TimedGoal]) -> Floats:
    possible = [rows.max(axis=0).tolist() for rows in reduced.weights]
    compiled = compile_circuit(
        reduced.circuit, reduced.queries, system.budget, given=reduced.given, constants=[possible]
    )
    times = reduced.times.stop - reduced.times.start
    found = evaluate(system, compiled, reduced.weights, len(reduced.queries), times)
    if np.isnan(found).any():
        raise impossible(evidence)
    if reduced.given != TRUE:
        _require_digits(system, reduced, times)
    return np.minimum(found, 1.0)


def _require_digits(system: System, reduced: ReducedCircuit, times: int) -> None:
    """Refuse evidence so rare that a weight which has all but underflowed could decide the answer."""
    faint = np.zeros(times, bool)
    for rows in reduced.weights:
        faint |= ((rows > 0) & (rows < _FAINT)).any(axis=1)
    if faint.any():
        compiled = compile_circuit(reduced.circuit, [reduced.given], system.budget)
        if (evaluate(system, compiled, reduced.weights, 1, times)[0][faint] < _FAINT).any():
            raise LimitError(f"the evidence is less likely than {_FAINT:g}, which is too rare to compute with.")
