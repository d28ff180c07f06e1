"""The report of a learned network."""

from collections.abc import Sequence

from pha.learning.findings import Edge, EdgeErrors, Findings
from pha.report.document import Report, Table
from pha.report.numbers import interval, number

_COLUMNS = ("column", "parents", "working", "states")


def learning_report(found: Findings, file: str | None) -> Report:
    """Show the reliability and each column's parents. `file` is where the network was saved, if it was."""
    data = {name: value for name, value in found.as_dict().items() if name in Findings.__annotations__}
    data |= {"comparison": found.comparison and found.comparison.as_dict(), "file": file}
    rows = [
        {"column": name, "parents": parents, "working": found.working[name], "states": found.states[name]}
        for name, parents in found.parents.items()
    ]
    shown = [row | {"parents": row["parents"] or "-", "working": row["working"] or "(not known)"} for row in rows]
    reading = " or ".join(f"'{state}'" for state in found.working[found.target])
    blocks: list[str | Table] = [
        f"Reliability of {found.target}: {number(found.reliability)}  "
        f"(estimate; {100 * found.confidence:.10g}% interval {interval(*found.interval)})",
        f"Read {reading} as working. --working sets another state.",
        Table.of(shown, _COLUMNS, f"Network learned from {found.rows:,} rows"),
        *(_comparison(found.comparison) if found.comparison else ()),
        *found.notes,
        *([f"Saved as {file}."] if file else []),
    ]
    system = {"reliability": found.reliability, "interval_from": found.interval[0], "interval_to": found.interval[1]}
    sheet = [row | (system if row["column"] == found.target else dict.fromkeys(system)) for row in rows]
    noted = [dict.fromkeys([*_COLUMNS, *system]) | {"note": note} for note in found.notes]
    return Report(data, blocks, Table.of([row | {"note": None} for row in sheet] + noted, [*_COLUMNS, *system, "note"]))


def _comparison(errors: EdgeErrors) -> list[str]:
    return [
        f"False edges: {_edges(errors.false)}",
        f"Missed edges: {_edges(errors.missed)}",
        f"Errors per known edge: {number(errors.error_rate)} ({errors.known} edges are known)",
    ]


def _edges(edges: Sequence[Edge]) -> str:
    return ", ".join(f"{parent} -> {child}" for parent, child in edges) or "none"
