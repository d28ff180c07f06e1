"""The main job: one query's probability, cut sets and importance factors together."""

from collections.abc import Callable
from typing import TypeVar

from pha.budget import Budget
from pha.engines import route as dispatch
from pha.engines.diagram.limits import Portion
from pha.errors import InapplicableError, LimitError
from pha.results import Analysis, CutSetClasses, CutSets
from pha.subjects.question import CutSetFilter, Question
from pha.subjects.subject import Subject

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

    def cut_sets() -> CutSets | CutSetClasses:
        unconditional = question.replace(given=())
        return _classes(subject, question, budget) or dispatch.cut_sets(subject, unconditional, budget, CutSetFilter())

    with Portion(budget, 0.6) as portion:
        (probability,) = dispatch.probabilities(subject, question, portion)
    with Portion(budget, 0.5) as portion:
        importance = optional("importance factors", lambda: dispatch.importance(subject, question, portion))
    return Analysis(probability, optional("cut sets", cut_sets), importance, tuple(notes))


def _from_one_diagram(subject: Subject, question: Question, budget: Budget) -> Analysis:
    from pha.engines.diagram import engine as diagram

    probability, cut_sets, importance = diagram.analysis(subject, question, budget, CutSetFilter())
    notes = () if importance else ("No importance factors: they need the whole diagram, which did not fit the budget.",)
    listed = _classes(subject, question, budget) or dispatch.qualified(cut_sets, subject)
    return Analysis(probability, listed, importance, notes)


def _classes(subject: Subject, question: Question, budget: Budget) -> CutSetClasses | None:
    if not ((tree := subject.as_tree()) and tree.written.types):
        return None
    from pha.engines.lifted.cutsets.classes import instead_of_long_list

    return instead_of_long_list(subject, question.replace(given=()), budget)
