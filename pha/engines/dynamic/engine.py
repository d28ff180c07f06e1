"""The engines for dynamic trees: `chain`, `bn`, `simulation`, and `auto`, which chooses for each module.

numpy is imported only when one of them has work to do, not to refuse a task.
"""

from typing import TYPE_CHECKING

from pha.budget import Budget
from pha.results import Importance, Probability
from pha.subjects.question import Question
from pha.subjects.tree import TreeSubject

if TYPE_CHECKING:
    from pha.engines.dynamic.mean_life import MeanTime


def probabilities(subject: TreeSubject, question: Question, budget: Budget) -> list[Probability]:
    from pha.engines.dynamic.problem import DynamicProblem, results

    if subject.tree.types:
        from pha.engines.dynamic.replicated import replicated

        if lifted := replicated(subject, question, budget):
            return lifted.probabilities()
    problem = DynamicProblem(subject, question, budget)
    rows = []
    for goal, query in zip(problem.queries, problem.asked, strict=True):
        solution = problem.solve(query, problem.times())
        rows += results(goal, question.times, problem.curve(solution), solution.tables, problem.solver)
    return rows


def importance(subject: TreeSubject, question: Question, budget: Budget) -> Importance:
    from pha.engines.dynamic.conditionals import importance

    return importance(subject, question, budget)


def mean_time_to_failure(subject: TreeSubject, question: Question, budget: Budget) -> "MeanTime":
    from pha.engines.dynamic.mean_life import mean_time_to_failure

    return mean_time_to_failure(subject, question, budget)
