"""Goal-directed grounding, by tabled resolution on an explicit stack.

A new call is solved as far as it can be before its caller goes on, so answers come in Prolog's order. With a
horizon, a proof that costs more is cut off, and an unknown atom stands for whatever it might have proved.
"""

import math
import time
from collections.abc import Callable, Iterator

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE
from pha.errors import InputError, LimitError, warn
from pha.logic.arithmetic import evaluate, number_term, probability_of
from pha.logic.builtins import RELATIONS, is_endless
from pha.logic.checks import require_at_most_one
from pha.logic.choices import GroundChoice, with_remainder
from pha.logic.ground import GroundProgram, Values
from pha.logic.growth import MAX_RECORDS, Growth, InfiniteGroundingError
from pha.logic.printing import brief
from pha.logic.program import Procedure, Program, Source, Step
from pha.logic.tables import Answer, Completion, Consumer, Table, Task, Trail, literals, may_have_other_answers
from pha.logic.terms import Struct, Term, Var, arguments, functor, is_ground, make_list, replace_variables, term
from pha.logic.theory import Declaration, Place
from pha.logic.unification import Bindings, numbered, renamed, resolve, unify, variant

_STEP_COST = 1 / 8  # so that a horizon also ends the proofs that assume nothing
_MAX_CHOICE_COST = 32.0
_TASKS_PER_CHECK = 2048
_BYTES_PER_ITEM = 500  # a table, an atom, a body or a waiting task


class Grounder:
    def __init__(
        self,
        program: Program,
        budget: Budget,
        *,
        horizon: float = math.inf,
        max_records: int = MAX_RECORDS,
    ) -> None:
        self.ground = GroundProgram()
        self.tasks_run = 0
        self._program = program
        self._budget = budget
        self._deadline = budget.deadline
        self._horizon = horizon
        self._growth = Growth(program.theory, max_records)
        self._tables: dict[tuple[Procedure, Values, bool], Table] = {}
        self._choices: dict[tuple[Source, Values], int] = {}
        self._completion = Completion(self.ground)
        self._stack: list[Task] = []
        self._body_count = 0
        self._warned: set[Step] = set()
        self._resume: dict[str, Callable[[Task, Table, tuple[Var, ...]], None]] = {
            "call": self._consume,
            "apply": self._consume,
            "not": self._negate,
            "if": self._branch,
            "findall": self._collect,
        }

    def allow(self, share: float, budget: Budget) -> None:
        """From now on, use at most a share of the time left in a budget."""
        self._budget = budget
        self._deadline = time.monotonic() + share * budget.remaining()

    def solve(self, goal: Term, place: Place | None = None) -> Table:
        """Return the complete table of a goal."""
        self._growth.goals.append(goal)
        procedure, args = self._program.compound(_as_written(goal), place)
        args, free = variant(args, {})
        table = self._tables.get((procedure, args, False))
        if table is None:
            table = Table(procedure, args, len(free), place, None, 0.0)
            self._begin(table)
            self._drain()
            self._completion.finish(table)
        return table

    def literal(self, goal: Term, place: Place | None = None) -> int:
        """Return a literal that holds when some instance of a goal does."""
        return self._completion.some(self.solve(goal, place))

    def _drain(self) -> None:
        stack = self._stack
        while stack:
            task = stack.pop()
            self.tasks_run += 1
            if not self.tasks_run % _TASKS_PER_CHECK:
                self._check_budget()
            step, _, _, _, _, awaited = task
            if awaited is None:
                self._run(task)
            elif type(awaited) is tuple:
                assert step
                self._completion.finish(awaited[0])
                self._resume[step.kind](task, *awaited)
            else:
                self._next_solution(task)

    def _run(self, task: Task) -> None:
        """Advance a task until it proves its head, fails, branches or makes a call."""
        step, bindings, trail, table, cost, _ = task
        try:
            while step is not None:
                kind = step.kind
                if kind == "test":
                    if not step.detail(step.args, bindings):
                        return
                elif kind == "is":
                    value = number_term(evaluate(step.args[1], bindings))
                    if abs(value) > self._growth.magnitude:
                        self._growth.magnitude = abs(value)
                        self._count_record(table)
                    if not unify(step.args[0], value, bindings):
                        return
                elif kind == "unprepared":
                    step.program.prepare(step)
                    continue
                elif kind == "choose":
                    choice = self._choice(step, bindings, trail)
                    trail = self.ground.outcome(choice, step.detail[1]), trail
                    weight = self.ground.choices[choice].weights[step.detail[1]]
                    cost += min(-math.log2(weight), _MAX_CHOICE_COST) if weight else _MAX_CHOICE_COST
                else:
                    return self._fork(step, (step, bindings, trail, table, cost, None))
                step = step.next
        except InputError as error:
            place = (step and step.place) or table.place
            raise InputError(error.message, error.location or (place and place.locate())) from None
        self._answer(table, bindings, trail, cost)

    def _fork(self, step: Step, task: Task) -> None:
        _, bindings, trail, table, cost, _ = task
        if step.kind == "or":
            left, right = step.detail
            self._stack += (
                (right, bindings.copy(), trail, table, cost, None),
                (left, bindings, trail, table, cost, None),
            )
        elif step.kind == "relation":
            args = variant(step.args, bindings)[0]
            endless = is_endless(step.detail, args)
            if endless and self._horizon == math.inf:
                raise self._infinite(step.goal, step.place or table.place)
            self._next_solution((step, bindings, trail, table, cost, [iter(RELATIONS[step.detail](*args)), endless]))
        elif step.kind == "apply":
            goal = resolve(step.args[0], bindings)
            if not (predicate := functor(goal)):
                raise InputError(f"{brief(step.goal)} cannot be called: {brief(goal)} is not a goal.")
            (goal,), free = variant((term(predicate[0], *arguments(goal), *step.args[1:]),), bindings)
            procedure, args = self._program.compound(_as_written(goal), step.place or table.place)
            self._call(step, task, procedure, variant(args, {})[0], free)
        else:
            self._call(step, task, step.procedure, *variant(step.args, bindings))

    def _next_solution(self, task: Task) -> None:
        step, bindings, trail, table, cost, awaited = task
        assert step
        solutions: Iterator[Values] = awaited[0]
        if awaited[1] and cost > self._horizon:
            self._completion.cut(table, trail)
        elif (solution := next(solutions, None)) is not None:
            self._stack.append((step, bindings, trail, table, cost + _STEP_COST * awaited[1], awaited))
            extended = bindings.copy()
            for arg, value in zip(step.args, solution, strict=True):
                if not unify(arg, value if is_ground(value) else renamed(value, len(bindings)), extended):
                    return
            if step.detail[0] in ("succ", "plus"):
                self._note_numbers(solution, table)
            self._stack.append((step.next, extended, trail, table, cost, None))

    def _call(self, step: Step, task: Task, procedure: Procedure, args: Values, free: tuple[Var, ...]) -> None:
        _, bindings, trail, caller, cost, _ = task
        kind = step.kind
        bag = kind == "findall" or (caller.bag and kind in ("call", "apply"))
        table = self._tables.get((procedure, args, bag))
        if table is not None:
            if not table.complete:
                self._completion.revisit(table)
                self._stop_counting_proofs(table, caller)
            self._resume[kind](task, table, free)
        elif cost > self._horizon:
            self._completion.cut(caller, trail)
        else:
            table = Table(procedure, args, len(free), step.place or caller.place, caller, cost + _STEP_COST)
            table.bag = bag
            self._stack.append((step, bindings, trail, caller, cost, (table, free)))
            self._begin(table)

    def _stop_counting_proofs(self, table: Table, caller: Table | None) -> None:
        """A loop gives an answer endless proofs, so findall then collects each answer once."""
        table.bag = False
        while caller and caller.bag:
            caller.bag, caller = False, caller.caller

    def _begin(self, table: Table) -> None:
        args = table.args
        self._tables[table.procedure, args, table.bag] = table
        self._completion.begin(table)
        self._note_depth(args, table)
        ground_call = not table.arity
        for head, first in reversed(table.procedure.rules.candidates(args)):
            bindings: Bindings = {}
            for pattern, arg in zip(head, args, strict=False):
                if ground_call and type(pattern) is Var and pattern not in bindings:
                    bindings[pattern] = arg
                elif not unify(pattern, arg, bindings):
                    break
            else:
                self._stack.append((first, bindings, None, table, table.cost, None))

    def _answer(self, table: Table, bindings: Bindings, trail: Trail, cost: float) -> None:
        values, free = variant(tuple(map(numbered, range(table.arity))), bindings) if table.arity else ((), ())
        ground = self.ground
        atom = None if table.bag else table.atoms.get(values)
        if atom is None:
            if table.consumers and cost > self._horizon:
                return self._completion.cut(table, trail)
            self._note_depth(values, table)
            atom = table.atoms[values] = ground.atom((table, values))
            answer = values, atom, not free, cost - table.cost
            table.answers.append(answer)
            if trail is None:
                ground.certain.add(atom)
            for consumer in table.consumers:
                self._feed(consumer, answer, _STEP_COST)
        if trail is None:
            ground.certain.add(atom)
            ground.bodies[atom] = [()]
        elif atom not in ground.certain:
            ground.bodies[atom].append(literals(trail))
            self._body_count += 1

    def _consume(self, task: Task, table: Table, free: tuple[Var, ...]) -> None:
        if not table.complete:
            table.consumers.append((task, free))
        elif table.more and may_have_other_answers(table):
            self._completion.cut(task[3], (table.more, task[2]))
        for answer in reversed(table.answers):
            self._feed((task, free), answer, 0.0 if table.complete else _STEP_COST)

    def _feed(self, consumer: Consumer, answer: Answer, toll: float) -> None:
        (step, bindings, trail, table, cost, _), free = consumer
        assert step
        if answer[1] not in self.ground.certain:
            trail = answer[1], trail
        self._stack.append((step.next, _extended(bindings, free, answer), trail, table, cost + answer[3] + toll, None))

    def _negate(self, task: Task, table: Table, free: tuple[Var, ...]) -> None:
        step, bindings, trail, caller, cost, _ = task
        assert step
        if free and step.place and step not in self._warned:
            self._warn_if_unbound(step, bindings, step.place)
        some = self._completion.some(table)
        if some != TRUE:
            self._stack.append((step.next, bindings, trail if some == FALSE else (-some, trail), caller, cost, None))

    def _warn_if_unbound(self, step: Step, bindings: Bindings, place: Place) -> None:
        if unbound := [variable.name for variable in step.detail if not is_ground(resolve(variable, bindings))]:
            self._warned.add(step)
            warn(
                f"{unbound[0]} has no value yet in {brief(step.goal)}, which therefore means 'for no {unbound[0]} at "
                f"all'. Put a goal that gives it a value first, or write _ if you mean that.",
                place.locate(unbound[0]),
            )

    def _branch(self, task: Task, table: Table, free: tuple[Var, ...]) -> None:
        step, bindings, trail, caller, cost, _ = task
        assert step
        then, otherwise = step.detail
        if not free:
            some = self._completion.some(table)
            for branch, literal in ((otherwise, -some), (then, some)):
                if literal != FALSE:
                    longer = trail if literal == TRUE else (literal, trail)
                    self._stack.append((branch, bindings.copy(), longer, caller, cost, None))
        elif self._is_settled(task, table, table.answers[:1], "the condition of '->', if it has a variable,"):
            bindings = _extended(bindings, free, table.answers[0]) if table.answers else bindings
            self._stack.append((then if table.answers else otherwise, bindings, trail, caller, cost, None))

    def _collect(self, task: Task, table: Table, free: tuple[Var, ...]) -> None:
        step, bindings, trail, caller, cost, _ = task
        assert step
        if self._is_settled(task, table, table.answers, "findall/3"):
            template, result = step.detail
            answers = table.answers if table.bag else {answer[0]: answer for answer in table.answers}.values()
            items = [resolve(template, _extended(bindings, free, answer)) for answer in answers]
            copies = [item if is_ground(item) else renamed(item, (len(bindings), i)) for i, item in enumerate(items)]
            if unify(result, make_list(copies), bindings):
                self._stack.append((step.next, bindings, trail, caller, cost, None))

    def _is_settled(self, task: Task, table: Table, needed: list[Answer], what: str) -> bool:
        """Check that some answers are the same in every world, and cut the task off if they are not all known."""
        step, _, trail, caller, _, _ = task
        if table.more:
            self._completion.cut(caller, trail)
            return False
        uncertain = next((atom for _, atom, _, _ in needed if atom not in self.ground.certain), None)
        if table.complete and uncertain is None:
            return True
        place = (step and step.place) or caller.place
        why = (
            f"{brief(self.ground.goal(uncertain))} is uncertain" if uncertain else "this goal depends on its own result"
        )
        raise InputError(
            f"{what} is supported only for goals that involve no chance, and {why}.", place and place.locate()
        )

    def _choice(self, step: Step, bindings: Bindings, trail: Trail) -> int:
        source: Source = step.detail[0]
        values, free = variant(source.variables, bindings)
        choice = self._choices.get((source, values))
        if choice is None:
            if free:
                _require_ground(source, step, bindings)
            statement = source.statement
            if declared := isinstance(statement, Declaration):
                probabilities = [probability for _, probability in statement.hypotheses]
            else:
                probabilities = [probability_of(expression, bindings) for _, expression in statement.heads]
                require_at_most_one(probabilities)
            heads = tuple([resolve(head, bindings) for head in source.heads])
            choice = self._choices[source, values] = len(self.ground.choices)
            weights = with_remainder(probabilities)
            self.ground.choices.append(GroundChoice(heads, weights, declared, literals(trail), (source, values)))
        return choice

    def _note_depth(self, values: Values, table: Table) -> None:
        for value in values:
            if type(value) is Struct and value.depth > self._growth.depth:
                self._growth.depth = value.depth
                self._count_record(table)

    def _note_numbers(self, values: Values, table: Table) -> None:
        for value in values:
            if isinstance(value, int | float) and abs(value) > self._growth.magnitude:
                self._growth.magnitude = abs(value)
                self._count_record(table)

    def _count_record(self, table: Table) -> None:
        if self._horizon == math.inf and self._growth.is_excessive():
            raise self._infinite(table.instance(None), table.place)

    def _infinite(self, goal: Term, place: Place | None) -> InfiniteGroundingError:
        name, arity = functor(goal) or ("", 0)
        return InfiniteGroundingError(
            f"the theory seems to have no finite grounding: {brief(name)}/{arity} meets ever larger terms or numbers. "
            "Bound the recursion, or use `prob` or `explain` with the search engine.",
            place and place.locate(name),
        )

    def _check_budget(self) -> None:
        if time.monotonic() >= self._deadline or self._budget.interrupted:
            raise LimitError("the time ran out while grounding the theory. Allow more with --seconds.")
        items = len(self._tables) + len(self.ground.bodies) + self._body_count + len(self._stack)
        if items * _BYTES_PER_ITEM > self._budget.memory:
            raise LimitError(f"the ground theory needs over {self._budget.memory >> 20:,} MiB. Ask about less of it.")


def _as_written(goal: Term) -> Term:
    """Keep the variables of a goal that becomes a clause apart from the numbered ones of its calls."""
    return replace_variables(goal, lambda v: Var("_#" + v.name) if v.name.startswith("_%") else v)


def _extended(bindings: Bindings, free: tuple[Var, ...], answer: Answer) -> Bindings:
    values, _, ground, _ = answer
    extended = bindings.copy()
    if free:  # bindings only grow, so their number makes the new variables fresh
        extended.update(zip(free, values if ground else [renamed(v, len(bindings)) for v in values], strict=False))
    return extended


def _require_ground(source: Source, step: Step, bindings: Bindings) -> None:
    for variable in source.required():
        if not is_ground(resolve(variable, bindings)):
            shown = replace_variables(
                step.goal, lambda v: v if not is_ground(resolve(v, bindings)) else resolve(v, bindings)
            )
            raise InputError(
                f"the choice {brief(shown)} is left non-ground: {brief(variable)} has no value, so it stands for "
                "infinitely many choices. Call it after a goal that gives the value."
            )
