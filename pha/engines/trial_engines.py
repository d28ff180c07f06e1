"""One query, solved once and then evaluated for batches of sampled trials."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pha.budget import Budget
from pha.circuit.circuit import Circuit, CircuitNode, Literal
from pha.engines.diagram.compiled import compile_circuit
from pha.errors import InapplicableError, InputError, LimitError
from pha.subjects.question import Question
from pha.subjects.tree import TreeSubject
from pha.trees.expressions.sampling import Trials
from pha.trees.expressions.uncertain import Uncertain, is_drawn_by_index
from pha.trees.tree import Event, Indices
from pha.trees.unfolding import Unfolding, bind

Samples = NDArray[np.float64]

_BREAK_EVEN = 5_000  # inputs that replication adds: beyond this, lifting each trial beats batches on the diagram


class TrialEngine(Protocol):
    name: str
    point: float  # the probability with every deviate at its mean
    choices: int  # how many components have a probability in each trial
    varies: bool

    def evaluate(self, batch: Trials) -> Samples:
        """Return the probability in each trial, or in the first few if the time runs out."""


def prepare(subject: TreeSubject, question: Question, uncertain: Uncertain, budget: Budget) -> TrialEngine:
    # Lifting would give one draw to all the replicas whose means are alike.
    if subject.written.types and not any(map(is_drawn_by_index, subject.tree.events.values())):
        from pha.engines.lifted.engine import added_inputs
        from pha.engines.lifted.levels import Tally

        if added_inputs(subject, question, _BREAK_EVEN) > _BREAK_EVEN:
            with contextlib.suppress(InapplicableError, LimitError):
                lifted = _Lifted(subject, question, uncertain, budget)
                if any(isinstance(source, Tally) for source in lifted.plan.top.sources):
                    return lifted
    return _Diagram(subject, question, uncertain, budget)


class _Diagram:
    name = "diagram"

    def __init__(self, subject: TreeSubject, question: Question, uncertain: Uncertain, budget: Budget) -> None:
        (query,), evidence = subject.static_goals(question)
        unfolding = Unfolding(subject.tree, budget)
        root = unfolding.literal(query.formula)
        given = unfolding.circuit.all([unfolding.literal(goal.formula) for goal in evidence])
        self._components, self._means = unfolding.components, unfolding.weights(question.times[0])
        # For each uncertain choice, the failure modes that the question tells apart.
        self._varying: dict[int, set[int]] = {
            choice: set() for choice, (event, _) in enumerate(self._components) if uncertain.affects(event)
        }
        for node in _below(unfolding.circuit, root, given):
            if node.operator == "outcome" and node.number in self._varying:
                self._varying[node.number].add(node.state)
        possible = [[1 / len(row)] * len(row) if c in self._varying else row for c, row in enumerate(self._means)]
        self._compiled = compile_circuit(unfolding.circuit, [root], budget, given=given, constants=[possible])
        self.choices, self.varies = len(self._means), bool(self._varying)
        ((self.point, complement),) = self._compiled.evaluate(self._means)
        if not self.point + complement > 0:
            raise InputError("the evidence is impossible. Remove or correct it.")

    def evaluate(self, batch: Trials) -> Samples:
        weights: list[Any] = list(self._means)
        for choice, used in self._varying.items():
            component = self._components[choice]
            weights[choice] = batch.states(component.event, component.bindings, used)
        values: Samples = np.broadcast_to(self._compiled.evaluate_batch(weights)[0], batch.size)
        if np.isnan(values).any():
            raise InputError("in some trials the evidence is impossible. Keep its sampled values above 0.")
        return values


class _Lifted:
    name = "lifted"

    def __init__(self, subject: TreeSubject, question: Question, uncertain: Uncertain, budget: Budget) -> None:
        from pha.engines.lifted.plan import Plan, own_states

        (query,), evidence = subject.static_goals(question)
        (self._time,), self._budget, self._uncertain = question.times, budget, uncertain
        self._own_states = own_states(subject.tree)
        self._rows: dict[tuple[str, Indices], list[list[float]]] = {}  # each class's states in each trial
        self._batch: Trials | None = None
        self._trial = self.choices = 0
        self.varies = False
        self.plan = Plan(subject.tree, query.formula, [goal.formula for goal in evidence], budget, self._states)
        self.point = self.plan.split(self._time)[1]

    def evaluate(self, batch: Trials) -> Samples:
        self._batch, self._rows = batch, {}
        values: list[float] = []
        while len(values) < batch.size and not (values and self._budget.expired()):
            self._trial = len(values)
            values.append(self.plan.split(self._time)[1])
        return np.array(values)

    def _states(self, event: Event, indices: Indices, time: float | None) -> Sequence[float]:
        varies = self._uncertain.affects(event)
        if self._batch is None:
            self.choices += 8  # a list of floats takes about that many times the room of an array
            self.varies |= varies
        if self._batch is None or not varies:
            return self._own_states(event, indices, time)
        if (event.name, indices) not in self._rows:
            states = self._batch.states(event, bind(event, indices), range(len(event.states)))
            columns = [np.broadcast_to(state, self._batch.size) for state in states]
            self._rows[event.name, indices] = np.column_stack(columns).tolist()
        return self._rows[event.name, indices][self._trial]


def _below(circuit: Circuit, *roots: Literal) -> Iterator[CircuitNode]:
    reached = set(map(abs, roots))
    for number in range(max(reached), 0, -1):
        if number in reached:
            reached.update(map(abs, circuit.nodes[number].inputs))
            yield circuit.nodes[number]
