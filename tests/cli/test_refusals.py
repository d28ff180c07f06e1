"""Command lines that are refused, and options at the edges of the commands."""

import pytest


@pytest.fixture
def system(theories):
    return theories / "multiprocessor.pft"


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("sample --rows 1.5", "not a whole number"),
        ("prob --memory 500", "not a size"),
        ("prob --signal load", "not NAME=FILE"),
        ("prob --time 0:10", "neither T nor FROM:TO:STEP"),
        ("prob --time 0:1e12:1", "use a longer STEP"),
        ("sweep --over n=3..4 --target 0.1 --csv", "no place for the answer"),
        ("sweep --over time=1,2", "time is not a param"),
        ("sweep --over n=1..1000000000,5", "give one range"),
    ],
)
def test_a_bad_option_is_explained(command, system, words, reason):
    name, *options = words.split()
    done = command(name, system, *options)
    assert (done.status, done.out) == (2, "")
    assert reason in done.err


def test_an_unknown_example_gets_a_suggestion(command):
    done = command("example", "multiprocesor")
    assert done.status == 2
    assert "multiprocessor" in done.err


def test_a_file_is_not_written_under_another_format_s_name(command, system, tmp_path):
    sampled = command("sample", system, "-o", tmp_path / "log.xlsx")
    assert sampled.status == 2
    assert "written as CSV" in sampled.err
    learned = command("learn", tmp_path / "log.csv", "-o", tmp_path / "network.png")
    assert learned.status == 2
    assert "the extension must be" in learned.err
    assert not list(tmp_path.iterdir())


def test_an_edge_has_two_ends(command, tmp_path):
    done = command("learn", tmp_path / "log.csv", "--require", "power:pump", "--forbid", "valve:")
    assert done.status == 2
    assert "'valve:' is neither PARENT:CHILD" in done.err


def test_convert_gives_the_same_text_in_json(command, system):
    words = ("convert", system, "--to", "theory2")
    assert command(*words, "--json").data == {"to": "theory2", "file": None, "text": command(*words).out}


def test_too_many_rows_are_refused(command, system, monkeypatch):
    monkeypatch.setattr("pha.cli.allowance.MAX_ROWS", 27)  # the example has 28 minimal cut sets
    done = command("cutsets", system, "--all")
    assert done.status == 3
    assert "over 27 rows" in done.err
