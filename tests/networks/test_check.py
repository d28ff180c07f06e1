"""The cross-check, with sound engines and with faulty ones."""

import math

import pytest

import pha
from pha.engines.bn.engine import Engine as Bn
from pha.engines.diagram.engine import Engine as Diagram
from pha.engines.lifted.engine import Engine as Lifted
from pha.engines.search.engine import Engine as Search
from pha.results import Probability

TREE = "event a ~ 0.1\nevent b ~ 0.2\ntop te = a or b"
TRUTH = 0.28


@pytest.fixture
def check(command, tmp_path):
    (tmp_path / "tree.pft").write_text(TREE)
    return lambda *words: command("check", tmp_path / "tree.pft", *words)


def answering(probability, lower, upper, error=None):
    return lambda *_: [Probability("te", None, probability, lower, upper, "bn", error)]


def raising(error):
    def engine(*_):
        raise error

    return engine


def test_sound_engines_agree_and_the_others_say_why_not(check):
    done = check("--json")
    assert (done.status, done.data["agree"]) == (0, True)
    values = {row["engine"]: row["probability"] for row in done.data["engines"]}
    assert values == pytest.approx(dict.fromkeys(["search", "diagram", "bn", "lifted"], TRUTH))
    assert all("static" in row["reason"] for row in done.data["skipped"])
    assert "Skipped simulation" in check().out


@pytest.mark.parametrize(
    "faulty",
    [
        answering(0.3, 0.3, 0.3),  # adds overlapping causes up
        answering(*[TRUTH * (1 + 1e-8)] * 3),
        answering(math.nan, math.nan, math.nan),
        answering(None, 0.281, 0.5),
        answering(0.29, None, None, error=1e-3),
        raising(pha.InputError("the evidence is impossible.")),
    ],
)
def test_a_faulty_engine_is_caught(check, monkeypatch, faulty):
    monkeypatch.setattr(Bn, "probabilities", faulty)
    done = check("--json")
    assert (done.status, done.data["agree"]) == (1, False)
    assert all("bn" in text for text in done.data["disagreements"])
    assert "DISAGREE" in check().out


@pytest.mark.parametrize("loose", [answering(None, 0.2, 0.3), answering(0.2805, None, None, error=1e-3)])
def test_bounds_and_estimates_agree_with_what_they_contain(monkeypatch, loose):
    monkeypatch.setattr(Bn, "probabilities", loose)
    assert pha.loads(TREE).check().agree is True


def test_one_engine_alone_confirms_nothing(check, monkeypatch):
    monkeypatch.setattr(Search, "probabilities", answering(None, 0.0, 1.0))
    for engine in (Bn, Lifted):
        monkeypatch.setattr(engine, "probabilities", raising(pha.LimitError("too large.")))
    assert check("--json").data["agree"] is None
    assert "NOT CONFIRMED" in check().out
    assert not pha.loads(TREE).check()
    monkeypatch.setattr(Diagram, "probabilities", raising(pha.LimitError("too large.")))
    assert check().status == 3


def test_an_interrupted_check_shows_the_answers_so_far(check, monkeypatch):
    monkeypatch.setattr(Bn, "probabilities", raising(KeyboardInterrupt()))
    assert [row["engine"] for row in check("--json").data["engines"]] == ["search", "lifted"]


def test_no_engine_gets_the_whole_budget_while_others_wait(monkeypatch):
    shares = []
    monkeypatch.setattr(Search, "probabilities", lambda engine, times, budget: shares.append(budget.seconds) or [])
    pha.loads(TREE).check(seconds=60)
    assert 5 < shares[0] <= 10


def test_time_that_is_left_goes_to_an_engine_that_ran_short(monkeypatch):
    def slow(engine, times, budget):
        if budget.seconds < 30:
            budget.deadline = 0
            raise pha.LimitError("time ran out.")
        return [Probability.between("te", None, TRUTH, TRUTH, "search")]

    monkeypatch.setattr(Search, "probabilities", slow)
    for engine in (Bn, Lifted):
        monkeypatch.setattr(engine, "probabilities", raising(pha.LimitError("too large.")))
    assert pha.loads(TREE).check(seconds=60).agree is True


@pytest.mark.parametrize("given", ["c", "a and not a"])
def test_a_bad_question_is_bad_input(check, given):
    assert check("--given", given).status == 2


def test_a_dynamic_tree_is_checked_too():
    found = pha.loads("event a ~ exponential(1)\nevent b ~ exponential(1)\ntop te = pand(a, b)").check(time=1)
    values = [result.probability for run in found.runs for result in run.results]
    assert found.agree is True
    assert values == pytest.approx([(1 - math.exp(-1)) ** 2 / 2] * 3, rel=0.05)
