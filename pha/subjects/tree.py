"""A fault tree as a subject of analysis."""

import math
import re
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from pha.budget import Budget
from pha.circuit.grounding import Goal, Grounding
from pha.errors import InapplicableError, InputError, LimitError, Location
from pha.subjects.question import Question
from pha.subjects.subject import Abduction, Subject
from pha.trees.rewriting.plain import Plain, make_plain
from pha.trees.scope import Scope
from pha.trees.tree import NOISY_KINDS, Connective, FaultTree, Formula, Param, Ref
from pha.trees.unfolding import Unfolding
from pha.trees.validation import check_values

if TYPE_CHECKING:
    from pha.logic.terms import Term
    from pha.logic.theory import Theory


class TreeGoal(NamedTuple):
    label: str
    formula: Formula  # about the plain tree, with no free variable
    at: float | None = None  # when it was seen, if the goal ends in `at T`


class TreeSubject(Subject):
    """`written` is the tree as its author wrote it, and `tree` its plain form, on which engines work."""

    is_theory = False
    engines = ("diagram",)

    def __init__(self, written: FaultTree) -> None:
        check_values(written)
        self.written = written
        if written.mission is not None:
            self.mission = _time(Scope(written).number(written.mission, {}), "mission time", Location(written.file))

    def __reduce__(self) -> tuple[type["TreeSubject"], tuple[FaultTree]]:
        return TreeSubject, (self.written,)

    @cached_property
    def _plain(self) -> Plain:
        return make_plain(self.written)

    @property
    def tree(self) -> FaultTree:
        return self._plain.tree

    def as_tree(self) -> "TreeSubject":
        return self

    def describe(self) -> str:
        tree = self.written
        return f"a {tree.kind} fault tree with {len(tree.events)} event and {len(tree.gates)} gate definitions"

    def param_values(self) -> dict[str, float]:
        scope = Scope(self.written, self.mission or 0.0)
        values = {name: scope.value(Param(name), {}) for name in self.written.params}
        return {name: value for name, value in values.items() if not isinstance(value, str)}

    def queries(self, question: Question) -> list[TreeGoal]:
        """Read the question's queries; with none, they are the top events."""
        if not (question.queries or self.written.tops):
            raise InputError("there is no top event. Add a `top` line, or give --query.", Location(self.written.file))
        return [self._goal(text, "--query", self._plain) for text in question.queries or self.written.tops]

    def evidence(self, question: Question) -> list[TreeGoal]:
        return [self._goal(text, "--given", self._plain) for text in question.given]

    def labels(self, question: Question, budget: Budget) -> list[str]:
        return [goal.label for goal in self.queries(question)]

    def ground(self, question: Question, budget: Budget) -> Grounding:
        return _ground(self.tree, *self.static_goals(question), budget)

    def ground_causes(self, question: Question, budget: Budget) -> Grounding | None:
        return _ground(*self.causes(question), [], budget) if self.noisy else None

    def abduction(self, question: Question, time: float | None, budget: Budget) -> Abduction:
        return _abduction(self.tree, *self.static_goals(question), time, budget)

    def abduction_of_causes(self, question: Question, time: float | None, budget: Budget) -> Abduction:
        if not self.noisy:
            return self.abduction(question, time, budget)
        return _abduction(*self.causes(question), [], time, budget)

    def event_of(self, hypothesis: "Term") -> str | None:
        from pha.conversions.hypotheses import event_of

        return event_of(self.tree, hypothesis)

    def theory(self, time: float | None, *, disjoint: bool) -> "Theory":
        from pha.conversions.tree_clauses import convert_tree

        self.require_static()
        return convert_tree(self.tree, time, disjoint=disjoint)

    @cached_property
    def noisy(self) -> bool:
        return bool(self.written.connectives & NOISY_KINDS) or any(event.noise for event in self.tree.events.values())

    def require_static(self) -> None:
        reasons = {"dynamic": "the order of failures matters", "sliced": "events change from slice to slice"}
        if reason := reasons.get(self.tree.kind):
            message = f"this needs a static tree, and in this one {reason}. Use `prob`, `importance` or `life`."
            raise InapplicableError(message, Location(self.tree.file))

    def static_goals(self, question: Question) -> tuple[list[TreeGoal], list[TreeGoal]]:
        self.require_static()
        queries, evidence = self.queries(question), self.evidence(question)
        if timed := next((goal for goal in (*queries, *evidence) if goal.at is not None), None):
            raise InapplicableError(f"'{timed.label}' is about another time, which this analysis cannot take in.")
        return queries, evidence

    def causes(self, question: Question) -> tuple[FaultTree, list[TreeGoal]]:
        from pha.trees.rewriting.causes import with_adverse_noise

        self.static_goals(question)
        plain = make_plain(self.written, leaks=False)
        queries = [self._goal(text, "--query", plain) for text in question.queries or self.written.tops]
        return with_adverse_noise(plain.tree, [goal.formula for goal in queries]), queries

    def _goal(self, text: str, origin: str, plain: Plain) -> TreeGoal:
        text = text.strip()
        # A bare name needs no parser to be imported, and names from other formats may not fit it.
        stated, _, moment = text.rpartition(" at ")
        timed = re.fullmatch(r"\d+\.?\d*([eE][-+]?\d+)?", moment) and stated
        for bare, at in [(text, None), *([(stated.rstrip(), float(moment))] if timed else [])]:
            for name in (bare, bare.removeprefix("not ").lstrip()):
                definition = plain.tree.events.get(name) or plain.tree.gates.get(name)
                if definition and not definition.parameters:
                    literal = Ref(name) if name == bare else Connective("not", (Ref(name),))
                    return TreeGoal(text, literal, at and _time(at, "time", Location(origin)))
        from pha.formats.pft.reader import read_goal
        from pha.trees.meaning import Context, Vocabulary

        where = Location(origin, 1, 1, len(text), text)
        known = Vocabulary.of(plain.tree)
        context = Context(
            known._replace(signatures={**known.signatures, **Vocabulary.of(self.written).signatures}), where
        )
        try:
            syntax, time = read_goal(text, origin)
            formula = plain.rewrite(context.formula(syntax))
        except RecursionError:
            raise LimitError("this goal is nested too deeply. Make it a gate of the model.", where) from None
        at = None if time is None else _time(Scope(plain.tree).number(context.expression(time), {}), "time", where)
        return TreeGoal(_label(text), formula, at)


def _label(goal: str) -> str:
    return " ".join(goal.split()).replace("( ", "(").replace(" )", ")").replace(" ,", ",").replace(", ", ",")


def _time(value: float, what: str, where: Location) -> float:
    if not 0 <= value < math.inf:
        raise InputError(f"the {what} is {value:g}; it must be finite and not negative.", where)
    return value


def _ground(tree: FaultTree, queries: Sequence[TreeGoal], evidence: Sequence[TreeGoal], budget: Budget) -> Grounding:
    unfolding = Unfolding(tree, budget)
    asked, seen = (
        [Goal(goal.label, unfolding.literal(goal.formula)) for goal in goals] for goals in (queries, evidence)
    )
    return Grounding(unfolding.circuit, asked, seen, unfolding.weights, unfolding.names)


def _abduction(
    tree: FaultTree, queries: Sequence[TreeGoal], evidence: Sequence[TreeGoal], time: float | None, budget: Budget
) -> Abduction:
    from pha.conversions.tree_clauses import convert_goals

    goals = [*queries, *evidence]
    theory, atoms = convert_goals(tree, [goal.formula for goal in goals], time, budget)
    labelled = [(goal.label, atom) for goal, atom in zip(goals, atoms, strict=True)]
    return Abduction(theory, labelled[: len(queries)], labelled[len(queries) :])
