"""Read Open-PSA MEF into a fault tree."""

from collections.abc import Sequence

from pha.errors import InputError
from pha.formats.mef.document import Element, parse, read_xml
from pha.trees.tree import Connective, Event, FaultTree, Formula, Gate, Law, Ref


def read_mef(paths: Sequence[str]) -> FaultTree:
    return _read([parse(read_xml(path), path) for path in paths], paths[0])


def read_mef_text(text: str, file: str) -> FaultTree:
    return _read([parse(text, file)], file)


def _read(roots: list[Element], file: str) -> FaultTree:
    events: dict[str, Event] = {}
    gates: dict[str, Gate] = {}
    refs: dict[str, Ref] = {}

    def formula(element: Element) -> Formula:
        tag, attributes, children, where = element
        if tag in ("gate", "basic-event", "event"):
            name = attributes["name"]
            return refs.get(name) or refs.setdefault(name, Ref(name, (), None, where))
        if tag not in ("and", "or", "not", "xor", "atleast"):
            raise InputError(f"<{tag}> is not supported.", where)
        numbers = (int(attributes["min"]),) if tag == "atleast" else ()
        return Connective(tag, tuple(map(formula, children)), numbers, where)

    for root in roots:
        for container in root.children:
            for tag, attributes, children, where in container.children:
                if tag == "define-gate":
                    gates[attributes["name"]] = Gate(attributes["name"], formula(children[-1]), (), "", where)
                elif tag == "define-basic-event" and children[-1].tag == "float":
                    law = Law("probability", (float(children[-1].attributes["value"]),), where)
                    events[attributes["name"]] = Event(attributes["name"], law, (), "", where)
                else:
                    raise InputError(f"<{tag}> is not supported.", where)
    return FaultTree(events, gates, tuple(name for name in gates if name not in refs), mission=8760, file=file)
