"""Split `.pft` text into statements of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pha.errors import InputError, LimitError, Location
from pha.formats.text import plain_typography

MAX_NESTING = 100

_LETTER = r"(?:[A-Za-z_]|[^\x00-\x7f\s])"
_TEXT = r'"(?:[^"\\\n]|\\.)*+"'
_QUOTES = '"\u201c\u201d\u201e'
# A text in curly quotes is taken whole, or a straight quote that closes it would seem to open the next.
_TYPESET = rf"({_TEXT})|[{_QUOTES}](?:[^{_QUOTES}\\\n]|\\.)*+[{_QUOTES}]|[^\x00-\x7f]"
_TOKEN = re.compile(
    rf"""[^\S\n]*(?:
        (?P<name>{_LETTER}(?:[A-Za-z0-9_]+|\.?{_LETTER})*+)
      | (?P<number>(?:[0-9]+(?:_[0-9]+)*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<text>{_TEXT})
      | (?:\#[^\n]*)?(?P<end>\n)
      | (?P<symbol>\*\*|//|[=!<>]=|\.\.|\S)
    )""",
    re.VERBOSE,
)
_KEYWORDS = frozenset({"and", "or", "not", "is", "for", "in", "if"})


class Token(NamedTuple):
    """A word or a symbol, and its place. The `text` of a label has lost its quotes and escapes."""

    kind: str  # `name`, `number`, `text` or `end`; a symbol or keyword is its own kind
    text: str
    where: Location


def statements(text: str, file: str) -> Iterator[list[Token]]:
    """Yield each statement's tokens, closed by an `end`. A line end within brackets ends nothing."""
    plain = (text if text.isascii() else re.sub(_TYPESET, _plain, text)) + "\n"
    tokens: list[Token] = []
    brackets: list[Location] = []
    line, line_start = 1, 0
    for match in _TOKEN.finditer(plain):
        kind = match.lastgroup or ""
        start, end = match.span(kind)
        word = match[kind]
        where = Location(file, line, start - line_start + 1, end - start, text)
        if kind == "end":
            line, line_start = line + 1, end
            if tokens and not brackets:
                yield [*tokens, Token(kind, "", where._replace(column=match.start() - start + where.column))]
                tokens = []
            continue
        if kind == "symbol" or word in _KEYWORDS:
            kind = word
            _count_bracket(word, where, brackets)
        elif kind == "text":
            word = re.sub(r'\\(["\\])', r"\1", text[start + 1 : end - 1])  # a label keeps its typography
        elif not word.isascii():
            _check_name(word, where)
        tokens.append(Token(kind, word, where))
    if brackets:
        raise InputError("this bracket is never closed. Add a ')'.", brackets[0])


def _plain(match: re.Match[str]) -> str:
    return match[1] or plain_typography(match[0])


def _count_bracket(symbol: str, where: Location, brackets: list[Location]) -> None:
    if symbol == "(":
        brackets.append(where)
        if len(brackets) > MAX_NESTING:
            raise LimitError(f"brackets are nested over {MAX_NESTING} deep. Make a part of this a gate.", where)
    elif symbol == ")":
        if not brackets:
            raise InputError("this bracket closes nothing. Remove it.", where)
        brackets.pop()


def _check_name(name: str, where: Location) -> None:
    if odd := next((c for c in name if c != "." and not f"_{c}".isidentifier()), None):
        raise InputError(f"'{odd}' (U+{ord(odd):04X}) cannot be part of a name or a formula.", where)
