"""A figure that comes from bounds is never shown as if it were exact."""

import csv
import html
import io
import re
import shlex

import pytest
from truncation import Tangle, withhold_exact_diagrams

from pha.report.html.sections import cut_set_list, ranking_of
from pha.results import Bounds, CutSet, CutSets, EventImportance, Importance

TANGLE = Tangle(3)
TOP = float(TANGLE.mass(lambda world: TANGLE.holds("te", world)))


@pytest.fixture
def tangle(command, tmp_path, monkeypatch):
    withhold_exact_diagrams(monkeypatch)
    (tmp_path / "tangle.pft").write_text(TANGLE.text)
    return lambda name, *words: command(name, tmp_path / "tangle.pft", "--query", "te", *words)


@pytest.mark.parametrize(("digits", "status"), [(1, "guaranteed bounds"), (6, "certified")])
def test_a_summary_calls_no_bounds_exact(tangle, digits, status):
    words = "cutsets", "--summary", "--max-order", 2, "--digits", digits
    text = tangle(*words).out
    assert "Exact" not in text
    assert re.search(rf"Probability: .*\({status}", text)
    lower, upper = tangle(*words, "--json").data["bounds"]["probability"]
    assert lower < TOP < upper


def test_a_class_keeps_the_bounds_on_its_posterior(tangle):
    rows = list(csv.DictReader(io.StringIO(tangle("cutsets", "--parametric", "--digits", 1, "--csv").out)))
    assert rows
    for row in rows:
        assert float(row["posterior_lower"]) <= float(row["probability"]) / TOP <= float(row["posterior_upper"])


def test_a_page_shows_a_share_only_to_the_digits_that_hold():
    ends = (0.25, 0.75), (0.123401, 0.123402), (1e-6, 2e-6), (0.0, 1.25e-4)
    rows = [CutSet(("a",), 0.1, sum(pair) / 2, Bounds(posterior=pair)) for pair in ends]
    listed = cut_set_list(CutSets("te", None, "diagram", 4, lambda: iter(rows)), 10)
    assert [row.percent for row in listed.rows] == ["[25, 75]%", "12.3%", "< 0.01%", "[0, 0.013]%"]


@pytest.mark.parametrize(("factor", "text"), [("criticality", "[0.25, 0.75]"), ("birnbaum", "[0, 0.5]")])
def test_a_bar_shows_its_bounds_and_an_unknown_criticality_is_not_zero(factor, text):
    known = factor == "criticality"
    bounds = Bounds(birnbaum=(0.0, 0.5), **{"criticality": (0.25, 0.75)} if known else {})
    row = EventImportance("a", 0.1, None, 0.25, 0.5 if known else None, None, None, None, None, bounds=bounds)
    ranking = ranking_of(Importance("te", None, "diagram", None, (row,), "", Bounds(probability=(0.01 * known, 0.1))))
    assert (ranking.factor, [bar.text for bar in ranking.bars]) == (factor, [text])


@pytest.mark.parametrize(
    "words", [[], ["--digits", "3"], ["--error", "0.1", "--digits", "6"], ["--seconds", "90", "--exact"]]
)
def test_the_command_on_a_page_stops_where_the_page_did(command, tmp_path, words):
    (model := tmp_path / "pair.pft").write_text("event a ~ 0.1\nevent b ~ 0.2\ntop te = a and b")
    command("analyze", model, *words, "--html", tmp_path / "page.html")
    (line,) = re.findall(r"pha analyze [^<]*", (tmp_path / "page.html").read_text())
    assert shlex.split(html.unescape(line))[3:-2] == words
