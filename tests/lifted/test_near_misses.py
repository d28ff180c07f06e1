"""Designs that only just differ from a pattern that lifts, at sizes where the pattern is looked for."""

import math

import pytest

import pha

pytestmark = pytest.mark.filterwarnings("ignore::pha.errors.ModelWarning")


def test_a_link_to_a_fixed_node_is_not_sorted_with_the_undirected_ones():
    model = pha.loads("""
        type N = 1..9
        event link(N, N) ~ 0.1
        gate node(i: N) = any(link(min(i, j), max(i, j)) or link(j, 1) for j in N if j != i)
        top te = any(node(i) for i in N)
    """)
    # The 36 undirected links, and link(j, 1) for 9 values of j, which is none of them.
    assert float(model.probability("not te", engine="lifted")) == pytest.approx(0.9**45, rel=1e-10)


def test_a_loop_within_a_link_does_not_capture_the_callers_variable():
    model = pha.loads("""
        type N = 1..9
        type K = 1..2
        event fibre(N, N, K) ~ 0.1
        event cause(K) ~ 0.5
        gate lost(u: N, v: N, w: K) = any(fibre(u, v, w) and cause(k) for k in K)
        gate node(i: N) = any(all(lost(min(i, j), max(i, j), k) for k in K) for j in N if j != i)
        top te = any(node(i) for i in N)
    """)
    assert float(model.probability(engine="lifted")) == pytest.approx(0.75 * (1 - 0.99**36), rel=1e-10)


def ring(p, n):
    """Return the chance that no two neighbours fail, and a node's Birnbaum factor, by the larger eigenvalue."""
    q = 1 - p
    root = (q + math.sqrt(q * q + 4 * p * q)) / 2
    failed = p * q / (root * root + p * q)  # a node's chance, given that the ring holds
    return root**n, root**n * ((1 - failed) / q - failed / p)


def test_the_ring_of_a_named_site_has_factors_of_its_own():
    model = pha.loads("""
        param n = 1000
        type N = 1..n
        type Site = 1..5
        event node(Site, N) ~ 0.01
        gate ring(s: Site) = any(node(s, i) and node(s, i % n + 1) for i in N)
        top te = ring(2) or all(ring(s) for s in Site)
    """)
    rows = {row.event: row for row in model.importance(engine="lifted")}
    assert rows["node(2,I)"].birnbaum == pytest.approx(ring(0.01, 1000)[1], rel=1e-9)  # only that ring matters


def test_sites_that_each_have_a_ring_may_share_feeds():
    model = pha.loads("""
        param n = 1000
        type N = 1..n
        type Site = 1..300
        type Feed = 1..15
        event node(Site, N) ~ 0.001
        event feed(Feed) ~ 0.01
        gate ring(s: Site) = any(node(s, i) and node(s, i % n + 1) for i in N)
        top te = any(ring(s) or feed((s - 1) // 20 + 1) for s in Site)
    """)
    holds, birnbaum = ring(0.001, 1000)
    rows = {row.event: row for row in model.importance(engine="lifted")}
    assert rows.keys() == {"node(I,J)", "feed(I)"}
    assert rows["node(I,J)"].birnbaum == pytest.approx(birnbaum * holds**299 * 0.99**15, rel=1e-9)


def test_a_law_may_change_along_a_ring_for_one_of_many_other_indices():
    model = pha.loads("""
        param n = 1000
        type N = 1..n
        type Channel = 1..1500
        event node(i: N, k: Channel) ~ ite(k == 1500 and i > 2, 0, 0.1)
        top te = any(node(i, 1500) and node(i % n + 1, 1500) for i in N)
    """)
    assert float(model.probability(engine="lifted")) == pytest.approx(0.1**2, rel=1e-10)


@pytest.mark.parametrize(
    ("written", "computed"),
    [("i ** 7 % 11", lambda i: i**7 % 11), ("i ** 6 // 128 % 11", lambda i: i**6 // 128 % 11)],
)
def test_unlike_rates_keep_the_remainders_of_large_whole_numbers(written, computed):
    model = pha.loads(f"""
        type N = 1..1001
        event unit(i: N) ~ 1e-4 * ({written})
        top te = any(unit(i) for i in N)
    """)
    truth = math.prod(1 - 1e-4 * computed(i) for i in range(1, 1002))
    assert float(model.probability("not te", engine="lifted")) == pytest.approx(truth, rel=1e-10)


def test_a_few_members_that_are_unevenly_spaced_are_all_named():
    model = pha.loads("""
        type N = 0..299
        type Rack = 0..29
        event unit(i: N) ~ ite(i >= 280 and (i % 10 == 1 or i % 10 == 3), 0.2, 0.1)
        event switch(Rack) ~ 0.01
        top te = atleast(40, unit(i) or switch(i // 10) for i in N)
    """)
    named = [row.event for row in model.importance(engine="lifted") if row.probability == 0.2]
    assert named == ["unit(I:281|283|291|293)"]
