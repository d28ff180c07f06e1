"""Read a dynamic fault tree in the JSON of Storm and of its editor.

The file is `{"toplevel": ID, "parameters": [...], "nodes": [{"data": {...}, ...}, ...]}`. A node's `data` says what
it is, and all beside that is layout. Nodes refer to each other by id. Each becomes the Galileo element that means
the same, and each key in `data` is either read, known to be for the drawing only, or refused.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence

from pha.errors import InputError, Location, suggestion, warn
from pha.formats.galileo.elements import Element, build_tree
from pha.formats.galileo.events import LAW_ATTRIBUTES, OTHER_ATTRIBUTES
from pha.formats.galileo.located_json import Object, read_json
from pha.formats.galileo.values import Word, is_number
from pha.trees.tree import Expression, FaultTree
from pha.trees.validation import UNSET

_EVENTS = ("be", "be_exp")
_GATES = ("and", "or", "vot", "pand", "por", "spare", "seq", "mutex", "fdep", "pdep")
_BOX = "compound"  # drawn around other nodes

# The keys of each distribution, and the Galileo attributes that they are.
_DISTRIBUTIONS = {
    "const": {"failed": "prob"},
    "probability": {"prob": "prob"},
    **{name: {"rate": "lambda"} for name in ("exponential", "exp")},
    "erlang": {"rate": "lambda", "phases": "phases"},
    "weibull": {"rate": "rate", "shape": "shape"},
    "lognormal": {"mean": "mean", "stddev": "stddev"},
}
# `relevant` keeps Storm from forgetting a node, and `repairable` repeats whether there is a `repair` below.
_WITHOUT_EFFECT = ("relevant", "repairable", "parent", "compound", "expanded-collapsed")
_PROSE = ("label", "description", "comment", "comments", "note", "notes", "remark", "remarks")
_COMMON = ("id", "name", "type", *_WITHOUT_EFFECT, *_PROSE, "position", "classes", "x", "y")
_NEUTRAL = {"phases": 1, "probability": 1, "repair": 0, "rate": 0}  # on a node that has no use for the key


def read_storm_json(text: str, file: str) -> FaultTree:
    """Read a tree, or say what else the file seems to be."""
    document = read_json(text, file)
    if not (isinstance(document, Object) and "nodes" in document):
        if isinstance(document, Object) and str(document.get("format")).startswith("pha-sweep"):
            message = "this is a saved sweep, not a model. Name the model's file, or open this with `pha.load_sweep`."
        else:
            message = 'a .json model is a fault tree in Storm\'s format, with "toplevel" and "nodes". This is not one.'
        raise InputError(message, Location(file, 1))
    for key in document:
        if key not in ("toplevel", "nodes", "parameters") and document[key]:
            warn(f'"{key}" is no part of a Storm fault tree, so it is not read.', document.place(key))
    nodes = _nodes(document)
    names = _names(nodes)
    top = _named(_word(document, "toplevel"), names)
    return build_tree(top, [_element(data, names) for data in nodes], dict(_params(document)), file)


def _word(holder: Object, key: str) -> Word:
    value = holder.get(key)
    if not isinstance(value, str) or not value.strip():
        fault = "must be a number or a text that is not empty" if key in holder else "is missing here"
        raise InputError(f'"{key}" {fault}.', holder.place(key))
    return Word(value.strip(), holder.place(key))


def _choice(data: Object, key: str, choices: Collection[str]) -> str:
    text, where = _word(data, key)
    if text.lower() not in choices:
        hint = suggestion(text, choices) or f" It can be: {', '.join(choices)}."
        raise InputError(f"the {key} '{text}' is not modelled.{hint}", where)
    return text.lower()


def _flag(data: Object, key: str, default: bool | None) -> bool:
    if not isinstance(value := data.get(key, default), bool):
        raise InputError(f'"{key}" must be true or false, without quotes.', data.place(key))
    return value


def _texts(holder: Object, key: str) -> list[Word]:
    listed = holder.get(key) or []
    if not (isinstance(listed, list) and all(isinstance(item, str) for item in listed)):
        raise InputError(f'"{key}" must be a list, such as ["a", "b"].', holder.place(key))
    return [Word(item.strip(), holder.place(key)) for item in listed]


def _params(document: Object) -> Iterator[tuple[str, Expression]]:
    """Storm writes a list of names. Its editor writes an object, whose keys or whose values are the names."""
    table = document.get("parameters")
    if not isinstance(table, Object):
        yield from ((word.text, UNSET) for word in _texts(document, "parameters"))
        return
    for key, value in table.items():
        text = _word(table, key).text if value else key
        yield (key, float(text)) if is_number(text) else (text, UNSET)


def _nodes(document: Object) -> list[Object]:
    """Return the `data` of each node that is more than a box."""
    nodes = document["nodes"]
    for node in nodes if isinstance(nodes, list) else [None]:
        if not (isinstance(node, Object) and isinstance(node.get("data"), Object)):
            where = node.place("data") if isinstance(node, Object) else document.place("nodes")
            raise InputError('"nodes" must be a list of objects, each with an object "data".', where)
    return [node["data"] for node in nodes if _choice(node["data"], "type", (*_EVENTS, *_GATES, _BOX)) != _BOX]


def _names(nodes: Sequence[Object]) -> dict[str, str]:
    """Name each id. Nodes that share a name are told apart by their ids."""
    words = [(_word(data, "id"), _word(data, "name")) for data in nodes]
    counts = Counter(name.text for _, name in words)
    taken, names = set(counts), dict[str, str]()
    unreported = {name for name, count in counts.items() if count > 1}
    for (id, where), (name, name_where) in words:
        if id in names:
            raise InputError(f"the id '{id}' is already that of '{names[id]}'. Give each node its own.", where)
        unique = name
        while counts[name] > 1 and unique in taken:
            unique = f"{unique}_{id}"
        taken.add(unique)
        names[id] = unique
        if name in unreported:
            unreported.remove(name)
            message = f"{counts[name]} nodes are called '{name}'. They are kept apart by their ids, as in '{unique}'."
            warn(f"{message} If they are one thing, use one id.", name_where)
    return names


def _named(id: Word, names: Mapping[str, str]) -> Word:
    if id.text not in names:
        raise InputError(f"no event or gate has the id '{id.text}'.", id.where)
    return Word(names[id.text], id.where)


def _element(data: Object, names: Mapping[str, str]) -> Element:
    name = Word(names[_word(data, "id").text], data.place("name"))
    kind, where = _word(data, "type").text.lower(), data.place("type")
    if kind in _EVENTS:
        return Element(name, "event", where, attributes=_attributes(data, kind))
    number, key = None, ""
    if kind == "vot":
        kind, number = "atleast", _word(data, key := "voting")
    elif kind == "pdep":
        number = _word(data, key := "prob" if "prob" in data and "probability" not in data else "probability")
    elif kind in ("pand", "por") and not _flag(data, key := "inclusive", default=True):
        kind += "-excl"
    _refuse_other_keys(data, ["children", key] if key else ["children"])
    return Element(name, kind, where, [_named(child, names) for child in _texts(data, "children")], number)


def _attributes(data: Object, kind: str) -> list[tuple[Word, Word]]:
    if _flag(data, "transient", default=False):
        message = "a transient fault (`transient`) is not modelled. Remove it to make the fault permanent."
        raise InputError(message, data.place("transient"))
    choices = _DISTRIBUTIONS if kind == "be" else ("exponential", "exp")
    keys = _DISTRIBUTIONS[_choice(data, "distribution", choices) if "distribution" in data else "exp"]
    keys = keys | {key: key for key in sorted(OTHER_ATTRIBUTES) if data.get(key) not in (None, "")}
    _refuse_other_keys(data, ["distribution", "transient", *keys])

    def value(key: str) -> Word:
        return Word(str(int(_flag(data, key, None))), data.place(key)) if key == "failed" else _word(data, key)

    return [(Word(attribute, data.place(key)), value(key)) for key, attribute in keys.items()]


def _refuse_other_keys(data: Object, read: Sequence[str]) -> None:
    for key, value in data.items():
        if key in read or key in _COMMON or value in (None, "", []) or (value is False and key != "inclusive"):
            continue
        if isinstance(value, str) and is_number(value) and float(value) == _NEUTRAL.get(key):
            continue
        if key in LAW_ATTRIBUTES and "distribution" in read:
            hint = ' Set "distribution" to a law that has it.'
        else:
            hint = suggestion(key, [*read, *["dorm"] * ("distribution" in read)]) or " Remove it to do without."
        raise InputError(f'"{key}" is not modelled for this {data["type"]} node.{hint}', data.place(key))
