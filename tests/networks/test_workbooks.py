"""What a workbook holds beside its values, for logs and for signals."""

import zipfile

import pytest

import pha
from pha.formats.tables.signal import read_signal

openpyxl = pytest.importorskip("openpyxl")

LOG = [["pump", "valve", "system"], *[["ok", "ok", "ok"]] * 5, *[["failed", "ok", "failed"] for _ in range(3)]]
RELIABILITY = 6 / 10  # with no parents, each count gains 1
SIGNAL = [["time", "load"], [0, 5], [1, 5], [2, 7]]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def sheet_of(rows, **cells):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    for cell, value in cells.items():
        sheet[cell] = value
    return sheet


def saved(sheet, path, old=b"", new=b""):
    sheet.parent.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>").replace(old, new))
    return str(path)


def test_merged_cells_hold_their_value_throughout(path):
    sheet = sheet_of([["Plant 7"], ["pump", "others", None], [None, *LOG[0][1:]], *LOG[1:]])
    for cells in ("A1:C1", "A2:A3", "B2:C2", "A4:C5", "A9:A11", "C9:C11", "B9:B11"):
        sheet.merge_cells(cells)
    learned = pha.learn(saved(sheet, path), max_parents=0)
    assert (list(learned.parents), learned.rows, learned.rows_with_gaps) == (LOG[0], 8, 0)
    assert learned.reliability == pytest.approx(RELIABILITY)
    sheet = sheet_of(SIGNAL)
    sheet.merge_cells("B2:B3")
    assert list(read_signal(saved(sheet, path), "load").values) == [5, 5, 7]


def test_a_hidden_sheet_is_read_only_if_it_is_named(path):
    sheet = sheet_of(LOG)
    old = sheet.parent.create_sheet("été")
    old.sheet_state = "hidden"
    for row in [LOG[0], *[LOG[1]] * 18]:
        old.append(row)
    learned = pha.learn(saved(sheet, path), max_parents=0)
    assert (learned.reliability, "été (hidden)" in learned.notes[0]) == (pytest.approx(RELIABILITY), True)
    assert pha.learn(path, sheet="e\u0301te\u0301", max_parents=0).reliability == pytest.approx(19 / 20)
    sheet.delete_rows(1, 9)
    with pytest.raises(pha.InputError, match="Unhide"):
        pha.learn(saved(sheet, path))


def test_hidden_rows_and_columns_count_and_are_warned_of(path):
    sheet = sheet_of(LOG)
    sheet.row_dimensions[7].hidden = sheet.column_dimensions["B"].hidden = True
    with pytest.warns(
        pha.ModelWarning, match=r":7: hidden or filtered rows|hidden columns were read too \(B\)"
    ) as seen:
        assert pha.learn(saved(sheet, path), max_parents=0).reliability == pytest.approx(RELIABILITY)
    assert len(seen) == 2


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v>0</v>"])
def test_a_formula_that_was_never_computed_is_refused(path, stored):
    file = saved(sheet_of(LOG, B3="=A3"), path, b"<v></v>", stored)
    with pytest.raises(pha.InputError, match=":3: 'valve' is a formula with no stored value"):
        pha.learn(file)
    assert pha.learn(file, ignore="valve", max_parents=0).reliability == pytest.approx(RELIABILITY)
    with pytest.raises(pha.InputError, match=":1: a heading is a formula"):
        pha.learn(saved(sheet_of(LOG, B1="=A1"), path, b"<v></v>", stored))
    for rows, cell in ((SIGNAL, "B4"), ([[5], [5], [7]], "A3"), ([[5], [5], [7]], "A1")):
        with pytest.raises(pha.InputError, match=f":{cell[1]}: .*no stored value"):
            read_signal(saved(sheet_of(rows, **{cell: "=1+1"}), path, b"<v></v>", stored), "load")


def test_a_formula_is_read_by_its_stored_value_and_a_total_needs_none(path):
    assert list(read_signal(saved(sheet_of(SIGNAL, B4="=4+4"), path, b"<v></v>", b"<v>8</v>"), "load").values) == [
        5,
        5,
        8,
    ]
    file = saved(sheet_of([*LOG, ["Total", "=COUNTA(B2:B9)", "=COUNTA(C2:C9)"]]), path)
    assert pha.learn(file, max_parents=0).reliability == pytest.approx(RELIABILITY)


def test_an_error_cell_is_a_gap_and_no_failure(path):
    file = saved(sheet_of([*LOG, ["ok", "ok", "#REF!"]]), path, b"#REF!", b"#SPILL!")
    with pytest.warns(pha.ModelWarning, match="from C10"):
        assert pha.learn(file, max_parents=0).reliability == pytest.approx(RELIABILITY)


@pytest.mark.parametrize(
    ("text", "message"),
    [('0,5\n1,"\n2,"\n', ":2: .*ditto"), ("0,5\n1,\u3003\n", ":2: .*ditto"), ("#REF!\n1\n2\n", ":1: ")],
)
def test_a_signal_refuses_ditto_marks_and_errors(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    with pytest.raises(pha.InputError, match=message):
        read_signal(str(tmp_path / "s.csv"), "load")


@pytest.mark.parametrize("text", ['"débit\n(l/s)"\n5\n7\n', 'time,débit,remark\n0,5,"a, b\n1,6,c"\n1,7,\n'])
def test_a_signal_may_have_line_breaks_and_accents(tmp_path, text):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    assert list(read_signal(str(tmp_path / "s.csv"), "de\u0301bit").values) == [5, 7]
