"""The tokens of a theory."""

import re
from collections.abc import Callable, Iterator

from pha.errors import InputError, Location, warn
from pha.formats.text import plain_typography
from pha.logic.operators import INFIX, PREFIX
from pha.logic.terms import Real, Term, Text

# A kind, a value, and the offsets of its start and end. The kinds are `name`, `symbol`, `quoted` (an atom that is
# never an operator), `constant`, `variable`, `functor` (a name and its opening bracket), `mark` and `end`.
Token = tuple[str, Term, int, int]

# Only known operators are symbols, so that `a:-\+b` splits where ProbLog splits it.
_SYMBOLS = sorted((name for name in INFIX | PREFIX if not name.isalpha() and name not in ",|"), key=len, reverse=True)
_TOKEN = re.compile(
    r"\s*+(?:(?:%[^\n]*|/\*.*?\*/)\s*+)*+(?:"
    r"(?P<mark>[][(),|{}])|(?P<variable>[A-Z_]\w*)|(?P<functor>[a-z]\w*+)\("  # most tokens, which need no more work
    r"|(?P<name>[^\W\d]\w*)"
    r"|(?P<number>0'(?:\\.|''|[^'\n])|0x[0-9a-fA-F]+|0o[0-7]+|0b[01]+"
    r"|(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]+)?|(?<![\w)\]'])\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<end>\.(?=\s|%|/\*|\Z)|(?<=\))\.)"
    r"|(?P<quoted>'(?:[^'\\\n]|''|\\x[0-9a-fA-F]+\\|\\[0-7]+\\|\\.)*+')"
    r'|(?P<text>"(?:[^"\\\n]|""|\\x[0-9a-fA-F]+\\|\\[0-7]+\\|\\.)*+")'
    r"|(?P<unclosed>/\*|['\"])"
    r"|(?P<symbol><(?=-[0-9])|" + "|".join(map(re.escape, _SYMBOLS)) + r"|[!?])"
    r"|(?P<stray>.)|\Z)",
    re.DOTALL,
)
_ESCAPE = r"\\(?:x([0-9a-fA-F]+)\\?|u([0-9a-fA-F]{4})|([0-7]+)\\?|(.))|(''|\"\")"
_CHARACTERS = dict(zip("ntrabfves\\'\"`", "\n\t\r\a\b\f\v\x1b \\'\"`", strict=True)) | {"\n": ""}


def tokens(text: str, file: str, taken: Callable[[int], int] | None = None) -> Iterator[Token]:
    """Yield the tokens between the layout and comments, with numbers and escapes decoded. A bad one is an error.

    `taken` is given the offset before each statement, and returns that up to which it has dealt with the text.
    """
    plain = plain_typography(text)
    position = taken(0) if taken else 0
    match = _TOKEN.match
    while (found := match(plain, position)) and (kind := found.lastgroup):
        if kind in {"mark", "variable", "functor"}:
            yield kind, found[kind], found.start(kind), (position := found.end())
            continue
        start, position = found.span(kind)
        if kind in ("quoted", "text", "unclosed") and text[start] in "'\"" and plain is not text:
            found = _TOKEN.match(text, start)  # curly quotes between straight ones are just characters
            kind, position = (found and found.lastgroup) or "unclosed", found.end() if found else position
        word = plain[start:position]
        value: Term = word
        if kind == "name":
            if word[0].isupper():
                kind = "variable"
        elif kind == "number" and len(word) < 20 and word.isdigit():
            kind, value = "constant", int(word)
        elif kind not in ("mark", "symbol", "end"):
            try:
                kind, value = _literal(kind, word[0] + text[start + 1 : position] if kind != "number" else word)
            except ValueError as error:
                raise InputError(str(error), Location.at(file, text, start, position - start)) from None
            if len(word) > 17 and type(value) is Real and float(value) == 1 and word.lstrip("0.")[0] == "9":
                advice = "Write it as a difference, such as 1 - 1e-20."
                warn(f"a float cannot tell {word} from 1. {advice}", Location.at(file, text, start, len(word)))
        if kind in ("name", "symbol", "quoted") and plain.startswith("(", position):
            kind, position = "functor", position + 1
        yield kind, value, start, position
        if taken and kind == "end":
            position = taken(position)


def _literal(kind: str, word: str) -> tuple[str, Term]:
    if kind == "quoted":
        return kind, _unescaped(word[1:-1], "'")
    if kind == "text":
        return "constant", Text(_unescaped(word[1:-1], '"'))
    if kind == "number":
        return "constant", _number(word)
    if kind == "unclosed":
        raise ValueError("this comment has no closing */." if word == "/*" else "this quote is not closed on its line.")
    if word == ".":
        raise ValueError("a full stop ends a statement, so a space or a new line must follow it.")
    hint = " Comments start with %." if word == "#" else " Put a name that holds it in single quotes."
    raise ValueError(f"{word!r} has no meaning here.{hint}")


def _number(word: str) -> Term:
    if word.startswith("0'"):
        if len(character := _unescaped(word[2:], "'") or "\n") > 1:
            raise ValueError(f"{word} is not the code of a character. Write the code as a number.")
        return ord(character)
    if len(word) > 1000:
        raise ValueError("this number has over 1000 digits.")
    if word[:2] in ("0x", "0o", "0b"):
        return int(word, 0)
    if word.replace("_", "").isdigit():
        return int(word)
    number = Real(word)
    if number > 1.7976931348623157e308 or (not number and word.lower().partition("e")[0].strip("0._")):
        raise ValueError(f"{word} is outside the range of a float, about 1e-308 to 1e308.")
    return number


def _unescaped(text: str, quote: str) -> str:
    def character(escape: re.Match[str]) -> str:
        hexadecimal, unicode, octal, letter, doubled = escape.groups()
        if doubled:
            return quote if doubled[0] == quote else doubled
        if letter:
            return _CHARACTERS.get(letter, escape[0])
        code = int(octal, 8) if octal else int(hexadecimal or unicode, 16)
        if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
            raise ValueError(f"{escape[0]} is not a character.")
        return chr(code)

    return re.sub(_ESCAPE, character, text, flags=re.DOTALL) if "\\" in text or quote in text else text
