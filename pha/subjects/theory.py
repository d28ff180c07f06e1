"""A theory as a subject of analysis."""

from collections.abc import Iterator, Mapping
from functools import cached_property

from pha.budget import Budget
from pha.circuit.circuit import Circuit, Literal
from pha.circuit.grounding import Goal, Grounding
from pha.errors import InputError, Location, suggestion, warn
from pha.formats.theory.library import program_of
from pha.formats.theory.reader import read_goal
from pha.logic.choices import normal_state, with_remainder
from pha.logic.compilation import Compilation
from pha.logic.goals import called_goals, unsigned
from pha.logic.ground import GroundProgram
from pha.logic.grounder import Grounder
from pha.logic.growth import InfiniteGroundingError
from pha.logic.printing import brief, show
from pha.logic.program import Program
from pha.logic.questions import Asked, evidence_instances, query_instances
from pha.logic.terms import Struct, Term, arguments, functor, is_ground, negation, term
from pha.logic.theory import Declaration, Evidence, Query, Theory
from pha.logic.unification import unifiable
from pha.subjects.question import Question
from pha.subjects.subject import Abduction, Subject

_INSTANCE_HORIZON = 16.0
_SHARE_BEFORE_SEARCH = 0.7  # of the time left, so that `auto` can still get bounds if the grounding is too large


class TheorySubject(Subject):
    def __init__(self, theory: Theory) -> None:
        self._theory = theory
        self._posed: _Posed | None = None  # the last question, as most analyses put it several times

    def __reduce__(self) -> tuple[type["TheorySubject"], tuple[Theory]]:
        return TheorySubject, (self._theory,)

    @cached_property
    def _program(self) -> Program:
        return program_of(self._theory)

    def describe(self) -> str:
        return f"a theory of {len(self._theory.statements):,} statements"

    def labels(self, question: Question, budget: Budget) -> list[str]:
        return [asked.label for asked in self._pose(question, budget).queries]

    def ground(self, question: Question, budget: Budget) -> Grounding:
        posed = self._pose(question, budget)
        self._posed = None  # a grounder that fails part-way cannot be used again
        grounding = posed.ground(budget, _SHARE_BEFORE_SEARCH if question.engine == "auto" else 1.0)
        self._posed = posed
        return grounding

    def abduction(self, question: Question, time: float | None, budget: Budget) -> Abduction:
        """The theory serves as it stands, as the search keeps its explanations disjoint whatever the bodies are."""
        posed = self._pose(question, budget)
        queries, evidence = ([(a.label, a.goal) for a in goals] for goals in (posed.queries, posed.evidence))
        return Abduction(self._theory, queries, evidence)

    def event_of(self, hypothesis: Term) -> str | None:
        procedure = self._program.procedure(hypothesis)
        for rule in procedure.rules.candidates(arguments(hypothesis)) if procedure else ():
            if rule.first and rule.first.kind == "choose" and unifiable(rule.first.goal, hypothesis):
                source, state = rule.first.detail
                if isinstance(source.statement, Declaration):
                    weights = with_remainder([probability for _, probability in source.statement.hypotheses])
                    return None if state == normal_state(source.heads, weights) else show(hypothesis)
        return show(hypothesis)

    def theory(self, time: float | None, *, disjoint: bool) -> Theory:
        if not disjoint:
            return self._theory
        from pha.conversions.disjoint.conversion import make_disjoint

        return make_disjoint(self._program, Budget())

    def _pose(self, question: Question, budget: Budget) -> "_Posed":
        if self._posed is None or self._posed.texts != (question.queries, question.given):
            self._posed = _Posed(self._program, question, budget)
        return self._posed


class _Posed:
    """A question's goals, with every instance of those that have variables."""

    def __init__(self, program: Program, question: Question, budget: Budget) -> None:
        self.texts = question.queries, question.given
        self._program = program
        self._grounder = Grounder(program, budget)
        self._grounding: Grounding | None = None
        self._infinite: InfiniteGroundingError | None = None
        self._budget = budget
        statements = program.theory.statements
        own = [] if question.queries else [statement for statement in statements if isinstance(statement, Query)]
        if not (own or question.queries):
            where = next((Location(statement.place.file) for statement in statements if statement.place), None)
            raise InputError("the theory has no query. Add a line such as `query(alarm).`, or give --query.", where)
        stated = {asked.label: asked for query in own for asked in self._instances(query)}
        self.queries = [*stated.values(), *(asked for text in question.queries for asked in self._typed(text, Query))]
        self.evidence = [
            *(asked for s in statements if isinstance(s, Evidence) for asked in evidence_instances(s, self._grounder)),
            *(asked for text in question.given for asked in self._typed(text, Evidence)),
        ]

    def _instances(self, query: Query) -> list[Asked]:
        """In an infinite theory, make do with the instances that have a likely proof."""
        try:
            return list(query_instances(query, self._grounder))
        except InfiniteGroundingError as error:
            self._infinite, self._grounder = error, Grounder(self._program, self._budget)
        found = list(query_instances(query, Grounder(self._program, self._budget, horizon=_INSTANCE_HORIZON)))
        message = f"the theory is infinite, so {brief(query.goal)} may have unlikely instances that are not listed."
        warn(message, query.place and query.place.locate())
        return found

    def _typed(self, text: str, kind: type[Query] | type[Evidence]) -> Iterator[Asked]:
        text = text.strip()
        name = text.removeprefix("not ").lstrip()
        if atom := self._atom_spelt(text):
            yield Asked(text, atom)
        elif atom := self._atom_spelt(name):
            yield Asked(text, negation(atom))
        else:
            goal = read_goal(text)
            self._check_spelling(goal)
            if kind is Query:
                yield from self._instances(Query(goal))
            else:
                yield from evidence_instances(Evidence(goal), self._grounder)

    def _atom_spelt(self, text: str) -> Term | None:
        """Find an atom whose name, like G1 or Smoker=False, would need quotes in the theory itself."""
        if (text, 0) in self._program.procedures and show(text) != text:
            return text
        return self._spellings.get("=".join(part.strip() for part in text.split("=", 1))) if "=" in text else None

    @cached_property
    def _spellings(self) -> dict[str, Term]:
        procedure = self._program.procedures.get(("=", 2))
        return {
            "=".join(side if isinstance(side, str) else show(side) for side in rule.head): Struct("=", rule.head)
            for rule in (procedure.rules.items if procedure else ())
            if all(map(is_ground, rule.head))
        }

    def _check_spelling(self, goal: Term) -> None:
        """A misspelt `X=state` would otherwise quietly get the probability 0, or as a unification even 1."""
        for atom in called_goals(goal):
            if functor(atom) != ("=", 2) or not self._program.attributes:
                continue
            procedure = self._program.procedure(atom)
            if procedure and any(unifiable(atom, term("=", *rule.head)) for rule in procedure.rules.items):
                continue
            hint = suggestion(show(atom), self._spellings)
            message = f"nothing in the theory declares or defines {brief(atom)}.{hint}"
            if procedure:
                warn(message)
            elif atom is unsigned(goal)[0]:
                raise InputError(message)

    def ground(self, budget: Budget, share: float) -> Grounding:
        if self._infinite:
            raise self._infinite
        if self._grounding is None:
            grounder, ground = self._grounder, self._grounder.ground
            grounder.allow(share, budget)
            goals = [*self.evidence, *self.queries]
            roots = [asked.literal or grounder.literal(asked.goal, asked.place) for asked in goals]
            compilation = Compilation(ground, Circuit(), budget, ground.circuit_choice)
            labelled = [Goal(a.label, literal) for a, literal in zip(goals, compilation.literals(roots), strict=True)]
            weights = [
                [ground.choices[choice].weights[state] for state in ground.states(choice)]
                for choice in compilation.choices
                if choice is not None
            ]
            evidence, queries = labelled[: len(self.evidence)], labelled[len(self.evidence) :]
            names = _Names(ground, compilation.values)
            self._grounding = Grounding(compilation.circuit, queries, evidence, lambda _: weights, names)
        return self._grounding


class _Names(Mapping[str, Literal]):
    """The ground atoms by name. Only exports want them, so they are written out on demand."""

    def __init__(self, ground: GroundProgram, values: Mapping[int, Literal]) -> None:
        self._ground = ground
        self._values = values

    @cached_property
    def _named(self) -> dict[str, Literal]:
        return {show(self._ground.goal(a)): value for a, value in self._values.items() if self._ground.is_named(a)}

    def __getitem__(self, name: str) -> Literal:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)
