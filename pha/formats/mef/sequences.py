"""Turn the sequences of event trees into gates.

A sequence is the `or` of its paths, and a path the `and` of what it collects. A collected
expression becomes an event, and the expressions on the paths of one fork exclude each other.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from pha.errors import Location, warn
from pha.formats.mef.chances import Chances
from pha.formats.mef.document import Element
from pha.formats.mef.doubts import check_tests, warn_of_loops
from pha.formats.mef.event_trees import EventTrees, Leg
from pha.formats.mef.expressions import Expressions
from pha.formats.mef.flavours import Flavours
from pha.formats.mef.formulas import FormulaReader
from pha.formats.mef.names import Model
from pha.trees.expressions.substitution import substituted
from pha.trees.scope import Scope
from pha.trees.tree import (
    Connective,
    Event,
    Expression,
    FaultTree,
    Formula,
    Gate,
    Modes,
    Operation,
    Param,
    Ref,
)


def with_sequences(tree: FaultTree, model: Model, formulas: FormulaReader, expressions: Expressions) -> FaultTree:
    """Add a top event for each sequence that each initiating event reaches."""
    event_trees = EventTrees(model.event_tree_parts)
    flavours = Flavours(tree, model.events, formulas, expressions)
    chances = Chances(tree, model.events)
    found: list[tuple[str, Element, Formula]] = []
    for initiator, name in event_trees.starts():
        legs = event_trees.legs(initiator, name, flavours)
        weighed = any(leg.factors for leg in legs) and not any(leg.formulas for leg in legs)
        found += _weighed(initiator, legs, chances) if weighed else _collected(initiator, legs, chances)
    check_tests(event_trees, expressions.tests)
    warn_of_loops(event_trees)
    defined = {id(sequence): place for place, sequence in enumerate(event_trees.defined("sequence"))}
    initiators = {initiator: place for place, (initiator, _, _) in enumerate(found)}
    found.sort(key=lambda row: (initiators[row[0]], defined[id(row[1])]))
    reaching = Counter(sequence.name for _, sequence, _ in found)
    tops = []
    for initiator, sequence, formula in found:
        plain = reaching[sequence.name] == 1 and sequence.name not in model.events.definitions
        tops.append(name := model.events.fresh(sequence.name if plain else f"{initiator}.{sequence.name}", sequence))
        formulas.gates[name] = Gate(name, formula, (), sequence.described()[0], sequence.where)
    for sequence in event_trees.defined("sequence"):
        if not reaching[sequence.name] and not sequence.described()[1]:
            warn(f"no path ends in the sequence '{sequence.name}'.", sequence.where)
    tree = tree.replace(events={**tree.events, **chances.events}, gates=formulas.gates, tops=(*tops, *tree.tops))
    return _with_constants(tree, flavours.decisive) if flavours.decisive else tree


def _paths(legs: Sequence[Leg]) -> Iterator[tuple[Element, list[list[Leg]]]]:
    """Yield each sequence with the paths that end in it."""
    by_sequence: dict[int, tuple[Element, list[list[Leg]]]] = {}
    for last in legs:
        if last.sequence is not None:
            path = [last]
            while path[-1].previous is not None:
                path.append(legs[path[-1].previous])
            by_sequence.setdefault(id(last.sequence), (last.sequence, []))[1].append(path[::-1])
    return iter(by_sequence.values())


def _weighed(initiator: str, legs: Sequence[Leg], chances: Chances) -> list[tuple[str, Element, Formula]]:
    """With expressions alone, a sequence is the sum of its paths' products."""
    sequences: dict[str, Element] = {}
    weights: dict[str, Expression] = {}
    for sequence, paths in _paths(legs):
        state = sequence.name if sequence.name not in sequences else f"{sequence.name}-{len(sequences)}"
        products = [_product([factor for leg in path for factor in leg.factors], sequence.where) for path in paths]
        sequences[state], weights[state] = sequence, Operation("+", tuple(products), sequence.where)
    outcomes = chances.alternatives(initiator, initiator, weights, legs[0].where)
    return [(initiator, sequence, outcomes[state]) for state, sequence in sequences.items()]


def _collected(initiator: str, legs: Sequence[Leg], chances: Chances) -> list[tuple[str, Element, Formula]]:
    forks: dict[int | None, list[Leg]] = {}
    for leg in legs:
        if leg.factors:
            forks.setdefault(leg.previous, []).append(leg)
    conditions = {leg.number: leg.formulas for leg in legs}
    for rivals in (rivals for fork in forks.values() for rivals in _rivals(fork)):
        weights = {leg.state: _product(leg.factors, leg.where) for leg in rivals}
        outcomes = chances.alternatives(initiator, rivals[0].functional_event or initiator, weights, rivals[0].where)
        conditions |= {leg.number: [outcomes[leg.state], *leg.formulas] for leg in rivals}
    found: list[tuple[str, Element, Formula]] = []
    for sequence, paths in _paths(legs):
        ways = [_join("and", [part for leg in path for part in conditions[leg.number]], sequence) for path in paths]
        found.append((initiator, sequence, _join("or", ways, sequence)))
    return found


def _rivals(fork: list[Leg]) -> list[list[Leg]]:
    """Group the legs that only chance tells apart. A formula and its negation do so by themselves."""
    groups: list[list[Leg]] = []
    for leg in fork:
        near = [group for group in groups if not all(_contradict(leg, other) for other in group)]
        groups = [group for group in groups if not any(group is other for other in near)]
        merged, *others = near or [[]]
        merged += [*(other for group in others for other in group), leg]
        groups.append(merged)
    return groups


def _contradict(one: Leg, other: Leg) -> bool:
    return any(
        isinstance(first, Connective) and first.kind == "not" and _bare(first.inputs[0]) == _bare(second)
        for left, right in ((one, other), (other, one))
        for first in left.formulas
        for second in right.formulas
    )


def _bare(formula: object) -> object:
    """A formula without its locations."""
    if isinstance(formula, Connective):
        return formula.kind, formula.numbers, [_bare(part) for part in formula.inputs]
    return formula.name if isinstance(formula, Ref) else formula


def _join(kind: str, formulas: list[Formula], sequence: Element) -> Formula:
    if len(formulas) < 2:
        return formulas[0] if formulas else True
    return Connective(kind, tuple(formulas), (), sequence.where)


def _product(factors: list[Expression], where: Location) -> Expression:
    return Operation("*", tuple(factors), where) if len(factors) > 1 else factors[0] if factors else 1


def _with_constants(tree: FaultTree, names: Mapping[str, object]) -> FaultTree:
    """Write params' values in their places, so that nobody sets one after it has shaped the paths."""
    scope = Scope(tree)
    done: dict[int, Expression] = {}  # events share expressions, and must go on sharing the deviates in them

    def value(term: Expression) -> Expression | None:
        return scope.value(term, {}) if isinstance(term, Param) and term.name in names else None

    def fixed(expressions: Sequence[Expression]) -> tuple[Expression, ...]:
        return tuple([substituted(expression, value, done) for expression in expressions])

    def event(old: Event) -> Event:
        laws = tuple(law._replace(arguments=fixed(law.arguments)) for law in old.laws)
        return old._replace(law=old.law._replace(laws=laws) if isinstance(old.law, Modes) else laws[0])

    def group(old: Gate) -> Gate:
        assert isinstance(old.formula, Connective)
        return old._replace(formula=old.formula._replace(numbers=fixed(old.formula.numbers)))

    return tree.replace(
        params={name: fixed([definition])[0] for name, definition in tree.params.items() if name not in names},
        events={name: event(old) for name, old in tree.events.items()},
        common_causes=tuple(map(group, tree.common_causes)),
    )
