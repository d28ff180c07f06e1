"""Catalogue a tree's minimal cut sets, writing out as few replicas as it takes.

Where a cell cannot stay anonymous, it still need not be written out in full. If no minimal cut set touches more than
w of its members, each is a renaming of one within the first w. So only those are written out, and the others work.
"""

import math
from typing import NamedTuple

from pha.budget import Budget
from pha.engines.lifted.cutsets.catalogues import Catalogue
from pha.engines.lifted.cutsets.minimal import Cataloguer, Request
from pha.engines.lifted.cutsets.monotone import is_monotone, widest
from pha.engines.lifted.formulas import NotLiftableError
from pha.engines.lifted.lowering import Lowering, least_unfolded
from pha.errors import LimitError
from pha.trees.sizes import MOST_IN_VAIN, ground_size
from pha.trees.symmetry import Cell, Symmetry
from pha.trees.tree import Formula

_MOST_WRITTEN = 20_000


class Catalogued(NamedTuple):
    """The minimal cut sets of a monotone goal."""

    catalogue: Catalogue | None  # None if there is no cut set
    mixed: bool  # some members are written out, so a renaming of them may have been missed


def catalogue_of(symmetry: Symmetry, goal: Formula, request: Request, budget: Budget) -> Catalogued | None:
    """Catalogue a goal's minimal cut sets, or return None if it is not monotone."""
    anonymous = Lowering(symmetry, {}, budget)
    is_hopeless = request.max_order == math.inf and ground_size(symmetry.tree, goal).obstacle(budget)

    if is_hopeless:
        symmetry.most_listed = MOST_IN_VAIN

    def enough(cell: Cell) -> int:
        """A cut set touches only so many members of a cell. That many stand in for all, while the others work."""
        try:
            touched = widest(anonymous.formulas, anonymous.literal(goal), {}, cell)
        except NotLiftableError:
            touched = cell.size
        indices = max(1, *(len(event.parameters) for event in symmetry.events))
        needed = int(max(1, min(cell.size, touched, request.max_order * indices)))
        if needed > (_MOST_WRITTEN // 20 if is_hopeless else _MOST_WRITTEN):
            raise LimitError(
                f"a cut set here can involve {needed:,} replicas that several gates count, or that depend on each "
                "other. That is too many to write out. Use --max-order, or fewer replicas."
            )
        return needed

    def attempt(lowering: Lowering) -> Catalogued | None:
        cataloguer = Cataloguer(lowering, request)
        lowering.idle = cataloguer.sampled
        if is_hopeless:
            lowering.most_inputs = MOST_IN_VAIN
        root = lowering.literal(goal)
        if not is_monotone(lowering.formulas, root):
            return None
        constants = {term for atom in lowering.atoms for term in atom.terms if isinstance(term, int | str)}
        return Catalogued(cataloguer.solve(root, 0, (frozenset(),)).get(0), len(constants) > 1)

    return least_unfolded(symmetry, budget, attempt, {}, enough)
