"""Split `.pft` text into statements of tokens."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from pha.errors import InputError, LimitError, Location
from pha.formats.text import plain_typography
from pha.record import new_tuple

MAX_NESTING = 100

_LETTER = r"(?:[A-Za-z_]|[^\x00-\x7f\s])"
_TEXT = r'"(?:[^"\\\n]|\\.)*+"'
_QUOTES = '"\u201c\u201d\u201e'
# A text in curly quotes is taken whole, or a straight quote that closes it would seem to open the next.
_TYPESET = rf"({_TEXT})|[{_QUOTES}](?:[^{_QUOTES}\\\n]|\\.)*+[{_QUOTES}]|[^\x00-\x7f]"
_TOKEN = re.compile(
    rf"""\s*+(?:
        (?P<name>{_LETTER}(?:[A-Za-z0-9_]+|\.?{_LETTER})*+)
      | (?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<text>{_TEXT})
      | (?P<end>\#|\Z)
      | (?P<symbol>\*\*|//|[=!<>]=|\.\.|\S)
    )""",
    re.VERBOSE,
)
KEYWORDS = frozenset({"and", "or", "not", "is", "for", "in", "if"})


class Token(NamedTuple):
    """A word or a symbol, and its place. The `text` of a label has lost its quotes and escapes."""

    kind: str  # `name`, `number`, `text` or `end`; a symbol or keyword is its own kind
    text: str
    where: Location


def statements(text: str, file: str, taken: Callable[[str, int], bool] | None = None) -> Iterator[list[Token]]:
    """Yield each statement's tokens, closed by an `end`. A line end within brackets ends nothing.

    `taken` is offered each line that starts a statement, with its number, and says whether it has dealt with it.
    """
    lines = text.split("\n")
    plain_lines = lines if text.isascii() else re.sub(_TYPESET, _plain, text).split("\n")
    tokens: list[Token] = []
    brackets: list[Location] = []
    for line, written in enumerate(lines, 1):
        if taken and not tokens and taken(written, line):
            continue
        for match in _TOKEN.finditer(plain_lines[line - 1]):
            kind = match.lastgroup or ""
            if kind == "end":
                if tokens and not brackets:
                    yield [*tokens, Token(kind, "", new_tuple(Location, (file, line, match.start() + 1, 1, text)))]
                    tokens = []
                break
            word = match[kind]
            where = new_tuple(Location, (file, line, match.start(kind) + 1, len(word), text))
            if kind == "symbol":
                kind = word
                if word in "()":
                    _count_bracket(word, where, brackets)
            elif word in KEYWORDS:
                kind = word
            elif kind == "text":
                word = written[where.column : match.end() - 1]  # a label keeps its typography
                word = re.sub(r'\\(["\\])', r"\1", word) if "\\" in word else word
            elif not word.isascii():
                _check_name(word, where)
            tokens.append(new_tuple(Token, (kind, word, where)))
    if brackets:
        raise InputError("this bracket is never closed. Add a ')'.", brackets[0])


def _plain(match: re.Match[str]) -> str:
    return match[1] or plain_typography(match[0])


def _count_bracket(symbol: str, where: Location, brackets: list[Location]) -> None:
    if symbol == "(":
        brackets.append(where)
        if len(brackets) > MAX_NESTING:
            raise LimitError(f"brackets are nested over {MAX_NESTING} deep. Make a part of this a gate.", where)
    else:
        if not brackets:
            raise InputError("this bracket closes nothing. Remove it.", where)
        brackets.pop()


def _check_name(name: str, where: Location) -> None:
    if odd := next((c for c in name if c != "." and not f"_{c}".isidentifier()), None):
        raise InputError(f"'{odd}' (U+{ord(odd):04X}) cannot be part of a name or a formula.", where)
