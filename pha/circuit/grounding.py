"""A model and a question about it, reduced to a circuit."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pha.circuit.circuit import Circuit, Literal

# For each choice, the probability of each of its states. None is computed as 1 minus the
# others by an engine: that would turn 1e-18 into 0.
Weights = Sequence[Sequence[float]]


class GroundGoal(NamedTuple):
    """A query or a piece of evidence, as a literal of the circuit."""

    label: str  # as results and errors name it
    literal: Literal


class Grounding(NamedTuple):
    """All that the engines on circuits need to know of a problem."""

    circuit: Circuit
    queries: Sequence[GroundGoal]
    evidence: Sequence[GroundGoal]  # all of it holds
    weights: Callable[[float | None], Weights]  # at a time; the circuit itself does not depend on time
    names: Mapping[str, Literal]  # the gates or atoms that the user named, for exports
