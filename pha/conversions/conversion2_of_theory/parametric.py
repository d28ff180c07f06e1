"""Conversion 2 clause by clause, which keeps a theory's variables.

To say when an atom fails, its proofs must be listed. That can be done without grounding when nothing recurses, each
goal matches one head, and the variables that are not in a clause's head range over facts.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pha.budget import Budget
from pha.conversions.conversion2_of_theory.writer import ALWAYS, Sides, Writer, stem_of
from pha.errors import InputError
from pha.graphs import strong_components
from pha.logic.arithmetic import probability_of
from pha.logic.builtins import RELATIONS, TESTS
from pha.logic.checks import heads_of
from pha.logic.choices import with_remainder
from pha.logic.goals import NEGATIONS, SUBGOALS, called_goals, unsigned
from pha.logic.grounder import Grounder
from pha.logic.index import HeadIndex
from pha.logic.program import Program, Source
from pha.logic.terms import (
    Predicate,
    Term,
    arguments,
    conjunction,
    functor,
    is_ground,
    negation,
    operands,
    substituted,
    term,
    variables,
)
from pha.logic.theory import AnnotatedClause, Clause, Declaration, Evidence, Query, Statement
from pha.logic.unification import Bindings, subsumes, unifiable


class NeedsGroundingError(Exception):
    """The theory is not of the kind that can be converted as it stands."""


class _Head(NamedTuple):
    atom: Term
    bodies: list[Term]
    declared: list[Term]  # for a hypothesis, all those of its declaration
    state: int = 0


def convert_clauses(program: Program, writer: Writer, budget: Budget) -> list[Statement]:
    """Fill the writer, and return the statements that follow its clauses."""
    return _Conversion(program, writer, budget).run()


class _Conversion:
    def __init__(self, program: Program, writer: Writer, budget: Budget) -> None:
        self._program = program
        self._writer = writer
        self._grounder = Grounder(program, budget)
        self._heads: dict[Predicate | None, HeadIndex[_Head]] = {}
        self._uncertain = self._uncertain_predicates()

    def run(self) -> list[Statement]:
        """Collect the bodies of each head, and only then define the heads, as any clause may add to one."""
        asked: list[Statement] = []
        for statement in self._program.theory.statements:
            if isinstance(statement, Query | Evidence):
                if statement.body != "true" or not is_ground(statement.goal):
                    raise NeedsGroundingError
                asked.append(statement)
            elif any(not unsigned(head)[1] for head in heads_of(statement)):
                raise NeedsGroundingError
            elif not isinstance(statement, Clause):
                self._add_choice(statement)
            elif self._predicate(statement.head) in self._uncertain:
                self._add_clause(statement.head, statement.body)
            else:
                self._writer.clauses.append(statement)
        derived = [head for index in self._heads.values() for head in index.items if head.bodies]
        for head in derived:
            self._define(head)
        return [*self._original_names(derived), *asked]

    def _original_names(self, derived: list[_Head]) -> Iterator[Clause]:
        comment = "The atoms under their original names."
        for head in derived:
            yield Clause(head.atom, self._writer.status(head.atom).holds[0], comment)
            comment = ""

    def _uncertain_predicates(self) -> set[Predicate | None]:
        """Find those that may depend on chance, and check that none of them recurses."""
        statements = self._program.theory.statements
        defined = (self._predicate(unsigned(head)[0]) for statement in statements for head in heads_of(statement))
        callees: dict[Predicate | None, list[Predicate | None]] = {predicate: [] for predicate in defined}
        uncertain = set()
        for statement in statements:
            goals = [] if isinstance(statement, Declaration) else list(called_goals(statement.body))
            called = [self._predicate(goal) for goal in goals]
            if not all(p in callees or p in TESTS or p in RELATIONS or p in (("is", 2), ("\\=", 2)) for p in called):
                raise NeedsGroundingError  # what `call` and the library do is known only by running them
            for head in heads_of(statement):
                caller = self._predicate(unsigned(head)[0])
                callees[caller] += [predicate for predicate in called if predicate in callees]
                uncertain |= set() if isinstance(statement, Clause) else {caller}
        for component in strong_components(callees, callees.__getitem__):
            if any(p in uncertain or not uncertain.isdisjoint(callees[p]) for p in component):
                if len(component) > 1 or component[0] in callees[component[0]]:
                    raise NeedsGroundingError
                uncertain.update(component)
        return uncertain

    def _add_choice(self, statement: Declaration | AnnotatedClause) -> None:
        source = Source(statement)
        if isinstance(statement, Declaration):
            weights = with_remainder([probability for _, probability in statement.hypotheses])
        elif all(is_ground(probability) for _, probability in statement.heads):
            expressions = [expression for _, expression in statement.heads]
            weights = with_remainder([probability_of(expression, {}) for expression in expressions], expressions)
        else:
            raise NeedsGroundingError
        hypotheses = source.heads
        if isinstance(statement, AnnotatedClause) and not self._stands_alone(statement, source):
            name = self._writer.fresh(f"{stem_of(hypotheses[0])}_choice")
            hypotheses = [term(name, *source.variables, state + 1) for state in range(len(hypotheses))]
            self._uncertain.add(functor(hypotheses[0]))
            for head, hypothesis in zip(source.heads, hypotheses, strict=True):
                self._add_clause(
                    head, hypothesis if statement.body == "true" else term(",", statement.body, hypothesis)
                )
        declared = self._writer.declare(hypotheses, weights)
        for state, hypothesis in enumerate(hypotheses):
            self._index(hypothesis).add(arguments(hypothesis), _Head(hypothesis, [], declared, state))

    def _stands_alone(self, statement: AnnotatedClause, source: Source) -> bool:
        """Say whether the heads can be hypotheses: they have the same variables, and nothing else defines them."""
        return statement.body == "true" and all(
            set(variables(head)) == set(source.variables) and self._definitions(head) == 1 for head in source.heads
        )

    def _definitions(self, atom: Term) -> int:
        procedure, args = self._program.procedure(atom), arguments(atom)
        assert procedure
        return sum(unifiable(term("", *args), term("", *rule.head)) for rule in procedure.rules.candidates(args))

    def _index(self, atom: Term) -> HeadIndex[_Head]:
        return self._heads.setdefault(functor(atom), HeadIndex())

    def _match(self, atom: Term) -> tuple[_Head, Bindings] | None:
        """Find the one head of which an atom is an instance."""
        heads = [head for head in self._index(atom).candidates(arguments(atom)) if unifiable(atom, head.atom)]
        if not heads:
            return None
        if len(heads) > 1 or (values := subsumes(heads[0].atom, atom)) is None:
            raise NeedsGroundingError
        return heads[0], values

    def _add_clause(self, atom: Term, body: Term) -> None:
        if (found := self._match(atom)) is None:
            self._index(atom).add(arguments(atom), _Head(atom, self._instances(atom, body), []))
        elif (renaming := subsumes(atom, found[0].atom)) is None:
            raise NeedsGroundingError
        else:
            found[0].bodies.extend(substituted(instance, renaming) for instance in self._instances(atom, body))

    def _instances(self, head: Term, body: Term) -> list[Term]:
        """Write a body out for each value that its leading certain goals give the variables not in the head."""
        outer, goals = set(variables(head)), operands(body, ",")
        if outer.issuperset(variables(body)):
            return [body]
        count = next(
            (i for i, g in enumerate(goals) if not (outer.isdisjoint(variables(g)) and self._is_certain(g))), 0
        )
        leading, rest = conjunction(goals[:count]), conjunction(goals[count:])
        try:
            answers = self._grounder.solve(leading).answers
        except InputError:
            raise NeedsGroundingError from None
        bodies = [substituted(rest, dict(zip(variables(leading), values, strict=True))) for values, _, _, _ in answers]
        if not all(outer.issuperset(variables(instance)) for instance in bodies):
            raise NeedsGroundingError
        return bodies or ["fail"]

    def _is_certain(self, goal: Term) -> bool:
        return all(self._predicate(part) not in self._uncertain for part in called_goals(goal))

    def _predicate(self, goal: Term) -> Predicate | None:
        """Each attribute f of the atoms f(X)=V counts as a predicate of its own."""
        predicate = functor(goal)
        if predicate in (("=", 2), ("\\=", 2)) and (f := functor(arguments(goal)[0])) in self._program.attributes:
            if predicate != ("=", 2) or f is None:
                raise NeedsGroundingError
            return f[0], -1 - f[1]
        return predicate

    def _define(self, head: _Head) -> None:
        status = self._writer.status(head.atom)
        if len(head.bodies) == 1:
            self._writer.define_all(status, [self._sides(goal, head.atom) for goal in operands(head.bodies[0], ",")])
        else:
            self._writer.define_any(status, [self._sides(body, head.atom) for body in head.bodies])

    def _sides(self, goal: Term, owner: Term) -> Sides:
        predicate, writer = functor(goal), self._writer
        if goal in ("true", "fail"):
            return ALWAYS if goal == "true" else ALWAYS.negated()
        if predicate in NEGATIONS:
            return self._sides(arguments(goal)[0], owner).negated()
        if predicate == (",", 2):
            parts = [self._sides(part, owner) for part in operands(goal, ",")]
            helper = writer.helper(f"{stem_of(owner)}_body", variables(goal))
            writer.define_any(helper.negated(), [part.negated() for part in parts], both=False)
            return Sides([atom for part in parts for atom in part.holds], helper.fails)
        if self._predicate(goal) in self._uncertain:
            return self._atom_sides(goal)
        if predicate == (";", 2):
            helper = writer.helper(f"{stem_of(owner)}_either", variables(goal))
            writer.define_any(helper, [self._sides(part, owner) for part in operands(goal, ";")])
            return helper
        if predicate in SUBGOALS:
            raise NeedsGroundingError
        return Sides([goal], [negation(goal)])

    def _atom_sides(self, atom: Term) -> Sides:
        if (found := self._match(atom)) is None:
            return ALWAYS.negated()
        head, values = found
        if head.bodies:
            return self._writer.status(atom)
        return Sides([atom], [substituted(self._writer.hypothesis(head.declared, head.state).fails[0], values)])
