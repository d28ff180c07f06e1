"""The grammar of one `.pft` statement. Formulas and numbers share it; `pha.trees.meaning` tells them apart."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pyparsing as pp

from pha.errors import InputError, Location, suggestion
from pha.trees.syntax import Argument, Call, Name, Operator, Statement, Syntax, Text

_LETTER = r"(?:[A-Za-z_]|[^\x00-\x7f\s])"
_END = r"(?![A-Za-z0-9_]|[^\x00-\x7f\s])"
_WORD = rf"{_LETTER}(?:\.?{_LETTER}|[0-9])*"
_NAME = rf"(?!(?:and|or|not|is|for|in|if){_END}){_WORD}"
_NUMBER = rf"(?:[0-9]+(?:_[0-9]+)*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?{_END}"
_FIRST_WORD = re.compile(rf"\s*({_WORD})?")
_MAX_DIGITS = 300

_COMPARISON = 4
_INFIX = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(("is", "==", "!=", "<", "<=", ">", ">=", ".."), _COMPARISON),
    **dict.fromkeys(("+", "-"), 5),
    **dict.fromkeys(("*", "/", "//", "%"), 6),
    "**": 8,
}
_PREFIX = {"not": 3, "-": 7, "+": 7}
_ASSOCIATIVE = ("or", "and", "+", "*", "-", "/")  # from the left, so a chain of one of them is one node
_CONSTRAINTS = ("fdep", "seq", "mutex")


class _Symbol(NamedTuple):
    text: str
    where: Location


class Grammar:
    """Parses statements whose offsets in a file `locate` turns into locations."""

    def __init__(self, locate: Callable[[int, int], Location]) -> None:
        self._locate_in_file = locate
        self._offset = 0
        name = self._token(_NAME, "a name", self._name)
        text = self._token(r'"(?:[^"\\\n]|\\.)*"', "a quoted text", _text)
        expression, argument = self._expressions(name, text)

        parameter = (name + pp.Opt(pp.Suppress(":") - name)).set_parse_action(lambda t: [(None, *t)[-2:]])
        head = name + pp.Group(pp.Opt(pp.Suppress("(") - _commas(parameter) - pp.Suppress(")")), aslist=True)
        setting = pp.Group(name - pp.Suppress("=") - expression, aslist=True)
        definition = head - pp.Suppress("=") - expression + pp.Opt(text)
        self._argument = argument
        self._goal = expression + pp.Opt(_word("at") - expression)
        self._bodies = {
            "param": _commas(setting),
            "type": name - pp.Suppress("=") - _commas(argument),
            "event": head - pp.Suppress("~") - expression + pp.Opt(text),
            "gate": definition,
            "top": definition,
            "mission": expression,
            "ccf": definition,
            "step": expression,
            "signal": setting,
        }

    def statements(self, text: str, offset: int) -> list[Statement]:
        first = _FIRST_WORD.match(text)
        assert first
        keyword = first[1] or ""
        word = Name(keyword, self._locate_in_file(offset + first.end() - len(keyword), len(keyword)))
        if keyword in _CONSTRAINTS:
            return [Statement("constraint", word, tuple(self._parse(self._argument, text, offset)))]
        if keyword not in self._bodies:
            raise InputError(_unknown_statement(keyword, [*self._bodies, *_CONSTRAINTS]), word.where)
        tokens = self._parse(self._bodies[keyword], text[first.end() :], offset + first.end())
        if keyword in ("param", "signal"):
            return [Statement(keyword, name, (Argument(value),)) for name, value in tokens]
        if keyword in ("mission", "step"):
            return [Statement(keyword, word, (Argument(tokens[0]),))]
        if keyword == "type":
            return [Statement(keyword, tokens[0], tuple(tokens[1:]))]
        name, parameters, value, *label = tokens
        return [Statement(keyword, name, (Argument(value),), tuple(parameters), label[0].text if label else "")]

    def goal(self, text: str, offset: int) -> tuple[Syntax, Syntax | None]:
        formula, *time = self._parse(self._goal, text, offset)
        return formula, time[0] if time else None

    def _expressions(self, name: pp.ParserElement, text: pp.ParserElement) -> tuple[pp.ParserElement, pp.ParserElement]:
        """Operators are read as a flat sequence and grouped afterwards: a rule for each level would be far slower."""
        expression = pp.Forward()
        keyword = self._token(rf"{_NAME}(?=\s*=(?!=))", "a name", self._name) + pp.Suppress("=")
        loop = (_word("for") - name - _word("in") - name).set_parse_action(lambda t: [tuple(t)])
        argument = (
            pp.Opt(keyword, default=None)
            + expression
            + pp.Opt(pp.Suppress(":") - expression, default=None)
            + pp.Group(pp.ZeroOrMore(loop), aslist=True)
            + pp.Opt(_word("if") - expression, default=None)
        ).set_parse_action(lambda t: [Argument(t[1], t[0], t[2], tuple(t[3]), t[4])])
        opening = self._token(r"\(", "'('", lambda _, where: Name("", where))
        brackets = (opening - (pp.Suppress(")") | _commas(argument) - _closing())).set_parse_action(_brackets)
        reference = (name + pp.Opt(brackets)).set_parse_action(_reference)
        number = self._token(_NUMBER, "a number", _number)
        bracketed = brackets.copy().add_parse_action(_unbracket)
        prefix = self._token(rf"not{_END}|[-+]", "an operator", _Symbol)
        infix = self._token(rf"(?:or|and|is){_END}|\*\*|//|[=!<>]=|\.\.|[-+*/%<>]", "an operator", _Symbol)
        operand = pp.ZeroOrMore(prefix) + (reference | number | bracketed | text).set_name("a name or a number")
        expression <<= (operand + pp.ZeroOrMore(infix - operand)).set_parse_action(lambda t: [_group(list(t))])
        return expression, argument

    def _token(self, pattern: str, what: str, make: Callable[[str, Location], Any]) -> pp.ParserElement:
        def action(_: str, position: int, tokens: pp.ParseResults) -> list[Any]:
            return [make(tokens[0], self._locate_in_file(self._offset + position, len(tokens[0])))]

        return pp.Regex(pattern).set_name(what).set_parse_action(action)

    @staticmethod
    def _name(text: str, where: Location) -> Name:
        if not text.isascii() and (odd := next((c for c in text if c != "." and not f"_{c}".isidentifier()), None)):
            raise InputError(f"'{odd}' (U+{ord(odd):04X}) cannot be part of a name or a formula.", where)
        return Name(text, where)

    def _parse(self, rule: pp.ParserElement, text: str, offset: int) -> list[Any]:
        self._offset = offset
        try:
            return list(rule.parse_with_tabs().parse_string(text, parse_all=True))
        except pp.ParseBaseException as error:
            position = len(text) - len(text[error.loc :].lstrip())
            found = re.match(r"\w+|\S", text[position:])
            where = self._locate_in_file(offset + position, len(found[0]) if found else 1)
            raise InputError(_complaint(error.msg, found[0] if found else "", text, position), where) from None


def _word(word: str) -> pp.ParserElement:
    return pp.Regex(word + _END).set_name(f"'{word}'").suppress()


def _commas(item: pp.ParserElement) -> pp.ParserElement:
    return item + pp.ZeroOrMore(pp.Regex(r",(?!\s*\))").suppress() - item)


def _closing() -> pp.ParserElement:
    return pp.Regex(r"(?:,\s*)?\)").set_name("',' or ')'").suppress()


def _text(quoted: str, where: Location) -> Text:
    return Text(re.sub(r'\\(["\\])', r"\1", quoted[1:-1]), where)


def _number(digits: str, where: Location) -> float:
    value = int(digits) if digits.replace("_", "").isdigit() and len(digits) < _MAX_DIGITS else float(digits)
    if value == float("inf") or (value == 0 and re.match(r"[0._]*[1-9]", digits)):
        raise InputError("this number is outside the range 1e-323 to 1e308.", where)
    return value


def _brackets(tokens: pp.ParseResults) -> list[Call]:
    opening, *arguments = tokens
    return [Call("", tuple(arguments), opening.where)]


def _unbracket(tokens: pp.ParseResults) -> list[Syntax]:
    call: Call = tokens[0]
    return [call.arguments[0].value if len(call.arguments) == 1 and call.arguments[0].plain else call]


def _reference(tokens: pp.ParseResults) -> list[Syntax]:
    name: Name = tokens[0]
    return [Call(name.name, tokens[1].arguments, name.where) if len(tokens) > 1 else name]


def _group(items: list[Any]) -> Syntax:
    items.reverse()
    return _climb(items, 0) if len(items) > 1 else items[0]


def _climb(items: list[Any], least: int) -> Syntax:
    """Take from the end of `items` all that binds at least as tightly as `least`."""
    left = items.pop()
    if isinstance(left, _Symbol):
        left = _prefixed(left, _climb(items, _PREFIX[left.text]))
    while items and (strength := _INFIX[items[-1].text]) >= least:
        symbol = items.pop()
        operands = [left, _climb(items, strength + (symbol.text != "**"))]
        while items and items[-1].text == symbol.text and symbol.text in _ASSOCIATIVE:
            items.pop()
            operands.append(_climb(items, strength + 1))
        if items and strength == _COMPARISON == _INFIX[items[-1].text]:
            raise InputError("comparisons do not chain. Join them with `and`.", items[-1].where)
        left = Operator(symbol.text, tuple(operands), symbol.where)
    return left  # type: ignore[no-any-return]


def _prefixed(symbol: _Symbol, operand: Syntax) -> Syntax:
    if symbol.text == "+":
        return operand
    if symbol.text == "-" and isinstance(operand, int | float):
        return -operand
    return Operator("neg" if symbol.text == "-" else "not", (operand,), symbol.where)


def _unknown_statement(keyword: str, keywords: Sequence[str]) -> str:
    if keyword in ("and", "or"):
        return "a statement ends with its line. To run on, put the formula in brackets."
    hint = suggestion(keyword, keywords) or f" They start with: {', '.join(keywords)}."
    return f"this is not the start of a statement.{hint}"


def _complaint(expectation: str, found: str, text: str, position: int) -> str:
    wanted = re.sub(r"^Expected |Suppress:\(|\)$", "", expectation).replace("end of text", "the end of the statement")
    message = f"expected {wanted}, found {repr(found) if found else 'the end of the line'}."
    if re.search(r"[0-9],[0-9]", text[max(0, position - 2) : position + 2]):
        return f"{message} If that is a decimal comma, write a point."
    if not found:
        return f"{message} To run on to the next line, put the formula in brackets."
    operators = {"&": "and", "|": "or", "!": "not", "^": "** or xor(...)", "AND": "and", "OR": "or", "=": "== or ~"}
    return f"{message} Did you mean {operators[found]}?" if found in operators else message
