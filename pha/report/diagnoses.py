"""The report of a diagnosis."""

import math
import sys
from collections.abc import Sequence

from pha.questions.diagnosis import Diagnoses, Diagnosis
from pha.report.document import Report, Table
from pha.report.numbers import number


def diagnosis_report(found: Diagnoses, listed: Sequence[Diagnosis], note: str = "") -> Report:
    """Show the `listed` diagnoses. Posteriors too small for a float are written from their logarithms."""
    rows = [diagnosis.as_dict() for diagnosis in listed]
    tiny = any(diagnosis.posterior < sys.float_info.min for diagnosis in listed)
    shown = [
        {"posterior": _from_log(row.log_posterior) if tiny else row.posterior, "failed": row.failed or "(none)"}
        for row in listed
    ]
    moment = "" if found.time is None else f" at time {found.time:.12g}"
    title = f"Likeliest states given {', '.join(found.given)}{moment}; other components are working"
    covered = min(1.0, math.fsum(diagnosis.posterior for diagnosis in listed))
    blocks: list[str | Table] = [
        Table.of(shown, ["posterior", "failed"], title),
        *([] if tiny else [f"Together: {number(float(f'{covered:.12g}'))} of the posterior."]),
        *filter(None, [note]),
    ]
    data = {"given": found.given, "time": found.time, "note": note, "diagnoses": rows}
    return Report(data, blocks, Table.of(rows, tuple(Diagnosis.__annotations__)))


def _from_log(log: float) -> str:
    exponent, fraction = divmod(log / math.log(10), 1)
    return f"{10**fraction:.6g}e{exponent:.0f}"
