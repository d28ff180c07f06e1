"""Lay a question's levels out, with the remedies for what stands in the way.

Where replicas are not independent, they may be the lines of a crossing. Where they share components in many different
ways, those are taken as known. Where nothing else helps, `least_unfolded` writes a cell out.
"""

from collections.abc import Sequence
from contextlib import suppress

from pha.budget import Budget
from pha.circuit.circuit import Literal
from pha.engines.lifted.forms import NormalForm
from pha.engines.lifted.formulas import Atom, LogicVariable, NotLiftableError
from pha.engines.lifted.layouts import Layout, Layouts
from pha.engines.lifted.levels import Levels, ManyCasesError
from pha.engines.lifted.lowering import Lowering, least_unfolded
from pha.engines.lifted.others import counted_over_all
from pha.engines.lifted.shapes import Likeness
from pha.errors import LimitError

_MANY_LINES = 40  # written out, a crossing of more has no diagram


class CrossingError(LimitError):
    """Many replicas cross each other, and not in a way that can be solved exactly."""

    def __init__(self) -> None:
        super().__init__(
            "these replicas cross each other in too many ways to be solved exactly.",
            advice="Use fewer, or thresholds nearer to none or all.",
        )


def lifted(
    form: NormalForm, likeness: Likeness, layouts: Layouts, budget: Budget, representatives: bool, conditioning: bool
) -> Layout:
    """Return the layout. It has `representatives` only if it is not evaluated on arrays, where all members count."""
    symmetry = form.symmetry
    known: Sequence[Atom] | None = () if conditioning else None

    def new_levels(lowering: Lowering) -> Levels:
        levels = Levels(symmetry.tree, lowering.formulas, likeness, budget)
        levels.known = known
        return levels

    def attempt(lowering: Lowering, pools: bool = True) -> Layout:
        is_plain = not (known or symmetry.unlike)
        lowering.unordered, lowering.pools = form.unordered, pools and is_plain
        roots = counted_over_all(lowering.formulas, [lowering.literal(goal) for goal in symmetry.goals])
        try:
            _require_no_pairs(lowering, roots)
            return layouts.lay_out(lowering, roots, new_levels(lowering))
        except NotLiftableError as error:
            if lowering.formulas.has_groups:
                return attempt(Lowering(symmetry, lowering.written, budget, flat=lowering.flat), pools=False)
            if is_plain and (layout := _crossed(lowering, roots, new_levels(lowering), layouts, error)):
                return layout
            raise

    if representatives and not symmetry.unlike:
        with suppress(ManyCasesError):
            return least_unfolded(symmetry, budget, attempt, symmetry.representatives())
    while True:
        try:
            layout = least_unfolded(symmetry, budget, attempt, {})
        except ManyCasesError as error:
            known = error.atoms
            continue
        if layout.known or symmetry.unlike or not representatives:
            return layout
        known = None  # it was the representatives that made the cases many
        return least_unfolded(symmetry, budget, attempt, symmetry.representatives())


def _require_no_pairs(lowering: Lowering, roots: Sequence[Literal]) -> None:
    """An unordered component of two anonymous members belongs to both, though its name does not show that."""
    for atom in lowering.formulas.atoms(roots) if lowering.unordered else ():
        terms = {atom.terms[place] for place in lowering.unordered.get(atom.event, ())}
        if len(variables := [term for term in terms if isinstance(term, LogicVariable)]) > 1:
            raise NotLiftableError(variables)


def _crossed(
    lowering: Lowering, roots: Sequence[Literal], levels: Levels, layouts: Layouts, obstacle: NotLiftableError
) -> Layout | None:
    from pha.engines.lifted.crossings.rewriting import without_crossings
    from pha.engines.lifted.definitions import IrregularError

    levels.known = None
    try:
        roots, crossings = without_crossings(lowering, levels, roots)
    except IrregularError:
        if min(cell.size for cell in obstacle.cells) > _MANY_LINES:
            raise CrossingError from None
        return None
    if not levels.inner:
        return None
    _require_no_pairs(lowering, roots)
    return layouts.lay_out(lowering, roots, levels)._replace(crossings=crossings)
