"""Read the `.pft` language: its statements here, their grammar in `pft_grammar`."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache

from pha.errors import InputError, LimitError, Location
from pha.formats.pft_grammar import Grammar
from pha.formats.text import plain_typography
from pha.trees.assembly import assemble
from pha.trees.syntax import Statement, Syntax
from pha.trees.tree import FaultTree

MAX_NESTING = 40

_MARKS = re.compile(r'"(?:[^"\\\n]|\\.)*"|\u201c[^\u201d\n]*\u201d|#[^\n]*|[()\n]')


def read_pft(text: str, file: str) -> FaultTree:
    source = _Source(text, file)
    grammar = Grammar(source.locate)
    statements: list[Statement] = []
    try:
        for offset, statement in source.statements():
            statements += grammar.statements(statement, offset)
        return assemble(statements, file)
    except RecursionError:
        raise LimitError("an expression is nested too deeply. Give a part of it a name.", Location(file)) from None


@lru_cache(maxsize=256)
def read_goal(text: str, origin: str) -> tuple[Syntax, Syntax | None]:
    """Read `formula` or `formula at time`."""
    source = _Source(text.replace("\n", " "), origin)
    offset, goal = next(source.statements(), (0, ""))
    return Grammar(source.locate).goal(goal, offset)


class _Source:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file = text, file
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", text))]

    def locate(self, offset: int, length: int = 1) -> Location:
        line = bisect_right(self._line_starts, offset)
        return Location(self._file, line, offset - self._line_starts[line - 1] + 1, length, self._text)

    def statements(self) -> Iterator[tuple[int, str]]:
        """Split at line ends outside brackets. Comments become spaces, so that offsets stay right."""
        text = self._text + "\n"
        start = position = 0
        pieces: list[str] = []
        brackets: list[int] = []
        for match in _MARKS.finditer(text):
            mark = match[0]
            pieces.append(plain_typography(text[position : match.start()]))
            pieces.append(" " * len(mark) if mark[0] == "#" else f'"{mark[1:-1]}"' if len(mark) > 1 else mark)
            position = match.end()
            if mark == "(":
                brackets.append(match.start())
                if len(brackets) > MAX_NESTING:
                    message = f"brackets are nested over {MAX_NESTING} deep. Make a part of this a gate."
                    raise LimitError(message, self.locate(match.start()))
            elif mark == ")":
                if not brackets:
                    raise InputError("this bracket closes nothing. Remove it.", self.locate(match.start()))
                brackets.pop()
            elif mark == "\n" and not brackets:
                if statement := "".join(pieces).rstrip():
                    yield start, statement
                start, pieces = position, []
        if brackets:
            raise InputError("this bracket is never closed. Add a ')'.", self.locate(brackets[0]))
