"""The lifted engine: interchangeable replicas are solved once, however many there are."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from pha.budget import Budget
from pha.circuit.grounding import Goal, Grounding
from pha.errors import InapplicableError
from pha.results import Importance, Probability
from pha.subjects.question import Question
from pha.subjects.subject import Subject
from pha.subjects.tree import TreeGoal, TreeSubject
from pha.trees.scope import MAX_GROUND_SIZE, Scope
from pha.trees.tree import Connective, Input, Parameter, Replicator

if TYPE_CHECKING:
    from pha.engines.lifted.plan import Plan

# A model keeps its last plans, so that asking again at other times lifts nothing.
_last: WeakKeyDictionary[Subject, tuple[object, list["Plan"]]] = WeakKeyDictionary()


def added_inputs(subject: TreeSubject, question: Question, enough: int) -> int:
    """Estimate how many more inputs the tree has when written out. Counting stops once it is past `enough`."""
    tree = subject.tree
    scope = Scope(tree)

    def copies(parameters: tuple[Parameter, ...]) -> int:
        return math.prod([len(scope.members(parameter.type)) for parameter in parameters])

    pending: list[tuple[Input, int]] = [(gate.formula, copies(gate.parameters)) for gate in tree.gates.values()]
    if question.queries or question.given:
        pending += [(goal.formula, 1) for goal in (*subject.queries(question), *subject.evidence(question))]
    added = 0
    while pending and added <= enough:
        part, times = pending.pop()
        if type(part) is Replicator:
            pending.append((part.input, times * copies(part.loops)))
        elif type(part) is Connective:
            pending += [(item, times) for item in part.inputs]
        else:
            added += max(times - 1, 0)
    return added


def probabilities(subject: Subject, question: Question, budget: Budget) -> list[Probability]:
    """Return a row for each query and, within it, each time."""
    from pha.engines.lifted.layouts import SMALL_CIRCUIT

    tree = _tree(subject)
    queries, evidence = tree.static_goals(question)
    last = _last.get(subject)
    if last is None or last[0] != (question.queries, question.given):
        last = _last[subject] = (question.queries, question.given), _plans(tree, question, budget)
    rows = []
    for query, plan in zip(queries, last[1], strict=True):
        plan.budget = budget
        if evidence or len(plan.top.circuit.nodes) > SMALL_CIRCUIT:
            from pha.engines.diagram import engine as diagram

            found = diagram.probabilities(_TopLevel(tree, plan, query, evidence), question, budget)
            rows += [row.replace(engine="lifted") for row in found]
        else:
            for time in question.times:
                _, value = plan.split(time)
                rows.append(Probability(query.label, time, value, value, value, "lifted"))
    return rows


def anytime(subject: Subject, question: Question, budget: Budget) -> Iterator[Probability]:
    """Yield tightening bounds. Only what is left beside the replicas can need them."""
    from pha.engines.diagram import engine as diagram

    tree = _tree(subject)
    (query,), evidence = tree.static_goals(question)
    (plan,) = _plans(tree, question, budget)
    rows = diagram.anytime(_TopLevel(tree, plan, query, evidence), question, budget)
    return (row.replace(engine="lifted") for row in rows)


def importance(subject: Subject, question: Question, budget: Budget) -> Importance:
    """Return a row for each class of interchangeable components, from one member of it that is given a name."""
    from pha.engines.diagram import engine as diagram
    from pha.engines.lifted.classes import class_name
    from pha.engines.lifted.formulas import Atom, examples

    tree = _tree(subject)
    (query,), evidence = tree.static_goals(question)
    (plan,) = _plans(tree, question, budget, representatives=True)
    names = {}
    for choice, source in zip(plan.top.circuit.choices, plan.top.sources, strict=True):
        if isinstance(source, Atom):
            name = class_name(plan.symmetry, source.event, examples(source.terms))
            names.update({event: name + event.removeprefix(choice.name) for event in choice.events[1:]})
    found = diagram.importance(_TopLevel(tree, plan, query, evidence), question, budget)
    rows = {names[row.event]: row.replace(event=names[row.event]) for row in found}
    note = "A row with variables holds for each such replica that has no row of its own."
    classes = any(name != event for event, name in names.items())
    return found.replace(engine="lifted", events=tuple(rows.values()), note=note if classes else found.note)


class _TopLevel(TreeSubject):
    """What is left of a tree once its replicas are summed up. The diagram engine solves it, or bounds it."""

    def __init__(self, whole: TreeSubject, plan: "Plan", query: TreeGoal, evidence: list[TreeGoal]) -> None:
        self.written, self.mission = whole.written, whole.mission
        goals = [Goal(goal.label, root) for goal, root in zip((query, *evidence), plan.top.roots, strict=True)]
        self._grounding = Grounding(plan.top.circuit, goals[:1], goals[1:], plan.weights, {})

    def ground(self, question: Question, budget: Budget) -> Grounding:
        return self._grounding


def _tree(subject: Subject) -> TreeSubject:
    if not isinstance(subject, TreeSubject):
        raise InapplicableError("the lifted engine is for fault trees, and this model is not one. Leave --engine out.")
    return subject


def _plans(subject: TreeSubject, question: Question, budget: Budget, *, representatives: bool = False) -> list["Plan"]:
    """Plan each query on its own, so that one's named replicas and joint counts do not burden another."""
    from pha.engines.diagram.limits import Portion
    from pha.engines.lifted.plan import Plan
    from pha.trees.symmetry import Symmetry

    tree, (queries, evidence) = subject.tree, subject.static_goals(question)
    given = [goal.formula for goal in evidence]
    symmetries = [Symmetry(tree, [query.formula, *given]) for query in queries]
    auto = question.engine == "auto"
    futile = auto and not any(symmetry.has_cells() for symmetry in symmetries)
    if futile and added_inputs(subject, question, MAX_GROUND_SIZE) <= MAX_GROUND_SIZE:
        raise InapplicableError("no replicas are interchangeable, so there is nothing to lift.")
    with Portion(budget, 0.6 if auto else 1) as portion:  # if lifting goes astray, the diagram can still give bounds
        plans = [
            Plan(tree, query.formula, given, portion, representatives=representatives, symmetry=symmetry)
            for query, symmetry in zip(queries, symmetries, strict=True)
        ]
    for plan in plans:
        plan.budget = budget
    return plans
