"""Turn a plain tree into lifted formulas, writing out only the members that are named or must be unfolded.

A loop over a type is split as in first-order variable elimination (Poole, 2003): into each single, each member that
is written out, each variable of the same cell that is already in scope, and one new variable for the rest of each
cell. Within each part, every test on the index has one value, so it is evaluated for an example member. `for j in T
if j != i` thus loses the part j = i, and leaves a binder of size |T| - 1.

Several loops of one count stay one *flat* replica set if every part of the input depends on all their variables or
on none. Otherwise they are nested, with the owner outermost.

`least_unfolded` is the fallback of all lifted inference: where no rule applies, ground the smallest cell at fault
and try again.
"""

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple, TypeVar

from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.engines.lifted.formulas import (
    Atom,
    Binder,
    LiftedCircuit,
    LogicVariable,
    NotLiftableError,
    ReplicaSet,
    Term,
    examples,
)
from pha.errors import InputError, LimitError, Location
from pha.trees.steps import Steps, run
from pha.trees.symmetry import MAX_LISTED, Cell, Symmetry, is_member, too_different
from pha.trees.tree import (
    WORKING,
    Bindings,
    Connective,
    Event,
    Formula,
    Law,
    Parameter,
    Ref,
    Replicator,
    Variable,
    Weighted,
    instance_name,
    parts,
    variables_in,
)
from pha.trees.unfolding import cycle_error, failures_needed

Terms = Mapping[str, Term]
Answer = TypeVar("Answer")

_MAX_DIGITS = 1000  # values of one replica's share in a count
_FEW_DIGITS = 12
_MAX_INPUTS = 1_000_000
_CHECK_EVERY = 2**10


class _Inputs(NamedTuple):
    """An input of a gate, once for each value of the binders."""

    binders: tuple[Binder, ...]
    literal: Literal


class Lowering:
    """One translation of a tree into `formulas`.

    `written` says how many of each cell's first members are constants. The others are anonymous, and if their cell is
    among the `idle` ones, all their components work.
    """

    def __init__(self, symmetry: Symmetry, written: Mapping[Cell, int], budget: Budget, *, flat: bool = True) -> None:
        self.symmetry = symmetry
        self.written = written
        self.formulas = LiftedCircuit()
        self.atoms: dict[Atom, None] = {}  # all that were reached, even if they then made no difference
        self.budget = budget
        self.idle: Container[Cell] = ()
        self.pools = False  # whether a count over large groups stays one replica set; see `groups`
        self.most_inputs = _MAX_INPUTS
        self.unordered: Mapping[str, tuple[int, int]] = {}  # for some events, two indices that are kept in order
        self._tree, self._scope = symmetry.tree, symmetry.scope
        self.flat = flat
        self._gates: dict[tuple[str, tuple[Term, ...]], Literal] = {}
        self._path: dict[tuple[str, tuple[Term, ...]], None] = {}
        self._variables: dict[tuple[Cell, int], LogicVariable] = {}
        self._mentioned: dict[int, set[str]] = {}
        self._size = 0

    def literal(self, formula: Formula) -> Literal:
        """Translate a goal, and the gates that it reaches, and return its literal in `formulas`."""
        return run(self._connective(Connective("and", (formula,)), {}))

    def component(self, event: str, terms: tuple[Term, ...]) -> Atom:
        """Name a component. Of two unordered indices the lesser is a constant, or else the older variable."""
        if places := self.unordered.get(event):
            pair = sorted(
                (terms[n] for n in places), key=lambda n: (1, n.bit) if isinstance(n, LogicVariable) else (0, n)
            )
            terms = tuple([pair[places.index(place)] if place in places else term for place, term in enumerate(terms)])
        return Atom(event, terms)

    def _connective(self, connective: Connective, outer: Terms) -> Steps[Literal]:
        inputs = []
        for item in connective.inputs:
            assert not isinstance(item, Weighted)
            formula = item.input if isinstance(item, Replicator) else item
            spread = self._spread(item, outer, connective.where) if isinstance(item, Replicator) else [((), outer)]
            for binders, terms in spread:
                self._count(connective.where)
                if type(formula) is Ref:
                    key = formula.name, self._terms(formula, terms)
                    if event := self._tree.events.get(formula.name):
                        literal = self._event(event, self.component(*key), formula.mode)
                    else:
                        literal = self._gates.get(key) or (yield self._gate(key, formula.where))
                        literal = -literal if formula.mode == WORKING else literal
                elif type(formula) is Connective:
                    literal = yield self._connective(formula, terms)
                else:
                    literal = TRUE if formula else FALSE
                inputs.append(_Inputs(binders, literal))
        return self._combine(connective, inputs, outer)

    def _gate(self, key: tuple[str, tuple[Term, ...]], where: Location | None) -> Steps[Literal]:
        if key in self._path:
            raise cycle_error([instance_name(name, examples(terms)) for name, terms in (*self._path, key)], where)
        gate = self._tree.gates[key[0]]
        formula = gate.formula if type(gate.formula) is Connective else Connective("and", (gate.formula,))
        self._path[key] = None
        terms = {parameter.variable: term for parameter, term in zip(gate.parameters, key[1], strict=True)}
        literal = self._gates[key] = yield from self._connective(formula, terms)
        del self._path[key]
        return literal

    def _event(self, event: Event, atom: Atom, mode: str | None) -> Literal:
        if self.idle and any(isinstance(term, LogicVariable) and term.cell in self.idle for term in atom.terms):
            return TRUE if mode == WORKING else FALSE
        self.atoms[atom] = None
        if mode is None and type(event.law) is Law:
            return self.formulas.outcome(atom, 1)
        states = event.states
        if mode is None or (mode != WORKING and mode not in states):
            mode = states[-1] if getattr(event.law, "staged", False) else mode
        if mode in states[1:]:
            return self.formulas.outcome(atom, states.index(mode))
        failed = self.formulas.any([self.formulas.outcome(atom, state) for state in range(1, len(states))])
        return -failed if mode == WORKING else failed

    def _terms(self, ref: Ref, terms: Terms) -> tuple[Term, ...]:
        if not ref.indices:
            return ()
        parameters = self._tree.definition(ref.name).parameters
        passed = [terms[index.variable] for index in ref.indices if type(index) is Variable]
        if len(passed) == len(parameters) and all(map(self._is_of_type, passed, parameters)):
            return tuple(passed)
        values = self._scope.indices(ref, _bindings(terms))
        pairs = zip(ref.indices, values, strict=True)
        return tuple([terms[index.variable] if type(index) is Variable else value for index, value in pairs])

    def _is_of_type(self, term: Term, parameter: Parameter) -> bool:
        return is_member(term.example if isinstance(term, LogicVariable) else term, self._scope.members(parameter.type))

    def _spread(
        self, item: Replicator, outer: Terms, where: Location | None
    ) -> Iterator[tuple[tuple[Binder, ...], Terms]]:
        """Bind the loops to each constant, to each variable in scope, and to a new one for the rest of each cell."""
        if outer and id(item) not in self._mentioned:
            self._mentioned[id(item)] = _mentioned(item)
        known = {name: term for name, term in outer.items() if name in self._mentioned[id(item)]}
        if not all(self._scope.members(loop.type) for loop in item.loops):
            return
        for binders, terms in self._loops(item, 0, (), known, where):
            if item.condition is None or self._scope.value(item.condition, _bindings(terms)):
                yield binders, terms
            else:
                self._count(where)

    def _loops(
        self, item: Replicator, place: int, binders: tuple[Binder, ...], terms: Terms, where: Location | None
    ) -> Iterator[tuple[tuple[Binder, ...], Terms]]:
        if place == len(item.loops):
            yield binders, terms
            return
        name, type_name = item.loops[place]
        singles, cells = self.symmetry.division((id(item), place), type_name)
        if (listed := len(singles) + sum(self.written.get(cell, 0) for cell in cells)) > min(
            MAX_LISTED, self.most_inputs
        ):
            raise too_different(listed, where)
        choices: list[tuple[Term, tuple[Binder, ...]]] = [(single, binders) for single in singles]
        for cell in cells:
            written = self.written.get(cell, 0)
            taken = {term: None for term in terms.values() if isinstance(term, LogicVariable) and term.cell is cell}
            choices += [(term, binders) for term in (*islice(cell, written), *taken)]
            if rest := cell.size - written - len(taken):
                fresh = self._fresh(cell, written, taken)
                choices.append((fresh, (*binders, Binder(fresh, rest, sum(term.bit for term in taken)))))
        for term, more in choices:
            yield from self._loops(item, place + 1, more, {**terms, name: term}, where)

    def _fresh(self, cell: Cell, written: int, taken: Mapping[LogicVariable, None]) -> LogicVariable:
        """Return the cell's first variable that is not taken, so that gates over the same replicas line up."""
        rank = next(rank for rank in range(len(taken) + 1) if self._variables.get((cell, rank)) not in taken)
        if (cell, rank) not in self._variables:
            self._variables[cell, rank] = self.formulas.variable(cell, next(islice(cell, written + rank, None)))
        return self._variables[cell, rank]

    def _combine(self, connective: Connective, inputs: list[_Inputs], terms: Terms) -> Literal:
        kind = connective.kind
        if kind in ("atleast", "voting"):
            total = _size(inputs)
            number = self._scope.integer(connective.numbers[0], _bindings(terms), connective.where)
            needed = failures_needed(connective, number, total)
            if not 1 <= needed <= total:
                return TRUE if needed < 1 else FALSE
            if 1 < needed < total:
                return self.formulas.atleast(needed, *self._counted(inputs, needed))
            kind = "or" if needed == 1 else "and"
        if kind not in ("and", "or", "xor", "not"):
            raise InputError(f"'{kind}' is not a Boolean gate, so it cannot stand here.", connective.where)
        return -inputs[0].literal if kind == "not" else self._associative(kind, inputs)

    def _associative(self, kind: str, inputs: Sequence[_Inputs]) -> Literal:
        """Build an and, or or xor. Each loop becomes a gate of its own, as these operators allow."""
        formulas = self.formulas
        literals = [literal for binders, literal in inputs if not binders]
        for binder, inner in self._by_outermost(inputs).items() if len(literals) < len(inputs) else ():
            replica_set = ReplicaSet((binder,), (self._associative(kind, inner),))
            needed = 1 if kind == "or" else binder.size
            literals.append(formulas.parity([replica_set]) if kind == "xor" else formulas.tail(needed, [replica_set]))
        return formulas.any(literals) if kind == "or" else (formulas.all if kind == "and" else formulas.xor)(literals)

    def _counted(self, inputs: Sequence[_Inputs], needed: int) -> tuple[list[Literal], list[ReplicaSet]]:
        """Return the inputs of a count. A replica with nested inputs adds its own count, in unary, up to `needed`."""
        literals = [literal for binders, literal in inputs if not binders]
        if all(len(item.binders) < 2 or (self.flat and self._is_flat(item)) for item in inputs):
            return literals, [ReplicaSet(binders, (literal,)) for binders, literal in inputs if binders]
        groups = self._by_outermost(inputs)
        if self.pools and needed > _FEW_DIGITS and any(_size(inner) > _FEW_DIGITS for inner in groups.values()):
            self.formulas.has_groups = True
            return literals, [ReplicaSet(self._owners_first(item), (item.literal,)) for item in inputs if item.binders]
        replica_sets = []
        for binder, inner in groups.items():
            most = min(needed, _size(inner))
            if most > _MAX_DIGITS:
                raise NotLiftableError([binder.variable])
            counted = self._counted(inner, needed)
            digits = []
            for count in range(1, most + 1):
                check_time(self.budget)
                digits.append(self.formulas.atleast(count, *counted))
            replica_sets.append(ReplicaSet((binder,), tuple(digits)))
        return literals, replica_sets

    def _dependencies(self, item: _Inputs) -> set[int]:
        """Return the sets of the binders on which parts of an input depend."""
        free, bound = self.formulas.free, sum(binder.variable.bit for binder in item.binders)
        below = self.formulas.below([item.literal], lambda number: free[number] & bound)
        return {free[number] & bound for number in below} - {0}

    def _is_flat(self, item: _Inputs) -> bool:
        return self._dependencies(item) <= {sum(binder.variable.bit for binder in item.binders)}

    def _by_outermost(self, inputs: Sequence[_Inputs]) -> dict[Binder, list[_Inputs]]:
        groups: dict[Binder, list[_Inputs]] = {}
        for item in inputs:
            if item.binders:
                outer = self._outermost(item)
                rest = tuple(binder for binder in item.binders if binder is not outer)
                groups.setdefault(outer, []).append(_Inputs(rest, item.literal))
        return groups

    def _owners_first(self, item: _Inputs) -> tuple[Binder, ...]:
        if not item.binders:
            return ()
        outer = self._outermost(item)
        return outer, *self._owners_first(item._replace(binders=tuple(n for n in item.binders if n is not outer)))

    def _outermost(self, item: _Inputs) -> Binder:
        """Choose the binder that owns the others: the room, in `for s in Server for r in Room`."""
        if len(item.binders) == 1:
            return item.binders[0]
        bound = sum(binder.variable.bit for binder in item.binders)
        dependencies = self._dependencies(item)
        terms = max((atom.terms for atom in self.formulas.atoms([item.literal])), key=len, default=())

        def rank(binder: Binder) -> tuple[bool, int]:
            owns = all(mask & binder.variable.bit for mask in dependencies)
            return not owns, (*terms, binder.variable).index(binder.variable)

        return min((binder for binder in item.binders if not binder.excluded & bound), key=rank)

    def _count(self, where: Location | None) -> None:
        self._size += 1
        if not self._size % _CHECK_EVERY:
            check_time(self.budget)
            if self._size > self.most_inputs:
                message = f"replicas differ or cross here, and written out they have over {self.most_inputs:,} inputs."
                raise LimitError(f"{message} Use fewer.", where)


def check_time(budget: Budget) -> None:
    """Raise `LimitError` if the budget's time has run out."""
    if budget.expired():
        raise LimitError("time ran out while the tree was being lifted. Allow more with --seconds.")


def least_unfolded(
    symmetry: Symmetry,
    budget: Budget,
    attempt: Callable[[Lowering], Answer],
    start: Mapping[Cell, int],
    enough: Callable[[Cell], int] = lambda cell: cell.size,
) -> Answer:
    """Repeat an attempt, with `enough` of one more cell written out each time, until it can be lifted."""
    written, flat = dict(start), True
    tried: set[Cell] = set()
    while True:
        check_time(budget)
        try:
            return attempt(Lowering(symmetry, written, budget, flat=flat))
        except NotLiftableError as error:
            if error.flat and flat:
                flat = False
                continue
            cells = sorted(dict.fromkeys(error.cells), key=lambda cell: cell.size)
            # Where a type has fallen into many like cells, taking them one an attempt would be slow.
            for cell in [cell for cell in cells if cell.size == cells[0].size] if cells[2:] else cells[:1]:
                written[cell] = cell.size if cell in tried else enough(cell)
                tried.add(cell)


def _size(inputs: Sequence[_Inputs]) -> int:
    return sum(math.prod(binder.size for binder in binders) for binders, _ in inputs)


def _bindings(terms: Terms) -> Bindings:
    return {name: term.example if isinstance(term, LogicVariable) else term for name, term in terms.items()}


def _mentioned(item: Replicator) -> set[str]:
    names: set[str] = set()
    for part in parts(item):
        if type(part) is Ref:
            names |= variables_in(*part.indices)
        elif type(part) is Connective:
            names |= variables_in(*part.numbers)
        elif type(part) is Replicator and part.condition is not None:
            names |= variables_in(part.condition)
    return names
