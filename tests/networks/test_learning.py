"""K2 against scores worked out from their formula, and recovery of known networks."""

import math

import numpy as np
import pytest

import pha
from pha.learning.k2 import Column, Family, Score
from pha.learning.network import binomial_interval

# The ten cases of Cooper and Herskovits's example, where 1 is present.
CASES = {
    "x1": [1, 1, 0, 1, 0, 0, 1, 0, 1, 0],
    "x2": [0, 1, 0, 1, 0, 1, 1, 0, 1, 0],
    "x3": [0, 1, 1, 1, 0, 1, 1, 0, 1, 0],
}
CHILLER_PARENTS = {
    "mains": (),
    "valve": (),
    "compressor_a": ("mains",),
    "compressor_b": ("mains",),
    "system": ("valve", "compressor_a", "compressor_b"),
}


def column(name, codes, states=2):
    return Column(name, tuple(map(str, range(states))), (), np.array(codes, dtype=np.uint8))


@pytest.fixture(scope="module")
def log(chiller):
    return chiller.sample(5000, seed=1)


@pytest.mark.parametrize(
    ("child", "parents", "score"),
    [
        ("x2", [], 1 / 2772),  # 5! 5! / 11!
        ("x2", ["x1"], 1 / 900),  # (4! 1! / 6!) squared
        ("x3", [], 1 / 2310),  # 4! 6! / 11!
        ("x3", ["x1"], 1 / 1800),  # 3! 2! / 6! * 1! 4! / 6!
        ("x3", ["x2"], 1 / 180),  # 4! 1! / 6! * 5! / 6!
        ("x3", ["x1", "x2"], 1 / 400),  # 3! 1! / 5! * 1 / 2 * 1 / 2 * 4! / 5!
    ],
)
def test_the_score_is_that_worked_out_by_hand(child, parents, score):
    family = Family(column(child, CASES[child]))
    for parent in parents:
        family.add(column(parent, CASES[parent]))
    assert math.exp(Score(10).of(family.counts())) == pytest.approx(score)


def test_the_score_of_three_states_is_that_worked_out_by_hand():
    counts = Family(column("v", [0, 0, 0, 1, 1, 2], 3)).counts()
    assert math.exp(Score(6).of(counts)) == pytest.approx(2 * 6 * 2 / 40320)  # 2! 3! 2! 1! / 8!


def test_a_gain_is_taken_over_the_rows_that_both_scores_have():
    family = Family(column("x2", [*CASES["x2"], 1, 1, 2]))
    assert math.exp(Score(13).gain(family, column("x1", [*CASES["x1"], 2, 2, 0]))) == pytest.approx(2772 / 900)


def test_the_ten_cases_give_a_chain_and_its_marginal():
    learned = pha.learn(CASES)
    assert learned.parents == {"x1": (), "x2": ("x1",), "x3": ("x2",)}
    assert learned.reliability == pytest.approx(0.5 * 6 / 7 + 0.5 * 2 / 7)
    assert float(learned.model.probability("x2=1", given="x1=1")) == pytest.approx(5 / 7)


def test_recovery_improves_with_more_data(chiller):
    def errors(rows):
        logs = (chiller.sample(rows, seed=seed) for seed in range(8))
        return sum(pha.learn(log, compare=chiller).comparison.error_rate for log in logs)

    assert errors(30) > errors(300) > errors(10_000)
    assert errors(10_000) <= 0.2


def test_the_interval_covers_the_truth_as_often_as_it_says(chiller):
    truth = float(chiller.probability("system=ok"))
    intervals = [pha.learn(chiller.sample(200, seed=seed), confidence=0.8).interval for seed in range(60)]
    assert sum(low <= truth <= high for low, high in intervals) >= 0.75 * 60
    assert max(high - low for low, high in intervals) < 0.11


def test_a_log_with_no_failure_has_the_closed_form_interval():
    assert binomial_interval(50, 50, 0.95) == pytest.approx((0.025 ** (1 / 50), 1))
    learned = pha.learn({"pump": ["up"] * 50, "system": ["up"] * 50})
    assert (learned.reliability, learned.states["system"]) == (pytest.approx(51 / 52, rel=0.02), ("up", "down"))


def test_the_result_is_an_ordinary_model(log):
    learned = pha.learn(log, "system")
    assert learned.parents == CHILLER_PARENTS
    for model in (learned.model, learned.model.to_theory(), pha.loads(learned.model.convert("bif"), "bif")):
        assert float(model.probability()) == pytest.approx(1 - learned.reliability)
    assert next(iter(learned.model.diagnoses(given=["system=failed", "compressor_a=ok"]))).failed == ("valve=stuck",)
    assert learned.model.check().agree


def test_the_system_goes_last_wherever_its_column_is(log):
    assert pha.learn({"system": log["system"], **log}, "System ").parents == CHILLER_PARENTS
    assert pha.learn({"system": log["system"], **log}).target == "system"
    assert pha.learn({**CASES, "remarks": ["checked"] * 10}).target == "x3"


def test_an_expert_is_obeyed(log, chiller):
    learned = pha.learn(log, require=[("valve", "mains")], forbid=[("mains", "compressor_a")], compare=chiller)
    assert ("valve", "mains") in learned.comparison.false
    assert learned.comparison.missed == (("mains", "compressor_a"),)
    assert pha.learn(log, order=["compressor_a", "mains"]).parents["mains"] == ("compressor_a",)
    capped = pha.learn(log, max_parents=1)
    assert max(map(len, capped.parents.values())) == 1
    assert any("--max-parents" in note for note in capped.notes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "sytem"}, "Did you mean 'system'"),
        ({"require": [("mains", "valve"), ("valve", "mains")]}, "cycle"),
        ({"require": [("valve", "mains")], "order": ["mains", "valve"]}, "cycle"),
        ({"require": [("mains", "valve")], "forbid": [("mains", "valve")]}, "both required and forbidden"),
        ({"require": [("mains", "valve")], "max_parents": 0}, "--max-parents"),
        ({"order": ["mains", "mains"]}, "twice"),
        ({"working": "fine"}, "no such state"),
        ({"ignore": "system", "target": "system"}, "ignored"),
        ({"confidence": 95}, "below 1"),
        ({"compare": pha.loads("event a ~ 0.1\ntop te = a")}, "none of the log's columns"),
    ],
)
def test_contradictory_advice_is_refused(log, options, message):
    with pytest.raises(pha.InputError, match=message):
        pha.learn(log, **options)


def test_every_kind_of_table_gives_the_same_result():
    pandas = pytest.importorskip("pandas")
    rows = np.array(list(CASES.values())).T
    frame = pandas.DataFrame(CASES)
    tables = [frame, frame.astype(bool), frame.astype("category"), frame.to_records(False), frame.to_dict("records")]
    found = [pha.learn(table) for table in tables] + [pha.learn(t, columns=list(CASES)) for t in (rows, rows * 1.0)]
    assert [learned.reliability for learned in found] == pytest.approx([4 / 7] * 7)
    for kind in ("Int64", float, object):
        assert pha.learn(frame.reindex(range(12)).astype(kind)).rows_with_gaps == 2


def test_a_sample_has_the_models_frequencies(theories):
    model = pha.load(theories / "surge.pft")
    log = model.sample(40_000, time=200_000)
    assert sorted(log) == ["chip(1)", "chip(2)", "chip(3)", "ps(1)", "ps(2)", "te"]
    assert np.mean(log["ps(1)"] == "surge") == pytest.approx(-math.expm1(-1) / 5, abs=0.006)
    assert np.mean(log["te"] == "failed") == pytest.approx(float(model.probability(time=200_000)), abs=0.01)
    assert (model.sample(50, seed=3)["te"] == model.sample(50, seed=3)["te"]).all()


def test_a_tree_is_sampled_learned_compared_and_saved_from_the_command_line(command, tmp_path):
    tree, log, network = (tmp_path / name for name in ("tree.pft", "log.csv", "learned.bif"))
    tree.write_text("type T = 1..2\nevent d(T, T) ~ 0.3\ngate g = d(1,1) and d(1,2)\ntop te = g or d(2,2)")
    assert command("sample", tree, "--rows", 3000, "-o", log).status == 0
    found = command("learn", log, "--order", "d(1,2),d(1,1)", "--compare", tree, "-o", network, "--json").data
    assert (found["comparison"]["missed"], found["comparison"]["known"]) == ([], 3)
    assert found["interval"][0] < 0.91 * 0.7 < found["interval"][1]
    assert float(pha.load(network).probability(given="d(2,2)=failed")) > 0.99
    assert command("learn", log, "-o", log).status == 2
