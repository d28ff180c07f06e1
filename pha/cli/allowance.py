"""The part of the budget that the command line itself spends, on listing rows and on writing them out.

A million rows take longer to format than to find. What one costs is measured by formatting a sample, so the reckoning
holds on any machine, for rows of any width and for each form of output.
"""

import math
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from pha.budget import DEFAULT_MEMORY, DEFAULT_SECONDS, GRACE_SECONDS, resident
from pha.cli.main import render
from pha.errors import LimitError
from pha.report.document import Report

Row = TypeVar("Row")

MAX_ROWS = 5_000_000
_SAMPLE = 256  # rows
_MARGIN = 1.3  # a long table misses the caches that a sample fits in


class _Cost(NamedTuple):
    seconds: float = 0.0
    bytes: float = 0.0


def listing(
    arguments: Namespace,
    stream: Iterable[Row],
    wanted: float,
    report: Callable[[Sequence[Row]], Report],
    count: int | None = None,
) -> tuple[list[Row], str]:
    """Take the rows that are wanted. If a limit cuts the list short, keep its start and say so."""
    if min(wanted, count or 0) > MAX_ROWS:
        raise LimitError(f"that is over {MAX_ROWS:,} rows. Use --top, --max-order or --cutoff, or iterate in Python.")
    seconds, memory = _limits(arguments)
    deadline = max(arguments.loaded_at + seconds, time.monotonic() + GRACE_SECONDS)
    rows: list[Row] = []
    cost = _Cost()
    try:
        for row in islice(stream, int(min(wanted, MAX_ROWS + 1))):
            if len(rows) == MAX_ROWS:
                raise LimitError(f"it stops at {MAX_ROWS:,} rows.")
            if rows and not len(rows) % _SAMPLE:
                if (len(rows) // _SAMPLE).bit_count() == 1:  # later rows are often wider
                    cost = _cost(arguments, lambda: report(rows[-_SAMPLE:]))
                if resident() - arguments.loaded_bytes + len(rows) * cost.bytes > memory:
                    raise LimitError("no more rows fit in memory. Allow more with --memory.")
            if rows and time.monotonic() + len(rows) * cost.seconds > deadline:
                raise LimitError("the time ran out. Allow more with --seconds.")
            rows.append(row)
    except (LimitError, KeyboardInterrupt) as stop:
        if not rows:
            raise
        return rows, f"The list is incomplete: {stop.message if isinstance(stop, LimitError) else 'interrupted.'}"
    return rows, ""


def less_output(arguments: Namespace, rows: int, report: Callable[[Sequence[float]], Report]) -> dict[str, Any]:
    """Return the limits that leave room to write so many rows. `report` makes a row for each of some numbers."""
    seconds, memory = _limits(arguments)
    cost = _cost(arguments, lambda: report([math.sin(place) ** 2 for place in range(_SAMPLE)]))
    left = arguments.loaded_at + seconds - time.monotonic() - rows * cost.seconds
    if left < -GRACE_SECONDS:
        raise LimitError(f"{rows:,} rows cannot be written in {seconds:g} s. Ask for fewer, or allow more --seconds.")
    if rows * cost.bytes > memory:
        raise LimitError(f"{rows:,} rows do not fit in memory. Ask for fewer, or allow more --memory.")
    return {"seconds": round(max(0.0, left), 2)}


def _limits(arguments: Namespace) -> tuple[float, int]:
    return DEFAULT_SECONDS if arguments.seconds is None else arguments.seconds, arguments.memory or DEFAULT_MEMORY


def _cost(arguments: Namespace, sample: Callable[[], Report]) -> _Cost:
    """Measure what one row of a sample costs."""
    import tracemalloc

    is_traced = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before, _ = tracemalloc.get_traced_memory()
        render(sample(), arguments).encode(errors="replace")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        if not is_traced:
            tracemalloc.stop()
    start = time.process_time()  # a pause of the whole process would count a thousand times over
    for _ in range(2):
        render(sample(), arguments)
    return _Cost((time.process_time() - start) / 2 * _MARGIN / _SAMPLE, (peak - before) * _MARGIN / _SAMPLE)
