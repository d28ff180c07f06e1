"""The joint states of components that depend on each other, and the chances of moving between them.

Given the joint state x at a slice's start, the components move independently. So the chance of the next joint state is
a product with one factor, P(a component's next state | x), for each component, and only the factors are stored.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pha.arrays import Floats, Integers, Truths
from pha.circuit.circuit import Literal
from pha.engines.slices.literals import LiteralEvaluator
from pha.engines.slices.processes import InvalidHazardError, Past, chances
from pha.engines.slices.system import Part, System, names_of
from pha.errors import LimitError

MAX_JOINT_STATES = 2**16


class GroupTooLargeError(LimitError):
    """Simulation may still answer."""


class Fault(NamedTuple):
    """Hazards that are negative or undefined. They are an error only in a state that can be reached."""

    part: Part
    rates: Floats  # by interval and joint state; valid ones are 0


class Tables(NamedTuple):
    """For intervals that each lie in a slice: P(a component's next state | the joint state at the slice's start)."""

    factors: list[Floats]  # for each component, by interval, next state and joint state
    faults: list[Fault]


class Group:
    """Joint states are numbered with the first component's state as the leading digit."""

    def __init__(self, system: System, parts: Sequence[Part]) -> None:
        self.system, self.parts = system, parts
        self.shape = [len(part.choice.states) for part in parts]
        self.size = math.prod(self.shape)
        self.closed = len(parts) == 1 and parts[0].process.closed
        self._known: dict[int, Floats] = {}

    def too_large(self, reason: str) -> GroupTooLargeError:
        """Make the refusal, which names the members."""
        names = names_of(self.parts)
        subject = f"{len(self.parts):,} components depend on each other ({names})"
        reason = f"{subject if len(self.parts) > 1 else f'{names} is followed slice by slice'}, and {reason}"
        advice = "Couple fewer components, or estimate a probability with --engine simulation."
        return GroupTooLargeError(f"{reason}.", self.parts[0].where, advice=advice)

    def require_few_states(self) -> None:
        """Refuse a group whose joint states are too many to list."""
        if self.size > MAX_JOINT_STATES:
            raise self.too_large(f"that makes over {MAX_JOINT_STATES:,} joint states")

    def require_memory(self, numbers: float) -> None:
        """Refuse to hold so many floats if they exceed the budget."""
        if numbers * 8 > self.system.budget.memory:
            raise self.too_large("this question about the joint states needs more than --memory allows")

    @cached_property
    def digits(self) -> dict[int, Integers]:
        """Each component's state in each joint state, by the number of its choice."""
        self.require_few_states()
        digits = np.indices(self.shape).reshape(len(self.shape), -1)
        return {part.number: row for part, row in zip(self.parts, digits, strict=True)}

    def truths(self, literals: Sequence[Literal]) -> list[Truths]:
        """Evaluate literals about these components alone in each joint state."""
        digits = self.digits
        return LiteralEvaluator(self.system.circuit, literals).truths(
            lambda part, state: digits[part] == state, self.size
        )

    def initial(self) -> Floats:
        """Return each joint state's probability at time 0, when the components are still independent."""
        factors = [np.array(part.process.initial)[self.digits[part.number]] for part in self.parts]
        return np.asarray(np.prod(factors, axis=0))

    def tables(self, starts: Floats, ends: Floats) -> Tables:
        """Work out the chances of the moves. An invalid hazard counts as 0, and is recorded for `check`."""
        tables = Tables([], [])
        for part, count in zip(self.parts, self.shape, strict=True):
            state, moves = self.digits[part.number], part.process.moves
            factor = np.empty((len(starts), count, self.size))
            stay, leaves = chances(self._cumulative_hazards(part, starts, ends, tables.faults)) if moves else (1.0, [])
            for target in range(count):
                np.multiply(stay, state == target, out=factor[:, target])
            for (_, target), leave in zip(moves, leaves, strict=True):
                factor[:, target] += leave
            tables.factors.append(factor)
        return tables

    def check(self, tables: Tables, interval: int, start: float, reachable: Truths) -> None:
        """Report an invalid hazard, if the group can be in a state that has one."""
        for part, rates in tables.faults:
            for rate in rates[interval][reachable & (rates[interval] != 0)][:1]:
                raise self.system.invalid(part, InvalidHazardError(rate, start))

    def _cumulative_hazards(self, part: Part, starts: Floats, ends: Floats, faults: list[Fault]) -> list[Floats]:
        cumulative_hazards = part.process.cumulative_hazards(starts[:, None], ends[:, None], self._past, self._known)
        valid = []
        for (source, _), cumulative_hazard in zip(part.process.moves, cumulative_hazards, strict=True):
            cumulative_hazard = np.where(self.digits[part.number] == source, cumulative_hazard, 0.0)
            if not cumulative_hazard.min() >= 0:
                lengths = (ends - starts)[:, None] * self.system.clock.step
                faults.append(Fault(part, np.where(cumulative_hazard >= 0, 0.0, cumulative_hazard / lengths)))
                cumulative_hazard = np.where(cumulative_hazard >= 0, cumulative_hazard, 0.0)
            valid.append(cumulative_hazard)
        return valid

    @cached_property
    def _past(self) -> Past:
        literals = list({literal for part in self.parts for literal in part.process.was})
        return {literal: truth.astype(float) for literal, truth in zip(literals, self.truths(literals), strict=True)}
