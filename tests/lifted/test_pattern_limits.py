"""Small rows, meshes and unlike replicas at the edge of their pattern agree with the tree written out."""

import math

import pytest
from lifted.test_designs_equal_ground import LOW

import pha

pytestmark = pytest.mark.filterwarnings("ignore::pha.errors.ModelWarning")


@pytest.fixture(autouse=True)
def _low_thresholds(monkeypatch):
    for name, value in LOW.items():
        monkeypatch.setattr(f"pha.engines.lifted.{name}", value)


def check(text):
    model = pha.loads(text)
    for query in ("te", "not te"):
        expected = float(model.probability(query, time=1, engine="diagram"))
        assert 0 < expected < 1
        assert float(model.probability(query, time=1, engine="lifted")) == pytest.approx(expected, rel=1e-10, abs=0)


ROW = """
    type N = 1..12
    type K = 1..2
    type Wide = 1..30
    type Role = main, spare
    event a(N) ~ 0.1
    event b(i: N) ~ 0.02 * i
    event c(K, N) ~ 0.15
    event far(Wide) ~ 0.2
    event common ~ 0.3
    gate pair(i: N) = a(i) and a(i % 12 + 1)
"""


@pytest.mark.parametrize(
    "top",
    [
        "any(pair(i) for i in N if i % 5)",
        "any(pair(i) for i in N if i % 5 and i - 3)",
        "any(pair(i) for i in N if not (i - 3)) or any(pair(i) for i in N if i > 6)",
        'any(pair(i) for i in N if i != "spare")',
        "any(pair(i) for i in N if i * i < 90)",
        "any(pair(i) for i in N if mod(14 - i, 5) > 0)",
        "any(a(i) and a(min(i + 1, 12)) for i in N)",
        "any(a(i) and a(max(i - 2, 1)) for i in N)",
        "any(a(i) and a(abs(i - 13) % 12 + 1) for i in N)",
        "any(a(i) and a(13 - i) for i in N)",
        "any(a(i) and a(i + 8) for i in N if i <= 4) or any(pair(i) for i in N)",
        "any(pair(i) and (common or true) for i in N)",
        "any(atleast(i % 2 + 1, a(i), a(i % 12 + 1)) for i in N)",
        "any(atleast(i, a(i), a(i % 12 + 1), common) for i in N if i <= 3) or any(pair(i) for i in N)",
        "any(all(a(j) for j in N if j >= i and j <= 2 * i) for i in N if i > 1)",
        "any(all(a(j) for j in N if j - i) for i in N) or any(pair(i) for i in N)",
        "any(all(a(j) for j in N if abs(j - i) <= 1 and j % 5) for i in N)",
        "any(all(a(j) for j in N if abs(j - i) <= 1 and i) for i in N)",
        "all(any(c(k, i) and c(k, i % 12 + 1) for i in N if k) for k in K)",
        "all(any(c(k, i) and c(3 - k, i % 12 + 1) for i in N) for k in K)",
        "all(any(c(k, i) and c(k, i % 12 + 1) and far(k) for i in N) for k in K)",
        "all(any(c(k, i) and c(k, i % 12 + 1) and c(1, 1) for i in N) for k in K)",
        "all(any(c(k, i) and c(k, i % 12 + 1) for i in N) for k in K) or any(c(1, i) and c(1, i % 12 + 1) for i in N)",
        "any(pair(i) for i in N) and any(a(i) for i in N if i * i > 50)",
    ],
)
def test_windows_with_unusual_indices_and_conditions(top):
    check(f"{ROW}\ntop te = {top}")


@pytest.mark.parametrize(
    "rest",
    [
        "gate ring = any(pair(i) for i in N)\ntop te = any(a(i) and a(i % 12 + 1) and ring for i in N)",
        "event d(k: K, N) ~ 0.1 * k\ntop te = all(any(d(k, i) and d(k, i % 12 + 1) for i in N) for k in K)",
        "event d(i: N) ~ ite(i % 5, 0.1, 0.2)\ntop te = any(d(i) and d(i % 12 + 1) for i in N)",
    ],
)
def test_rows_that_read_themselves_or_whose_laws_vary(rest):
    check(f"{ROW}\n{rest}")


@pytest.mark.parametrize(
    ("limit", "value", "top"),
    [
        ("windows._MOST_PIECES", 1, "any(pair(i) for i in N)"),
        ("windows._MOST_PIECES", 2, "any(all(a(j) for j in N if abs(j - i) <= 2) for i in N)"),
        ("windows._MOST_PIECES", 3, "any(all(a(j) for j in N if j - i == 0 or j - i == 2) for i in N)"),
        ("windows._MOST_PIECES", 20, "any(d(i) and d(i % 12 + 1) for i in N)"),
        ("windows._DEEPEST", 0, "any(pair(i) for i in N)"),
        ("automaton._WIDEST", 1, "any(pair(i) for i in N)"),
        ("automaton._MOST_STATES", 0, "any(pair(i) for i in N)"),
        ("automaton._MOST_STATES", 2, "atleast(3, far(i) and far(i + 1) for i in Wide if i < 30)"),
        ("automaton._MOST_STATES", 4, "atleast(3, far(i) and far(i + 1) for i in Wide if i < 30)"),
        ("counts._MOST_VISITS", 1, "common or any(pair(i) for i in N)"),
        ("transfer._FEW_STATES", 0, "any(b(i) and b(i + 1) for i in N if i < 12)"),
    ],
)
def test_rows_beyond_a_limit(monkeypatch, limit, value, top):
    monkeypatch.setattr(f"pha.engines.lifted.rows.{limit}", value)
    check(f"{ROW}\nevent d(i: N) ~ ite(i % 4 == 0, 0.1, 0.2)\ntop te = {top}")


MESH = """
    type N = 1..4
    type M = 1..5
    type K = 1..2
    event link(N, N) ~ 0.3
    event fibre(N, N, K) ~ 0.4
    event route(N, N, N) ~ 0.3
    event aged(i: N, N) ~ 0.1 * i
    event power(N) ~ 0.1
    event common ~ 0.2
    gate wider(u: M, v: M) = common
    gate lost(u: N, v: N) = link(u, v)
"""


@pytest.mark.parametrize(
    "inputs",
    [
        "link(ite(i < j, i, j), ite(i < j, j, i)) for j in N if j != i",
        "link(min(i, j), max(i, j)) or false for j in N if j != i",
        "link(min(i, j), max(i, j)) for j in N if j != i and j > 1",
        "link(min(i, j), max(i, j)) for j in N",
        "link(min(i, j), max(i, j)) or wider(i, j) for j in N if j != i",
        "aged(min(i, j), max(i, j)) for j in N if j != i",
        "route(min(i, j), max(i, j), i) for j in N if j != i",
        "any(fibre(min(i, j), max(i, j), k) for k in K) for j in N if j != i",
        "lost(min(i, j), max(i, j)) for j in N if j != i",
        "link(i, j) or common for j in N if j != i",
    ],
)
def test_meshes_with_unusual_links(inputs):
    check(f"{MESH}\ngate node(i: N) = all({inputs})\ntop te = any(node(i) for i in N)")


@pytest.mark.parametrize(
    ("limit", "value"),
    [("lines._MOST_LEAVES", 0), ("lines._MOST_DIGITS", 0), ("rewriting._MOST_OUTCOMES", 1)],
)
def test_meshes_beyond_a_limit(monkeypatch, limit, value):
    monkeypatch.setattr(f"pha.engines.lifted.crossings.{limit}", value)
    node = "power(i) or all(link(min(i, j), max(i, j)) for j in N if j != i)"
    check(f"{MESH}\ngate node(i: N) = {node}\ntop te = atleast(2, node(i) for i in N)")


@pytest.mark.parametrize(
    "top",
    [
        "common and any(row(i) for i in N) and any(column(j) for j in M)",
        "any(row(i) and common for i in N) or any(column(j) and common for j in M)",
        "any(row(i) for i in N) and any(column(j) for j in M) or any(cell(i, j) and power(i) for i in N for j in M)",
        "xor(row(i) for i in N) or any(column(j) for j in M)",
        "any(row(i) and (power(i) or common) and not power(i) for i in N) or any(column(j) for j in M)",
    ],
)
def test_crossbars_with_more_than_counts_of_lines(top):
    lines = "gate row(i: N) = all(cell(i, j) for j in M)\ngate column(j: M) = all(cell(i, j) for i in N)"
    check(f"{MESH}\nevent cell(N, M) ~ 0.5\n{lines}\ntop te = {top}")


UNLIKE = "type Role = main, spare\ntype N = 1..12\nevent unit(i: N) ~ {}\ntop te = atleast(3, unit(i) for i in N)"


@pytest.mark.parametrize(
    "law",
    [
        'ite(i == "spare", 0.5, 0.01 * i)',
        "modes(open: exponential(0.01 * i), short: exponential(0.02))",
        "modes(open: 0.01 * i, short: exponential(0.02 * i))",
        "modes(open: weibull(2, 2 + i), short: exponential(0.02 * i))",
    ],
)
def test_unlike_laws_with_text_or_competing_modes(law):
    check(UNLIKE.format(law))


def test_unlike_rates_need_a_time():
    model = pha.loads(UNLIKE.format("exponential(0.01 * i)"))
    with pytest.raises(pha.errors.InputError, match="time"):
        model.probability(engine="lifted")
    working = float(model.probability("not any(unit(i) for i in N)", time=2, engine="lifted"))
    assert working == pytest.approx(math.exp(-2 * 0.78), rel=1e-10)
