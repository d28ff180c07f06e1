"""Redundancy designs at sizes that cannot be written out, against closed forms. `auto` must find the way itself."""

import math
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from scipy.stats import binom

import pha
from pha.errors import InputError, LimitError


def both(text, **options):
    """Return the probabilities of the top event and of its complement."""
    rows = [pha.loads(text).probability(query, **options) for query in ("te", "not te")]
    assert [row.engine for row in rows] == ["lifted"] * 2
    return [float(row) for row in rows]


def close(values, rel=1e-9):
    return pytest.approx(values, rel=rel, abs=0)


def poisson_binomial(chances):
    """Add one replica at a time."""
    masses = np.zeros(len(chances) + 1)
    masses[0] = 1
    for p in chances:
        masses[1:], masses[0] = masses[1:] * (1 - p) + masses[:-1] * p, masses[0] * (1 - p)
    return masses


UNLIKE = "type N = 1..{n}\nevent c(i: N) ~ {law}\ntop te = atleast({k}, c(i) for i in N)"


@pytest.mark.parametrize(("scale", "thresholds"), [(1, (1200, 2001, 2050, 2800, 3990)), (0.02, (1, 40, 350))])
def test_unlike_replicas_keep_the_digits_of_both_tails(scale, thresholds):
    masses = poisson_binomial(scale * np.arange(1, 4001) / 4001)
    for k in thresholds:
        text = UNLIKE.format(n=4000, k=k, law=f"{scale} * i / 4001")
        assert both(text) == close([masses[k:].sum(), masses[:k].sum()])


def test_each_unlike_replica_has_its_own_importance():
    chances = np.arange(1, 6001) / 60000
    rows = {row.event: row for row in pha.loads(UNLIKE.format(n=6000, k=420, law="i / 60000")).importance()}
    assert len(rows) == 6000
    for i in (1, 6000):
        assert rows[f"c({i})"].birnbaum == close(poisson_binomial(np.delete(chances, i - 1))[419])


def test_a_law_that_is_out_of_range_for_one_unlike_replica_is_reported():
    with pytest.raises(InputError, match=r"the probability is 1\.0002"):
        both(UNLIKE.format(n=6000, k=2, law="i / 5000"))


def test_uncertainty_reaches_unlike_replicas():
    text = "param s = uniform_deviate(1, 3)\n" + UNLIKE.format(n=6000, k=1, law="exponential(1e-8 * s * i)")
    found = pha.loads(text).uncertainty(time=1, trials=60, seed=1)
    total = 1e-8 * 6000 * 6001 / 2
    assert found.engine == "lifted"
    assert found.mean == pytest.approx(1 - (math.exp(-total) - math.exp(-3 * total)) / (2 * total), abs=0.03)


@pytest.mark.parametrize(
    ("n", "size", "rack", "k"),
    [
        (1_000_000, 20, "(i - 1) // 20 + 1", 100_001),
        (100_007, 8, "ceil(i / 8)", 13_500),
        (1_000_000, 10_000, "i % 100 + 1", 500_000),
        (100_007, 50, "(i + 49) // 50", 6500),
    ],
)
def test_racks(n, size, rack, k):
    full, ragged = divmod(n, size)
    text = f"""type N = 1..{n}\ntype R = 1..{full + bool(ragged)}\nevent sw(R) ~ 0.01\nevent c(N) ~ 0.085
    top te = atleast({k}, c(i) or sw({rack}) for i in N)"""
    down = np.add.outer(size * np.arange(full + 1), [0, ragged])
    weights = np.outer(binom.pmf(np.arange(full + 1), full, 0.01), [0.99, 0.01])
    expected = [(weights * tail(k - 1 - down, n - down, 0.085)).sum() for tail in (binom.sf, binom.cdf)]
    assert both(text) == close(expected, 1e-8)


def test_racks_have_importance_by_class_and_an_index_beyond_its_type_is_reported():
    text = """type N = 1..10010\ntype R = 1..{}\nevent sw(R) ~ 1e-5\nevent c(N) ~ 1e-6
    top te = any(c(i) or sw((i - 1) // 20 + 1) for i in N)"""
    rows = pha.loads(text.format(501)).importance()
    assert {row.event for row in rows} == {"sw(I)", "sw(501)", "c(I:1..10000)", "c(I:10001..10010)"}
    with pytest.raises(InputError, match="index 501 of 'sw'"):
        both(text.format(500))


def test_stripes_that_rotate_over_all_the_racks():
    text = """type S = 1..100000\ntype R = 1..8\nevent rack(R) ~ 0.001\nevent d(S, R) ~ 0.004
    top te = atleast(3, atleast(4, d(s, r) or rack((s + r) % 8 + 1) for r in R) for s in S)"""
    racks = np.arange(9)
    expected = binom.pmf(racks, 8, 0.001) @ binom.sf(2, 100000, binom.sf(3 - racks, 8 - racks, 0.004))
    assert both(text)[0] == close(expected)


def no_three_in_a_row(n, p, *, ring):
    """A power of the matrix of run lengths, in whole numbers with 400 digits."""
    one = 10**400
    failed = int(p * one)
    matrix = np.array([[one - failed, failed, 0], [one - failed, 0, failed], [one - failed, 0, 0]], dtype=object)
    power = matrix
    for bit in f"{n:b}"[1:]:
        power = power @ power // one
        power = power @ matrix // one if bit == "1" else power
    return Fraction(power.trace() if ring else power[0].sum(), one)


ROWS = {
    True: "any(node(i) and node(i % n + 1) and node((i + 1) % n + 1) for i in N)",
    False: "not all(atleast(1, not node(i + j) for j in W) for i in N if i <= n - 2)",
}


@pytest.mark.parametrize("ring", [True, False])
@pytest.mark.parametrize("p", [1e-3, 1e-70, 8e-3])
def test_a_ring_and_a_row_of_a_billion(ring, p):
    text = f"param n = {10**9}\ntype N = 1..n\ntype W = 0..2\nevent node(N) ~ {p}\ntop te = {ROWS[ring]}"
    working = no_three_in_a_row(10**9, Fraction(p), ring=ring)
    assert both(text) == close([float(1 - working), float(working)], 1e-11)


def test_evidence_and_importance_along_a_long_row():
    n, p = 10**6, Fraction(1, 100)
    head = f"param n = {n}\ntype N = 1..n\ntype W = 0..2\nevent node(N) ~ 0.01\ntop te = "
    ring, row = (pha.loads(head + ROWS[closed]) for closed in (True, False))
    failed, opened = 1 - no_three_in_a_row(n, p, ring=True), 1 - no_three_in_a_row(n - 1, p, ring=False)
    assert float(ring.probability(given="not node(77)")) == close(float(opened))
    (node,) = ring.importance()
    assert (node.event, node.rrw) == ("node(I)", close(float(failed / opened)))
    rows = {each.event: each for each in row.importance()}
    assert rows["node(1)"].rrw == close(float((1 - no_three_in_a_row(n, p, ring=False)) / opened))
    assert f"node({n // 2 + 1})" in rows


def test_a_crossbar_with_no_dead_line():
    n, m, p = 30, 40, Fraction(1, 2)
    text = f"""type I = 1..{n}\ntype J = 1..{m}\nevent x(I, J) ~ 0.5
    top te = any(all(x(i, j) for j in J) for i in I) or any(all(x(i, j) for i in I) for j in J)"""
    working = sum((-1) ** k * math.comb(m, k) * p ** (k * n) * (1 - p ** (m - k)) ** n for k in range(m + 1))
    assert both(text) == close([float(1 - working), float(working)])


def test_a_vote_over_all_the_points_of_a_crossbar():
    text = """type I = 1..40\ntype J = 1..30\nevent x(I, J) ~ 0.01\nevent row(I) ~ 0.002\nevent col(J) ~ 0.003
    top te = atleast(300, x(i, j) or row(i) or col(j) for i in I for j in J)"""
    left = np.outer(np.arange(41), np.arange(31))
    weights = np.outer(binom.pmf(np.arange(41), 40, 0.998), binom.pmf(np.arange(31), 30, 0.997))
    assert both(text)[0] == close((weights * binom.sf(299 - 1200 + left, left, 0.01)).sum())


MESH = """type N = 1..{}\nevent link(N, N) ~ {}
gate cut(i: N) = atleast(2, link(i, j) for j in N if i < j, link(j, i) for j in N if j < i)
top te = any(cut(i) for i in N)"""


def matching(n, p):
    """The probability that the failed links have no node in common."""
    terms = [math.exp(math.comb(n, 2) * math.log1p(-p))]
    for k in range(min(n // 2, 400)):
        terms.append(terms[-1] * math.comb(n - 2 * k, 2) / (k + 1) * p / (1 - p))
    return math.fsum(terms)


def test_a_mesh_is_exact_and_a_large_one_has_close_bounds():
    assert both(MESH.format(60, 0.2))[1] == close(matching(60, 0.2))
    bounds = pha.loads(MESH.format(10**5, 2e-9)).probability()
    assert bounds.lower <= 1 - matching(10**5, 2e-9) <= bounds.upper <= bounds.lower * (1 + 1e-6)


def test_time_sliced_replicas():
    text = """step 10\ntype U = 1..1000000\nevent w(U) ~ hazard(1e-9 * (1 + time / 100))
    event v(i: U) ~ hazard(ite(was(w(i)), 0, 1e-9))\ngate unit(i: U) = w(i) or v(i)
    top te = atleast(2, unit(i) for i in U)"""
    hazards = [sum(1e-8 * (2 + end / 100) for end in range(10, time + 1, 10)) for time in (50, 100)]
    rows = pha.loads(text).probabilities(time=[50, 100])
    assert [float(row) for row in rows] == close(list(binom.sf(1, 10**6, -np.expm1(-np.array(hazards)))))


def test_the_life_of_time_sliced_replicas():
    text = "step 1\ntype U = 1..1000000\nevent w(U) ~ hazard(1e-8)\ntop te = atleast(2, w(i) for i in U)"
    assert pha.loads(text).life().mttf == close(1e8 / 10**6 + 1e8 / (10**6 - 1), 1e-6)


@pytest.mark.parametrize(("n", "k"), [(10**6, 999_999), (10**5, 70_000)])
def test_plain_cut_sets_of_a_large_tree_point_to_the_parametric_ones(theories, n, k):
    with pytest.raises(LimitError, match="cutsets --parametric"):
        pha.load(theories / "multiprocessor.pft", n=n, k=k).cut_sets()


def test_the_members_of_a_class_come_lazily(theories):
    _, second = islice(pha.load(theories / "multiprocessor.pft", n=1000).parametric_cut_sets(), 2)
    first, following = islice(second.members(), 2)
    assert first != following
    assert len(first) == len(following) == second.order


def test_a_factor_that_rounding_may_have_spoiled_is_named():
    text = """type N = 1..6000\nevent c(i: N) ~ i / 1e8\nevent spare(N) ~ 1e-20\nevent fan ~ 0.1
    top te = atleast(2, c(i) or (fan and spare(i)) for i in N)"""
    assert "factors of fan may" in pha.loads(text).importance().note
