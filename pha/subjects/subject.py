"""What every kind of model offers to the engines."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from pha.budget import Budget
from pha.circuit.grounding import Grounding
from pha.subjects.question import Question

if TYPE_CHECKING:
    from pha.logic.terms import Term
    from pha.logic.theory import Theory
    from pha.subjects.tree import TreeSubject


class Abduction(NamedTuple):
    """A theory and a question about it. Each goal is a label and a clause body."""

    theory: "Theory"
    queries: Sequence[tuple[str, "Term"]]
    evidence: Sequence[tuple[str, "Term"]]


class Subject(ABC):
    """A fault tree, a theory or a network. A form that a model does not have raises `InapplicableError`."""

    is_theory = True
    mission: float | None = None
    engines: tuple[str, ...] = ("diagram", "search")  # what `auto` tries, in order

    def as_tree(self) -> "TreeSubject | None":
        """Return the subject if it is a fault tree. Unlike `isinstance`, this spares a theory the trees' imports."""
        return None

    def describe(self) -> str:
        """Say in a few words what the model is."""
        return "a theory"

    def labels(self, question: Question, budget: Budget) -> list[str]:
        """Name the question's queries, one for each row of results."""
        return [goal.label for goal in self.ground(question, budget).queries]

    @abstractmethod
    def ground(self, question: Question, budget: Budget) -> Grounding:
        """Reduce the question to a circuit."""

    def ground_causes(self, question: Question, budget: Budget) -> Grounding | None:
        """Return the circuit whose minimal solutions are the cut sets, if it is not the one from `ground`.

        It differs when gates are noisy. It has no noise, and shares the choices' names with `ground`.
        """
        return None

    @abstractmethod
    def abduction(self, question: Question, time: float | None, budget: Budget) -> Abduction:
        """Pose the question to the model's theory, which for a tree is its Conversion 1."""

    def abduction_of_causes(self, question: Question, time: float | None, budget: Budget) -> Abduction:
        """Return the counterpart of `ground_causes` for the search."""
        return self.abduction(question, time, budget)

    @abstractmethod
    def event_of(self, hypothesis: "Term") -> str | None:
        """Name the failure that a ground hypothesis stands for, or return None if it is a normal state."""

    @abstractmethod
    def theory(self, time: float | None, *, disjoint: bool) -> "Theory":
        """Return the whole model as a theory that keeps the model's own queries and evidence."""
