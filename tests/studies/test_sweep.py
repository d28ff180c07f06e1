"""Grids, failed points and targets."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import pha
from pha.cli.commands.sweep import axis
from pha.cli.progress import StatusLine
from pha.formats.tables.sweep import SweepRow
from pha.sweeps import Sweep

AGEING = "param rate = 1, end = 1\nmission end\nevent a ~ exponential(rate)\nevent b ~ 0.5\ntop te = a and b"


def test_the_last_param_changes_fastest(vote, truth):
    rows = list(vote.sweep({"n": range(3, 6), "p": np.array([0.1, 0.2])}))
    assert [tuple(row.params.values()) for row in rows] == [(n, p) for n in (3, 4, 5) for p in (0.1, 0.2)]
    assert [row.probability for row in rows] == [truth(**row.params) for row in rows]


def test_a_table_too_large_for_memory_is_refused_before_any_work():
    done = []
    with pytest.raises(pha.LimitError, match=r"100,000 rows.*--memory"):
        pha.loads(AGEING).sweep(
            {"rate": range(100)}, time=range(1000), memory=2**24, progress=lambda *counts: done.append(counts)
        )
    assert not done


def test_each_point_has_its_own_mission_unless_times_are_given():
    model = pha.loads(AGEING)
    assert model.sweep({"end": [1, 2]}).columns()["time"] == [1, 2]
    found = model.sweep({"rate": [1, 2]}, ["a", "te"], time=[1, 3])
    expected = [share * -math.expm1(-rate * time) for rate in (1, 2) for share in (1, 0.5) for time in (1, 3)]
    assert found.columns()["probability"] == pytest.approx(expected)


def test_pandas_takes_the_columns(vote):
    frame = pytest.importorskip("pandas").DataFrame(vote.sweep({"n": [3, 4], "p": [0.1, 2]}).columns())
    assert list(frame["n"]) == [3, 3, 4, 4]
    assert list(frame["probability"].isna()) == [False, True, False, True]


def test_a_failed_point_and_a_warning_stay_in_their_rows(vote, truth):
    constant, bad, good = (vote.sweep({"n": [1, 3], "p": [1.5, 0.1]}).rows[place] for place in (1, 2, 3))
    assert (constant.probability, "always fails" in constant.note) == (1, True)
    assert (bad.status, bad.probability) == ("failed", None)
    assert "vote.pft:3" in bad.note
    assert (good.status, good.probability, good.note) == ("exact", truth(), "")


def test_evidence_that_is_impossible_at_one_time_spares_the_others():
    found = pha.loads(AGEING).sweep({"rate": [1]}, given="a", time=[0, 1, 2])
    assert found.columns()["probability"] == [None, pytest.approx(0.5), pytest.approx(0.5)]


def test_a_study_without_one_answer_raises_its_error(vote):
    with pytest.raises(pha.InputError, match="the probability is 2"):
        vote.sweep({"p": [2, 3]})


@pytest.mark.parametrize("over", [{"m": [1]}, {"n": []}, {"n": 3}, {"n": "345"}, {"n": [math.nan]}])
def test_a_bad_grid_is_refused(vote, over):
    with pytest.raises(pha.InputError):
        vote.sweep(over)


def test_a_huge_grid_is_refused_at_once(vote):
    with pytest.raises(pha.LimitError, match="bisect"):
        vote.sweep({"n": range(10**12)})


def test_the_smallest_value_for_each_setting(vote):
    answers = vote.sweep({"n": range(9, 1, -1), "p": [0.1, 0.9]}).smallest(1e-3)
    assert [(a.others, a.value, a.certain) for a in answers] == [({"p": 0.1}, 5, True), ({"p": 0.9}, None, True)]


def test_the_smallest_value_needs_no_monotony():
    model = pha.loads("param n = 1\nevent a ~ abs(n - 4) / 10\ntop te = a")
    assert model.sweep({"n": range(1, 9)}).smallest(0.15)[0].value == 3


def test_bounds_meet_a_target_only_with_their_upper_end():
    def row(n, lower, upper):
        return SweepRow({"n": n}, None, None, lower, upper, None, "bounds", "diagram", "te", "", "")

    (answer,) = Sweep(("n",), (row(1, 0.1, 0.3), row(2, 0.05, 0.2)), 2, "").smallest(0.2)
    assert (answer.value, answer.certain) == (2, False)


def test_bisection_searches_a_billion_values(vote):
    found = vote.with_params(k=100_000).sweep({"n": range(1, 10**9), "p": [0.1, 0.5]}, bisect_to=1e-6)
    assert len(found) < 80
    for answer in found.smallest(1e-6):
        works = 1 - answer.others["p"]
        assert binom.cdf(99_999, answer.value, works) <= 1e-6 < binom.cdf(99_999, answer.value - 1, works)
        assert not answer.certain


def test_bisection_ends_when_no_value_will_do(vote):
    assert vote.sweep({"n": range(2, 20)}, bisect_to=1e-100).smallest(1e-100)[0].value is None


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("n=3..5", [3, 4, 5]),
        ("n=1,4..5, 9", [1, 4, 5, 9]),
        ("n=10:30:10", [10, 20, 30]),
        ("n=0:0.3:0.1", [0.0, 0.1, 0.2, 0.3]),
        ("n=1e-6:1e-3:x10", [1e-6, 1e-5, 1e-4, 1e-3]),
        ("n=1:1e3:x10", [1, 10, 100, 1000]),
    ],
)
def test_ways_to_write_values(text, values):
    assert repr(list(axis(text)[1])) == repr(values)


def test_the_command(command, vote_file, truth, tmp_path):
    result = command("sweep", vote_file, "--over", "n=2..6", "--target", 1e-3, "--json")
    assert [(row["n"], row["probability"]) for row in result.data["rows"]] == [(n, truth(n)) for n in range(2, 7)]
    assert result.data["smallest"][0]["value"] == 5
    result = command("sweep", vote_file, "--over", "n=2..99", "--target", 1e-3, "--bisect")
    assert "at most 0.001: 5 " in result.out
    assert "never rises" in result.out
    result = command("sweep", vote_file, "--over", "p=0.5,7")
    assert (result.status, "Failed at p = 7" in result.out) == (0, True)


@pytest.mark.parametrize(
    "words",
    [
        "",
        "--over n",
        "--over n=5..3",
        "--over n=1.5..3",
        "--over n=1:5",
        "--over n=1:5:x1",
        "--over n=3 --over n=4",
        "--over n=3 --set n=4",
        "--over n=3 --bisect",
        "--over n=3 --overwrite",
        "--over n=3 --target 5",
        "--over n=3 --jobs 0",
        "--over n=3 --query nothing",
        "--over n=3 -o out.txt",
        "--over n=3 --plot out.txt",
    ],
)
def test_bad_options_are_refused(command, vote_file, words):
    result = command("sweep", vote_file, *words.split())
    assert (result.status, result.out) == (2, "")


def test_progress_is_shown(command, vote_file, monkeypatch):
    shown = []
    monkeypatch.setattr(StatusLine, "show", lambda self, text: shown.append(text))
    command("sweep", vote_file, "--over", "n=3..6")
    assert [text.split(" points")[0] for text in shown] == ["1 of 4", "2 of 4", "3 of 4", "4 of 4"]
