"""The report of posterior failure times."""

from itertools import pairwise

from pha.questions.failure_times import FailureTimes
from pha.report.document import Report, Table

_COLUMNS = ("query", "start", "end", "probability", "cumulative", "engine", "error")


def failure_times_report(found: FailureTimes) -> Report:
    """For people, a row for each event and a column for each bin; in CSV, a row for each pair."""
    spans = [(0.0, 0.0), *pairwise(found.times), (found.times[-1], float("inf"))]
    distributions = [
        {key: getattr(row, key) for key in ("query", "cumulative", "engine", "error", "probabilities")} for row in found
    ]
    sheet = [
        [row.query, *span, probability, cumulative, row.engine, row.error]
        for row in found
        for span, probability, cumulative in zip(spans, row.probabilities, (*row.cumulative, 1.0), strict=True)
    ]
    first = 0 if any(row.cumulative[0] for row in found) else 1
    estimated = any(row.error is not None for row in found)
    headings = ["at 0", *(f"to {time:.6g}" for time in found.times[1:]), "later"][first:]
    cells = [
        [row.query, *(float(f"{p:.4g}") for p in row.probabilities[first:]), *[row.error] * estimated] for row in found
    ]
    title = f"The probability of failing in each interval, given {', '.join(found.given)}"
    return Report(
        {"given": found.given, "times": found.times, "distributions": distributions, "note": found.note},
        [Table(["query", *headings, *["error"] * estimated], cells, title), *filter(None, [found.note])],
        Table(_COLUMNS, sheet),
    )
