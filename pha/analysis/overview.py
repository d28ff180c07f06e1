"""The main job: one query's probability, cut sets and importance factors together."""

from collections.abc import Callable
from typing import TypeVar

from pha.analysis import dispatch
from pha.analysis.question import CutSetFilter, Question
from pha.analysis.subjects.subject import Subject
from pha.budget import Budget
from pha.errors import InapplicableError, LimitError
from pha.results import Analysis

Part = TypeVar("Part")


def analyze(subject: Subject, question: Question, budget: Budget) -> Analysis:
    """A part that the model or the budget does not allow is left out, and a note says why."""
    dispatch.require_one(subject, question, budget)
    if dispatch.engine_modules(subject, question, "probabilities")[0] == "diagram":
        try:
            return _from_one_diagram(subject, question, budget)
        except LimitError:
            if budget.expired() or question.engine != "auto" or not subject.is_theory:
                raise
    notes: list[str] = []

    def optional(what: str, compute: Callable[[], Part]) -> Part | None:
        try:
            return compute()
        except (InapplicableError, LimitError) as error:
            notes.append(f"No {what}: {error.message}")
            return None

    (probability,) = dispatch.probabilities(subject, question, budget)
    unconditional = question.replace(given=())
    cut_sets = optional("cut sets", lambda: dispatch.cut_sets(subject, unconditional, budget, CutSetFilter()))
    importance = optional("importance factors", lambda: dispatch.importance(subject, question, budget))
    return Analysis(probability, cut_sets, importance, tuple(notes))


def _from_one_diagram(subject: Subject, question: Question, budget: Budget) -> Analysis:
    from pha.analysis.engines import diagram

    probability, cut_sets, importance = diagram.analysis(subject, question, budget, CutSetFilter())
    notes = () if importance else ("No importance factors: they need the whole diagram, which did not fit the budget.",)
    return Analysis(probability, dispatch.qualified(cut_sets, subject), importance, notes)
