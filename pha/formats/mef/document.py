"""XML text to elements. No entity is expanded and nothing is fetched."""

from pyexpat import ErrorString, ExpatError, ParserCreate
from typing import NamedTuple, NoReturn

from pha.errors import InputError, Location
from pha.formats.text import decode, read_bytes


class Element(NamedTuple):
    tag: str
    attributes: dict[str, str]
    children: list["Element"]
    where: Location


def read_xml(path: str) -> str:
    """Decode a file as its byte-order mark or its XML declaration says."""
    data = read_bytes(path)
    declaration = data[: data.find(b"?>", 0, 200) + 1] if data.startswith(b"<?xml") else b""
    quoted = declaration.partition(b"encoding")[2].replace(b"'", b'"').split(b'"')
    return decode(data, path, quoted[1].decode("latin-1") if len(quoted) > 2 else None)


def parse(text: str, file: str) -> Element:
    parser = ParserCreate("utf-8")
    roots: list[Element] = []
    open_lists = [roots]
    new = tuple.__new__

    def start(tag: str, attributes: dict[str, str]) -> None:
        children: list[Element] = []
        where = new(Location, (file, parser.CurrentLineNumber, parser.CurrentColumnNumber + 2, len(tag), text))
        open_lists[-1].append(new(Element, (tag, attributes, children, where)))
        open_lists.append(children)

    def entity(name: str, *_: object) -> NoReturn:
        raise InputError(f"the entity '{name}' is not expanded.", Location(file, parser.CurrentLineNumber))

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_lists.pop()
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(text.encode(), True)
    except ExpatError as error:
        where = Location(file, error.lineno, error.offset + 1, 1, text)
        raise InputError(f"this is not well-formed XML: {ErrorString(error.code)}.", where) from None
    return roots[0]
