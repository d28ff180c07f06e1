"""Files as people save them."""

import os

import pytest

import pha
from pha.formats.text import check_output, decode, read_bytes, write_file
from pha.report.numbers import count, interval, probability

TREE = 'event pompe_é ~ 0.25 "Pompe à eau"\n\ntop te = pompe_é\n'


def events(path):
    return [(row.events, row.probability) for row in pha.load(path).cut_sets()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_unicode_encoding_and_line_end(tmp_path, encoding, line_end):
    path = tmp_path / "TREE.PFT"
    path.write_bytes(TREE.rstrip().replace("\n", line_end).encode(encoding))
    assert events(path) == [(("pompe_é",), 0.25)]


def test_a_code_page_is_read_with_a_warning(tmp_path):
    path = tmp_path / "tree.pft"
    path.write_bytes(TREE.encode("cp1252"))
    with pytest.warns(pha.ModelWarning, match="Windows-1252"):
        assert events(path) == [(("pompe_é",), 0.25)]


def test_composed_and_decomposed_accents_are_one_name(tmp_path):
    path = tmp_path / "tree.pft"
    path.write_text(TREE.replace("é", "e\u0301", 1), encoding="utf-8")
    assert float(pha.load(path).probability("pompe_e\u0301")) == 0.25


@pytest.mark.parametrize(("name", "words"), [("tree.pft", "not a text file"), ("tree.txt", "extension")])
def test_what_is_not_a_model_is_refused(tmp_path, name, words):
    (tmp_path / name).write_bytes(bytes(range(256)))
    with pytest.raises(pha.InputError, match=words):
        pha.load(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "out").write_text("old")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(pha.InputError, match="No space"):
        write_file(str(tmp_path / "out"), "new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="names an open stream")
def test_the_file_behind_a_stream_keeps_what_it_has(tmp_path):
    with open(tmp_path / "log", "a") as log:
        print("old", file=log, flush=True)
        write_file(f"/dev/fd/{log.fileno()}", "new\n")
    assert (tmp_path / "log").read_text() == "old\nnew\n"


def test_printed_numbers_do_not_mislead():
    assert interval(0.12345678, 0.2345671) == "[0.123456, 0.234568]"
    assert interval(0.1000000011, 0.1000000021) == "[0.1000000011, 0.1000000021]"
    assert probability(1 - 1e-9) == "0.999999999"
    assert count(12 * 10**5000) == "about 1.20e+5001"


def test_a_file_that_is_missing_or_too_large_is_named(tmp_path, monkeypatch):
    path = tmp_path / "tree.pft"
    with pytest.raises(pha.InputError, match=r"tree\.pft: cannot read this file"):
        read_bytes(str(path))
    path.write_bytes(b"#" * (2**20 + 1))
    monkeypatch.setattr("pha.formats.text.MAX_FILE_BYTES", 2**20)
    with pytest.raises(pha.LimitError, match="over 1 MiB"):
        read_bytes(str(path))


@pytest.mark.parametrize(
    ("data", "declared", "message"),
    [
        (b"a", "klingon", "f:1: 'klingon' is not a known encoding"),
        (b"a\nb\n\xff", "utf-8", "f:3: this is not valid utf-8"),
    ],
)
def test_a_declared_encoding_is_held_to(data, declared, message):
    with pytest.raises(pha.InputError, match=message):
        decode(data, "f", declared)


def test_an_output_needs_a_folder_that_exists(tmp_path):
    for path in (tmp_path, tmp_path / "missing" / "out"):
        with pytest.raises(pha.InputError, match="cannot write here"):
            check_output(str(path), [])
