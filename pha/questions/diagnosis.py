"""The likeliest complete states of all components, given evidence."""

import math
import time
from collections.abc import Callable, Iterator, Sequence

from pha.budget import Budget
from pha.circuit.circuit import Circuit
from pha.circuit.grounding import Goal, Weights
from pha.conversions.to_circuit import NetworkCircuit
from pha.conversions.to_network import add_choices, add_gates
from pha.engines import route as dispatch
from pha.engines.bn.plan import impossible_evidence
from pha.engines.bn.revision import Revision
from pha.engines.diagram.diagnoses import likeliest_deviations
from pha.engines.diagram.layers import Layers
from pha.errors import InapplicableError, InputError
from pha.networks.building import Builder
from pha.record import Record
from pha.subjects.network import NetworkSubject
from pha.subjects.question import Question
from pha.subjects.subject import Subject

Ranking = Callable[[Budget], Iterator[tuple[list[str], float]]]  # failures and log posteriors


class Diagnosis(Record):
    """A state of every component: those that are not listed are working."""

    failed: tuple[str, ...]
    posterior: float
    log_posterior: float  # natural; with thousands of components, the posterior can be too small for a float


class Diagnoses(Record):
    """Iterating lists the diagnoses lazily, likeliest first, and can be repeated."""

    given: tuple[str, ...]
    time: float | None
    stream: Callable[[], Iterator[Diagnosis]]

    def __iter__(self) -> Iterator[Diagnosis]:
        return self.stream()


def diagnose(subject: Subject, question: Question, budget: Budget) -> Diagnoses:
    """A query that is named counts as evidence. With no evidence at all, the model's one query does."""
    if len(question.times) != 1:
        raise InputError("a diagnosis is for one time. Give --time a single number.")
    if question.engine not in ("auto", "diagram", "bn"):
        raise InapplicableError(f"'{question.engine}' is not an engine that diagnoses. Use diagram or bn.")
    question = question.replace(queries=(), given=(*question.queries, *question.given))
    if isinstance(subject, NetworkSubject):
        given, ranking = _of_network(subject, question, budget)
    else:
        given, ranking = _of_grounding(subject, question, budget)
    seconds = budget.remaining()
    return Diagnoses(tuple(given), question.times[0], lambda: _stream(ranking, Budget(seconds, memory=budget.memory)))


def _stream(ranking: Ranking, budget: Budget) -> Iterator[Diagnosis]:
    for failed, log in ranking(budget):
        paused = time.monotonic()
        yield Diagnosis(tuple(failed), math.exp(min(log, 0.0)), min(log, 0.0))
        budget.deadline += time.monotonic() - paused  # the caller's time is its own


def _of_grounding(subject: Subject, question: Question, budget: Budget) -> tuple[list[str], Ranking]:
    """The model's own queries are grounded too, so that a diagnosis covers their components."""
    try:
        subject.labels(question, budget)
    except InputError:
        question = question.replace(queries=("true",))  # it may have none
    grounding = subject.ground(question, budget)
    if question.queries and not grounding.evidence:
        raise InputError("the model has no query of its own, so say what was observed, with --given.")
    if not grounding.evidence:
        dispatch.require_one(subject, question, budget)
    evidence = grounding.evidence or grounding.queries
    solve = _by_elimination if question.engine == "bn" else _by_diagram
    ranking = solve(grounding.circuit, evidence, grounding.weights(question.times[0]), budget)
    return [goal.label for goal in evidence], ranking


def _by_elimination(circuit: Circuit, evidence: Sequence[Goal], weights: Weights, budget: Budget) -> Ranking:
    builder = Builder()
    choices = add_choices(builder, circuit, weights)  # the first nodes, so a place is a choice's number
    conditions = add_gates(builder, circuit, choices, [goal.literal for goal in evidence])
    revision = Revision(builder.network(), conditions, budget)

    def ranking(budget: Budget) -> Iterator[tuple[list[str], float]]:
        for states, log in revision.states(budget):
            yield [circuit.choices[choice].events[state] for choice, state in states.items() if state], log

    return ranking


def _by_diagram(circuit: Circuit, evidence: Sequence[Goal], weights: Weights, budget: Budget) -> Ranking:
    layers = Layers(circuit, circuit.all(goal.literal for goal in evidence), weights, budget)
    if layers.evidence == -math.inf:
        raise impossible_evidence()
    usually_failed = {layer.choice: layer.likeliest for layer in layers.layers if layer.likeliest and not layer.noise}

    def ranking(budget: Budget) -> Iterator[tuple[list[str], float]]:
        for deviations, log in likeliest_deviations(layers, budget):
            states = sorted((usually_failed | deviations).items())
            yield [circuit.choices[choice].events[state] for choice, state in states if state], log

    return ranking


def _of_network(subject: NetworkSubject, question: Question, budget: Budget) -> tuple[list[str], Ranking]:
    network, queries, evidence = subject.pose(question, needs_query=False)
    if not evidence and len(queries) != 1:
        choices = f", such as {', '.join(label for label, _ in queries[:40])}" * bool(queries)
        raise InputError(f"say what was observed, with --given VARIABLE=STATE{choices}.")
    evidence = evidence or queries
    components = {place: node for place, node in enumerate(network.nodes) if node.role == "component"}
    is_tree = all(node.working and not node.parents for node in components.values())
    if question.engine == "diagram" and not is_tree:
        raise InapplicableError("the diagram engine diagnoses only independent components with working states. Use bn.")
    if is_tree and question.engine != "bn":
        made = NetworkCircuit(network, [*components, *(condition.node for _, condition in evidence)])
        goals = [Goal(label, made.literal(condition)) for label, condition in evidence]
        return [goal.label for goal in goals], _by_diagram(made.circuit, goals, made.weights, budget)
    revision = Revision(network, [condition for _, condition in evidence], budget)

    def ranking(budget: Budget) -> Iterator[tuple[list[str], float]]:
        for states, log in revision.states(budget):
            named = ((node, node.states[states[place]]) for place, node in components.items())
            yield [f"{node.name}={state}" for node, state in named if state not in node.working[:1]], log

    return [label for label, _ in evidence], ranking
