"""Numbers, and arithmetic over params, as Storm takes them.

The parser is by recursive descent:

    sum     = product (("+" | "-") product)*
    product = power (("*" | "/") power)*
    power   = "-"* atom | atom "^" "-"* atom
    atom    = number | param | "(" sum ")" | "pow(" sum "," sum ")"

Storm reads `-x^2` as `(-x)^2` and a mathematician as `-(x^2)`, so it is left out, as is `x^y^z`.
"""

import math
import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from pha.errors import InputError, Location, suggestion
from pha.trees.scope import Scope
from pha.trees.tree import Expression, FaultTree, Operation, Param, terms

_DIGITS = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NUMBER = re.compile(f"[+-]?{_DIGITS}")
_MOST_PIECES = 300  # which keeps the recursion shallow, here and in the evaluator


class Word(NamedTuple):
    """A name or a value as it was written."""

    text: str
    where: Location


def is_number(text: str) -> bool:
    """Say whether this is a finite decimal number, with no arithmetic."""
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))


def read_value(word: Word, params: Collection[str]) -> Expression:
    """Return a float or, if params are mentioned, an expression."""
    if is_number(word.text):
        return float(word.text)
    expression = _Parser(word, params).whole()
    if any(isinstance(term, Param) for term in terms(expression)):
        return expression
    return Scope(FaultTree({}, {}, ())).number(expression, {}, word.where)


def fraction(key: Word, value: Expression) -> Expression:
    """Pass a value on, unless it is a number outside 0 to 1. Whatever uses an expression checks it later."""
    if isinstance(value, float) and not 0 <= value <= 1:
        raise InputError(f"`{key.text}` is {value:g}; it must be between 0 and 1.", key.where)
    return value


class _Parser:
    def __init__(self, word: Word, params: Collection[str]) -> None:
        self._word, self._params = word, params
        self._pieces: list[str] = ["", *reversed(re.findall(rf"{_DIGITS}|\w+|\S", word.text))]

    def whole(self) -> Expression:
        if len(self._pieces) > _MOST_PIECES:
            raise InputError(f"a value can have {_MOST_PIECES} terms and signs. Simplify this one.", self._word.where)
        expression = self._sum()
        self._expect("")
        return expression

    def _sum(self) -> Expression:
        return self._chain(("+", "-"), lambda: self._chain(("*", "/"), self._power))

    def _chain(self, operators: tuple[str, str], operand: Callable[[], Expression]) -> Expression:
        left = operand()
        while self._pieces[-1] in operators:
            left = Operation(self._pieces.pop(), (left, operand()), self._word.where)
        return left

    def _power(self) -> Expression:
        signed, base = self._pieces[-1] == "-", self._signed()
        if not self._take("^"):
            return base
        exponent = self._signed()
        if signed or self._take("^"):
            raise InputError(
                f"'{self._word.text}' can be read in two ways. Put the power in brackets.", self._word.where
            )
        return Operation("**", (base, exponent), self._word.where)

    def _signed(self) -> Expression:
        return Operation("neg", (self._signed(),), self._word.where) if self._take("-") else self._atom()

    def _atom(self) -> Expression:
        piece, where = self._pieces.pop(), self._word.where
        if is_number(piece):
            return float(piece)
        if piece in self._params:
            return Param(piece, where)
        if piece == "(":
            inner = self._sum()
        elif piece == "pow" and self._take("("):
            base = self._sum()
            self._expect(",")
            inner = Operation("**", (base, self._sum()), where)
        elif piece.isidentifier():
            hint = suggestion(piece, self._params) or " A param has to be declared."
            raise InputError(f"'{piece}' is not a number or a param.{hint}", where)
        else:
            raise self._malformed()
        self._expect(")")
        return inner

    def _take(self, piece: str) -> bool:
        if found := self._pieces[-1] == piece:
            self._pieces.pop()
        return found

    def _expect(self, piece: str) -> None:
        if not self._take(piece):
            raise self._malformed()

    def _malformed(self) -> InputError:
        text, where = self._word
        hint = "Write decimals with a point." if "," in text else "Arithmetic has + - * / ^ and brackets."
        return InputError(f"'{text}' is not a number. {hint}", where)
