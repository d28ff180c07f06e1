"""Keep the levels of small trees, because in a study the numbers change from point to point and little else does.

If every gate over replica sets counts one formula over one set, then laying out the levels never does arithmetic.
It asks only how the thresholds compare with each other, with 1 and with the replica set's size. Formulas that agree
in all that have the same levels, but for the numbers in their tallies.
"""

from collections.abc import Hashable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from pha.budget import Budget
from pha.circuit.circuit import TRUE, Circuit, Literal
from pha.engines.diagram.compiled import Compiled, compile_circuit
from pha.engines.lifted.counting.counters import Counter
from pha.engines.lifted.formulas import Atom, LogicVariable, NotLiftableError
from pha.engines.lifted.levels import Level, Levels, Replicas, Tally
from pha.engines.lifted.lowering import Lowering

if TYPE_CHECKING:
    from pha.engines.lifted.crossings.rewriting import Crossing

SMALL_CIRCUIT = 400  # nodes
_MOST_KEPT = 256

Numbers = list[tuple[int, int]]  # the distinct pairs of a replica set's size and a threshold, in a fixed order


class Layout(NamedTuple):
    """The levels of one question, with the diagrams of the inner ones and what each level's choices stand for."""

    top: Level
    inner: list[tuple[Level, Compiled]]  # each after those that it uses
    sources: dict[Level, list[Atom | Tally]]  # these hold, not the levels' own
    known: Sequence[Atom] = ()  # the components that are taken in each of their states
    unlike: Mapping[LogicVariable, int] = MappingProxyType({})  # the variables that laws read, with their sizes
    crossings: "Mapping[str, Crossing]" = MappingProxyType({})  # by the name of the event that stands for each


class Layouts:
    """The layouts and small diagrams that a model has needed so far, under any values of its params."""

    def __init__(self) -> None:
        self._layouts: dict[Hashable, tuple[Layout, Numbers]] = {}
        self._diagrams: dict[Hashable, Compiled] = {}

    def lay_out(self, lowering: Lowering, roots: Sequence[Literal], levels: Levels) -> Layout:
        """Lay the levels of some formulas out, or renumber those of formulas with the same outline."""
        named = [atom for atom in lowering.atoms if LogicVariable not in map(type, atom.terms)]
        is_plain = not (lowering.symmetry.unlike or levels.known or levels.inner)
        key, numbers = _outline(lowering, roots) if is_plain else (None, [])
        if kept := self._layouts.get(key):
            return _renumbered(*kept, numbers)
        top = Level(levels, roots, 0, named)
        inner = [(level, self.compiled(level.circuit, level.roots, lowering.budget)) for level in levels.inner.values()]
        sources = {level: level.sources for level in (top, *levels.inner.values())}
        unlike = _unlike(lowering, [each for some in sources.values() for each in some]) if not is_plain else {}
        layout = Layout(top, inner, sources, [atom for atom in levels.known or () if atom in lowering.atoms], unlike)
        if key is not None and not levels.used_values:
            if len(self._layouts) >= _MOST_KEPT:
                self._layouts.clear()
            self._layouts[key] = layout, numbers
        return layout

    def compiled(self, circuit: Circuit, roots: Sequence[Literal], budget: Budget, given: Literal = TRUE) -> Compiled:
        """Compile a level. The cases of a cluster often have the same circuit."""
        if len(circuit.nodes) > SMALL_CIRCUIT:
            return compile_circuit(circuit, roots, budget, given=given)
        key = tuple(circuit.nodes), tuple([len(choice.states) for choice in circuit.choices]), tuple(roots), given
        if (diagram := self._diagrams.get(key)) is None:
            if len(self._diagrams) >= _MOST_KEPT:
                self._diagrams.clear()
            diagram = self._diagrams[key] = compile_circuit(circuit, roots, budget, given=given)
        return diagram


def _unlike(lowering: Lowering, sources: Sequence[Atom | Tally]) -> dict[LogicVariable, int]:
    """Find the variables that laws read. Each must run over all of its cell, as it then matters who is left out."""
    terms = [each.terms[n] for each in sources if type(each) is Atom for n in lowering.symmetry.varying(each.event)]
    found = {term: term.cell.size - lowering.written.get(term.cell, 0) for term in terms if type(term) is LogicVariable}
    binders = [binder for each in sources if type(each) is Tally for some in each.replicas for binder in some.binders]
    for variable, size, _ in binders:
        if variable in found and (size != found[variable] or variable.domain is not variable.cell):
            raise NotLiftableError([variable])
    return found


def _outline(lowering: Lowering, roots: Sequence[Literal]) -> tuple[Hashable, Numbers]:
    """Describe the formulas without their numbers, or return None if they are not of the simple kind."""
    nodes, events = lowering.formulas.nodes, lowering.symmetry.tree.events
    if len(nodes) > SMALL_CIRCUIT or any(
        node.operator == "parity" or node.inputs[1:] for node in nodes if node.replica_sets
    ):
        return None, []
    pairs = [(node.replica_sets[0].size, node.number) for node in nodes if node.replica_sets]
    sizes = {size: place for place, size in enumerate(dict.fromkeys([size for size, _ in pairs]))}
    numbers = sorted(set(pairs), key=lambda pair: (sizes[pair[0]], pair[1]))
    places = {pair: place for place, pair in enumerate(numbers)}
    cells: dict[object, int] = {}
    atoms = {
        atom: (
            atom.event,
            events[atom.event].states,
            events[atom.event].noise,
            *[
                (t.bit, t.example, cells.setdefault(t.cell, len(cells))) if type(t) is LogicVariable else t
                for t in atom.terms
            ],
        )
        for atom in lowering.atoms | {node.atom: None for node in nodes if node.operator == "outcome"}
    }
    outline: list[Hashable] = [tuple(roots), tuple(atoms.values())]
    outline.append(tuple([(sizes[size], needed == 1, needed == size) for size, needed in numbers]))
    for operator, inputs, number, replica_sets, atom in nodes:
        if replica_sets:
            binders = [(binder.variable.bit, binder.excluded) for binder in replica_sets[0].binders]
            outline.append((inputs, places[replica_sets[0].size, number], *binders))
        else:
            outline.append((operator, inputs, number, atoms.get(atom)))
    return tuple(outline), numbers


def _renumbered(layout: Layout, old: Numbers, new: Numbers) -> Layout:
    pairs = dict(zip(old, new, strict=True))

    def renumbered(tally: Tally) -> Tally:
        ((size, kinds, level, _),) = tally.replicas
        counters = [Counter(tuple([pairs[size, cut][1] for cut in cuts]), stride) for cuts, stride in tally.counters]
        new_size, _ = pairs[size, tally.counters[0].cuts[0]]
        return Tally(tuple(counters), (Replicas(new_size, kinds, level),), tally.outcomes)

    sources = {
        level: [renumbered(source) if type(source) is Tally else source for source in listed]
        for level, listed in layout.sources.items()
    }
    return Layout(layout.top, layout.inner, sources)
