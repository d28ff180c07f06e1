"""The operator table, shared by the reader and the printer. A lower priority binds tighter."""

from typing import NamedTuple


class Operator(NamedTuple):
    """An operator's priority, and its associativity as limits on its operands."""

    priority: int
    left: int  # the highest priority that each operand may have without brackets
    right: int


def _table(*rows: tuple[int, str, str]) -> dict[str, Operator]:
    return {
        name: Operator(priority, priority - (kind[0] != "y"), priority - (kind[-1] != "y"))
        for priority, kind, names in rows
        for name in names.split()
    }


ARGUMENT = 999
STATEMENT = 1200

INFIX = _table(
    (1200, "xfx", ":- <- -->"),
    (1100, "xfy", "; |"),
    (1050, "xfy", "-> *->"),
    (1000, "xfy", ","),
    (990, "xfy", "&"),
    (960, "xfx", "::"),
    (700, "xfx", r"= \= == \== @< @> @=< @>= =.. is =:= =\= < > =< >= =@= \=@= ~ ~="),
    (600, "xfy", ":"),
    (500, "yfx", r"+ - /\ \/ xor"),
    (400, "yfx", "* / // mod rem div << >>"),
    (200, "xfy", "** ^"),
)
PREFIX = _table((1200, "fx", ":- ?-"), (900, "fy", r"\+ not ~"), (200, "fy", "- + \\"))

# In a declaration the colon is looser, so that `pump=ok : 0.9` needs no brackets.
DECLARATION_INFIX = INFIX | _table((950, "xfx", ":"))
