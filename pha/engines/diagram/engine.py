"""The diagram engine: exact answers from a compiled decision diagram, and bounds when that does not fit."""

from collections.abc import Iterator

from pha.budget import Budget
from pha.engines.diagram.problem import problem_of
from pha.engines.diagram.quantification import Quantification
from pha.results import CutSets, Importance, Probability
from pha.subjects.question import CutSetFilter, Question
from pha.subjects.subject import Subject


def probabilities(subject: Subject, question: Question, budget: Budget) -> list[Probability]:
    """Return a row for each query and, within it, each time."""
    return Quantification(problem_of(subject, question, budget), question.times, budget).finish()


def anytime(subject: Subject, question: Question, budget: Budget) -> Iterator[Probability]:
    """Yield tightening bounds on one query at one time, ending with its exact value if the budget allows."""
    return Quantification(problem_of(subject, question, budget), question.times, budget, eager=True).stream()


def cut_sets(subject: Subject, question: Question, budget: Budget, filter: CutSetFilter) -> CutSets:
    from pha.engines.diagram.cut_sets import find_cut_sets

    return find_cut_sets(subject, question, problem_of(subject, question, budget), budget, filter)


def importance(subject: Subject, question: Question, budget: Budget) -> Importance:
    from pha.engines.diagram.conditionals import find_importance

    return find_importance(problem_of(subject, question, budget), question.times[0], budget)


def analysis(
    subject: Subject, question: Question, budget: Budget, filter: CutSetFilter
) -> tuple[Probability, CutSets, Importance | None]:
    """Answer all three questions from one diagram. The cut sets take no account of evidence."""
    from pha.engines.diagram.conditionals import find_importance
    from pha.engines.diagram.cut_sets import find_cut_sets
    from pha.engines.diagram.limits import Portion
    from pha.errors import LimitError

    problem = problem_of(subject, question, budget)
    with Portion(budget, 0.6) as portion:
        (probability,) = Quantification(problem, question.times, portion).finish()
    try:
        with Portion(budget, 0.5) as portion:
            factors = find_importance(problem, question.times[0], portion) if probability.exact else None
    except LimitError:
        factors = None
    too_hard = factors is None and (probability.exact or not budget.accepts_bounds)
    try:
        found = find_cut_sets(subject, question, problem, budget, filter, too_hard=too_hard)
    except LimitError as error:
        found = CutSets(probability.query, probability.time, "diagram", None, lambda: iter(()), note=error.message)
    return probability, found, factors
