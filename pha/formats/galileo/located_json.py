"""JSON whose objects know where their keys stand.

The standard parser gives no places, but it finishes the objects in the order of their closing braces. One scan of
the text for strings and braces meets them in that order too, and so pairs each object with its keys' places.
"""

import json
import re
from bisect import bisect_right
from typing import Any

from pha.errors import InputError, LimitError, Location
from pha.formats.text import composed, plain_typography

_LANDMARK = re.compile(r'("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|[{}]')


class Object(dict[str, Any]):
    """A JSON object. A number in it is kept as its text."""

    where: Location
    places: dict[str, Location]

    def place(self, key: str) -> Location:
        """Locate a key or, if it is missing, the object."""
        return self.places.get(key, self.where)


def read_json(text: str, file: str) -> Any:
    """Parse JSON, and refuse an object that has a key twice."""
    try:
        return _parse(text, text, file)
    except json.JSONDecodeError as error:
        try:  # typeset quotes may stand in names, so they are made plain only if all else fails
            return _parse(plain_typography(text), text, file)
        except json.JSONDecodeError:
            raise InputError(f"this is not valid JSON: {_cause(error)}.", Location.at(file, text, error.pos)) from None


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("//", "/*", "#", "```")):
        return "it can have no comment and no code fence"
    if re.match(r",\s*[]}]", before[-1:] + after) or re.match(r",\s*[]}]", after):
        return "no comma may follow the last item"
    return error.msg.removesuffix(" at").lower()


def _parse(text: str, shown: str, file: str) -> Any:
    finished: list[tuple[Object, list[str]]] = []

    def finish(pairs: list[tuple[str, Any]]) -> Object:
        found = Object((key, composed(value) if isinstance(value, str) else value) for key, value in pairs)
        finished.append((found, [key for key, _ in pairs]))
        return found

    try:
        document = json.loads(text, object_pairs_hook=finish, parse_float=str, parse_int=str, parse_constant=str)
    except RecursionError:
        raise LimitError("this JSON is nested too deeply to be a fault tree.", Location(file)) from None
    line_starts = [0, *(match.end() for match in re.finditer("\n", text))]

    def locate(match: re.Match[str]) -> Location:
        line = bisect_right(line_starts, match.start())
        return Location(file, line, match.start() - line_starts[line - 1] + 1, len(match[1] or "{"), shown)

    opened: list[list[Location]] = []  # of each open object: its brace, then its keys
    in_order = iter(finished)
    for match in _LANDMARK.finditer(text):
        if match[2]:
            opened[-1].append(locate(match))
        elif match[0] == "{":
            opened.append([locate(match)])
        elif match[0] == "}":
            found, keys = next(in_order)
            (found.where, *places), found.places = opened.pop(), {}
            for key, where in zip(keys, places, strict=True):
                if found.places.setdefault(key, where) is not where:
                    raise InputError(f'"{key}" is given twice. Remove one.', where)
    return document
