"""The lifted engine."""

from pha.analysis.question import Question
from pha.analysis.subjects.tree import TreeSubject


def is_preferred(subject: TreeSubject, question: Question) -> bool:
    return False
