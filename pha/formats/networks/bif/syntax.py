"""The blocks of a BIF file, as bnlearn, pgmpy, pyAgrum and JavaBayes write them.

States are written bare with almost any character (`<7.5`, `Asy/Patch`, `(0,5]`), so the text is cut
into statements first, and a list is split only once its length is known.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pha.errors import InputError, Location, suggestion
from pha.formats.text import plain_typography

_QUOTED = r'"[^"\n]*"'
_COMMENT = re.compile(rf"{_QUOTED}|\bproperty\s[^;\"\n]*|(//[^\n]*|/\*.*?(?:\*/|\Z)|^[ \t]*#[^\n]*)", re.S | re.M)
_GAP = re.compile(r"[\s;]*")
_HEAD = re.compile(rf"(network|variable|probability)\b((?:{_QUOTED}|[^{{}};\"])*+)\{{", re.I)
_STATEMENT = re.compile(rf"type\b[^{{}};]*+\{{(?:{_QUOTED}|[^{{}};\"])*+\}}|(?:\"[^\"]*\"|[^;}}\"])++(?=;)", re.I)
_WORD = re.compile(r"\w+|\S")
_KINDS = ("network", "variable", "probability")

# Ways to split a list, tried in turn: at commas, at spaces too, and at commas outside intervals.
_ITEMS = (
    re.compile(rf"{_QUOTED}|[^,\s\"][^,\"]*"),
    re.compile(rf"{_QUOTED}|[^,|\s\"]+"),
    re.compile(r"[(\[][^()\[\]]*[)\]]|[^,\s]+"),
)


class Piece(NamedTuple):
    """A stretch of the text, and its offset in the file."""

    text: str
    start: int


class Block(NamedTuple):
    """`kind head { statement; ... }`, where the kind is `network`, `variable` or `probability`."""

    kind: str
    head: Piece
    statements: list[Piece]


class BifText:
    """A file with its comments blanked out and its typography made plain, so that every offset stays right."""

    def __init__(self, text: str, file: str) -> None:
        self._original, self._file = text, file
        plain = _straightened(text)
        self._text = _COMMENT.sub(lambda found: " " * len(found[0]) if found[1] else found[0], plain)

    def error(self, message: str, piece: Piece, word: str = "") -> InputError:
        """Return an error, for the caller to raise, at the place that `locate` gives."""
        return InputError(message, self.locate(piece, word))

    def locate(self, piece: Piece, word: str = "") -> Location:
        """Point at a word of a piece, or else at the whole of it."""
        found = word and re.search(rf"(?<!\w){re.escape(word)}(?!\w)", piece.text)
        start, end = found.span() if found else (len(piece.text) - len(piece.text.lstrip()), len(piece.text.rstrip()))
        return Location.at(self._file, self._original, piece.start + start, end - start)

    def blocks(self) -> Iterator[Block]:
        """Yield the blocks in the file's order, cut into statements that are not yet interpreted."""
        position = self._skip(0)
        while position < len(self._text):
            head = _HEAD.match(self._text, position)
            if not head:
                raise self._stray(position)
            block = Block(head[1].lower(), Piece(head[2], head.start(2)), [])
            position = self._skip(head.end())
            while not self._text.startswith("}", position):
                position = self._skip(self._statement(block, position))
            yield block
            position = self._skip(position + 1)

    def _statement(self, block: Block, position: int) -> int:
        if position == len(self._text) or _HEAD.match(self._text, position):
            raise self.error(f"this {block.kind} block is never closed. Add a '}}'.", block.head)
        statement = _STATEMENT.match(self._text, position)
        if not statement:
            line = self._text[position:].partition("\n")[0]
            raise self.error("this statement has no ';' at its end, or a quote is not closed.", Piece(line, position))
        block.statements.append(Piece(statement[0], position))
        return statement.end()

    def _skip(self, position: int) -> int:
        gap = _GAP.match(self._text, position)
        return gap.end() if gap else position

    def _stray(self, position: int) -> InputError:
        word = Piece(next(_WORD.finditer(self._text, position))[0], position)
        if word.text == "<":
            return self.error("this is XML. Only the text form of BIF is read: save the network in that.", word)
        if word.text.lower() in _KINDS:
            return self.error(f"this {word.text} block needs a '{{' after its name.", word)
        return self.error(f"expected `network`, `variable` or `probability`.{suggestion(word.text, _KINDS)}", word)


def split_names(text: str, count: int | None = None) -> list[str]:
    """Split a list in the first way that gives `count` names, or else at commas and spaces."""
    for pattern in _ITEMS if count else ():
        if len(items := pattern.findall(text)) == count:
            break
    else:
        items = _ITEMS[1].findall(text)
    return [item.strip().strip('"') for item in items]


def _straightened(text: str) -> str:
    """Undo typesetting, except inside straight quotes."""
    if text.isascii():
        return text
    return re.sub(rf"({_QUOTED})|[^\"]+", lambda found: found[1] or plain_typography(found[0]), text)
