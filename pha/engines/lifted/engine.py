"""The lifted engine: interchangeable replicas are solved once, however many there are.

Given the events that they share, replicas are independent and alike, so a gate over them is a binomial tail. A `Plan`
sums each such cluster up as one choice, and the diagram engine solves, or bounds, the top level that is left.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pha.budget import Budget
from pha.circuit.grounding import GroundGoal, Grounding
from pha.engines.lifted.layouts import SMALL_CIRCUIT, Layouts
from pha.engines.lifted.plan import Plan
from pha.engines.protocol import Conditionals, Prepared, Sampler, Task, Times
from pha.results import CutSetClasses, Probability
from pha.subjects.question import CutSetFilter, EngineOptions
from pha.subjects.tree import TreeProblem

if TYPE_CHECKING:
    from pha.engines.diagram.engine import GroundEngine


class Engine(Prepared):
    """Each query has a plan of its own, so that one's named replicas and joint counts do not burden another."""

    def __init__(self, problem: TreeProblem, options: EngineOptions) -> None:
        self._problem = problem
        self._plans: dict[bool, list[Plan]] = {}  # without and with a representative of each class

    def prepare(self, task: Task, budget: Budget) -> None:
        """Plan, for the tasks that share their plans."""
        if task in ("probabilities", "anytime", "conditionals"):
            self._planned(budget, representatives=task == "conditionals")

    def probabilities(self, times: Times, budget: Budget) -> list[Probability]:
        """Evaluate each plan at each time."""
        rows = []
        for place, (query, plan) in enumerate(zip(self._problem.queries, self._planned(budget), strict=True)):
            if self._problem.evidence or len(plan.top.circuit.nodes) > SMALL_CIRCUIT:
                rows += [row.replace(engine="lifted") for row in self._top(plan, place).probabilities(times, budget)]
            else:
                for time in budget.paced(times):
                    _, value = plan.split(time)
                    rows.append(Probability(query.label, time, value, value, value, "lifted"))
        return rows

    def anytime(self, time: float | None, budget: Budget) -> Iterator[Probability]:
        """Yield tightening bounds. Only what is left beside the replicas can need them."""
        (plan,) = self._planned(budget)
        return (row.replace(engine="lifted") for row in self._top(plan).anytime(time, budget))

    def conditionals(self, time: float | None, budget: Budget) -> Conditionals:
        """Return a row for each class of interchangeable components, from one member of it that is given a name."""
        from pha.engines.lifted import rounding
        from pha.engines.lifted.classes import class_name
        from pha.engines.lifted.formulas import Atom, examples

        (plan,) = self._planned(budget, representatives=True)
        names = {}
        for choice, source in zip(plan.top.circuit.choices, plan.top.sources, strict=True):
            if isinstance(source, Atom):
                name = class_name(plan.symmetry, source.event, examples(source.terms))
                names.update({event: name + event.removeprefix(choice.name) for event in choice.events[1:]})
        top = self._top(plan)
        found = top.conditionals(time, budget)
        if found.bounds is None and (doubtful := rounding.doubtful_events(found, top, plan.top.sources, budget)):
            note = rounding.doubt([names[event] for event in doubtful])
            found = rounding.mended(found, doubtful, self._problem, budget) or found.replace(note=note)
        events = {names[event]: conditional for event, conditional in found.events}
        has_classes = any(name != event for event, name in names.items())
        note = "A row with variables holds for each such replica that has no row of its own." * has_classes
        return found.replace(engine="lifted", events=list(events.items()), note=f"{note} {found.note}".strip())

    def cut_set_classes(self, time: float | None, filter: CutSetFilter, budget: Budget) -> CutSetClasses:
        """Catalogue the classes without listing their members, where the tree allows that."""
        from pha.engines.lifted.cutsets.classes import lifted_classes

        return lifted_classes(self._problem, time, filter, budget)

    def trials(self, time: float | None, budget: Budget) -> Sampler:
        """Plan once, and evaluate the plan for each trial."""
        from pha.engines.lifted.trials import LiftedSampler

        return LiftedSampler(self._problem, time, budget)

    def _planned(self, budget: Budget, *, representatives: bool = False) -> list[Plan]:
        problem = self._problem
        if representatives not in self._plans:
            given, layouts = [goal.formula for goal in problem.evidence], problem.subject.workspace(Layouts)
            self._plans[representatives] = [
                Plan(
                    problem.tree, q.formula, given, budget, representatives=representatives, symmetry=s, layouts=layouts
                )
                for q, s in zip(problem.queries, problem.symmetries, strict=True)
            ]
        for plan in self._plans[representatives]:
            plan.budget = budget
        return self._plans[representatives]

    def _top(self, plan: Plan, query: int = 0) -> "GroundEngine":
        from pha.engines.diagram.engine import GroundEngine

        labels = [goal.label for goal in (self._problem.queries[query], *self._problem.evidence)]
        goals = list(map(GroundGoal, labels, plan.top.roots))
        return GroundEngine(Grounding(plan.top.circuit, goals[:1], goals[1:], plan.weights, {}))
