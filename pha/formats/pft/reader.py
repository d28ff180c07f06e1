"""Read the `.pft` language."""

from pha.errors import InputError, LimitError, Location
from pha.formats.pft.parser import Parser
from pha.formats.pft.tokens import statements
from pha.graphs import reachable
from pha.trees.assembly import assemble
from pha.trees.syntax import Syntax
from pha.trees.tree import FaultTree, Ref, parts


def read_pft(text: str, file: str) -> FaultTree:
    """Parse a file's text, resolve its names and check the tree. `file` goes into the locations of errors."""
    try:
        tree = assemble([each for tokens in statements(text, file) for each in Parser(tokens).statements()], file)
    except RecursionError:
        raise LimitError("an expression is nested too deeply. Give a part of it a name.", Location(file)) from None
    if tree.tops and not _all_below_tops(tree):  # a model without a top is there for queries
        from pha.trees.relevance import warn_of_unused

        warn_of_unused(tree)
    return tree


def _all_below_tops(tree: FaultTree) -> bool:
    """Settle the usual case in one pass, and without another import."""

    def inputs(name: str) -> list[str]:
        return (
            [part.name for part in parts(tree.gates[name].formula) if type(part) is Ref] if name in tree.gates else []
        )

    return len(reachable(tree.tops, inputs)) == len(tree.events) + len(tree.gates)


def read_goal(text: str, origin: str) -> tuple[Syntax, Syntax | None]:
    """Read `formula` or `formula at time`."""
    for tokens in statements(text.replace("\n", " "), origin):
        return Parser(tokens).goal()
    raise InputError("the goal is empty. Name an event or a gate.", Location(origin))
