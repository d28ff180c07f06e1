"""What learning from a log finds. It is apart from the learning so that importing it is free."""

from collections.abc import Mapping

from pha.record import Record

Edge = tuple[str, str]  # parent and child


class EdgeErrors(Record):
    """A learned network beside a known one. A reversed edge is both false and missed."""

    false: tuple[Edge, ...]
    missed: tuple[Edge, ...]
    known: int  # the known network's edges among the log's columns
    error_rate: float | None  # (false + missed) / known


class Findings(Record):
    """The structure and the reliability that a log supports."""

    target: str
    reliability: float  # an estimate of P(the target is working)
    interval: tuple[float, float]
    confidence: float
    parents: Mapping[str, tuple[str, ...]]
    states: Mapping[str, tuple[str, ...]]
    working: Mapping[str, tuple[str, ...]]  # the states that were read as working
    rows: int
    rows_with_gaps: int
    comparison: EdgeErrors | None
    notes: tuple[str, ...]
