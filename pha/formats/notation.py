"""What the two pyparsing grammars, `pft.grammar` and `theory.grammar`, are written with. No command imports it.

They are parsing expression grammars (Ford 2004) over characters, with no separate tokenizer:

    a + b    a, then b                      Opt(a)          a or nothing
    a | b    a, or failing that b           ZeroOrMore(a)   as many as there are
    a - b    a, and then b must follow      ~a              not followed by a

A token takes the layout that follows it, so pyparsing's own skipping of spaces is off throughout, and none of its
process-wide settings is touched. Both grammars recurse, and read brackets only about twenty deep.
"""

from collections.abc import Callable
from typing import Any

from pyparsing import Forward, ParseBaseException, ParseFatalException, ParserElement, ParseResults, Regex

from pha.errors import InputError, Location

# For character classes: each plain character, with what word processors put in its place.
SPACES = r"\s\u200b\ufeff"
MINUSES = r"\-\u2010-\u2014\u2212"
APOSTROPHES = r"'\u2018\u2019"
QUOTES = r'"\u201c\u201d\u201e'


def token(pattern: str, layout: str, value: Callable[[str], object] | None = None) -> ParserElement:
    """Match a regular expression and the layout after it. Yield `value` of the former, or nothing without one.

    If `value` raises `ValueError`, the whole text is refused.
    """

    def action(text: str, offset: int, found: ParseResults) -> list[object]:
        try:
            return [value(found[0][1])] if value else []
        except ValueError as error:
            raise ParseFatalException(text, offset, str(error)) from None

    return Regex(f"({pattern}){layout}", as_match=True).leave_whitespace().set_parse_action(action)


def rule(name: str, body: ParserElement, build: Callable[..., object] | None = None) -> ParserElement:
    """Name a production. It yields `build` of the values of its parts, or without that, those values."""
    body.set_name(name)
    return body.add_parse_action(lambda parts: [build(*parts)]) if build else body


def forward() -> Forward:
    """Stand for a production that is defined further down, with `<<=`."""
    later = Forward()
    later.leave_whitespace()
    return later


def parse(start: ParserElement, text: str, file: str) -> list[Any]:
    """Return the values that `start` yields for the text, or raise a located `InputError`."""
    try:
        return list(start.parse_with_tabs().parse_string(text))
    except ParseBaseException as error:
        raise InputError(error.msg, Location.at(file, text, error.loc)) from None
