"""The report of a system's life."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from pha.report.document import Report, Table
from pha.report.numbers import number

if TYPE_CHECKING:
    from pha.questions.life.life import Life


def life_report(life: "Life", given: Sequence[str] = ()) -> Report:
    """State the mean time to failure and the remaining useful life, with their errors."""
    condition = f" given {', '.join(given)}" if given else ""
    rul = f"Remaining useful life from time {life.at:.12g} at confidence {life.confidence:.12g}"
    lines = [
        f"Life of {life.query}{condition}  ({life.engine} engine)",
        f"Mean time to failure: {_duration(life.mttf, life.mttf_error, 'the system may never fail')}",
        f"{rul}: {_duration(life.rul, life.rul_error, 'the reliability never falls that low')}",
    ]
    data = life.as_dict()
    return Report(data, [*lines, *filter(None, [life.note])], Table.of([data], tuple(data)))


def _duration(value: float | None, error: float | None, why_infinite: str) -> str:
    if value == float("inf"):
        return f"inf  ({why_infinite})"
    return number(value) + (f"  (estimated error {error:.1g})" if error else "")
