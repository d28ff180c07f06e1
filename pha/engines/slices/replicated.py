"""Follow one replica of each class through the slices, and let the lifted engine count them.

A component whose hazard has no `was` is independent of all others, so at any one time the tree is a static one, with
the probabilities that the slices give. Components that `was` couples must lie within a gate whose instances share
nothing. That gate then stands in the tree as an event, as in `pha.engines.dynamic.replicas`.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

from pha.budget import Budget
from pha.engines.lifted.engine import Engine as Lifted
from pha.engines.lifted.forms import gains_by_lifting
from pha.engines.lifted.plan import own_states
from pha.engines.protocol import Conditionals, Prepared, Task, Times, TimeScale
from pha.engines.slices.engine import Chain
from pha.errors import InapplicableError
from pha.results import Probability
from pha.subjects.question import EngineOptions
from pha.subjects.subject import Goal
from pha.subjects.tree import TreeGoal, TreeProblem, TreeSubject, negation
from pha.trees.tree import (
    Connective,
    Constraint,
    Event,
    FaultTree,
    Indices,
    Ref,
    Variable,
    Was,
    is_sliced,
    parts,
    terms,
    variables_in,
)

Curves = Callable[[TreeProblem], Sequence[Sequence[float]]]  # of each state, from a problem with a query for each

_CHAIN = EngineOptions("chain")
_MANY = 5000  # inputs of gates: with fewer, this engine is here only because it was named
_ADVICE = "Use --engine chain, with few enough replicas to be written out."


class Engine(Prepared):
    """Exact, at a cost that does not grow with the number of replicas."""

    def __init__(self, problem: TreeProblem, options: EngineOptions) -> None:
        self._problem, self._options = problem, options
        self._samples: dict[str, TreeProblem] = {}  # of the gates that stand as events
        self._known: dict[tuple[str, Indices], list[tuple[float, ...]]] = {}  # the states at each of the times asked
        self._places: dict[float | None, int] = {}
        self._curves: Curves = lambda problem: ()
        self._own_states = own_states(problem.tree)

    def prepare(self, task: Task, budget: Budget) -> None:
        """Plan, or find that the replicas are coupled."""
        self._lifted.prepare(task, budget)

    def probabilities(self, times: Times, budget: Budget) -> list[Probability]:
        """Run each class through the slices once, and evaluate the plan at each time."""
        return self._following(times, partial(_exact, times, budget)).probabilities(times, budget)

    def conditionals(self, time: float | None, budget: Budget) -> Conditionals:
        """Return a row for each class, if the components are independent."""
        lifted = self._following([time], partial(_exact, [time], budget))
        if self._samples:
            raise InapplicableError("components within these replicas depend on each other.", advice=_ADVICE)
        return lifted.conditionals(time, budget)

    def time_scale(self, budget: Budget) -> TimeScale:
        """That of the slices, with the ceiling on survival taken from each replica's."""
        scale = Chain(self._problem, _CHAIN).time_scale(budget)
        try:
            tree = self._lifted.problem.tree
        except InapplicableError:
            return scale
        if any(is_sliced(event) and len(event.states) > 2 for event in tree.events.values()):
            return scale if self._problem.fits else scale.replace(ceiling=None)
        return scale.replace(ceiling=partial(self._ceiling, budget))

    def _ceiling(self, budget: Budget, since: float, waits: Sequence[float]) -> list[float]:
        def curves(problem: TreeProblem) -> list[Sequence[float]]:
            ceiling = Chain(problem.with_goals(problem.queries[1:], ()), _CHAIN).time_scale(budget).ceiling
            assert ceiling is not None
            working = ceiling(since, waits)
            return [working, [1 - each for each in working]]

        survival = Engine(self._problem.with_goals([negation(self._problem.only_query())], ()), self._options)
        return [row.upper or 0.0 for row in survival._following(waits, curves).probabilities(waits, budget)]

    @cached_property
    def _lifted(self) -> Lifted:
        problem = self._problem
        if not problem.added_inputs:
            message = "the lifted engine takes a tree with time slices only if it has replicas."
            raise InapplicableError(message, advice="Leave --engine out.")
        if any(goal.at is not None for goal in problem.goals):
            raise InapplicableError("the lifted engine takes no goal about another time.", advice=_ADVICE)
        if constraints := _couplings(problem.tree):
            problem = self._uncoupled(constraints)
        if problem.fits and self._problem.added_inputs > _MANY and not any(map(gains_by_lifting, problem.symmetries)):
            raise InapplicableError("no replicas are interchangeable.", advice=_ADVICE)
        lifted = Lifted(problem, self._options)
        lifted.states = self._states
        return lifted

    def _uncoupled(self, constraints: tuple[Constraint, ...]) -> TreeProblem:
        from pha.engines.dynamic.replicas import find_replicas

        tree = self._problem.tree
        replicas = find_replicas(tree.replace(constraints=constraints))
        names = {part.name for goal in self._problem.goals for part in parts(goal.formula) if type(part) is Ref}
        if replicas is None or not names <= {*replicas.static.events, *replicas.static.gates}:
            raise InapplicableError("`was` makes these replicas depend on each other.", advice=_ADVICE)
        for name, sample in replicas.samples.items():
            subject = TreeSubject(sample.replace(constraints=()))
            (top,) = subject.tops()
            self._samples[name] = TreeProblem(subject, [negation(top), top])
        return self._problem.with_tree(replicas.static)

    def _following(self, times: Times, curves: Curves) -> Lifted:
        self._known, self._places, self._curves = {}, {time: place for place, time in enumerate(times)}, curves
        return self._lifted

    def _states(self, event: Event, indices: Indices, time: float | None) -> Sequence[float]:
        if not (is_sliced(event) or event.name in self._samples):
            return self._own_states(event, indices, time)
        key = event.name, indices if any(variables_in(*law.arguments) for law in event.laws) else ()
        if key not in self._known:
            goals: list[TreeGoal] = [Goal(state, Ref(event.name, indices, state)) for state in event.states]
            problem = self._samples.get(event.name) or self._problem.with_goals(goals, ())
            self._known[key] = list(zip(*self._curves(problem), strict=True))
        return self._known[key][self._places[time]]


def _exact(times: Times, budget: Budget, problem: TreeProblem) -> list[list[float]]:
    values = list(map(float, Chain(problem, _CHAIN).probabilities(times, budget)))
    return [values[start : start + len(times)] for start in range(0, len(values), len(times))]


def _couplings(tree: FaultTree) -> tuple[Constraint, ...]:
    """Write each event's `was` as a dependency, which ties it to the same replica as what it looks back at."""
    if any(isinstance(term, Was) for term in terms(*tree.params.values())):
        raise InapplicableError("a param depends on `was`.", advice=_ADVICE)
    found = []
    for event in tree.events.values():
        arguments = [argument for law in event.laws for argument in law.arguments]
        if seen := [term.formula for term in terms(*arguments) if isinstance(term, Was)]:
            itself = Ref(event.name, tuple([Variable(own.variable) for own in event.parameters]))
            found.append(Constraint(Connective("fdep", (*seen, itself)), event.parameters))
    return tuple(found)
