"""Put one choice in the place of the gates over a crossing's lines, for each case of the formulas that lines share."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from pha.circuit.circuit import FALSE, TRUE, Literal
from pha.engines.lifted.clusters import Family, family_of
from pha.engines.lifted.crossings.lines import Lines, Side, Sum, sums_of
from pha.engines.lifted.definitions import IrregularError
from pha.engines.lifted.formulas import Atom, LiftedCircuit, LogicVariable
from pha.engines.lifted.levels import Levels
from pha.engines.lifted.lowering import Lowering, check_time
from pha.graphs import overlapping
from pha.trees.tree import Event, Law, Modes

_FEW_LINES = 8  # so few are better written out
_MANY_LINES, _FEW_CLASSES = 300, 4
_MOST_CONDITIONS = 6
_MOST_OUTCOMES = 2000


class Crossing(NamedTuple):
    """A choice. A joint outcome of the counters is a position in the product of their numbers of cuts reached."""

    lines: Lines
    cuts: Sequence[Sequence[int]]  # of each counter, ascending
    states: Sequence[int]  # the choice's state for each joint outcome
    decided: Sequence[bool]  # for each joint outcome, whether it no longer matters how the counters grow

    def is_quick(self) -> bool:
        """Say whether the chain is sure to be short and to have few states."""
        sides = self.lines.populations
        return (
            max(side.size for side in sides) <= _MANY_LINES and min(len(side.classes) for side in sides) <= _FEW_CLASSES
        )


def without_crossings(
    lowering: Lowering, levels: Levels, roots: Sequence[Literal]
) -> tuple[Sequence[Literal], dict[str, Crossing]]:
    """Return equivalent roots and their new events, which join the levels' tree; or raise `IrregularError`."""
    crossings: dict[str, Crossing] = {}
    while seed := next(_seeds(lowering.formulas, roots), None):
        roots = _Replacement(lowering, levels, roots, seed, crossings).roots
    return roots, crossings


def _seeds(formulas: LiftedCircuit, roots: Sequence[Literal]) -> Iterator[tuple[int, LogicVariable, LogicVariable]]:
    """Yield a gate over lines, with its variable and that of the lines which cross them."""
    nested: dict[tuple[LogicVariable, LogicVariable, str], int] = {}
    for gate in formulas.below(roots):
        for outer in formulas.nodes[gate].replica_sets:
            variable = outer.binders[0].variable
            for number in formulas.below(outer.digits, lambda number: formulas.free[number] & variable.bit):  # noqa: B023
                for inner in formulas.nodes[number].replica_sets if formulas.free[number] & variable.bit else ():
                    other = inner.binders[0].variable
                    for atom in formulas.atoms(inner.digits):
                        if (
                            variable in atom.terms
                            and other in atom.terms
                            and min(outer.size, inner.size + 1) > _FEW_LINES
                        ):
                            nested[variable, other, atom.event] = gate
    for (variable, other, event), gate in nested.items():
        if variable.cell is other.cell or (other, variable, event) in nested:
            yield gate, variable, other


class _Replacement:
    def __init__(
        self,
        lowering: Lowering,
        levels: Levels,
        roots: Sequence[Literal],
        seed: tuple[int, LogicVariable, LogicVariable],
        crossings: dict[str, Crossing],
    ) -> None:
        self._lowering, self._levels, self._formulas, self._crossings = lowering, levels, lowering.formulas, crossings
        gate, *self._pair = seed
        self._both, self._fixed = sum(variable.bit for variable in self._pair), self._formulas.free[gate]
        self._lines = self._pair[:1] if self._pair[0].cell is self._pair[1].cell else self._pair
        self._outer = roots
        groups = overlapping((each, self._families([each])) for each in self._gates(roots))
        self._own = next((group for group in groups if gate in group), [])
        self._conditions = self._checked(roots)
        replaced = self._by_cases(tuple(self._own), self._conditions)
        self.roots = self._formulas.substituted(roots, dict(zip(self._own, replaced, strict=True)))

    def _is_private(self, number: int) -> bool:
        return bool(self._formulas.free[number] & self._both)

    def _gates(self, roots: Sequence[Literal]) -> list[int]:
        """List the gates over all the lines."""
        nodes, free = self._formulas.nodes, self._formulas.free
        return [
            number
            for number in self._formulas.below(roots)
            if not free[number] & (self._both | ~self._fixed)
            and any(each.bound & self._both for each in nodes[number].replica_sets)
        ]

    def _inside(self, gates: Sequence[int]) -> list[int]:
        return self._formulas.below(
            [digit for gate in gates for digit in self._formulas.nodes[gate].inputs], self._is_private
        )

    def _families(self, gates: Sequence[int]) -> set[Family]:
        nodes = [self._formulas.nodes[number] for number in filter(self._is_private, self._inside(gates))]
        return {family_of(node.atom, 0) for node in nodes if node.operator == "outcome"}

    def _checked(self, roots: Sequence[Literal]) -> list[int]:
        """Return the conditions, after checking that the lines' components are theirs alone."""
        formulas, fixed, cells = self._formulas, self._fixed, [variable.cell for variable in self._pair]
        inside = self._inside(self._own)
        conditions = [number for number in inside if not self._is_private(number) and number != TRUE]
        outside = formulas.below(roots, lambda number: number not in self._own) + formulas.below(conditions)
        families = self._families(self._own)
        private = [formulas.nodes[number] for number in filter(self._is_private, inside)]
        binders = [binder for node in private for each in node.replica_sets for binder in each.binders]
        if (
            not self._own
            or len(conditions) > _MOST_CONDITIONS
            or any(formulas.free[number] & ~fixed for number in conditions)
            or any(family_of(formulas.nodes[number].atom, 0) in families for number in outside)
            or any(binder.variable.cell in cells and binder.variable not in self._pair for binder in binders)
            or any(variable.cell in cells for variable in formulas.variables(fixed))
            or any(self._lowering.symmetry.varying(event) for event, _ in families)
            or any(
                formulas.free[n] & fixed != fixed
                for n in filter(self._is_private, inside)
                if not formulas.nodes[n].inputs
            )
        ):
            raise IrregularError
        return conditions

    def _by_cases(
        self, gates: Sequence[Literal], conditions: Sequence[int], values: Mapping[int, Literal] | None = None
    ) -> Sequence[Literal]:
        check_time(self._levels.budget)
        formulas, values = self._formulas, values or {}
        if not conditions:
            return self._chosen(formulas.substituted(gates, values))
        then, otherwise = (self._by_cases(gates, conditions[1:], {**values, conditions[0]: n}) for n in (TRUE, FALSE))
        return [a if a == b else formulas.choose(conditions[0], a, b) for a, b in zip(then, otherwise, strict=True)]

    def _chosen(self, case: Sequence[Literal]) -> Sequence[Literal]:
        """Return what the gates are in one case, in terms of a new event."""
        formulas = self._formulas
        if not (gates := self._gates(case)):
            return case
        counters = sums_of(formulas, gates, self._lines)
        sides = [Side(formulas, self._pair[n], self._pair[1 - n], counters) for n in range(len(self._lines))]
        sizes = [variable.cell.size - self._lowering.written.get(variable.cell, 0) for variable in self._lines]
        self._check_sizes(counters, sides, sizes)
        lines = Lines(self._levels, sides, sizes, self._fixed, self._swapped)
        cuts = [sorted(set(counter.cuts.values())) for counter in counters]
        if math.prod(len(each) + 1 for each in cuts) > _MOST_OUTCOMES:
            raise IrregularError
        roots = formulas.substituted(self._outer, dict(zip(self._own, case, strict=True)))
        residuals: dict[tuple[Literal, ...], int] = {}
        truths: list[dict[int, Literal]] = []  # of the gates, in each of the choice's states
        states, decided = [], []
        for counts in product(*([0, *each] for each in cuts)):
            check_time(self._levels.budget)
            values = {g: v for counter, n in zip(counters, counts, strict=True) for g, v in counter.values(n).items()}
            reached = {
                g: values[g] for each, n in zip(counters, counts, strict=True) for g in each.cuts if n >= each.cuts[g]
            }
            early = formulas.substituted(roots, reached)
            decided.append(values.keys().isdisjoint(formulas.below(early)))
            states.append(residuals.setdefault(formulas.substituted(early, values), len(residuals)))
            truths += [values] * (states[-1] == len(truths))
        name, modes = f"crossing {len(self._crossings)}", tuple([f"state {state}" for state in range(len(truths))])
        self._crossings[name] = Crossing(lines, cuts, states, decided)
        tree, law = self._levels.tree, Modes(modes, (Law("probability", (0,)),) * len(modes))
        self._levels.tree = tree.replace(events={**tree.events, name: Event(name, law, noise=True)})
        atom = Atom(name, tuple(formulas.variables(self._fixed)))
        outcomes = [(formulas.outcome(atom, state), values) for state, values in enumerate(truths, 1)]
        return formulas.substituted(
            case, {g: formulas.any([n for n, values in outcomes if values[g] == TRUE]) for g in gates}
        )

    def _check_sizes(self, counters: Sequence[Sum], sides: Sequence[Side], sizes: Sequence[int]) -> None:
        """Every loop must be over all the lines or, within a mesh's node, over all the others."""
        full = dict(zip(self._lines, sizes, strict=True))
        full.setdefault(self._pair[1], sizes[0] - 1)
        for each in (*counters, *(own for side in sides for own in side.sums)):
            if any(replicas.size != full[replicas.binders[0].variable] for replicas in each.replica_sets):
                raise IrregularError

    def _swapped(self, atom: Atom) -> Atom:
        first, second = self._pair
        terms = [second if term is first else first if term is second else term for term in atom.terms]
        return self._lowering.component(atom.event, tuple(terms))
