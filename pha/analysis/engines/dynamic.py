"""The engines for dynamic trees: `chain`, `bn`, `simulation`, and `auto`, which chooses for each module.

numpy is imported only when one of them has work to do, not to refuse a task.
"""

from typing import TYPE_CHECKING

from pha.analysis.question import Question
from pha.analysis.subjects.tree import TreeSubject
from pha.budget import Budget
from pha.results import Importance, Probability

if TYPE_CHECKING:
    from pha.analysis.engines.dynamic_life import MeanTime


def probabilities(subject: TreeSubject, question: Question, budget: Budget) -> list[Probability]:
    from pha.analysis.engines.dynamic_inquiry import Inquiry, results

    if subject.tree.types:
        from pha.analysis.engines.dynamic_replicas import replicated

        if lifted := replicated(subject, question, budget):
            return lifted.probabilities()
    inquiry = Inquiry(subject, question, budget)
    rows = []
    for goal, query in zip(inquiry.queries, inquiry.asked, strict=True):
        solution = inquiry.solve(query, inquiry.times())
        rows += results(goal, question.times, inquiry.curve(solution), solution.tables, inquiry.solver)
    return rows


def importance(subject: TreeSubject, question: Question, budget: Budget) -> Importance:
    from pha.analysis.engines.dynamic_importance import importance

    return importance(subject, question, budget)


def mean_time_to_failure(subject: TreeSubject, question: Question, budget: Budget) -> "MeanTime":
    from pha.analysis.engines.dynamic_life import mean_time_to_failure

    return mean_time_to_failure(subject, question, budget)
