"""Clauses with a status argument, `f` where an atom holds and `w` where it does not.

A disjunction of a1 ... an holds by the first that does: body i says that a1 ... a(i-1) fail and ai holds. It fails by
one body, in which all fail. A conjunction is the same with the two sides exchanged.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from pha.logic.checks import heads_of
from pha.logic.goals import unsigned
from pha.logic.reserved import RESERVED
from pha.logic.terms import Predicate, Term, Var, arguments, conjunction, functor, term, variables
from pha.logic.theory import Clause, Declaration, Statement, Theory

_WIDTH = 8  # each body repeats the alternatives before it, so the rest of a longer list gets a helper


class Sides(NamedTuple):
    """The goals that prove a condition, and those that prove its negation."""

    holds: Sequence[Term]
    fails: Sequence[Term]

    def negated(self) -> "Sides":
        """Exchange the two sides."""
        return Sides(self.fails, self.holds)


ALWAYS = Sides((), ("fail",))


class Writer:
    """Collects the declarations and clauses of the new theory, under names that the old one leaves free."""

    def __init__(self, theory: Theory) -> None:
        self.declarations: list[Statement] = []
        self.clauses: list[Statement] = []
        defined = {functor(unsigned(head)[0]) for statement in theory.statements for head in heads_of(statement)}
        self._taken = defined | RESERVED
        self._names = {predicate[0] for predicate in self._taken if predicate}
        self._suffixes: dict[str, int] = {}
        self._status_names: dict[Predicate, str] = {}
        self._alternatives: dict[Term, Term] = {}

    def fresh(self, stem: str) -> str:
        """Take a name that nothing has yet: the stem, or else the stem with a number."""
        name = stem
        while name in self._names:
            self._suffixes[stem] = self._suffixes.get(stem, 1) + 1
            name = f"{stem}_{self._suffixes[stem]}"
        self._names.add(name)
        return name

    def status(self, atom: Term) -> Sides:
        """Add the status argument, under another name if that would make it a predicate that exists."""
        predicate = functor(atom)
        assert predicate
        if predicate not in self._status_names:
            name, arity = predicate
            clash = (name, arity + 1) in self._taken or name == "="
            self._status_names[predicate] = self.fresh(f"{stem_of(atom)}_status") if clash else name
        holds, fails = (term(self._status_names[predicate], *arguments(atom), status) for status in "fw")
        return Sides([holds], [fails])

    def helper(self, stem: str, parameters: Iterable[Var]) -> Sides:
        """Make up a predicate with these parameters and a status, for the caller to define."""
        return self.status(term(self.fresh(stem), *parameters))

    def declare(self, hypotheses: Sequence[Term], weights: Sequence[float]) -> list[Term]:
        """Write a declaration, adding a hypothesis for any probability left over, and return them all."""
        complete = list(hypotheses)
        if len(weights) > len(complete):  # it ends in w, so that it is still the normal state when read back
            name = self.fresh(f"{'not' if len(complete) == 1 else 'no'}_{stem_of(complete[0])}")
            complete.append(term(name, *variables(*complete), "w"))
            weights = [*weights[:-1], float(f"{weights[-1]:.15g}")]  # 0.1, not the 0.09999999999999998 of 1 - 0.9
        self.declarations.append(Declaration(tuple(zip(complete, weights, strict=True))))
        return complete

    def hypothesis(self, declared: Sequence[Term], state: int) -> Sides:
        """A hypothesis fails when another of its declaration holds."""
        chosen = declared[state]
        if len(declared) == 2:
            return Sides([chosen], [declared[1 - state]])
        if chosen not in self._alternatives:
            self._alternatives[chosen] = head = term(self.fresh(f"not_{stem_of(chosen)}"), *variables(chosen))
            self.clauses += [Clause(head, other) for other in declared if other is not chosen]
        return Sides([chosen], [self._alternatives[chosen]])

    def define_any(self, head: Sides, alternatives: Sequence[Sides], *, both: bool = True) -> None:
        """Write that `head` holds when some alternative does and, with `both`, that it fails when all do."""
        stem, parameters = f"{stem_of(head.holds[0])}_rest", list(variables(head.holds[0]))
        start = 0
        while len(alternatives) - start > _WIDTH:
            rest = self.helper(stem, parameters)
            self._write_any(head, [*alternatives[start : start + _WIDTH - 1], rest], both)
            head, start = rest, start + _WIDTH - 1
        self._write_any(head, alternatives[start:], both)

    def define_all(self, head: Sides, conditions: Sequence[Sides]) -> None:
        """Write that `head` holds when every condition does, and fails by the first that fails."""
        self.define_any(head.negated(), [condition.negated() for condition in conditions])

    def _write_any(self, head: Sides, alternatives: Sequence[Sides], both: bool) -> None:
        ruled_out: list[Term] = []
        bodies = []
        for alternative in alternatives:
            bodies.append([*ruled_out, *alternative.holds])
            ruled_out += alternative.fails
        sides = [(head.holds[0], bodies), *([(head.fails[0], [ruled_out])] if both else [])]
        for atom, own in sorted(sides, key=lambda side: arguments(side[0])[-1] != "f"):
            possible = [conjunction(body) for body in own if "fail" not in body]
            self.clauses += [Clause(atom, body) for body in possible or ["fail"]]


def stem_of(atom: Term) -> str:
    """Return a name from which to derive those of an atom's helpers."""
    name, _ = functor(arguments(atom)[0] if functor(atom) == ("=", 2) else atom) or ("", 0)
    return name if name.isidentifier() else "atom"
