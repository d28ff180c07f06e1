"""Assuming a hypothesis, which makes a ground choice the first time.

A declaration or an annotated clause stands for one independent choice for each value of its variables (Poole 1993;
Sato 1995). So a choice is known by its statement and those values, and every proof that meets it shares it.
"""

import math

from pha.errors import InputError
from pha.logic.arithmetic import probability_of
from pha.logic.checks import require_at_most_one
from pha.logic.choices import GroundChoice, with_remainder
from pha.logic.ground import GroundProgram, Values
from pha.logic.printing import brief
from pha.logic.program import Source, Step
from pha.logic.tables import Trail, literals
from pha.logic.terms import is_ground, replace_variables
from pha.logic.theory import Declaration
from pha.logic.unification import Bindings, resolve, variant

_MAX_COST = 32.0  # so that a horizon reaches even a hypothesis of probability 0


class Choices:
    """The choices that one grounding has met so far."""

    def __init__(self, ground: GroundProgram) -> None:
        self._ground = ground
        self._numbers: dict[tuple[Source, Values], int] = {}

    def assume(self, step: Step, bindings: Bindings, trail: Trail) -> tuple[int, float]:
        """Return the atom of a step's hypothesis, and -log2 of its probability."""
        source, state = step.detail
        values, free = variant(source.variables, bindings)
        choice = self._numbers.get((source, values))
        if choice is None:
            if free:
                _require_ground(source, step, bindings)
            choice = self._numbers[source, values] = len(self._ground.choices)
            self._ground.choices.append(_instance(source, values, bindings, trail))
        weight = self._ground.choices[choice].weights[state]
        return self._ground.outcome(choice, state), min(-math.log2(weight), _MAX_COST) if weight else _MAX_COST


def _instance(source: Source, values: Values, bindings: Bindings, trail: Trail) -> GroundChoice:
    statement = source.statement
    if isinstance(statement, Declaration):
        weights = with_remainder([probability for _, probability in statement.hypotheses])
    else:
        expressions = [expression for _, expression in statement.heads]
        probabilities = [probability_of(expression, bindings) for expression in expressions]
        require_at_most_one(probabilities)
        weights = with_remainder(probabilities, expressions, bindings)
    heads = tuple([resolve(head, bindings) for head in source.heads])
    declared = isinstance(statement, Declaration)
    return GroundChoice(heads, weights, declared, literals(trail), (source, values))


def _require_ground(source: Source, step: Step, bindings: Bindings) -> None:
    values = {variable: resolve(variable, bindings) for variable in source.required()}
    if unbound := [variable for variable, value in values.items() if not is_ground(value)]:
        shown = replace_variables(step.goal, lambda variable: variable if variable in unbound else values[variable])
        raise InputError(
            f"the choice {brief(shown)} is left non-ground: {brief(unbound[0])} has no value, so it stands for "
            "infinitely many choices. Call it after a goal that gives the value."
        )
