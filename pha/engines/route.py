"""Choose the engine for a question, and put the question to it."""

from collections.abc import Iterator
from importlib import import_module
from typing import TYPE_CHECKING, Any

from pha.budget import Budget
from pha.errors import InapplicableError, InputError, LimitError, PhaError, suggestion
from pha.results import CutSets, Explanation, Importance, Probability
from pha.subjects.question import CutSetFilter, Question
from pha.subjects.subject import Subject

if TYPE_CHECKING:
    from pha.subjects.tree import TreeSubject

ENGINES = ("auto", "search", "diagram", "bn", "lifted", "chain", "simulation")

_BREAK_EVEN = 200  # inputs of gates that replication adds: beyond this, writing a tree out is slower than lifting it
_MOST_LISTED = 5000  # those up to which importance has a row for each replica, not for each class

NOISY_CUT_SETS = (
    "With noisy gates, a cut set is a minimal set of failures that can cause the top event, the leak aside. "
    "`diagnose` weighs complete states."
)

# What an engine's module may offer: each takes a subject, a question and a budget.
_TASKS = {
    "probabilities": "compute probabilities",
    "anytime": "give anytime bounds",
    "cut_sets": "list ground cut sets",
    "explanations": "list explanations",
    "importance": "compute importance factors",
}


def probabilities(subject: Subject, question: Question, budget: Budget) -> list[Probability]:
    """Return a row for each query and, within it, each time."""
    if budget.max_explanations is not None:
        if question.engine not in ("auto", "search"):
            raise InputError("--max-explanations stops the search engine only. Use --engine search.")
        question = question.replace(engine="search")
    rows: list[Probability] = ask("probabilities", subject, question, budget)
    return rows


def anytime(subject: Subject, question: Question, budget: Budget) -> Iterator[Probability]:
    require_one(subject, question, budget)
    if question.engine == "auto" and not subject.as_tree():
        question = question.replace(engine="search")  # the one engine that serves every theory from the first moment
    stream: Iterator[Probability] = ask("anytime", subject, question, budget)
    return stream


def cut_sets(subject: Subject, question: Question, budget: Budget, filter: CutSetFilter) -> CutSets:
    require_one(subject, question, budget)
    found: CutSets = ask("cut_sets", subject, question, budget, filter)
    return qualified(found, subject)


def qualified(found: CutSets, subject: Subject) -> CutSets:
    """Say what a cut set means if the tree has noisy gates."""
    noisy = (tree := subject.as_tree()) and tree.noisy
    return found.replace(note=f"{found.note} {NOISY_CUT_SETS}".lstrip()) if noisy else found


def explanations(subject: Subject, question: Question, budget: Budget) -> Iterator[Explanation]:
    require_one(subject, question, budget)
    if question.engine == "auto":
        question = question.replace(engine="search")
    stream: Iterator[Explanation] = ask("explanations", subject, question, budget)
    return stream


def importance(subject: Subject, question: Question, budget: Budget) -> Importance:
    require_one(subject, question, budget)
    found: Importance = ask("importance", subject, question, budget)
    return found


def require_one(subject: Subject, question: Question, budget: Budget) -> None:
    """Insist on one query at one time, and list the choices if there are several."""
    if len(question.times) != 1:
        raise InputError("this analysis is for one time. Give --time a single number.")
    labels = subject.labels(question, budget)
    if len(labels) != 1:
        shown = ", ".join(labels[:40]) + (f" and {len(labels) - 40} more" if len(labels) > 40 else "")
        raise InputError(f"this analysis takes one query. Choose one with --query: {shown or 'none has an instance'}.")


def ask(task: str, subject: Subject, question: Question, budget: Budget, *extra: object) -> Any:
    """Try each suitable engine in turn. Only `auto` has more than one, so a named engine never hands over."""
    failure: PhaError | None = None
    for module in engine_modules(subject, question, task):
        if function := getattr(import_module(f"pha.engines.{module}.engine"), task, None):
            try:
                return function(subject, question, budget, *extra)
            except (InapplicableError, LimitError) as error:
                if budget.expired():
                    raise
                failure = error
    if failure:
        raise failure
    if tree := subject.as_tree():
        tree.require_static()
    if question.engine == "auto":
        raise InapplicableError(f"no engine can {_TASKS[task]} for this question.")
    raise InapplicableError(f"the {question.engine} engine does not {_TASKS[task]}. Leave --engine out.")


def engine_modules(subject: Subject, question: Question, task: str) -> tuple[str, ...]:
    """Name the modules of `pha.engines` to try, in order."""
    engine = question.engine
    if engine not in ENGINES:
        raise InputError(f"'{engine}' is not an engine.{suggestion(engine, ENGINES)} They are: {', '.join(ENGINES)}.")
    tree = subject.as_tree()
    if tree and tree.written.kind == "dynamic":
        return ("dynamic",)
    if question.intervals is not None:
        raise InputError("--intervals is for dynamic trees, and this model is not one.")
    if tree and (tree.written.kind == "sliced" or _is_timed(tree, question)):
        return ("slices",)
    if engine in ("chain", "simulation") or question.seed is not None:
        option = "--seed" if question.seed is not None else f"the {engine} engine"
        raise InapplicableError(f"{option} is for dynamic and time-sliced trees, and this model is static.")
    if engine != "auto":
        return (engine,)
    if tree and tree.written.types and task in ("probabilities", "importance", "anytime"):
        from pha.engines.lifted.engine import added_inputs
        from pha.trees.scope import MAX_GROUND_SIZE

        added = added_inputs(tree, question, MAX_GROUND_SIZE)
        if added > MAX_GROUND_SIZE:
            return ("lifted",)  # if it cannot answer, its reason is the one that helps
        if added > (_MOST_LISTED if task == "importance" else _BREAK_EVEN):
            return ("lifted", *subject.engines)
    return subject.engines


def _is_timed(subject: "TreeSubject", question: Question) -> bool:
    written = any("at" in text for text in (*question.queries, *question.given))
    return written and any(goal.at is not None for goal in (*subject.queries(question), *subject.evidence(question)))
