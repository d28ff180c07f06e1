"""Long grids and long lists keep to the budget. The clock is a fake one, which each reading advances."""

import itertools
import math
import os
import subprocess
import sys

import numpy as np
import pytest

import pha
from pha.cli import allowance

VOTE = "mission 1\ntype T = 1..40\nevent u(i: T) ~ exponential(i / 100)\ntop te = atleast(20, u(i) for i in T)"
SERIES = "type T = 1..{n}\nevent u(T) ~ exponential(1 / {n})\ntop te = any(u(i) for i in T)\ntop one = u(1)"


@pytest.fixture
def hurried(monkeypatch):
    readings = itertools.count()
    monkeypatch.setattr("time.monotonic", lambda: next(readings) * 1e-3)


@pytest.fixture
def run(command, tmp_path):
    def run(name, text, *words, suffix="pft"):
        (tmp_path / f"model.{suffix}").write_text(text)
        return command(name, tmp_path / f"model.{suffix}", *words)

    return run


@pytest.mark.parametrize("engine", ["diagram", "lifted", "bn"])
def test_a_grid_that_outlasts_the_time_is_refused(hurried, engine):
    model = pha.loads(SERIES.format(n=5))
    with pytest.raises(pha.LimitError, match="time ran out"):
        model.probabilities("te", time=range(10_000), seconds=1, engine=engine)


def test_a_grid_too_large_for_memory_at_once_is_taken_in_batches():
    times = np.linspace(0, 2, 301)
    rows = pha.loads(SERIES.format(n=100)).probabilities(time=times, memory=2**20, engine="diagram")
    assert [(row.query, row.time) for row in rows] == list(itertools.product(["te", "one"], times))
    assert [row.probability for row in rows] == pytest.approx([*-np.expm1(-times), *-np.expm1(-times / 100)], rel=1e-12)


def test_more_rows_than_fit_in_memory_are_refused(run):
    with pytest.raises(pha.LimitError, match="20,000 rows do not fit"):
        pha.loads(SERIES.format(n=2)).probabilities(time=range(10_000), memory=2**20)
    for name in ("prob", "check"):
        done = run(name, SERIES.format(n=2), "--time", "1:9000:1", "--memory", "10M")
        assert (done.status, "18,000 rows do not fit" in done.err) == (3, True)


def test_more_rows_than_can_be_written_in_time_are_refused(run):
    done = run("prob", SERIES.format(n=2), "--time", "1:400000:1", "--seconds", 0)
    assert (done.status, "cannot be written in 0 s" in done.err) == (3, True)


def test_a_long_grid_within_the_budget_is_answered(run):
    rows = run("prob", SERIES.format(n=2), "--query", "te", "--time", "0:1:0.001", "--json").data["results"]
    assert [row["probability"] for row in rows] == pytest.approx([-math.expm1(-t / 1000) for t in range(1001)])


@pytest.mark.parametrize(
    ("words", "key"),
    [
        (["cutsets"], "cutsets"),
        (["cutsets", "--parametric"], "cutsets"),
        (["diagnose"], "diagnoses"),
        (["analyze"], "cutsets"),
    ],
)
def test_a_list_stops_when_the_time_runs_out(run, hurried, words, key):
    text = VOTE.replace("1..40", "1..16").replace("20,", "8,")
    data = run(words[0], text, *words[1:], "--top", 10_000, "--seconds", 0.5, "--json").data
    data = data["cutsets"] if words == ["analyze"] else data
    assert 0 < len(data[key]) < 1000
    assert "incomplete" in data["note"]


def test_a_list_stops_when_its_rows_fill_the_memory(run, monkeypatch):
    monkeypatch.setattr(allowance, "resident", lambda: 0)
    monkeypatch.setattr("pha.cli.arguments.resident", lambda: 0)
    data = run("cutsets", VOTE, "--top", 10**6, "--memory", "4M", "--json").data
    assert data["count"] == math.comb(40, 20)
    assert 256 <= len(data["cutsets"]) < 10_000
    assert "--memory" in data["note"]


STEERING = (
    'toplevel "t\x1b[2Jop";\n"t\x1b[2Jop" or "a\x9b1m\x07" "b\u202e";\n"a\x9b1m\x07" lambda=1;\n"b\u202e" lambda=1;'
)


@pytest.mark.parametrize(
    "words",
    [
        *(
            [name, *form]
            for name in ("analyze", "importance", "diagnose", "sample")
            for form in ([], ["--csv"], ["--json"])
        ),
        *(["convert", "--to", form] for form in ("dot", "theory1", "bif")),
    ],
)
def test_control_characters_never_reach_the_terminal(run, words):
    done = run(words[0], STEERING, *words[1:], "--time", 1, suffix="dft")
    assert done.status == 0
    assert all(character.isprintable() for character in (done.out + done.err).replace("\n", ""))


def test_a_file_keeps_the_names_as_they_are(run, tmp_path):
    run("sample", STEERING, "--time", 1, "-o", tmp_path / "log.csv", suffix="dft")
    assert "t\x1b[2Jop" in (tmp_path / "log.csv").read_text()


@pytest.mark.skipif(os.name != "posix", reason="closes a stream in the shell")
@pytest.mark.parametrize(
    ("line", "status", "error"),
    [
        ("prob $1 >&-", 2, "pha: standard output is closed.\n"),
        ("prob --help >&-", 2, "pha: standard output is closed.\n"),
        ("convert $1 --to dot -o $2 >&-", 0, ""),
        ("prob $1 --query nothing 2>&-", 2, ""),
        ("prob $1 >&- 2>&-", 2, ""),
    ],
)
def test_a_closed_stream_is_no_traceback(theories, tmp_path, line, status, error):
    words = ["sh", "-c", f'"$0" -m pha {line}', sys.executable, theories / "plc.pft", tmp_path / "plc.dot"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (status, "", error)


@pytest.mark.parametrize("name", ["cutsets", "analyze"])
def test_a_table_for_programs_does_not_hide_that_it_is_incomplete(run, hurried, name):
    done = run(name, VOTE.replace("1..40", "1..16").replace("20,", "8,"), "--top", 10_000, "--seconds", 0.5, "--csv")
    assert "note: The list is incomplete" in done.err


def test_a_command_with_a_fixed_budget_does_not_advise_raising_it(run):
    endless = "nat(0).\nnat(s(X)) :- nat(X).\n0.5::c(X).\nq :- nat(X), c(X).\nquery(q)."
    result = run("convert", endless, "--to", "bif", suffix="pl")
    assert (result.status, "no finite grounding" in result.err, "--seconds" in result.err) == (3, True, False)
