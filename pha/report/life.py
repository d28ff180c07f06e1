"""The report of a system's life."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pha.report.answers import bounded_sheet
from pha.report.document import Report
from pha.report.numbers import enclosed, estimated, interval, number
from pha.results import Bounds

if TYPE_CHECKING:
    from pha.questions.life.life import Life


def life_report(life: "Life", given: Sequence[str] = ()) -> Report:
    """State the mean time to failure and the remaining useful life, with their errors."""
    condition = f" given {', '.join(given)}" if given else ""
    rul = f"Remaining useful life from time {life.at:.12g} at confidence {life.confidence:.12g}"
    mean = _duration(life.mttf, life.mttf_error, "the system may never fail")
    left = _duration(life.rul, life.rul_error, "the reliability never falls that low")
    bounds = life.bounds or Bounds()
    if "mttf" in bounds and life.mttf and life.mttf_error:
        guarantee = f"guaranteed to be in {interval(*bounds['mttf'], 3)}"
        mean = f"{estimated(life.mttf, life.mttf_error)}  (estimated error {life.mttf_error:.1g}; {guarantee})"
    if "rul" in bounds:
        left = f"{enclosed(*bounds['rul'])}  (from guaranteed bounds)"
    lines = [
        f"Life of {life.query}{condition}  ({life.engine} engine)",
        f"Mean time to failure: {mean}",
        f"{rul}: {left}",
    ]
    data = life.as_dict()
    return Report(
        data, [*lines, *filter(None, [life.note])], bounded_sheet([data], [key for key in data if key != "bounds"])
    )


def _duration(value: float | None, error: float | None, why_infinite: str) -> str:
    if value == float("inf"):
        return f"inf  ({why_infinite})"
    return number(value) + (f"  (estimated error {error:.1g})" if error else "")
