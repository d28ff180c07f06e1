"""Any static model, and a question about it, as a Bayesian network."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from pha.budget import Budget
from pha.circuit.grounding import Weights
from pha.conversions.to_network import add_choices, add_gates
from pha.networks.building import Builder
from pha.networks.network import Condition, Network
from pha.subjects.network import NetworkSubject
from pha.subjects.question import Question
from pha.subjects.subject import Subject


class NetworkForm(NamedTuple):
    network: Network  # at the question's first time
    queries: Sequence[tuple[str, Condition]]
    evidence: Sequence[Condition]
    failures: Callable[[int], Mapping[int, str]]  # how results name a component's failures, by state
    weights: Callable[[float | None], Weights] | None = None  # the priors of the first nodes at any time


def pose_network(subject: Subject, question: Question, budget: Budget) -> NetworkForm:
    if isinstance(subject, NetworkSubject):
        network, queries, evidence = subject.pose(question)
        return NetworkForm(network, queries, [goal for _, goal in evidence], subject.failures)
    circuit, asked, seen, weights, _ = subject.ground(question, budget)
    builder = Builder()
    choices = add_choices(builder, circuit, weights(question.times[0]))
    conditions = add_gates(builder, circuit, choices, [goal.literal for goal in (*asked, *seen)])
    return NetworkForm(
        builder.network(),
        [(goal.label, condition) for goal, condition in zip(asked, conditions, strict=False)],
        conditions[len(asked) :],
        lambda place: dict(enumerate(circuit.choices[place].events[1:], 1)),
        weights,
    )
