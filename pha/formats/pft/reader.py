"""Read the `.pft` language."""

from pha.errors import InputError, LimitError, Location
from pha.formats.pft.parser import Parser
from pha.formats.pft.tokens import statements
from pha.trees.assembly import assemble
from pha.trees.syntax import Syntax
from pha.trees.tree import FaultTree


def read_pft(text: str, file: str) -> FaultTree:
    """Parse a file's text, resolve its names and check the tree. `file` goes into the locations of errors."""
    try:
        return assemble([each for tokens in statements(text, file) for each in Parser(tokens).statements()], file)
    except RecursionError:
        raise LimitError("an expression is nested too deeply. Give a part of it a name.", Location(file)) from None


def read_goal(text: str, origin: str) -> tuple[Syntax, Syntax | None]:
    """Read `formula` or `formula at time`."""
    for tokens in statements(text.replace("\n", " "), origin):
        return Parser(tokens).goal()
    raise InputError("the goal is empty. Name an event or a gate.", Location(origin))
