"""Certified digits, as results, options and outputs have them."""

import csv
import io

import pytest
from truncation import Tangle, withhold_exact_diagrams

import pha
from pha.report.numbers import enclosed, value_of
from pha.results import Probability

RETRY = (
    "0.5::retry(_). 0.1::fatal(_). lost(N) :- fatal(N). lost(N) :- \\+fatal(N), retry(N), lost(s(N)). query(lost(z))."
)
LOST = 0.1 / (1 - 0.9 * 0.5)
TANGLE = Tangle(3)  # whose bounds settle six digits before they meet
TOP = float(TANGLE.mass(lambda world: TANGLE.holds("te", world)))


@pytest.fixture
def tangle(command, tmp_path, monkeypatch):
    withhold_exact_diagrams(monkeypatch)
    (tmp_path / "tangle.pft").write_text(f"param p = 1\n{TANGLE.text}")
    return lambda name, *words: command(name, tmp_path / "tangle.pft", "--query", "te", "--engine", "diagram", *words)


@pytest.mark.parametrize(
    ("lower", "upper", "status", "digits", "text"),
    [
        (0.25, 0.25, "exact", None, "0.25"),
        (0.25, 0.2500002, "certified", 6, "0.250000"),
        (0.25, 0.2500003, "bounds", None, "[0.25, 0.2500003]"),
        (1.23456781e-20, 1.23456782e-20, "certified", 8, "1.2345678e-20"),
        (0.0, 1e-300, "bounds", None, "[0, 1e-300]"),
        (0.9999999, 1.0, "certified", 6, "[0.9999999, 1]"),
    ],
)
def test_bounds_are_certified_from_six_digits(lower, upper, status, digits, text):
    result = Probability.between("te", None, lower, upper, "diagram")
    assert (result.status, result.digits, result.exact, value_of(result)) == (status, digits, lower == upper, text)
    assert result.probability == (None if status == "bounds" else pytest.approx((lower + upper) / 2, rel=1e-15))


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((0.12341, 0.12344), "0.123"),
        ((-0.2, 0.3), "[-0.2, 0.3]"),
        ((-2.00001, -2.0), "-2.0000"),
        ((2, 1e999), "[2, inf]"),
    ],
)
def test_a_factor_shows_only_the_digits_that_hold(ends, text):
    assert enclosed(*ends) == text


@pytest.mark.parametrize(("options", "least", "most"), [({}, 9, 13), ({"digits": 6}, 6, 8), ({"exact": True}, 12, 15)])
def test_an_infinite_theory_stops_at_its_digits(options, least, most):
    result = pha.loads(RETRY, "pl").probability(**options)
    assert least <= result.digits <= most
    assert float(result) == pytest.approx(LOST, rel=10.0**-result.digits)


def test_a_width_keeps_its_meaning():
    loose, tight = (pha.loads(RETRY, "pl").probability(error=error) for error in (0.05, 1e-12))
    assert (loose.probability, loose.digits) == (None, None)
    assert tight.upper - tight.lower <= 1e-12


@pytest.mark.parametrize("options", [{"digits": 0}, {"digits": 16}, {"digits": 6.5}, {"exact": True, "digits": 6}])
def test_bad_digits_are_refused(options):
    with pytest.raises(pha.InputError, match="digits"):
        pha.loads(RETRY, "pl").probability(**options)


def test_a_table_wants_six_digits_and_data_nine(tangle):
    _, _, value, *status = tangle("prob").out.split()
    assert (float(value), status[0]) == (pytest.approx(TOP, rel=1e-5), "(certified")
    (row,) = tangle("prob", "--json").data["results"]
    assert row["lower"] <= TOP * (1 + 1e-12) <= row["upper"] * (1 + 2e-12)
    assert row["upper"] - row["lower"] <= 1e-9 * row["lower"]


def test_the_main_job_is_done_from_bounds(tangle, tmp_path):
    data = tangle("analyze", "--digits", 6, "--json", "--html", tmp_path / "page.html").data
    assert data["prob"]["results"][0]["probability"] == pytest.approx(TOP, rel=1e-6)
    assert all(row["posterior"] == pytest.approx(row["probability"] / TOP) for row in data["cutsets"]["cutsets"])
    assert all(row["bounds"]["posterior"] for row in data["cutsets"]["cutsets"])
    assert all(row["bounds"]["birnbaum"] for row in data["importance"]["events"])
    assert "These digits are certain" in (tmp_path / "page.html").read_text()


def test_csv_has_a_column_for_each_end(tangle):
    row = next(csv.DictReader(io.StringIO(tangle("importance", "--digits", 2, "--csv").out)))
    assert float(row["birnbaum_lower"]) < float(row["birnbaum"]) < float(row["birnbaum_upper"])


def test_a_sweep_keeps_certified_rows_and_sharpens_them_on_demand(tangle, tmp_path):
    def swept(*words):
        tangle("sweep", "--over", "p=1", "-o", tmp_path / "study.csv", *words)
        (row,) = pha.load_sweep(tmp_path / "study.csv")
        return row

    first = swept("--digits", 6)
    assert (first.status, first.probability) == ("certified", pytest.approx(TOP, rel=1e-6))
    assert swept("--digits", 6) == first
    assert swept("--digits", 14, "--seconds", 0) == first  # a try that gets less far loses nothing
    assert swept("--exact").status == "exact"


def test_having_no_time_at_all_is_not_blamed_on_the_memory(tangle):
    assert "in 0 s" in tangle("importance", "--seconds", 0).err
    with pytest.warns(pha.ModelWarning, match="nothing was learnt.*Allow more --seconds"):
        pha.loads(TANGLE.text).probability("te", seconds=0)


def test_insisting_on_an_exact_answer_does_not_pass_an_estimate_off_as_one():
    model = pha.loads("event a ~ exponential(1)\nevent b ~ exponential(1)\ntop te = pand(a, b)")
    with pytest.warns(pha.ModelWarning, match="estimate"):
        model.probability(time=1, engine="bn", exact=True)
