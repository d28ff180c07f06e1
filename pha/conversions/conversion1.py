"""Conversion 1: a fault tree as a theory whose minimal explanations are the tree's minimal cut sets.

From Bobbio, Montani and Portinale, "Parametric dependability analysis through Probabilistic Horn Abduction" (2003).
A basic event is a declaration of the hypotheses `e(w)`, working, and `e(f)`, failed. The atom `g` says that a gate has
failed:

    g = a or b                  g :- a(f).  g :- b(f).          a clause for each input
    g = a and b                 g :- a(f), b(f).                one clause
    g = 2 of a, b, c            g :- a(f), b(f).  ...           a clause for each subset
    g = any(p(i) for i in T)    g :- t(I), p(I,f).              the parameter stays a variable
    g = all(p(i) for i in T)    g :- p(1,f), p(2,f), ...        the replicator is written out

Bodies may overlap, so the explanations do not add up to a probability; for that there is Conversion 2. Two things go
beyond the paper. A wide vote counts its inputs off, and a gate under NOT also gets `g(w)`, by De Morgan's laws.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from pha.budget import Budget
from pha.conversions.bodies import Inputs, Rule, counted, has_few_subsets
from pha.conversions.hypotheses import W, logic_variables
from pha.conversions.tree_clauses import Arguments, TreeConversion, unfold_whole
from pha.logic.terms import Term, term
from pha.logic.theory import Clause, Theory
from pha.trees.rewriting.flattening import computed_with, flatten
from pha.trees.tree import Connective, FaultTree, Formula, Gate, Replicator, Weighted
from pha.trees.unfolding import Unfolding


def convert_tree(tree: FaultTree, time: float | None) -> Theory:
    """Make Conversion 1 of a whole tree, with its top events as the queries."""
    return _Conversion1(unfold_whole(tree)).whole_theory(tree, time)


def convert_goals(
    tree: FaultTree, goals: Sequence[Formula], time: float | None, budget: Budget
) -> tuple[Theory, list[Term]]:
    """Make Conversion 1 of as much of a tree as some goals need, and return each of them as an atom."""
    flat, flat_goals = flatten(tree, goals)
    unfolding = Unfolding(flat, budget)
    for goal in flat_goals:
        unfolding.literal(goal)
    conversion = _Conversion1(unfolding)
    atoms = [conversion.atom(goal, {}, True) for goal in flat_goals]
    return conversion.theory(time), atoms


class _Conversion1(TreeConversion):
    title = "Conversion 1"

    def head(self, predicate: str, indices: Sequence[Term], failed: bool) -> Term:
        """A gate has no status, unless it is to work."""
        return term(predicate, *indices) if failed else term(predicate, *indices, W)

    def rules(self, gate: Gate, arguments: Arguments, failed: bool) -> Iterator[Rule]:
        """Any one input makes an OR gate fail, or an AND gate work. Every other case is written out."""
        assert isinstance(gate.formula, Connective)
        if gate.formula.kind != ("or" if failed else "and"):
            yield from super().rules(gate, arguments, failed)
            return
        head = self._head(gate.name, list(arguments.values()), failed)
        for item in gate.formula.inputs:
            if isinstance(item, Replicator) and self._stays_general(item):
                yield head, self._any_replica(gate, item, arguments, failed)
            else:
                for formula, inner in self._scope.expand([item], arguments, gate.where):
                    yield head, [self.atom(formula, inner, failed)]

    def at_least(self, head: Term, needed: int, inputs: Inputs) -> Iterator[Rule]:
        """A clause for each subset of the inputs, which for an AND gate is one clause."""
        if needed == 1 or has_few_subsets(needed, inputs.total):
            for chosen in combinations(range(inputs.total), needed):
                yield head, [inputs.goal(place, True) for place in chosen]
        else:
            yield from counted(head, needed, inputs, lambda _: [])

    def _stays_general(self, replicator: Replicator) -> bool:
        computed = computed_with(replicator)
        loops = replicator.loops
        return replicator.condition is None and all(self._scope.members(t) and v not in computed for v, t in loops)

    def _any_replica(self, gate: Gate, replicator: Replicator, arguments: Arguments, failed: bool) -> list[Term]:
        """Return the body `t(I), p(I,f)`."""
        assert not isinstance(replicator.input, Weighted)
        variables = logic_variables(gate.parameters + replicator.loops)
        own = {loop.variable: variables[loop.variable] for loop in replicator.loops}
        guards = [term(self._type(loop.type), own[loop.variable]) for loop in replicator.loops]
        return [*guards, self.atom(replicator.input, {**arguments, **own}, failed)]

    def _type(self, type_name: str) -> str:
        """Name the predicate whose facts are a type's members."""
        name: str = self._helper(type_name.lower(), ("type", type_name))
        if name not in self._support:
            self._support[name] = [Clause(term(name, member)) for member in self._scope.members(type_name)]
        return name
