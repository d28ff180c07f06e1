"""Unification (Robinson 1965), with the occurs check and with bindings kept apart from the terms.

Two terms are walked side by side, and a variable is bound to whatever faces it. Terms never change, so a proof
branches by copying its bindings, and nothing has to be undone. Two terms are variants if they differ only in the
names of their variables; such calls share a table.
"""

from collections.abc import Hashable
from functools import lru_cache

from pha.logic.terms import Struct, Term, Var, replace_variables

Bindings = dict[Var, Term]  # a value may hold variables that are bound in turn


def walk(value: Term, bindings: Bindings) -> Term:
    """Follow a variable to its value, or to the variable at the end of the chain."""
    while type(value) is Var and value in bindings:
        value = bindings[value]
    return value


def resolve(value: Term, bindings: Bindings) -> Term:
    """Apply the bindings throughout a term."""
    return replace_variables(walk(value, bindings), None, bindings)


def unify(left: Term, right: Term, bindings: Bindings) -> bool:
    """Extend the bindings so that two terms are equal. After a failure they are of no further use."""
    pairs = [(left, right)]
    while pairs:
        left, right = pairs.pop()
        while type(left) is Var and left in bindings:
            left = bindings[left]
        while type(right) is Var and right in bindings:
            right = bindings[right]
        if left is right:
            continue
        if type(right) is Var and type(left) is not Var:
            left, right = right, left
        if type(left) is Var:
            if type(right) is Struct and not right.ground and _occurs(left, right, bindings):
                return False
            bindings[left] = right
        elif type(left) is Struct and type(right) is Struct and not (left.ground and right.ground):
            if left.name != right.name or len(left.args) != len(right.args):
                return False
            pairs += zip(left.args, right.args, strict=False)
        elif left != right:
            return False
    return True


def _occurs(variable: Var, within: Term, bindings: Bindings) -> bool:
    pending, seen = [within], set()
    while pending:
        part = walk(pending.pop(), bindings)
        if part is variable:
            return True
        if type(part) is Struct and not part.ground and id(part) not in seen:
            seen.add(id(part))
            pending += part.args
    return False


@lru_cache(maxsize=4096)
def numbered(index: int) -> Var:
    """Return a variable that no user can write."""
    return Var(f"_%{index}")


@lru_cache(maxsize=16)
def first_numbered(count: int) -> tuple[Var, ...]:
    """Return the variables of a call that has this many."""
    return tuple(map(numbered, range(count)))


def variant(terms: tuple[Term, ...], bindings: Bindings) -> tuple[tuple[Term, ...], tuple[Var, ...]]:
    """Apply the bindings and number the variables left, so that terms that differ only in those become equal.

    Also return the variables that were replaced, in order.
    """
    values = []
    free: dict[Var, Var] = {}
    for value in terms:
        while type(value) is Var and value in bindings:
            value = bindings[value]
        if type(value) is Var:
            value = free.get(value) or free.setdefault(value, numbered(len(free)))
        elif type(value) is Struct and not value.ground:
            value = replace_variables(value, lambda v: free.setdefault(v, numbered(len(free))), bindings)
        values.append(value)
    return tuple(values), tuple(free) if free else ()


def renamed(value: Term, tag: Hashable) -> Term:
    """Copy a term, with variables that occur only in other copies with the same tag."""
    return replace_variables(value, lambda variable: _tagged(variable, tag))


@lru_cache(maxsize=4096)  # most are wanted again and again, and a variable that has died is slow to make
def _tagged(variable: Var, tag: Hashable) -> Var:
    return Var(f"_%{tag}{variable.name}")


def unifiable(left: Term, right: Term) -> bool:
    """Say whether two terms from different statements have an instance in common."""
    return unify(left, renamed(right, ""), {})


def subsumes(general: Term, instance: Term) -> Bindings | None:
    """Return the replacements that turn one term into the other, if there are any."""
    found: Bindings = {}
    pairs = [(general, instance)]
    while pairs:
        pattern, value = pairs.pop()
        if type(pattern) is Var:
            if found.setdefault(pattern, value) != value:
                return None
        elif type(pattern) is Struct and type(value) is Struct and not pattern.ground:
            if pattern.name != value.name or len(pattern.args) != len(value.args):
                return None
            pairs += zip(pattern.args, value.args, strict=False)
        elif pattern != value:
            return None
    return found
