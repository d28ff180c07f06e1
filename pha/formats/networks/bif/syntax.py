"""The blocks of a BIF file, as bnlearn, pgmpy, pyAgrum and JavaBayes write them.

States are written bare with almost any character (`<7.5`, `Asy/Patch`, `(0,5]`), so the text is cut
into statements first, and a list is split only once its length is known. As in JavaBayes's grammar
(version 0.15), a quoted name may hold `\\"`, and text between blocks is passed over.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from pha.errors import InputError, Location, suggestion, warn
from pha.formats.text import plain_typography

_QUOTED = r'"[^"\n]*"'
_COMMENT = re.compile(rf"{_QUOTED}|\bproperty\s[^;\"\n]*|(//[^\n]*|/\*.*?(?:\*/|\Z)|^[ \t]*#[^\n]*)", re.S | re.M)
_GAP = re.compile(r"[\s;]*")
_HEAD = re.compile(rf"(network|variable|probability)\b((?:{_QUOTED}|[^{{}};\"])*+)\{{", re.I)
_STATEMENT = re.compile(rf"type\b[^{{}};]*+\{{(?:{_QUOTED}|[^{{}};\"])*+\}}|(?:\"[^\"]*\"|[^;}}\"])++(?=;)", re.I)
# A head that can be told from prose with the same words in it. The bounds keep a search linear.
_SURE_HEAD = re.compile(
    rf"\b(?:(?:network|variable)\b\s*+(?!(?:network|variable|probability)\s+[^\s{{])(?:{_QUOTED}|[^{{}};\"\n]){{0,200}}+"
    r"|probability\s*+\((?:(?!\bprobability\s*\()[^{};]){0,2000}\))\s*+\{",
    re.I,
)
# What only a block holds: a brace before a statement, a row of numbers, or a property of ours.
_PART_OF_BLOCK = re.compile(
    r"\{[^{};]*+;|(?:\)|\btable|\bdefault)\s*+[-+.\d][-+\d\s.,e]*+[;}]|\btype\s+discrete\b|\bproperty\s+\"?pha_", re.I
)
_ESCAPING = re.compile(r'(?://.*|[^"]|"(?:\\.|[^"\\])*+")*+')  # a line whose quotes pair up if a backslash escapes
_ESCAPED_QUOTE = "\\\0"  # stands for one, so that no pattern takes it for a string's end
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
        plain = _straightened(_masked(text))
        self._text = _COMMENT.sub(lambda found: " " * len(found[0]) if found[1] else found[0], plain)

    def error(self, message: str, piece: Piece, word: str = "") -> InputError:
        """Return an error, for the caller to raise, at the place that `locate` gives."""
        return InputError(message.replace(_ESCAPED_QUOTE, '"'), self.locate(piece, word))

    def locate(self, piece: Piece, word: str = "") -> Location:
        """Point at a word of a piece, or else at the whole of it."""
        found = word and re.search(rf"(?<!\w){re.escape(word)}(?!\w)", piece.text)
        start, end = found.span() if found else (len(piece.text) - len(piece.text.lstrip()), len(piece.text.rstrip()))
        return Location.at(self._file, self._original, piece.start + start, end - start)

    def blocks(self) -> Iterator[Block]:
        """Yield the blocks in the file's order, cut into statements that are not yet interpreted."""
        position = self._skip(0)
        passed: list[Piece] = []
        while position < len(self._text):
            head = _HEAD.match(self._text, position)
            sure = _SURE_HEAD.search(self._text, position, head.end() if head else len(self._text))
            if not head or (sure and sure.start() > position):
                end = sure.start() if sure else len(self._text)
                passed.append(Piece(self._text[position:end], position))
                self._check_prose(passed[-1], alone=not sure and position == self._skip(0))
                if not (head := _HEAD.match(self._text, end)):
                    if sure:
                        raise self._stray(end)
                    break
            block = Block(head[1].lower(), Piece(head[2], head.start(2)), [])
            position = self._skip(head.end())
            while not self._text.startswith("}", position):
                position = self._skip(self._statement(block, position))
            yield block
            position = self._skip(position + 1)
        if passed:
            more = f", and in {len(passed) - 1} more place{'s' * (len(passed) > 2)}" if passed[1:] else ""
            warn(
                f"text outside the blocks was passed over here{more}. Start a comment with //.", self.locate(passed[0])
            )

    def _check_prose(self, prose: Piece, alone: bool) -> None:
        """Refuse text between blocks if it is a misspelt block or part of one, or if it stands `alone` in the file."""
        part = _PART_OF_BLOCK.search(prose.text)
        for brace in re.finditer(r"^[ \t]*+(\w*+)[^{\n]*+\n?[ \t]*+\{", prose.text, re.M):
            empty = prose.text[brace.end() : brace.end() + 80].lstrip()[:1] in ("}", "")
            if ((empty or part) and suggestion(brace[1], _KINDS)) or (part and part.start() == brace.end() - 1):
                raise self._stray(prose.start + brace.start(1))
        if alone or prose.text.startswith("<?xml"):
            raise self._stray(prose.start)
        if part:
            place = Piece(part[0], prose.start + part.start())
            raise self.error("this belongs in a block. Look for a '}' too many, or a '{' too few, above it.", place)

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
    return [unquoted(item) for item in items]


def unquoted(text: str) -> str:
    """Return a name or a value without the quotes around it, and with those that were escaped within it."""
    return text.strip().strip('"').replace(_ESCAPED_QUOTE, '"')


def _masked(text: str) -> str:
    """Hide escaped quotes. Where a line's quotes pair up only without escapes, as in a path, a backslash is itself."""
    if '\\"' not in text:
        return text

    def masked(line: str) -> str:
        if '\\"' not in line or not _ESCAPING.fullmatch(line):
            return line
        return re.sub(r"\\.", lambda pair: _ESCAPED_QUOTE if pair[0] == '\\"' else pair[0], line)

    return "\n".join(map(masked, text.split("\n")))


def _straightened(text: str) -> str:
    """Undo typesetting, except inside straight quotes."""
    if text.isascii():
        return text
    return re.sub(rf"({_QUOTED})|[^\"]+", lambda found: found[1] or plain_typography(found[0]), text)
