"""The conditionals of each class of components.

Ordinarily one member of each class is given a name, so that it has a choice in the top level. Along a row that is done
for one component at a time, since each that is named doubles the automaton's states. Unlike replicas all count, and
`unlike.importance` finds their rows together.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pha.budget import Budget
from pha.engines.lifted import rounding
from pha.engines.lifted.classes import Class, Span, named, span_of, unsplit
from pha.engines.lifted.forms import NormalForm, normal_form
from pha.engines.lifted.formulas import Atom, LogicVariable, examples
from pha.engines.lifted.plan import Plan
from pha.engines.protocol import Conditionals
from pha.errors import InapplicableError, LimitError
from pha.trees.symmetry import Cell, Symmetry
from pha.trees.tree import Index, Ref
from pha.trees.unfolding import choice_of

if TYPE_CHECKING:
    from pha.engines.lifted.engine import Engine

_BY_CLASS = "A row with variables holds for each such replica that has no row of its own."
_BY_SAMPLE = (
    "Along a row of components the factors change from place to place. They are given for its middle and near its "
    "ends; --engine diagram gives them all, if the row can be written out."
)
_BLURRED = 1e-8  # of the query's probability
_SHORT_ROW = 200_000  # inputs of gates, up to which every component of a row gets its own factors


class ByClass:
    """The plans for the conditionals of a problem with one query."""

    def __init__(self, engine: "Engine", budget: Budget) -> None:
        (self._source,) = engine.problem.symmetries
        form = normal_form(self._source, budget, by_class=True)
        self._is_sampled = not all(row.is_ring() for row in form.rows.values())
        if self._is_sampled and engine.problem.added_inputs <= _SHORT_ROW:
            form, self._is_sampled = NormalForm(self._source, self._source), False
        self._plan = engine.plan(form, budget, representatives=True)

    def conditionals(self, engine: "Engine", time: float | None, budget: Budget) -> Conditionals:
        """Evaluate the plan, and one more for each sample of a row."""
        form, self._plan.budget = self._plan.form, budget
        found, classes = _classes(engine, self._plan, time)
        for row in form.rows.values():
            for sample in row.samples():
                shown = normal_form(self._source, budget, by_class=True, shown=[sample])
                again, more = _classes(engine, engine.plan(shown, budget, representatives=True), time)
                if found.bounds or again.bounds:
                    raise LimitError("the tree beside the row is too hard.", advice="Allow more --seconds or --memory.")
                found = found.replace(note=found.note or again.note)
                place = row.places[sample.name] if row.is_ring() else None
                classes += [_anywhere(each, place) for each in more if _has(each, sample, row.owned(sample.name))]
        has_classes = any(type(term) is Span for each in classes for term in each.terms)
        note = " ".join(filter(None, (_BY_CLASS * has_classes, _BY_SAMPLE * self._is_sampled, found.note)))
        return found.replace(engine="lifted", events=list(named(self._source.tree, classes).items()), note=note)


def _has(found: Class, sample: Ref, owned: Sequence[int]) -> bool:
    """A sample is shown for every owner, and owners that the tree tells apart each have a class."""
    pairs = enumerate(zip(found.terms, sample.indices, strict=True))
    return found.event == sample.name and all(
        place in owned or type(term) is Span or term == index for place, (term, index) in pairs
    )


def _anywhere(found: Class, place: int | None) -> Class:
    """Let a component of a ring stand for those at all positions."""
    terms = [Span((), "position", True) if n == place else term for n, term in enumerate(found.terms)]
    return found._replace(terms=tuple(terms))


def _classes(engine: "Engine", plan: Plan, time: float | None) -> tuple[Conditionals, list[Class]]:
    form, budget = plan.form, plan.budget
    if plan.needs_arrays or form.symmetry.unlike:
        try:
            return _from_arrays(plan, time)
        except InapplicableError:
            if form.symmetry.unlike and (form.rows or not engine.problem.fits):
                raise
        form = form.about(Symmetry(form.symmetry.tree, form.symmetry.goals))
        plan = engine.plan(form, budget, representatives=True, conditioning=False)
    classes = {}
    for choice, source in zip(plan.top.circuit.choices, plan.top.sources, strict=True):
        if isinstance(source, Atom) and not choice.noise:
            cells = [form.symmetry.cell_of(source.event, *pair) for pair in enumerate(examples(source.terms))]
            terms = _terms(plan, source.event, examples(source.terms), cells)
            classes.update(
                {name: Class(source.event, terms, name.removeprefix(choice.name), ()) for name in choice.events[1:]}
            )
    top = engine.top(plan)
    found = top.conditionals(time, budget)
    computed = list(map(plan.is_computed, plan.top.sources))
    if found.bounds is None and (doubtful := rounding.doubtful_events(found, top, computed, budget)):
        note = _doubt(form, [classes[event] for event in doubtful])
        mended = None if form.origins or form.rows else rounding.mended(found, doubtful, engine.problem, budget)
        found = mended or found.replace(note=note)
    rows = [classes[name]._replace(conditional=row) for name, row in found.events if name in classes]
    return found, unsplit(form, rows)


def _doubt(form: NormalForm, classes: Sequence[Class]) -> str:
    return rounding.doubt(list(named(form.source.tree, unsplit(form, classes))))


def _from_arrays(plan: Plan, time: float | None) -> tuple[Conditionals, list[Class]]:
    from pha.engines.lifted.unlike import importance

    plan.split(time)  # for its checks of the evidence
    circuit, sources = plan.top.circuit, plan.top.sources
    for goal in plan.top.roots[1:]:
        read = [sources[choice] for choice in circuit.support([goal])]
        if any(map(plan.is_computed, read)) or len({source in plan.layout.known for source in read}) > 1:
            raise InapplicableError("the evidence is about unlike replicas as a whole.", advice="Use --engine diagram.")
    found = plan.on_arrays(time)
    chances = found.chances() * sum(plan.jointly(found))
    probability, rows = importance.conditionals(found, plan.answer, chances / chances.sum())
    shared = {*plan.layout.known, *(sources[choice] for choice in circuit.support(plan.top.roots[:1]))}
    scale = probability if plan.layout.known else min(probability, 1 - probability)
    classes, doubtful = [], []
    for (name, terms), state, conditional in rows:
        if not (event := plan.tree.events[name]).noise:
            cells = [term.cell if isinstance(term, LogicVariable) else None for term in terms]
            mode = choice_of(event, "").events[state]
            classes.append(Class(name, _terms(plan, name, terms, cells), mode, conditional))
            # A shared component's factor is a difference of two rounded counts.
            if Atom(name, terms) in shared and abs(conditional.birnbaum) < _BLURRED * scale:
                doubtful.append(classes[-1])
    note = _doubt(plan.form, doubtful) if doubtful else ""
    return Conditionals(time, "lifted", probability, [], note), unsplit(plan.form, classes)


def _terms(
    plan: Plan, event: str, terms: Sequence[Index | LogicVariable], cells: Sequence[Cell | None]
) -> tuple[Index | Span, ...]:
    pairs = enumerate(zip(examples(terms), cells, strict=True))
    return tuple([span_of(plan.symmetry, event, n, cell, index) if cell else index for n, (index, cell) in pairs])
