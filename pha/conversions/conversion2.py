"""Conversion 2: a fault tree as a theory whose explanations exclude each other, and so add up to a probability.

From Bobbio, Montani and Portinale, "Parametric dependability analysis through Probabilistic Horn Abduction" (2003).
The declarations are those of Conversion 1. Every gate gets a status, `f` for failed or `w` for working, and each body
also says that the inputs which it passes over do not hold, so that no two bodies of a head hold together:

    g = a or b      g(f) :- a(f).   g(f) :- a(w), b(f).     g(w) :- a(w), b(w).
    g = a and b     g(f) :- a(f), b(f).                     g(w) :- a(w).   g(w) :- a(f), b(w).

That puts the inputs in an order, so every replicator is written out. The paper rewrites the clauses of Conversion 1;
here they come straight from the gates. conversion2_of_theory/ does the rewriting, for a theory with no tree behind it.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from pha.conversions.bodies import Inputs, Rule, counted, has_few_subsets
from pha.conversions.hypotheses import F, W
from pha.conversions.tree_clauses import TreeConversion, unfold_whole
from pha.logic.terms import Term, term
from pha.logic.theory import Theory
from pha.trees.tree import FaultTree


def convert_tree(tree: FaultTree, time: float | None) -> Theory:
    """Make Conversion 2 of a whole tree, with its top events as the queries."""
    return _Conversion2(unfold_whole(tree)).whole_theory(tree, time)


class _Conversion2(TreeConversion):
    title = "Conversion 2"

    def head(self, predicate: str, indices: Sequence[Term], failed: bool) -> Term:
        """The status is the last argument."""
        return term(predicate, *indices, F if failed else W)

    def want(self, gate: str, failed: bool) -> None:
        """Every gate gets both sides."""
        super().want(gate, True)
        super().want(gate, False)

    def at_least(self, head: Term, needed: int, inputs: Inputs) -> Iterator[Rule]:
        """A clause for each subset of the inputs, which says that these are the first that hold."""
        if has_few_subsets(needed, inputs.total):
            for chosen in combinations(range(inputs.total), needed):
                yield head, [inputs.goal(place, place in chosen) for place in range(max(chosen, default=-1) + 1)]
        else:
            yield from counted(head, needed, inputs, lambda place: [inputs.goal(place, False)])
