"""Reports for programs: strict JSON, and CSV that is safe to open in a spreadsheet."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from pha.report.document import Cell, Table

_FORMULA_STARTS = ("=", "+", "-", "@")


def to_json(data: Mapping[str, Any]) -> str:
    """Write one line of standard JSON, even if the data hold an infinity or a NaN."""
    import json

    try:
        return json.dumps(data, allow_nan=False) + "\n"
    except ValueError:
        return json.dumps(_strict(data), allow_nan=False) + "\n"


def _strict(value: Any) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    return [_strict(item) for item in value] if isinstance(value, list | tuple) else value


def to_csv(table: Table) -> str:
    """Write a table under its headings, without its title."""
    return csv_lines([table.columns, *table.rows])


def csv_lines(rows: Sequence[Sequence[Cell]]) -> str:
    """Write rows so that a spreadsheet takes no cell for a formula."""
    import csv
    import io

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: Cell) -> Cell:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    if not isinstance(cell, str):
        return cell
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")) else cell
