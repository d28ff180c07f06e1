"""The report of an uncertainty analysis."""

from collections.abc import Sequence

from pha.questions.uncertainty import Uncertainty
from pha.report.answers import goal_text
from pha.report.document import Report, Table
from pha.report.numbers import number

LEVELS = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)

_LONGEST_BAR = 40


def uncertainty_report(found: Uncertainty, given: Sequence[str] = ()) -> Report:
    """Give the sample's summary, its quantiles and a histogram, but not the samples themselves."""
    figures = {key: value for key, value in found.as_dict().items() if key not in ("samples", "histogram")}
    quantiles = [{"level": level, "probability": found.quantile(level)} for level in LEVELS]
    data = figures | {"quantiles": quantiles, "histogram": [bin.as_dict() for bin in found.histogram]}
    tallest = max(bin.count for bin in found.histogram)
    bars = [
        [bin.lower, bin.upper, bin.count, "#" * round(_LONGEST_BAR * bin.count / tallest)] for bin in found.histogram
    ]
    error = "" if found.standard_error is None else f"  (standard error {found.standard_error:.2g})"
    summary = (
        f"{goal_text(found.query, given, found.time)}: estimated from {found.trials:,} trials, seed {found.seed}\n"
        f"Mean:               {number(found.mean)}{error}\n"
        f"Standard deviation: {number(found.standard_deviation)}\n"
        f"At the means:       {number(found.point)}  (exact)"
    )
    blocks: list[str | Table] = [
        summary,
        Table(["quantile", "probability"], [[f"{level:.0%}", found.quantile(level)] for level in LEVELS]),
        Table(["from", "to", "trials", ""], bars, "Histogram"),  # type: ignore[arg-type]
    ]
    return Report(data, [*blocks, *filter(None, [found.note])], Table.of([figures], list(figures)))
