"""Evidence seen at a time, put so that a tree need not be written out to take it in."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from pha.errors import InputError
from pha.subjects.subject import Goal
from pha.subjects.tree import TreeGoal, negation
from pha.trees.laws import Lifetime
from pha.trees.laws.lifetimes import lifetime
from pha.trees.scope import Scope
from pha.trees.tree import Connective, FaultTree, Formula, Law, Ref, instance_name
from pha.trees.unfolding import bind

_MOST_OBSERVATIONS = 6  # each doubles the work
NEGLIGIBLE = 1e-200  # an engine cannot condition on much less
_RAREST = 1e-100  # survival that may be seen: times `NEGLIGIBLE`, it is still a float


class Observation(NamedTuple):
    """All that is known of one component: that it worked at one time, and that it had failed by another."""

    failure: TreeGoal  # that it has failed, at the question's time
    law: Lifetime
    worked: float | None = None
    failed: float | None = None

    def split(self, time: float) -> tuple[float, float]:
        """Return P(working) and P(failed) at a time, given what was seen."""
        worked, failed = self.worked, self.failed
        whole = 1.0 if failed is None else -math.expm1(-self._rise(worked, failed))
        if not whole or (worked is not None and self.law.at_start == 1):
            raise InputError(f"the evidence on '{self.failure.label}' is impossible. Say when it was seen, with --at.")
        if failed is not None and time >= failed:
            return 0.0, 1.0
        so_far = self._rise(worked, time)
        later = 1.0 if failed is None else -math.expm1(-self._rise(max(time, worked or 0.0), failed))
        return min(1.0, math.exp(-so_far) * (later / whole)), min(1.0, -math.expm1(-so_far) / whole)

    def _rise(self, start: float | None, end: float) -> float:
        """Return the cumulative hazard up to a time: from another, or with None from before any failure at time 0."""
        if start is None:
            return float(self.law.cumulative_hazard(end))
        return float(self.law.cumulative_hazard_between(start, end)) if end > start else 0.0


def denies(tree: FaultTree, goal: Formula, query: Formula) -> bool:
    """Say whether a goal is plainly that the query has not happened."""
    asked = _literal_of(tree, query)
    return asked is not None and _literal_of(tree, goal) == (asked[0], not asked[1])


def _literal_of(tree: FaultTree, formula: Formula) -> tuple[Ref, bool] | None:
    """Return the one instance that a goal is about, and whether it says that this has failed."""
    failed = True
    while isinstance(formula, Connective) and formula.kind == "not" and isinstance(formula.inputs[0], Ref | Connective):
        formula, failed = formula.inputs[0], not failed
    if not isinstance(formula, Ref) or formula.mode:
        return None
    return Ref(formula.name, Scope(tree).indices(formula, {})), failed


def observations(tree: FaultTree, evidence: Sequence[TreeGoal]) -> list[Observation] | None:
    """Return None unless every item is about one component with one way to fail, and is not all but impossible."""
    found: dict[str, Observation] = {}
    scope = Scope(tree)
    for goal in evidence:
        literal = _literal_of(tree, goal.formula)
        event = literal and tree.events.get(literal[0].name)
        if not (literal and event and isinstance(event.law, Law)) or goal.at is None:
            return None
        indices = scope.indices(literal[0], {})
        name = instance_name(event.name, indices)
        seen = found.get(name) or Observation(Goal(name, literal[0]), lifetime(event.law, scope, bind(event, indices)))
        if literal[1]:
            found[name] = seen._replace(failed=goal.at if seen.failed is None else min(goal.at, seen.failed))
        else:
            found[name] = seen._replace(worked=max(goal.at, seen.worked or 0.0))
    if any(seen.law.split(seen.worked or 0.0)[0] < _RAREST for seen in found.values() if not seen.law.is_fixed):
        return None
    return list(found.values()) if len(found) <= _MOST_OBSERVATIONS else None


def cases(
    seen: Sequence[Observation], times: Sequence[float]
) -> Iterator[tuple[tuple[TreeGoal, ...], dict[float, float]]]:
    """Yield each joint state of the components as evidence, with its probability at the times when it is possible.

    Components are independent, so their past says no more about the system now than their states now do.
    """
    splits = {time: [observation.split(time) for observation in seen] for time in times}
    for states in product((0, 1), repeat=len(seen)):
        weights = dict.fromkeys(times, 1.0)
        for time, place in product(times, range(len(seen))):
            weights[time] *= splits[time][place][states[place]]
        if possible := {time: weight for time, weight in weights.items() if weight > NEGLIGIBLE}:
            yield (
                tuple(s.failure if state else negation(s.failure) for s, state in zip(seen, states, strict=True)),
                possible,
            )
