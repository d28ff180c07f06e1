"""A log file as rows of text: CSV with any common separator, or an xlsx workbook."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice
from statistics import median_high

from pha.errors import InputError, LimitError, Location, PhaError, suggestion
from pha.formats.text import MAX_FILE_BYTES, decode, read_bytes

Rows = Iterator[Sequence[str]]  # one for each line, empty ones too

_SEPARATORS = "\t;|,"  # a comma comes last, because numbers and remarks hold commas too
_DECLARED = re.compile(r'"?sep=([^"\n])"?[,;]*\n', re.I)  # as Excel reads it
_SAMPLE = 200  # lines
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def read_rows(path: str, sheet: str | None, notes: list[str]) -> Rows:
    """Tell a workbook from text by its first bytes. If a sheet had to be chosen, add that to `notes`."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook_rows(data, path, sheet, notes)
    if data.startswith(_OLD_WORKBOOK):
        raise InputError("this is an .xls or a password-protected workbook. Save it as .xlsx or CSV.", Location(path))
    if sheet is not None:
        raise InputError("--sheet is for xlsx workbooks, and this file is not one.", Location(path))
    return _text_rows(decode(data, path), path)


def _text_rows(text: str, path: str) -> Rows:
    declared = _DECLARED.match(text)
    lines = io.StringIO(text[declared.end() - 1 :] if declared else text)
    sample = list(islice((line for line in lines if line.strip() and not line.startswith("#")), _SAMPLE))
    separator = declared[1] if declared else _separator(sample)
    lines.seek(0)
    source = map(str.strip, lines) if separator == " " else lines
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    try:
        yield from reader
    except csv.Error:
        where = Location(path, reader.line_num)
        raise InputError("a cell runs on too long. Look for an unclosed quote above this line.", where) from None


def _separator(sample: Sequence[str]) -> str:
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip(" \n") for line in sample] or [""]
    usual = {mark: median_high(line.count(mark) for line in unquoted) for mark in _SEPARATORS + " "}
    lines = {mark: sum(mark in line for line in unquoted) for mark in _SEPARATORS}
    marks = [mark for mark in _SEPARATORS if usual[mark]]
    # A mark within the rows' remarks makes fewer cells than the separator does, and the header lacks it.
    marks = [mark for mark in marks if not any(usual[o] > usual[mark] and lines[o] > lines[mark] for o in marks)]
    return marks[0] if marks else " " if usual[" "] else ","


def _workbook_rows(data: bytes, path: str, sheet: str | None, notes: list[str]) -> Rows:
    import zipfile

    from pha.extras import require

    require("openpyxl", "xlsx", "workbooks")
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 2 * MAX_FILE_BYTES:
            raise LimitError("this workbook unpacks to over a gigabyte. Save it as CSV.", Location(path))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            names = [page.title for page in book.worksheets]
            if sheet is not None and sheet not in names:
                message = f"there is no sheet '{sheet}'.{suggestion(sheet, names)} The sheets: {', '.join(names)}."
                raise InputError(message, Location(path))
            pages = {}
            for page in book.worksheets:
                if sheet in (None, page.title):
                    page.reset_dimensions()  # some writers state a wrong extent
                    pages[page.title] = [_cells(row) for row in page.iter_rows(values_only=True)]
        name = max(pages, key=lambda title: sum(map(any, pages[title])))
    except (PhaError, MemoryError):
        raise
    except Exception:  # a damaged workbook fails in zipfile, in the XML parser or anywhere in openpyxl
        raise InputError("this is not a readable xlsx workbook. Save it as .xlsx or CSV.", Location(path)) from None
    if len(pages) > 1:
        notes.append(f"Read the longest sheet, '{name}'. --sheet names another: {', '.join(names)}.")
    width = max(map(len, pages[name]), default=0)
    return (row + [""] * (width - len(row)) for row in pages[name])


def _cells(row: Sequence[object]) -> list[str]:
    return ["" if cell is None else str(cell) for cell in row]
