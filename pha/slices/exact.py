"""Exact probabilities: the groups' own recursions, then a diagram over the groups."""

from collections.abc import Sequence

import numpy as np

from pha.circuit.compiled import compile_circuit
from pha.slices.arrays import Floats
from pha.slices.group import GroupTooLargeError
from pha.slices.modules import collapse_modules, evaluate
from pha.slices.system import Sighting, System, impossible
from pha.slices.weaving import Fabric, Loom


def exact_probabilities(
    system: System, queries: Sequence[Sighting], evidence: Sequence[Sighting], positions: Floats
) -> Floats:
    """Return P(query | evidence) by query and position. The positions rise."""
    collapse_modules(system, [*queries, *evidence])
    return _together(system, queries, evidence, positions)


def _together(system: System, queries: Sequence[Sighting], evidence: Sequence[Sighting], positions: Floats) -> Floats:
    try:
        loom = Loom(system, queries, evidence, positions)
    except GroupTooLargeError:
        if len(queries) == 1:
            raise
        # Each query alone may depend on fewer components.
        return np.concatenate([_together(system, [query], evidence, positions) for query in queries])
    return np.concatenate([_solve(system, fabric, evidence) for fabric in loom.fabrics()], axis=1)


def _solve(system: System, fabric: Fabric, evidence: Sequence[Sighting]) -> Floats:
    possible = [rows.max(axis=0).tolist() for rows in fabric.weights]
    compiled = compile_circuit(fabric.circuit, fabric.queries, system.budget, given=fabric.given, constants=[possible])
    found = evaluate(compiled, fabric.weights, len(fabric.queries), fabric.times.stop - fabric.times.start)
    if np.isnan(found).any():
        raise impossible(evidence)
    return np.minimum(found, 1.0)
