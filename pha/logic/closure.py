"""Transitive closure with one recursive goal in place of two.

`t(X,Y) :- t(X,Z), t(Z,Y).` says that t holds along any chain of what its other clauses prove. Adding one link at a
time proves the same atoms in every world, and gives cycles that elimination can solve.
"""

from typing import NamedTuple

from pha.logic.terms import Struct, Term, Var, arguments, functor, operands


class Chaining(NamedTuple):
    """The body `start, link` of a transitive clause."""

    start: Term
    link: Term


def chaining(head: Term, body: Term) -> Chaining | None:
    """Recognise a transitive clause. Any further arguments must be passed along unchanged."""
    if not _is_general(head) or functor(body) != (",", 2):
        return None
    goals = operands(body, ",")
    if len(goals) != 2 or not all(functor(goal) == functor(head) and _is_general(goal) for goal in goals):
        return None
    start, link = goals
    moves = _changes(head, start), _changes(head, link)
    if len(moves[0]) == len(moves[1]) == 1 and moves[0].keys() != moves[1].keys():
        middles = {*moves[0].values(), *moves[1].values()}
        if len(middles) == 1 and middles.isdisjoint(arguments(head)):
            return Chaining(start, link)
    return None


def is_symmetry(head: Term, body: Term) -> bool:
    """Recognise `t(X,Y) :- t(Y,X).`, for which it is enough that each link works both ways."""
    args = arguments(head)
    return len(args) == 2 and _is_general(head) and functor(body) == functor(head) and arguments(body) == args[::-1]


def _is_general(goal: Term) -> bool:
    """Say whether a goal's arguments are different variables."""
    return type(goal) is Struct and len({arg for arg in goal.args if type(arg) is Var}) == len(goal.args)


def _changes(head: Term, goal: Term) -> dict[int, Term]:
    pairs = enumerate(zip(arguments(head), arguments(goal), strict=True))
    return {position: new for position, (old, new) in pairs if new is not old}
