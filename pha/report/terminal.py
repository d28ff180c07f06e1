"""Reports for people."""

import re
from collections.abc import Sequence

from pha.report.document import Cell, Table
from pha.report.numbers import number

_MOST_STYLED_ROWS = 200  # rich takes a millisecond a row
_STEERING = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]"  # controls, and changes of direction


def printable(text: str) -> str:
    """Spell control characters out, so that a model's text cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)


def harmless(text: str) -> str:
    """Spell out just the characters that steer a terminal, in data whose lines and other characters must be kept."""
    return re.sub(_STEERING, lambda found: found[0].encode("unicode_escape").decode(), text)


def to_text(blocks: Sequence[str | Table], *, styled: bool = False) -> str:
    """Lay lines and tables out. A table stands between blank lines."""
    pieces: list[str] = []
    for place, block in enumerate(blocks):
        if isinstance(block, str):
            pieces.append(printable(block))
            continue
        if pieces and pieces[-1]:
            pieces.append("")
        pieces.append(_styled(block) if styled and len(block.rows) <= _MOST_STYLED_ROWS else _plain(block))
        if place + 1 < len(blocks):
            pieces.append("")
    return "".join(f"{piece}\n" for piece in pieces)


def cell_text(cell: Cell) -> str:
    """Write a cell as one line that is safe on a terminal."""
    return printable(cell).replace("\n", " ") if isinstance(cell, str) else number(cell)


def is_text(table: Table, column: int) -> bool:
    """Say whether a column holds any text, and so is aligned to the left."""
    return any(isinstance(row[column], str) for row in table.rows)


def _plain(table: Table) -> str:
    columns = []
    for place, heading in enumerate(table.columns):
        cells = [printable(heading), *(cell_text(row[place]) for row in table.rows)]
        width, align = min(60, max(map(len, cells))), str.ljust if is_text(table, place) else str.rjust
        columns.append([align(cell, width) for cell in cells])
    lines = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]
    return "\n".join([printable(table.title), *lines] if table.title else lines)


def _styled(table: Table) -> str:
    from rich import box, console
    from rich import table as rich_table
    from rich.text import Text

    styled = rich_table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, heading in enumerate(table.columns):
        styled.add_column(
            Text(printable(heading)), justify="left" if is_text(table, place) else "right", overflow="fold"
        )
    for row in table.rows:
        styled.add_row(*(Text(cell_text(cell)) for cell in row))
    screen = console.Console()
    with screen.capture() as captured:
        if table.title:
            screen.print(Text(printable(table.title), "bold"))
        screen.print(styled)
    return captured.get().rstrip("\n")
