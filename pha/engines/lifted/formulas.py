"""Boolean formulas in which one anonymous member stands for a whole cell of replicas.

This is `pha.circuit` with logic variables, like the first-order circuits of Van den Broeck et al. (2011). A *term*
is a constant index or a logic variable, and an *atom* is an event with terms, such as d(I, 1). A *binder* lets a
variable run over its cell. A *replica set* is some binders with a formula, and stands for one input of a gate for
each value of the binders. Two operators take replica sets: `tail` holds if at least k of those inputs do, and
`parity` if an odd number do. So "any" is a tail with k = 1, and "all" one with k the set's size. A variable is
*free* in a node unless a binder at or below the node binds it.

Where loops are nested, one replica can add more than 1 to a count. Its share is then written in unary: its j-th
*digit* is the formula that it adds at least j. Most replica sets have one digit.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Literal as OneOf
from typing import NamedTuple

from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.graphs import reachable
from pha.trees.symmetry import Cell
from pha.trees.tree import Index, Indices


class LogicVariable:
    """A logic variable over a cell. Different ones that are in scope together are different members."""

    __slots__ = ("bit", "cell", "domain", "example")

    def __init__(self, cell: Cell, example: Index, bit: int, domain: object) -> None:
        self.cell = cell
        self.domain = domain  # the cell, or a token for a part of it; different domains share no member
        self.example = example  # expressions are evaluated with it, as all members give the same value
        self.bit = bit  # sets of variables are masks of these


Term = Index | LogicVariable


def examples(terms: Iterable[Term]) -> Indices:
    """Put a member of its cell in place of each variable, so that a law or a name can be worked out."""
    return tuple([term.example if isinstance(term, LogicVariable) else term for term in terms])


class NotLiftableError(Exception):
    """Replicas are not independent in the way that a step needs. Writing out one of their cells may help."""

    def __init__(self, variables: Iterable[LogicVariable], *, flat: bool = False) -> None:
        self.cells = [variable.cell for variable in variables]
        self.flat = flat  # a replica set with several binders is involved, and nesting them may help too


class Atom(NamedTuple):
    """A component."""

    event: str
    terms: tuple[Term, ...]

    def moved(self, old: LogicVariable, new: LogicVariable) -> "Atom":
        """Return the same component of another replica."""
        return Atom(self.event, tuple([new if term is old else term for term in self.terms]))


class Binder(NamedTuple):
    """A variable that runs over `size` members: its cell, less those written out and the `excluded` variables."""

    variable: LogicVariable
    size: int
    excluded: int = 0


class ReplicaSet(NamedTuple):
    """Inputs of a gate: for each value of the binders, one for each digit. A digit implies those before it."""

    binders: tuple[Binder, ...]
    digits: tuple[Literal, ...]

    @property
    def size(self) -> int:
        """The number of replicas: the product of the binders' sizes."""
        size = 1
        for binder in self.binders:
            size *= binder.size
        return size

    @property
    def bound(self) -> int:
        """The mask of the variables that the binders bind."""
        return sum([binder.variable.bit for binder in self.binders])


def not_liftable(replica_sets: Iterable[ReplicaSet]) -> NotLiftableError:
    """Return the error that asks for one of these replica sets' cells to be written out."""
    binders = [replica_set.binders for replica_set in replica_sets]
    variables = [binder.variable for several in binders for binder in several]
    return NotLiftableError(variables, flat=len(variables) > len(binders))


Operator = OneOf["true", "outcome", "and", "atleast", "xor", "tail", "parity"]


class LiftedNode(NamedTuple):
    """A gate or an outcome. `tail` and `parity` are `atleast` and `xor` over replica sets."""

    operator: Operator
    inputs: tuple[Literal, ...] = ()  # all numbered below this node; for replica sets, their digits
    number: int = 0  # a threshold, or an outcome's state
    replica_sets: tuple[ReplicaSet, ...] = ()
    atom: Atom = Atom("", ())


class LiftedCircuit:
    """A growing table of nodes in which equal nodes are stored once and constants are folded."""

    def __init__(self) -> None:
        self.nodes: list[LiftedNode] = [LiftedNode("true"), LiftedNode("true")]
        self.free: list[int] = [0, 0]  # each node's free variables
        self.has_groups = False  # whether some replica set's binders are nested, owners first
        self._numbers: dict[LiftedNode, Literal] = {}
        self._variables: list[LogicVariable] = []

    def variable(self, cell: Cell, example: Index, domain: object = None) -> LogicVariable:
        """Make a new variable over a cell or, with a `domain`, over the part of it that this token names."""
        self._variables.append(LogicVariable(cell, example, 1 << len(self._variables), domain or cell))
        return self._variables[-1]

    def variables(self, mask: int) -> list[LogicVariable]:
        """List the variables in a mask, oldest first. The mask -1 has them all."""
        return [variable for variable in self._variables if variable.bit & mask]

    def outcome(self, atom: Atom, state: int) -> Literal:
        """True when a component is in the given failure mode."""
        free = sum({term.bit for term in atom.terms if isinstance(term, LogicVariable)})
        return self._intern(LiftedNode("outcome", (), state, (), atom), free)

    def all(self, inputs: Iterable[Literal]) -> Literal:
        """True when every input is. Inputs with the same free variables are grouped in a gate of their own."""
        distinct = dict.fromkeys(inputs)
        distinct.pop(TRUE, None)
        if FALSE in distinct or any(-literal in distinct for literal in distinct):
            return FALSE
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        free = self._free_in(distinct)
        if free and len(distinct) > 2:
            # Inputs that replicas share become one, so that there are two cases to consider and not 2^m.
            groups: dict[int, list[Literal]] = {free: []}
            for literal in distinct:
                groups.setdefault(self.free[abs(literal)], []).append(literal)
            own = groups.pop(free)
            if len(own) + len(groups) < len(distinct):
                return self.all([*map(self.all, groups.values()), *own])
        return self._intern(LiftedNode("and", tuple(distinct)), free)

    def any(self, inputs: Iterable[Literal]) -> Literal:
        """True when some input is."""
        return -self.all([-literal for literal in inputs])

    def choose(self, condition: Literal, then: Literal, otherwise: Literal) -> Literal:
        """Return the formula "if `condition` then `then`, else `otherwise`"."""
        return self.any([self.all([condition, then]), self.all([-condition, otherwise])])

    def atleast(self, threshold: int, inputs: Sequence[Literal], replica_sets: Sequence[ReplicaSet] = ()) -> Literal:
        """True when at least `threshold` of the inputs and of the replica sets' inputs are."""
        threshold -= inputs.count(TRUE)
        listed = [literal for literal in inputs if abs(literal) != TRUE]
        if replica_sets:
            # Only a few values of the replica sets' count leave the result open. They are written in unary.
            lowest = max(threshold - len(listed), 1)
            listed += [self.tail(count, replica_sets) for count in range(lowest, threshold + 1)]
            return self.atleast(threshold - lowest + 1, listed)
        if not 0 < threshold <= len(listed):
            return TRUE if threshold <= 0 else FALSE
        if threshold in (1, len(listed)):
            return self.any(listed) if threshold == 1 else self.all(listed)
        return self._intern(LiftedNode("atleast", tuple(listed), threshold), self._free_in(listed))

    def xor(self, inputs: Sequence[Literal]) -> Literal:
        """True when an odd number of inputs are. Equal inputs cancel, and negations move to the result."""
        odd: dict[Literal, None] = {}
        sign = 1
        for literal in inputs:
            sign *= -1 if literal == TRUE or literal < FALSE else 1
            if abs(literal) in odd:
                del odd[abs(literal)]
            elif abs(literal) != TRUE:
                odd[abs(literal)] = None
        if len(odd) < 2:
            return sign * next(iter(odd), FALSE)
        return sign * self._intern(LiftedNode("xor", tuple(odd)), self._free_in(odd))

    def tail(self, threshold: int, replica_sets: Sequence[ReplicaSet], *, whole: bool = False) -> Literal:
        """True when at least `threshold` of the replica sets' inputs are.

        Replicas whose formulas do not mention their variables all fail together, so they need only ordinary gates.
        With `whole`, the result is a constant or a gate over replica sets even then.
        """
        certain, kept = _without_constants(replica_sets)
        threshold -= certain
        if not 0 < threshold <= sum([replica_set.size * len(replica_set.digits) for replica_set in kept]):
            return TRUE if threshold <= 0 else FALSE
        if whole or self._vary(kept):
            return self._counter("tail", threshold, kept)
        reached = {0: TRUE}  # for each total, the formula that the replica sets so far give at least so much
        for replica_set in kept:
            ways: dict[int, list[Literal]] = {}
            for total, literal in reached.items():
                for count, digit in enumerate((TRUE, *replica_set.digits)):
                    new_total = min(threshold, total + count * replica_set.size)
                    ways.setdefault(new_total, []).append(self.all([literal, digit]))
            reached = {total: self.any(literals) for total, literals in ways.items()}
        return reached[threshold]

    def parity(self, replica_sets: Sequence[ReplicaSet], *, whole: bool = False) -> Literal:
        """True when an odd number of the replica sets' inputs are. `whole` is as for `tail`."""
        certain, kept = _without_constants(replica_sets)
        if kept and (whole or self._vary(kept)):
            odd = self._counter("parity", 0, kept)
        else:
            odd = self.xor([digit for replica_set in kept if replica_set.size % 2 for digit in replica_set.digits])
        return -odd if certain % 2 else odd

    def below(self, roots: Iterable[Literal], enter: Callable[[int], object] = bool) -> list[int]:
        """List the nodes that the roots reach, inputs first. A node that fails `enter` is listed but not opened."""
        nodes = self.nodes
        return sorted(reachable(map(abs, roots), lambda node: map(abs, nodes[node].inputs) if enter(node) else ()))

    def atoms(self, roots: Iterable[Literal]) -> Iterator[Atom]:
        """Yield the component of each outcome below the roots, once for each of its modes that occurs."""
        return (node.atom for node in map(self.nodes.__getitem__, self.below(roots)) if node.operator == "outcome")

    def substituted(
        self, roots: Sequence[Literal], changes: Mapping[int, Literal], enter: Callable[[int], object] = bool
    ) -> tuple[Literal, ...]:
        """Replace some nodes, wherever they are reached through nodes that pass `enter`."""
        new = dict(changes)
        for number in self.below(roots, lambda number: number not in changes and enter(number)):
            inputs = self.nodes[number].inputs
            if number not in new and enter(number) and not new.keys().isdisjoint(map(abs, inputs)):
                new[number] = self.rebuilt(number, [renamed(literal, new) for literal in inputs])
        return tuple([renamed(root, new) for root in roots])

    def rebuilt(self, number: int, inputs: Sequence[Literal], *, whole: bool = False) -> Literal:
        """Return a node with other inputs."""
        node = self.nodes[number]
        if node.replica_sets:
            digits = iter(inputs)
            rebuilt = [ReplicaSet(old.binders, tuple(islice(digits, len(old.digits)))) for old in node.replica_sets]
            if node.operator == "parity":
                return self.parity(rebuilt, whole=whole)
            return self.tail(node.number, rebuilt, whole=whole)
        if node.operator == "atleast":
            return self.atleast(node.number, inputs)
        return self.all(inputs) if node.operator == "and" else self.xor(inputs)

    def _vary(self, replica_sets: Sequence[ReplicaSet]) -> bool:
        return any(self._free_in(replica_set.digits) & replica_set.bound for replica_set in replica_sets)

    def _counter(self, operator: Operator, number: int, replica_sets: tuple[ReplicaSet, ...]) -> Literal:
        free = 0
        for replica_set in replica_sets:
            within = self._free_in(replica_set.digits)
            for binder in replica_set.binders:
                within |= binder.excluded
            free |= within & ~replica_set.bound
        digits = tuple([digit for replica_set in replica_sets for digit in replica_set.digits])
        return self._intern(LiftedNode(operator, digits, number, replica_sets), free)

    def _free_in(self, literals: Iterable[Literal]) -> int:
        free = 0
        for literal in literals:
            free |= self.free[abs(literal)]
        return free

    def _intern(self, node: LiftedNode, free: int) -> Literal:
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
            self.free.append(free)
        return number


def renamed(literal: Literal, new: Mapping[int, Literal]) -> Literal:
    """Look a literal's node up in a table of replacements, keeping its sign. A node that is not there stays."""
    return new.get(literal, literal) if literal > 0 else -new.get(-literal, -literal)


def _without_constants(replica_sets: Sequence[ReplicaSet]) -> tuple[int, tuple[ReplicaSet, ...]]:
    """Return how many inputs are certain to be true, and the replica sets of those that are open."""
    certain, kept = 0, []
    for replica_set in replica_sets:
        if size := replica_set.size:
            certain += size * replica_set.digits.count(TRUE)
            if digits := tuple([digit for digit in replica_set.digits if abs(digit) != TRUE]):
                kept.append(ReplicaSet(replica_set.binders, digits))
    return certain, tuple(kept)
