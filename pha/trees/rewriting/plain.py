"""A tree without common-cause groups and noisy gates, which is what every engine works on."""

from collections.abc import Callable
from typing import NamedTuple

from pha.errors import InputError
from pha.trees.tree import NOISY_KINDS, Connective, FaultTree, Formula, parts


class Plain(NamedTuple):
    """A rewritten tree, with the way to ask it what was asked of the original."""

    tree: FaultTree  # still parametric
    rewrite: Callable[[Formula], Formula]  # a goal about the original tree, as a goal about this one


def make_plain(tree: FaultTree, *, leaks: bool = True) -> Plain:
    """Replace groups and noisy gates by events and Boolean gates. Without `leaks`, no gate fails without a cause."""
    if tree.common_causes:
        from pha.trees.rewriting.common_cause import apply_common_causes

        tree = apply_common_causes(tree)
    if not tree.connectives & NOISY_KINDS:
        return Plain(tree, _unchanged)
    from pha.trees.rewriting.noise import NoiseRemoval

    removal = NoiseRemoval(tree, leaks=leaks)
    return Plain(removal.plain, removal.formula)


def _unchanged(formula: Formula) -> Formula:
    for part in parts(formula):
        if isinstance(part, Connective) and part.kind in NOISY_KINDS:
            raise InputError(f"{part.kind}(...) needs a gate of its own: define one, and use its name.", part.where)
    return formula
