"""A model and a question about it, reduced to a circuit."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pha.circuit.circuit import Circuit, Literal

# For each choice, the probability of each of its states. None is computed as 1 minus the
# others by an engine: that would turn 1e-18 into 0.
Weights = Sequence[Sequence[float]]


class Goal(NamedTuple):
    label: str  # as results and errors name it
    literal: Literal


class Grounding(NamedTuple):
    circuit: Circuit
    queries: Sequence[Goal]
    evidence: Sequence[Goal]  # all of it holds
    weights: Callable[[float | None], Weights]  # at a time; the circuit itself does not depend on time
    names: Mapping[str, Literal]  # the gates or atoms that the user named, for exports
