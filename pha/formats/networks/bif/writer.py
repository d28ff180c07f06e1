"""Write a network as BIF that the strictest readers take. Properties keep the names that had to be changed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from urllib.parse import quote

from pha.errors import LimitError
from pha.formats.networks.bif.reader import MAX_TABLE, VERSION
from pha.networks.network import Function, Network, NetworkNode, fresh_name

_KEYWORDS = frozenset({"network", "variable", "probability", "property", "type", "discrete", "table", "default"})
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_STATE = re.compile(rf"{_NAME.pattern}|[0-9]+")


def write_bif(network: Network) -> str:
    """Return the text, with each gate written out as a table. If those are too large, raise `LimitError`."""
    size = sum(len(n.table.outcomes) * len(n.states) if isinstance(n.table, Function) else 0 for n in network.nodes)
    if size > MAX_TABLE:
        raise LimitError(f"this network's tables have {size:,} entries, too many for a file. Use --to mef or theory1.")
    names = _plain_names([node.name for node in network.nodes], _NAME, "v")
    states = {node.name: list(_plain_names(node.states, _STATE, "s").values()) for node in network.nodes}
    lines = [
        f"network {_plain_names([network.name], _NAME, 'n')[network.name]} {{",
        *_properties("version", [str(VERSION)]),
        *_properties("query", network.queries),
        *_properties("evidence", network.evidence),
        "}",
    ]
    for node in network.nodes:
        lines += _variable(node, names[node.name], states[node.name])
    for node in network.nodes:
        lines += _probability(node, names, states)
    return "\n".join(lines) + "\n"


def _variable(node: NetworkNode, name: str, states: Sequence[str]) -> Iterator[str]:
    yield f"variable {name} {{"
    yield f"  type discrete [ {len(states)} ] {{ {', '.join(states)} }};"
    if name != node.name:
        yield from _properties("name", [node.name])
    if tuple(states) != node.states:
        yield from _properties("state", node.states)
    if node.role != "component" or node.parents:
        yield from _properties("role", [node.role])
    if node.working != ("working",):
        yield from _properties("working", node.working)
    yield "}"


def _probability(node: NetworkNode, names: Mapping[str, str], states: Mapping[str, Sequence[str]]) -> Iterator[str]:
    given = f" | {', '.join(names[parent] for parent in node.parents)}" if node.parents else ""
    yield f"probability ( {names[node.name]}{given} ) {{"
    for combination, row in zip(product(*(states[parent] for parent in node.parents)), node.rows(), strict=True):
        start = f"({', '.join(combination)})" if combination else "table"
        yield f"  {start} {', '.join([repr(float(probability)) for probability in row])};"
    yield "}"


def _properties(key: str, values: Sequence[str]) -> Iterator[str]:
    for value in values:
        text = quote(value, safe=" !$&'()+,:<=>?@[]^`|", errors="backslashreplace")
        yield f'  property pha_{key} = "{text}";'


def _plain_names(names: Sequence[str], allowed: re.Pattern[str], prefix: str) -> dict[str, str]:
    """Map names to distinct plain words: `d(1,2)` to `d_1_2`. A name that is plain already never changes."""
    kept = {name for name in names if allowed.fullmatch(name) and name not in _KEYWORDS}
    taken, plain = {*kept, *_KEYWORDS}, {}
    for name in names:
        stem = "_".join(re.findall(r"[A-Za-z0-9_]+", name))
        plain[name] = name if name in kept else fresh_name(stem if _NAME.fullmatch(stem) else prefix + stem, taken)
        taken.add(plain[name])
    return plain
