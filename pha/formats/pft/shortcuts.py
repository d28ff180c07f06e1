"""The lines that most of a large tree consists of, each read by one pattern and without tokens.

    event pump ~ 0.01 "label"               gate train = pump or valve or pipe
    event pump ~ exponential(1e-5)          top plant = atleast(2, a, b, c)

They give the very statements that `parser` does. Any other line is left to it, and so is every error.
"""

import re

from pha.errors import Location
from pha.formats.pft.tokens import KEYWORDS
from pha.record import new_tuple
from pha.trees.syntax import Argument, Call, Name, Operator, Statement, Syntax

_NAME = rf"(?!(?:{'|'.join(sorted(KEYWORDS))})\b)[A-Za-z_]\w*+"
_NUMBER = r"\d{1,30}+(?:\.\d{1,30}+)?+(?:[eE][-+]?\d\d?+)?+"  # too short to leave the range of a float
_ITEM = rf"(?:{_NAME}|{_NUMBER})"
_LINE = re.compile(
    rf"""\s*+(?:(event)|(gate|top))\s++({_NAME})\s*+(?(1)~|=)\s*+
    (?: ({_NUMBER})
      | ({_NAME})\(\s*+({_ITEM}(?:\s*+,\s*+{_ITEM})*+)\s*+\)
      | ({_NAME}\ (or|and)\ {_NAME}(?:\ \8\ {_NAME})*+)
    )\s*+(?:"([^"\\]*+)"\s*+)?+(?:\#.*)?""",
    re.VERBOSE | re.ASCII,
)
_DEFINED, _FUNCTION, _ARGUMENTS, _CHAIN = 3, 5, 6, 7  # groups of the pattern


class Shortcuts:
    """Adds to `found` the statements of the lines that it takes."""

    def __init__(self, text: str, file: str, found: list[Statement]) -> None:
        self._text, self._file, self._found = text, file, found

    def take(self, written: str, line: int) -> bool:
        """Read a line if it has one of the usual forms, and say whether it had."""
        match = _LINE.fullmatch(written)
        if match is None:
            return False
        event, gate, name, number, function, arguments, chain, operator, label = match.groups("")
        file, text = self._file, self._text
        value: Syntax
        if number:
            value = int(number) if number.isdigit() else float(number)
        elif function:
            where = new_tuple(Location, (file, line, match.start(_FUNCTION) + 1, len(function), text))
            value = new_tuple(Call, (function, self._arguments(arguments, line, match.start(_ARGUMENTS)), where, False))
        else:
            value = self._chain(chain, operator, line, match.start(_CHAIN))
        where = new_tuple(Location, (file, line, match.start(_DEFINED) + 1, len(name), text))
        values = (new_tuple(Argument, (value, None, None, (), None)),)
        self._found.append(new_tuple(Statement, (event or gate, new_tuple(Name, (name, where)), values, (), label)))
        return True

    def _arguments(self, listed: str, line: int, offset: int) -> tuple[Argument, ...]:
        arguments = []
        for spaced in listed.split(","):
            value: Syntax
            if (item := spaced.strip())[0].isdigit():
                value = int(item) if item.isdigit() else float(item)
            else:
                column = offset + spaced.index(item) + 1
                value = new_tuple(Name, (item, new_tuple(Location, (self._file, line, column, len(item), self._text))))
            arguments.append(new_tuple(Argument, (value, None, None, (), None)))
            offset += len(spaced) + 1
        return tuple(arguments)

    def _chain(self, chain: str, operator: str, line: int, offset: int) -> Operator:
        file, text, column, gap = self._file, self._text, offset + 1, len(operator) + 2
        names = []
        for name in chain.split(f" {operator} "):
            names.append(new_tuple(Name, (name, new_tuple(Location, (file, line, column, len(name), text)))))
            column += len(name) + gap
        where = new_tuple(Location, (file, line, offset + len(names[0].name) + 2, len(operator), text))
        return new_tuple(Operator, (operator, tuple(names), where))
