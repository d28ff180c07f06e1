"""The mean time to failure and the remaining useful life."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

from pha.budget import Budget
from pha.engines import route as dispatch
from pha.errors import InapplicableError, InputError, LimitError, PhaError
from pha.questions.life.evidence import denies
from pha.questions.life.mean import integrate, integrate_slices
from pha.questions.life.remaining import crossing, first_below
from pha.questions.life.structure import luckiest, require_lasting, roles_in, worn_out
from pha.questions.life.survival import END_OF_TIME, Duration, Survival
from pha.record import Record
from pha.subjects.question import Question
from pha.subjects.subject import Subject
from pha.subjects.tree import TreeSubject
from pha.trees.laws.lifetimes import Lifetime, lifetimes
from pha.trees.laws.timed_formulas import TimedFormulas, with_lifetimes
from pha.trees.scope import Scope
from pha.trees.tree import FaultTree, is_sliced, variables_in

BY_RATES = (
    "For the mean time to failure, common-cause groups divide their members' failure rate, so that each keeps its "
    "exponential life. Elsewhere they divide the probability, as the Open-PSA standard does."
)

_NEVER_SURE = "a common-cause group divides a probability, so its members are never sure to fail."
_MOST_DOUBLINGS = 26  # of a sliced tree's step, in search of its end


class Life(Record):
    """How long a system lasts. Errors are estimated and absolute; a figure is None if `note` says why."""

    query: str
    mttf: float | None  # counted from time 0; infinite if the system may never fail
    mttf_error: float | None
    rul: float | None  # from `at` until the reliability has fallen to `confidence`
    rul_error: float | None
    confidence: float
    at: float
    engine: str
    note: str = ""


def life(subject: Subject, question: Question, budget: Budget, confidence: float) -> Life:
    """The question's time is the present. If only one of the figures can be had, a note says why."""
    if not isinstance(subject, TreeSubject):
        raise InapplicableError("only a fault tree has a life: theories and networks know no time.")
    if not 0 < confidence < 1:
        hint = f" For {confidence:g}%, write {confidence / 100:g}." if 1 < confidence < 100 else ""
        raise InputError(f"the confidence is {confidence:g}; it must lie strictly between 0 and 1.{hint}")
    dispatch.require_one(subject, question, budget)
    written = with_lifetimes(subject.written)
    system = _System(subject if written is subject.written else TreeSubject(written), question, budget)
    failures: dict[str, PhaError] = {}

    def attempt(what: str, compute: Callable[[], Duration]) -> tuple[float | None, float | None]:
        try:
            return compute()
        except (InapplicableError, LimitError) as error:
            failures[what] = error
            return None, None

    rul = attempt("remaining useful life", lambda: system.remaining(confidence))
    mttf = attempt("mean time to failure", system.mean)
    if len(failures) == 2:
        raise min(failures.values(), key=lambda error: not isinstance(error, LimitError))  # a limit can be raised
    notes = [*system.notes, *(f"No {what}: {error.message}" for what, error in failures.items())]
    engine = "+".join(dict.fromkeys("+".join(system.survival.engines).split("+")))
    return Life(system.query, *mttf, *rul, confidence, system.now, engine, " ".join(notes))


class _System:
    def __init__(self, subject: TreeSubject, question: Question, budget: Budget) -> None:
        self.subject, self.tree, self.budget = subject, subject.tree, budget
        self.now = question.times[0] or 0.0
        (goal,) = subject.queries(question)
        if goal.at is not None:
            raise InputError(f"'{goal.label}' names a time, and a life is over all times. Use --at for the present.")
        self.query = goal.label
        self.roles = roles_in(self.tree, goal.formula)
        require_lasting(self.tree, self.query, self.roles)
        # Evidence without a time would move along with the query's.
        seen = zip(question.given, subject.evidence(question), strict=True)
        given = tuple(text if goal.at is not None else f"{text} at {self.now!r}" for text, goal in seen)
        self.question = question.replace(given=given)
        self.survival = Survival(subject, self.question, budget)
        self.notes: list[str] = []

    def mean(self) -> Duration:
        if not self._has_timed_causes():
            return self._area()
        if self._by_rates._has_timed_causes():
            remedy = "Only exponential ones have a rate to divide instead. Give the common cause an event of its own."
            raise InapplicableError(f"{_NEVER_SURE} {remedy}")
        mean = self._by_rates._area()
        self.survival.engines |= self._by_rates.survival.engines
        self.notes.append(BY_RATES)
        return mean

    def remaining(self, confidence: float) -> Duration:
        found = self._until(confidence)
        if found.value < math.inf or not self._has_timed_causes():
            return found
        if self._by_rates._has_timed_causes():
            raise InapplicableError(f"the reliability stays above {confidence:g}, but {_NEVER_SURE}")
        found = self._by_rates._until(confidence)
        if found.value < math.inf:
            self.notes.append("The remaining life is found from divided rates, as divided probabilities never end it.")
        return found

    @cached_property
    def _by_rates(self) -> "_System":
        from pha.trees.rewriting.common_cause import share_rates

        return _System(TreeSubject(share_rates(self.subject.written)), self.question, self.budget)

    def _has_timed_causes(self) -> bool:
        """Say whether a group of events that fail over time may bear on the query."""
        written, formulas = self.subject.written, TimedFormulas(self.tree.params)
        bearing = self.roles if self.tree.kind == "static" and not self.question.given else self.tree.events
        added = [self.tree.events[name] for name in bearing if name not in written.events]
        return any(
            not event.noise and (event.laws[0].kind != "probability" or formulas.follows_time(event)) for event in added
        )

    def _area(self) -> Duration:
        if self.tree.kind == "dynamic":
            from pha.engines.dynamic.engine import mean_time_to_failure

            value, error, engine = mean_time_to_failure(self.subject, self.question, self.budget)
            self.survival.engines[engine] = None
            return Duration(value, error or 0.0)
        if self.tree.kind == "sliced":
            from pha.engines.slices.engine import settling_time, step_of

            if self._lasting_share() or self._lasting_share(lucky=True):
                return Duration(math.inf)
            settled = max(
                [settling_time(self.subject), *(goal.at or 0 for goal in self.subject.evidence(self.question))]
            )
            ends = [end for (end,) in self._horizons() if end > 2 * settled] or [2 * settled]
            return integrate_slices(self.survival, step_of(self.subject), ends)
        mean = integrate(self.survival)
        laws = [self.tree.events[name].laws for name in self.roles]
        chancy = any(len(modes) > 1 or modes[0].kind == "probability" for modes in laws)
        return Duration(math.inf) if chancy and mean.value < math.inf and self._lasting_share(lucky=True) else mean

    def _until(self, confidence: float) -> Duration:
        survival, tried = self.survival, [self.now]
        for times in self._horizons():
            tried += [time for time in times if time > self.now]
            present, *_ = survival.at(tried)
            if present <= confidence:
                self.notes.append(f"At time {self.now:g} the reliability is already down to {present:.6g}.")
                return Duration(0.0)
            # A reliability that only nears the level reaches it by rounding, so it must be seen to pass.
            if survival[tried[-1]] + survival.errors.get(tried[-1], 0.0) < confidence * (1 - 1e-14):
                late = first_below(survival, confidence, tried) or tried[-1]
                end = crossing(survival, confidence, tried[tried.index(late) - 1], late)
                return end._replace(value=end.value - self.now)
            if self.tree.kind == "sliced" and self._lasting_share() >= confidence:
                return Duration(math.inf)
        before, last = survival.at(tried[-2:] if len(tried) > 1 else tried * 2)
        noise = survival.errors.get(tried[-1], 0.0)
        if self.tree.kind != "sliced" and before - last <= 1e-9 + 2 * noise and last - noise > confidence - 1e-9:
            return Duration(math.inf)
        raise LimitError(f"at time {tried[-1]:g}, the last that can be reached, the reliability is still {last:.6g}.")

    def _horizons(self) -> Iterator[list[float]]:
        """Yield ever later times. A far one costs nothing in a static tree, and much in the others."""
        if self.tree.kind == "sliced":
            from pha.engines.slices.engine import step_of

            yield from ([step_of(self.subject) * 4**power] for power in range(3, _MOST_DOUBLINGS // 2 + 1))
        elif self.tree.kind == "static":
            yield [10.0**power for power in range(-4, 11)]
            yield [1e30, 1e250, END_OF_TIME]
        else:
            time, last = _time_scales(self.tree)
            while time < END_OF_TIME:
                time *= 4
                yield [time / 2, time]
                before, after = self.survival.at([time / 2, time])
                if time >= last and before - after <= 1e-12 + 2 * self.survival.errors.get(time, 0.0):
                    return

    def _lasting_share(self, *, lucky: bool = False) -> float:
        """Return a lower bound on the chance of never failing or, if `lucky`, a witness that there is one."""
        tree = worn_out(self.tree, self.roles)
        # To have survived so far makes it no less likely, so that evidence can be left out.
        (query,), evidence = self.subject.queries(self.question), self.subject.evidence(self.question)
        seen = [goal for goal in evidence if not denies(self.tree, goal.formula, query.formula)]
        observed = [self.tree.events[name] for goal in seen for name in roles_in(self.tree, goal.formula)]
        if tree is None or (seen and lucky) or any(map(is_sliced, observed)):
            return 0.0
        engine = self.question.engine if self.tree.kind == "static" else "auto"
        question = Question(self.question.queries, tuple(goal.label for goal in seen), engine=engine)
        subject = TreeSubject(luckiest(tree, self.roles) if lucky else tree)
        return Survival(subject, question, self.budget).at([END_OF_TIME])[0]


def _time_scales(tree: FaultTree) -> tuple[float, float]:
    """Return a time by which little has failed, and one by which all that ever will has, even one after another."""
    scope = Scope(tree)
    first, last = math.inf, 0.0
    for event in tree.events.values():
        used = {variable for law in event.laws for variable in variables_in(*law.arguments)}
        alike = math.prod(len(scope.members(own.type)) for own in event.parameters if own.variable not in used)
        for bindings in scope.bindings([own for own in event.parameters if own.variable in used], {}):
            for law in lifetimes(event, scope, bindings):
                if law.kind != "probability" and (median := _quantile(law, 0.5)) < math.inf:
                    first, last = min(first, median), last + alike * _quantile(law, 1 - 1e-15)
    return max(first / 16, 1e-300) if first < math.inf else 1.0, min(last, END_OF_TIME)


def _quantile(law: Lifetime, failed: float) -> float:
    if law.kind == "exponential" and law.numbers[0]:  # without scipy, whose import outlasts a small analysis
        return -math.log1p(-failed) / law.numbers[0]
    return law.quantile(failed)
