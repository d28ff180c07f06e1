"""Recognising a theory whose bodies already exclude each other, as Poole asks of those written by hand.

The test needs no grounding, so it serves for infinite theories. It shows that a goal has at most one proof in any
world, given which of its arguments have values when it is called.
"""

from itertools import combinations

from pha.logic.builtins import TESTS
from pha.logic.checks import heads_of
from pha.logic.goals import unsigned
from pha.logic.program import Program
from pha.logic.terms import Predicate, Term, Var, arguments, functor, operands, term, variables
from pha.logic.theory import Clause, Declaration, Query
from pha.logic.unification import Bindings, renamed, resolve, unifiable, unify

Mode = tuple[Predicate | None, tuple[bool, ...]]  # a predicate, and which of its arguments have values

_MAX_CLAUSES = 300  # of one predicate, as every pair is compared
_OPPOSITES = [("<", ">="), (">", "=<"), ("<", ">"), ("=:=", "=\\="), ("=:=", "<"), ("=:=", ">"), ("==", "\\==")]


def is_exclusive(program: Program) -> bool:
    """Say whether the explanations of each of a theory's queries are sure to exclude each other."""
    queries = [statement for statement in program.theory.statements if isinstance(statement, Query)]
    check = _Check(program)
    try:
        return bool(queries) and all(q.body == "true" and check.has_one_proof(q.goal, set()) for q in queries)
    except RecursionError:
        return False


class _Check:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._definitions: dict[Predicate | None, list[tuple[Term, object]]] = {}
        self._assumed: set[Mode] = set()  # by induction on proofs, a recursive call may count as checked
        for statement in program.theory.statements:
            for head in heads_of(statement):
                self._definitions.setdefault(functor(unsigned(head)[0]), []).append((head, statement))

    def has_one_proof(self, body: Term, known: set[Var]) -> bool:
        """Check a conjunction, and add the variables that it gives values to those known."""
        for goal in operands(body, ","):
            atom, positive = unsigned(goal)
            if not self._program.procedure(atom):
                if not self._is_test(atom):
                    return False
                known.update(variables(arguments(atom)[0]) if positive and functor(atom) == ("is", 2) else ())
            elif self._is_one_choice(atom, known):
                known.update(variables(atom) if positive else ())
            elif not (positive and self._has_one_clause(atom, known)):
                return False
        return True

    def _is_test(self, atom: Term) -> bool:
        if functor(atom) == ("\\=", 2):  # of an attribute, it is a negation
            return functor(arguments(atom)[0]) not in self._program.attributes
        return functor(atom) in TESTS or functor(atom) == ("is", 2)

    def _declaration(self, atom: Term) -> Declaration | None:
        """Return the declaration that is all that can prove an atom, if there is one."""
        if not self._program.procedure(atom):
            return None
        found = [
            statement for head, statement in self._definitions[functor(atom)] if unifiable(atom, unsigned(head)[0])
        ]
        return found[0] if found and isinstance(found[0], Declaration) and all(s is found[0] for s in found) else None

    def _is_one_choice(self, atom: Term, known: set[Var]) -> bool:
        instance = self._instance(atom)
        return instance is not None and known.issuperset(variables(instance[1]))

    def _instance(self, atom: Term) -> tuple[Declaration, Term] | None:
        """Return a hypothesis's declaration and the values of its variables."""
        if (declaration := self._declaration(atom)) is None:
            return None
        heads = [renamed(head, "declared") for head in heads_of(declaration)]
        instances = set()
        for head in heads:
            bindings: Bindings = {}
            if unify(head, atom, bindings):
                instances.add(resolve(term("values", *variables(*heads)), bindings))
        return (declaration, instances.pop()) if len(instances) == 1 else None

    def _has_one_clause(self, atom: Term, known: set[Var]) -> bool:
        given = tuple(known.issuperset(variables(arg)) for arg in arguments(atom))
        if (functor(atom), given) in self._assumed:
            return True
        self._assumed.add((functor(atom), given))
        clauses = []
        for head, statement in self._definitions[functor(atom)]:
            if not isinstance(statement, Clause) or not unsigned(head)[1]:
                return False
            inputs = term("inputs", *(arg for arg, has_value in zip(arguments(head), given, strict=True) if has_value))
            if not self.has_one_proof(statement.body, set(variables(inputs))):
                return False
            clauses.append((inputs, statement.body))
        return len(clauses) <= _MAX_CLAUSES and all(self._exclude(*a, *b) for a, b in combinations(clauses, 2))

    def _exclude(self, inputs: Term, body: Term, other_inputs: Term, other_body: Term) -> bool:
        """Say whether two clauses cannot both succeed for the same inputs."""
        bindings: Bindings = {}
        if not unify(inputs, renamed(other_inputs, "other"), bindings):
            return True
        goals, others = (operands(resolve(part, bindings), ",") for part in (body, renamed(other_body, "other")))
        return any(self._contradict(goal, other) for goal in goals for other in others)

    def _contradict(self, goal: Term, other: Term) -> bool:
        """The two share only variables of the inputs, so their equal parts have equal values."""
        (atom, positive), (other_atom, other_positive) = unsigned(goal), unsigned(other)
        if not (positive and other_positive):
            return positive != other_positive and atom == other_atom
        if instance := self._instance(atom):
            return instance == self._instance(other_atom) and not unifiable(atom, other_atom)
        kinds = {functor(atom), functor(other_atom)}
        return arguments(atom) == arguments(other_atom) and any(kinds == {(a, 2), (b, 2)} for a, b in _OPPOSITES)
