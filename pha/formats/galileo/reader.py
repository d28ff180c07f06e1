"""Read a fault tree in the Galileo format."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from pha.errors import InputError, Location, suggestion, warn
from pha.formats.text import plain_typography
from pha.trees.tree import Connective, Constraint, Event, FaultTree, Gate, Law, Ref
from pha.trees.validation import validate

_TOKEN = re.compile(
    r"""(?P<skip>\s+|//[^\n]*|/\*.*?\*/) | (?P<open>/\*) | "(?P<quoted>[^"\n]*)" | (?P<mark>[;=])
    | (?P<word>(?:<=|[^\s;="/]|/(?![/*]))+) | (?P<stray>.)""",
    re.VERBOSE | re.DOTALL,
)
_VOTING = re.compile(r"([0-9]{1,9})of([0-9]{1,9})|vot([0-9]{1,9})")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

_GATES = {"and": "and", "or": "or"} | {f"{kind}{tie}": kind for kind in ("pand", "por") for tie in ("", "-inc", "<=")}
_SPARES = {"csp": 0.0, "wsp": 1.0, "hsp": 1.0, "spare": 1.0}  # the dormancy of a spare that states none
_CONSTRAINTS = ("fdep", "pdep", "seq", "mutex")
_LAWS = {
    ("prob",): "probability",
    ("lambda",): "exponential",
    ("lambda", "phases"): "erlang",
    ("rate", "shape"): "weibull",
    ("mean", "stddev"): "lognormal",
}
_ATTRIBUTES = {"dorm", *(name for names in _LAWS for name in names)}
# What is not modelled, and the value with which it changes nothing.
_UNMODELLED = {
    "repair": ("repair", 0),
    "cov": ("imperfect coverage", 1),
    "res": ("restoration after a transient fault", 0),
    "repl": ("replication", 1),
    "interval": ("inspection and repair", None),
    "maintain": ("maintenance and repair", 0),
}
_UNMODELLED_GATES = {
    r"(pand|por)(-ex|<)": "a priority gate that excludes ties",
    r"[0-9]*insp[0-9.]*|[0-9]*rep[0-9.]*|ru(_\w+)?|repairunit\w*": "inspection and repair",
    r"rdep": "a rate dependency",
    r"transient": "a transient fault",
}


class _Token(NamedTuple):
    kind: str
    text: str
    where: Location

    @property
    def keyword(self) -> str:
        return "" if self.kind == "quoted" else self.text.lower()


def read_galileo(text: str, file: str) -> FaultTree:
    """Read `toplevel`, gates and basic events, in any order."""
    top: _Token | None = None
    definitions: dict[str, Sequence[_Token]] = {}
    for first, *rest in _statements(text, file):
        if first.keyword == "toplevel":
            if top or len(rest) != 1:
                raise InputError('there must be one `toplevel "Name";`, ended by a semicolon.', first.where)
            top = rest[0]
        elif first.keyword == "param" and len(rest) == 1:
            raise InputError("a `param` has no value in Galileo. Write the number, or use a .pft file.", first.where)
        elif first.kind == "mark" or not first.text or not rest:
            raise InputError("a statement is a name, then a gate's type and inputs or an event's rate.", first.where)
        elif first.text in definitions:
            line = definitions[first.text][0].where.line
            raise InputError(f"'{first.text}' is already defined on line {line}. Rename one of them.", first.where)
        else:
            definitions[first.text] = (first, *rest)
    if top is None:
        raise InputError('there is no top event. Add a line `toplevel "Name";`.', Location(file, 1))
    tree = _assemble(top, definitions, file)
    validate(tree)
    return tree


def _statements(text: str, file: str) -> Iterator[list[_Token]]:
    statement: list[_Token] = []
    line, line_start = 1, 0
    for match in _TOKEN.finditer(plain_typography(text)):
        kind, (start, end) = str(match.lastgroup), match.span()
        if kind == "skip":
            if breaks := match[0].count("\n"):
                line, line_start = line + breaks, text.rindex("\n", start, end) + 1
            continue
        where = Location(file, line, start - line_start + 1, end - start, text)
        if kind in ("open", "stray"):
            raise InputError(f"this {'comment' if kind == 'open' else 'quotation mark'} is never closed.", where)
        if match[0] != ";":
            statement.append(_Token(kind, text[start + 1 : end - 1] if kind == "quoted" else match[0], where))
        elif statement:
            yield statement
            statement = []
    if statement:
        yield statement


def _assemble(top: _Token, definitions: Mapping[str, Sequence[_Token]], file: str) -> FaultTree:
    events: dict[str, Event] = {}
    gates: dict[str, Gate] = {}
    constraints: list[Constraint] = []
    for name, (first, kind, *rest) in definitions.items():
        if kind.keyword in _CONSTRAINTS:
            constraints.append(_constraint(kind, rest, definitions))
        elif kind.keyword in _ATTRIBUTES or (rest and rest[0].keyword == "="):
            events[name] = _event(first, [kind, *rest])
        else:
            gates[name] = Gate(name, _gate(kind, rest, definitions), where=first.where)
    for _, kind, *inputs in definitions.values():
        if kind.keyword in ("csp", "hsp"):
            _warn_of_contrary_dormancy(kind, [events[item.text] for item in inputs[1:] if item.text in events])
    return FaultTree(events, gates, (_ref(top, definitions).name,), constraints=tuple(constraints), file=file)


def _ref(token: _Token, definitions: Mapping[str, Sequence[_Token]]) -> Ref:
    if token.text not in definitions:
        hint = suggestion(token.text, definitions) or " Define it, or look for a missing semicolon."
        raise InputError(f"'{token.text}' is not an event or a gate.{hint}", token.where)
    if _is_constraint(token, definitions):
        kind = definitions[token.text][1].keyword
        raise InputError(f"'{token.text}' is a `{kind}`, which never fails itself. Name an event or gate.", token.where)
    return Ref(token.text, where=token.where)


def _is_constraint(token: _Token, definitions: Mapping[str, Sequence[_Token]]) -> bool:
    return token.text in definitions and definitions[token.text][1].keyword in _CONSTRAINTS


def _gate(kind: _Token, listed: Sequence[_Token], definitions: Mapping[str, Sequence[_Token]]) -> Connective:
    word = kind.keyword
    voting = _VOTING.fullmatch(word)
    if not (voting or word in _GATES or word in _SPARES):
        _refuse_unmodelled(kind)
        hint = suggestion(kind.text, [*_GATES, *_SPARES, *_CONSTRAINTS]) or " A name with spaces needs quotes."
        raise InputError(f"'{kind.text}' is not a type of gate.{hint}", kind.where)
    inputs = tuple(_ref(token, definitions) for token in listed if not _is_constraint(token, definitions))
    if not inputs:
        raise InputError("this gate needs an input that is an event or a gate.", kind.where)
    if word in _SPARES:
        return Connective("spare", inputs, (_SPARES[word],), kind.where)
    if not voting:
        return Connective(_GATES[word], inputs, (), kind.where)
    if voting[2] and int(voting[2]) not in (len(inputs), len(listed)):
        raise InputError(f"'{kind.text}' has {len(inputs)} inputs. Mend the number or the list.", kind.where)
    return Connective("atleast", inputs, (int(voting[1] or voting[3]),), kind.where)


def _constraint(kind: _Token, listed: Sequence[_Token], definitions: Mapping[str, Sequence[_Token]]) -> Constraint:
    numbers: tuple[float, ...] = ()
    if kind.keyword == "pdep":
        numbers, listed = (_fraction(kind, _value([kind, *listed[:2]])),), listed[2:]
    inputs = tuple(_ref(token, definitions) for token in listed)
    if len(inputs) < (2 if kind.keyword.endswith("dep") else 1):
        raise InputError(f"this `{kind.keyword}` has too few inputs.", kind.where)
    return Constraint(Connective("fdep" if numbers else kind.keyword, inputs, numbers, kind.where))


def _event(name: _Token, tokens: Sequence[_Token]) -> Event:
    values: dict[str, float] = {}
    for place in range(0, len(tokens), 3):
        key = tokens[place]
        _refuse_unmodelled(key)
        value = _value(tokens[place : place + 3])
        if key.keyword in _UNMODELLED:
            what, neutral = _UNMODELLED[key.keyword]
            if value != neutral:
                raise InputError(f"{what} (`{key.text}=`) is not modelled. Remove it to do without.", key.where)
        elif key.keyword not in _ATTRIBUTES:
            raise InputError(f"'{key.text}' is not an attribute.{suggestion(key.text, _ATTRIBUTES)}", key.where)
        elif key.keyword in values:
            raise InputError(f"`{key.text}=` is given twice.", key.where)
        else:
            values[key.keyword] = _fraction(key, value) if key.keyword == "dorm" else value
    dormancy = values.pop("dorm", None)
    if values.get("phases") == 1:
        del values["phases"]
    for keys, kind in _LAWS.items():
        if values.keys() == set(keys):
            law = Law(kind, tuple(values[key] for key in keys), tokens[0].where)
            return Event(name.text, law, where=name.where, dormancy=dormancy)
    forms = "; ".join(" ".join(f"{key}=" for key in keys) for keys in _LAWS)
    raise InputError(f"'{name.text}' needs exactly one of these lifetimes: {forms}.", name.where)


def _value(tokens: Sequence[_Token]) -> float:
    """Read `key = number`."""
    if len(tokens) < 3 or tokens[1].keyword != "=":
        raise InputError("`name=number` is needed here. Is a semicolon missing before it?", tokens[0].where)
    text = tokens[2].text
    if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
        raise InputError(
            f"'{text}' is not a number." + " Write decimals with a point." * ("," in text), tokens[2].where
        )
    return float(text)


def _fraction(key: _Token, value: float) -> float:
    if not 0 <= value <= 1:
        raise InputError(f"`{key.text}=` is {value:g}; it must be between 0 and 1.", key.where)
    return value


def _refuse_unmodelled(token: _Token) -> None:
    for pattern, what in _UNMODELLED_GATES.items():
        if re.fullmatch(pattern, token.keyword):
            raise InputError(f"{what} (`{token.text}`) is not modelled. Remove it to do without.", token.where)


def _warn_of_contrary_dormancy(kind: _Token, spares: Sequence[Event]) -> None:
    for spare in spares:
        if spare.dormancy not in (None, _SPARES[kind.keyword]):
            warn(f"'{spare.name}' has dorm={spare.dormancy}, which counts although this is a {kind.text}.", kind.where)
