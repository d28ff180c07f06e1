"""The probabilities of cut sets whose members may depend on each other.

The diagram lists sets in falling order of a product of weights. With weights whose product is a ceiling on the joint
probability, a set can be passed on as soon as the ceiling of those still to come is below its true probability.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from pha.arrays import Floats, Truths
from pha.circuit.circuit import Circuit, Literal
from pha.engines.diagram.compiled import Compiled, compile_circuit
from pha.engines.diagram.families import State
from pha.engines.slices.literals import LiteralEvaluator
from pha.engines.slices.reduction import Reduction
from pha.engines.slices.system import System, TimedGoal
from pha.errors import LimitError

Ranked = tuple[list[State], float]

_MOST_WAITING = 1_000_000
_ROUNDING = 1e-12


class JointStates:
    """The states at one position of the components under `root` in `causes`, a circuit that shares their names."""

    def __init__(self, system: System, query: TimedGoal, position: float, causes: Circuit, root: Literal) -> None:
        self._system, self._causes = system, causes
        numbers = {part.choice.name: part.number for part in system.parts}
        self._numbers = {
            cause: numbers[causes.choices[cause].name] for cause in LiteralEvaluator(causes, [root]).choices
        }
        missed = set(self._numbers.values()) - {part.number for part in system.reached([query.literal])}
        queries = [query, *(TimedGoal("", system.circuit.outcome(number)) for number in sorted(missed))]
        self._reduction = Reduction(system, queries, [], np.array([position]), detailed=True)
        self._homes = {
            part.number: n for n, choice in enumerate(self._reduction.group_choices) for part in choice.group.parts
        }
        self._members = Counter(self._homes[number] for number in self._numbers.values())
        self.coupled = max(self._members.values(), default=0) > 1
        (self._circuit,) = self._reduction.circuits()
        self._weights = [rows[0].tolist() for rows in self._circuit.weights]
        self._joint: dict[tuple[State, ...], float] = {}

    def ceilings(self) -> list[list[float]]:
        """Return weights whose product over a set is at least its probability, and equal to it without coupling.

        Up to k members of a group are together no likelier than the rarest, nor than the product of their k-th roots.
        """
        weights = [[0.0] * len(choice.states) for choice in self._causes.choices]
        for cause, number in self._numbers.items():
            root = 1 / self._members[self._homes[number]]
            weights[cause] = [min(1.0, self.probability([(cause, s)])) ** root for s in range(len(weights[cause]))]
        return weights

    def probability(self, states: Iterable[State]) -> float:
        """Return the chance that components are in some states together: a product over their groups."""
        factors = []
        for home, own in self._by_group(states).items():
            if (key := tuple(own)) not in self._joint:
                self._joint[key] = float(self._courses(home)[self._meeting(home, own)].sum())
            factors.append(self._joint[key])
        return math.prod(sorted(factors), start=1.0)

    def top(self, states: Iterable[State] = ()) -> float:
        """Return the query's probability, given some states that can occur."""
        weights = list(self._weights)
        for home, own in self._by_group(states).items():
            choice, encoding = self._reduction.group_choices[home], self._circuit.encodings[home]
            met = self._courses(home) * self._meeting(home, own)
            row = met if choice.merged is None else np.bincount(choice.merged, met)
            weights[encoding.choices] = [rows[0].tolist() for rows in encoding.weights(row[None] / row.sum())]
        return self._compiled.evaluate(weights)[0][0]

    def reranked(self, by_ceiling: Iterable[Ranked]) -> Iterator[Ranked]:
        """Hold each set back until no set still to come can be likelier."""
        waiting: list[tuple[float, int, int, list[State]]] = []
        for place, (states, ceiling) in enumerate(by_ceiling):
            while waiting and -waiting[0][0] >= ceiling * (1 - _ROUNDING):
                yield waiting[0][-1], -heapq.heappop(waiting)[0]
            heapq.heappush(waiting, (-self.probability(states), len(states), place, states))
            if len(waiting) > _MOST_WAITING:
                raise LimitError("coupled components leave too many cut sets to rank. Use --max-order.")
        yield from ((states, -negated) for negated, _, _, states in sorted(waiting))

    @cached_property
    def _compiled(self) -> Compiled:
        return compile_circuit(self._circuit.circuit, self._circuit.queries[:1], self._system.budget)

    def _by_group(self, states: Iterable[State]) -> dict[int, list[State]]:
        grouped: dict[int, list[State]] = {}
        for cause, state in states:
            number = self._numbers[cause]
            grouped.setdefault(self._homes[number], []).append((number, state))
        return grouped

    def _courses(self, home: int) -> Floats:
        choice = self._reduction.group_choices[home]
        return np.asarray((choice.detail or choice).weights[0])

    def _meeting(self, home: int, states: Sequence[State]) -> Truths:
        choice = self._reduction.group_choices[home]
        meets = np.logical_and.reduce([choice.group.digits[number] == state for number, state in states])
        return np.asarray(meets if choice.detail is None else meets[choice.detail.courses[:, -1]])
