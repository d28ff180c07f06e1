"""A Bayesian network as a subject of analysis."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from pha.budget import Budget
from pha.circuit.grounding import Goal, Grounding
from pha.errors import InapplicableError, InputError
from pha.networks.goals import GoalReader
from pha.networks.network import Condition, Network, normal_state
from pha.subjects.question import Question
from pha.subjects.subject import Abduction, Subject

if TYPE_CHECKING:
    from pha.logic.terms import Term
    from pha.logic.theory import Theory


class NetworkQuestion(NamedTuple):
    network: Network  # the subject's, followed by the gates that the goals need
    queries: list[tuple[str, Condition]]
    evidence: list[tuple[str, Condition]]


class NetworkSubject(Subject):
    is_theory = False
    engines = ("bn", "diagram")

    def __init__(self, network: Network) -> None:
        self.network = network

    def describe(self) -> str:
        edges = sum(map(len, self.network.parents))
        return f"a Bayesian network with {len(self.network.nodes)} variables and {edges} edges"

    def pose(self, question: Question, *, needs_query: bool = True) -> NetworkQuestion:
        """Read the question's goals. The network's own queries are the default, and its own evidence always holds."""
        texts = question.queries or self.network.queries
        if needs_query and not texts:
            last = self.network.nodes[-1]
            raise InputError(f"this network has no query of its own. Give one: --query {last.name}={last.states[0]}")
        reader = GoalReader(self.network)
        queries = [query for text in texts for query in reader.queries(text)]
        evidence = [reader.goal(text) for text in (*self.network.evidence, *question.given)]
        grown = len(reader.builder.nodes) > len(self.network.nodes)
        return NetworkQuestion(reader.builder.network(self.network.name) if grown else self.network, queries, evidence)

    def labels(self, question: Question, budget: Budget) -> list[str]:
        return [label for label, _ in self.pose(question).queries]

    def failures(self, place: int) -> Mapping[int, str]:
        """Name each state of a node but its normal one. A node with parents may have no normal state."""
        node = self.network.nodes[place]
        normal = normal_state(node, next(node.rows())) if node.working or not node.parents else None
        return {state: f"{node.name}={name}" for state, name in enumerate(node.states) if state != normal}

    def ground(self, question: Question, budget: Budget) -> Grounding:
        from pha.conversions.to_circuit import NetworkCircuit

        network, queries, evidence = self.pose(question)
        made = NetworkCircuit(network, [condition.node for _, condition in (*queries, *evidence)])
        asked, seen = ([Goal(label, made.literal(goal)) for label, goal in goals] for goals in (queries, evidence))
        return Grounding(made.circuit, asked, seen, lambda _: made.weights, {})

    def ground_causes(self, question: Question, budget: Budget) -> Grounding | None:
        if any(choice.noise for choice in self.ground(question, budget).circuit.choices):
            raise InapplicableError("this network's tables are not all gates, so it has no cut sets. Use `diagnose`.")
        return None

    def abduction(self, question: Question, time: float | None, budget: Budget) -> Abduction:
        from pha.conversions.to_theory import NetworkTheory

        network, queries, evidence = self.pose(question)
        made = NetworkTheory(network, network.ancestry(condition.node for _, condition in (*queries, *evidence)))
        asked, seen = ([(label, made.goal(goal)) for label, goal in goals] for goals in (queries, evidence))
        return Abduction(made.theory(), asked, seen)

    def abduction_of_causes(self, question: Question, time: float | None, budget: Budget) -> Abduction:
        self.ground_causes(question, budget)
        return self.abduction(question, time, budget)

    def event_of(self, hypothesis: "Term") -> str | None:
        from pha.conversions.to_theory import assignment_of

        name, state = assignment_of(hypothesis)
        if name is None or name not in self.network.places:
            return None
        place = self.network.places[name]
        return self.failures(place).get(self.network.nodes[place].states.index(state))

    def theory(self, time: float | None, *, disjoint: bool) -> "Theory":
        """The bodies of one head exclude each other, so both conversions are the same."""
        from pha.conversions.to_theory import NetworkTheory

        network, queries, evidence = self.pose(Question(), needs_query=False)
        made = NetworkTheory(network, range(len(network.nodes)))
        return made.theory(*([made.goal(goal) for _, goal in goals] for goals in (queries, evidence)))
