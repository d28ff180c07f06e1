"""Terms. An atom is a `str` and an integer an `int`; the classes here are the other kinds.

Nothing here recurses, because a list of 100,000 items is a term 100,000 deep.
"""

from _thread import RLock
from _weakref import ref  # `weakref` and `threading` are slow to import
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import ClassVar, TypeAlias

Predicate = tuple[str, int]  # name and arity

NIL = "[]"
CONS = "[|]"


class _Entry(ref["Var"]):
    __slots__ = ("name",)
    name: str


class Var:
    """A logic variable. Within a clause, one name is one variable.

    Variables are interned, so that equality is identity, which is fast. The table is weak: it keeps none alive, and no
    analysis can tell what another has put in it.
    """

    __slots__ = ("__weakref__", "name")
    name: str
    _living: ClassVar[dict[str, _Entry]] = {}
    _lock: ClassVar[RLock] = RLock()

    def __new__(cls, name: str) -> "Var":
        """Return the one living variable of this name, so that equal variables are identical."""
        if (entry := cls._living.get(name)) and (known := entry()):
            return known
        fresh = super().__new__(cls)
        new = _Entry(fresh, cls._forget)
        fresh.name = new.name = name
        with cls._lock:
            if (entry := cls._living.get(name)) and (known := entry()):
                return known
            cls._living[name] = new
        return fresh

    @staticmethod
    def _forget(entry: _Entry) -> None:
        with Var._lock:
            if Var._living.get(entry.name) is entry:
                del Var._living[entry.name]

    def __reduce__(self) -> tuple[type["Var"], tuple[str]]:
        return Var, (self.name,)

    def __repr__(self) -> str:
        return self.name


class Real(float):
    """A float in a term. Unlike Python's, 1.0 is not the term 1."""

    __slots__ = ()
    __hash__ = float.__hash__

    def __eq__(self, other: object) -> bool:
        return type(other) is Real and float(self) == float(other)

    def __ne__(self, other: object) -> bool:
        return not self == other


class Text:
    """A string in double quotes, which is not the atom with the same letters."""

    __slots__ = ("value",)

    def __init__(self, value: str) -> None:
        self.value = value

    def __eq__(self, other: object) -> bool:
        return type(other) is Text and self.value == other.value

    def __hash__(self) -> int:
        return hash(self.value)

    def __repr__(self) -> str:
        return f"Text({self.value!r})"


class Struct:
    """A name applied to one or more arguments."""

    __slots__ = ("_hash", "args", "depth", "ground", "name")

    def __init__(self, name: str, args: tuple["Term", ...]) -> None:
        ground, depth = True, 0
        for arg in args:
            if type(arg) is Struct:
                ground = ground and arg.ground
                if arg.depth > depth:
                    depth = arg.depth
            elif type(arg) is Var:
                ground = False
        self.name = name
        self.args = args
        self.ground: bool = ground
        self.depth: int = depth + 1
        self._hash = hash((name, args))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if type(other) is not Struct:
            return False
        if self.depth == 1:
            return self.name == other.name and self.args == other.args
        pairs = [(self, other)]
        seen = set()  # terms share subterms, so unfolding them can be exponential
        while pairs:
            left, right = pairs.pop()
            if left._hash != right._hash or left.name != right.name or len(left.args) != len(right.args):
                return False
            for a, b in zip(left.args, right.args, strict=False):
                if type(a) is not Struct or type(b) is not Struct:
                    if a != b:
                        return False
                elif a is not b and (id(a), id(b)) not in seen:
                    seen.add((id(a), id(b)))
                    pairs.append((a, b))
        return True

    def __reduce__(self) -> tuple[type["Struct"], tuple[str, tuple["Term", ...]]]:
        return Struct, (self.name, self.args)  # another process hashes names differently

    def __repr__(self) -> str:
        from pha.logic.printing import show

        return show(self)


Term: TypeAlias = str | int | Real | Text | Var | Struct


def term(name: str, *args: Term) -> Term:
    """Build `name(args)`, or the atom `name` if there are no arguments."""
    return Struct(name, args) if args else name


def conjunction(goals: Iterable[Term]) -> Term:
    """Join goals with commas; none is `true`."""
    return _joined(",", list(goals), "true")


def disjunction(goals: Iterable[Term]) -> Term:
    """Join goals with semicolons; none is `fail`."""
    return _joined(";", list(goals), "fail")


def negation(goal: Term) -> Term:
    """Build the goal that holds when this one has no proof."""
    return Struct("\\+", (goal,))


def _joined(operator: str, goals: list[Term], empty: str) -> Term:
    joined = goals.pop() if goals else empty
    for goal in reversed(goals):
        joined = Struct(operator, (goal, joined))
    return joined


def operands(joined: Term, *operators: str) -> list[Term]:
    """Flatten any nesting of the given binary operators, left to right."""
    found, pending = [], [joined]
    while pending:
        part = pending.pop()
        if type(part) is Struct and part.name in operators and len(part.args) == 2:
            pending += reversed(part.args)
        else:
            found.append(part)
    return found


def make_list(items: Iterable[Term], tail: Term = NIL) -> Term:
    """Build `[a, b | tail]`."""
    for item in reversed(list(items)):
        tail = Struct(CONS, (item, tail))
    return tail


def list_items(cell: Term) -> tuple[list[Term], Term]:
    """Return a list's items and its tail, which is `NIL` for a proper list."""
    items = []
    while type(cell) is Struct and cell.name == CONS and len(cell.args) == 2:
        items.append(cell.args[0])
        cell = cell.args[1]
    return items, cell


def arguments(goal: Term) -> tuple[Term, ...]:
    """Return the arguments of a compound term, and none for anything else."""
    return goal.args if type(goal) is Struct else ()


def functor(goal: Term) -> Predicate | None:
    """Return the name and arity of an atom or a compound term, and None for anything else."""
    if type(goal) is Struct:
        return goal.name, len(goal.args)
    return (goal, 0) if type(goal) is str else None


def anonymous(number: int) -> Var:
    """Return one of a clause's variables that are written `_`."""
    return Var(f"_#{number}")


def is_anonymous(variable: Var) -> bool:
    """Say whether a variable was written as a bare `_`."""
    return variable.name.startswith("_#")


def is_ground(value: Term) -> bool:
    """Say whether a term has no variables, in constant time."""
    return value.ground if type(value) is Struct else type(value) is not Var


def variables(*terms: Term) -> Iterator[Var]:
    """Yield each variable once, left to right."""
    seen: set[int] = set()
    pending = list(reversed(terms))
    while pending:
        part = pending.pop()
        if type(part) is Var:
            if id(part) not in seen:
                seen.add(id(part))
                yield part
        elif type(part) is Struct and not part.ground and id(part) not in seen:
            seen.add(id(part))
            pending += reversed(part.args)


def substituted(value: Term, values: Mapping[Var, Term]) -> Term:
    """Replace some variables all at once, and leave the others."""
    return replace_variables(value, lambda variable: values.get(variable, variable))


def replace_variables(
    value: Term, replacement: Callable[[Var], Term] | None, bindings: Mapping[Var, Term] | None = None
) -> Term:
    """Follow any bindings, and replace each variable left, left to right. Replacements are not themselves searched."""
    if type(value) is not Var and (type(value) is not Struct or value.ground):
        return value
    rebuilt: dict[int, Term] = {}
    stack: list[tuple[Struct | None, tuple[Term, ...], list[Term]]] = [(None, (value,), [])]
    while True:
        parent, args, done = stack[-1]
        for arg in args[len(done) :]:
            while bindings and type(arg) is Var and arg in bindings:
                arg = bindings[arg]
            if type(arg) is not Struct or arg.ground:
                done.append(replacement(arg) if replacement and type(arg) is Var else arg)
            elif id(arg) in rebuilt:
                done.append(rebuilt[id(arg)])
            else:
                stack.append((arg, arg.args, []))
                break
        else:
            if parent is None:
                return done[0]
            rebuilt[id(stack.pop()[0])] = Struct(parent.name, tuple(done))
