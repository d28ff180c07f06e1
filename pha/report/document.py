"""What a command has to say, in a form that each kind of output can render."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

Cell = str | int | float | None


class Table(NamedTuple):
    """Rows of cells that are not yet formatted, under their headings."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""

    @classmethod
    def of(cls, records: Sequence[Mapping[str, Any]], columns: Sequence[str], title: str = "") -> "Table":
        """Take some keys of JSON objects as columns; a list becomes its items with spaces between."""
        return cls(columns, [[_cell(record[column]) for column in columns] for record in records], title)


class Report(NamedTuple):
    """One answer in each of its forms, and the command's exit status."""

    data: Mapping[str, Any]  # for --json
    blocks: Sequence[str | Table]  # for people: lines and tables
    sheet: Table | None = None  # for --csv
    status: int = 0


def _cell(value: Any) -> Cell:
    if isinstance(value, list | tuple):
        return " ".join(f"({item})" if " " in item and len(value) > 1 else item for item in map(str, value))
    return value  # type: ignore[no-any-return]
