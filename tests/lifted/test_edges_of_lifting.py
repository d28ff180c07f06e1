"""Models at the edge of what lifts, against enumeration and closed forms."""

import math
from itertools import product

import pytest

import pha
from pha.errors import LimitError


def vote(k, n, p):
    return sum(math.comb(n, count) * p**count * (1 - p) ** (n - count) for count in range(k, n + 1))


def lifted(text, **options):
    return pha.loads(text).probability(engine="lifted", **options).probability


def test_a_probability_may_be_a_function_of_time():
    text = "type T = 1..50\nevent a(T) ~ time / 100\ntop t = atleast(5, a(i) for i in T)"
    assert lifted(text, time=10) == pytest.approx(vote(5, 50, 0.1), rel=1e-12)
    (row,) = pha.loads(text).parametric_cut_sets(time=10)
    assert (row.count, row.probability) == (math.comb(50, 5), pytest.approx(1e-5))


def test_members_are_alike_where_an_expression_of_the_index_is():
    text = "type T = 0..39\nevent a(i: T) ~ 0.1 + i // 20 / 10\ntop t = atleast(2, a(i) for i in T)"
    found = pha.loads(text).parametric_cut_sets()
    assert [row.count for row in found] == [190, 400, 190]
    assert [row.probability for row in found] == pytest.approx([0.04, 0.02, 0.01])


def test_too_many_members_to_evaluate_an_expression_for_are_refused():
    text = "type T = 1..2000000000\nevent a(i: T) ~ 1 / (i + 1)\ntop t = any(a(i) for i in T)"
    with pytest.raises(LimitError, match="2,000,000,000 unlike replicas"):
        lifted(text)


def test_a_transposed_index_makes_replicas_dependent():
    text = "type T = 1..3\nevent a(T, T) ~ 0.3\ntop t = any(all(a(i, j) or a(j, i) for j in T) for i in T)"
    expected = sum(
        0.3 ** sum(world) * 0.7 ** (9 - sum(world))
        for world in product((0, 1), repeat=9)
        if any(all(world[3 * i + j] or world[3 * j + i] for j in range(3)) for i in range(3))
    )
    assert lifted(text) == pytest.approx(expected, rel=1e-12)


SUPPLIES = """
type C = 1..10
type S = 1..3
event s(S) ~ 0.2
event u(S) ~ 0.4
event link(C, S) ~ 0.3
"""


def test_a_parity_over_shared_supplies_depends_only_on_how_many_have_failed():
    text = SUPPLIES + "top t = atleast(4, xor(s(j) and link(i, j) for j in S) for i in C)"
    expected = sum(math.comb(3, m) * 0.2**m * 0.8 ** (3 - m) * vote(4, 10, (1 - 0.4**m) / 2) for m in range(4))
    assert lifted(text) == pytest.approx(expected, rel=1e-12)


def test_two_gates_may_read_the_same_replicas_through_different_supplies():
    text = SUPPLIES + (
        "top t = any(any(s(j) and link(i, j) for j in S) for i in C)"
        " and any(any(u(j) and link(i, j) for j in S) for i in C)"
    )
    broken = 1 - 0.7**10  # some link of one supply
    neither = (1 - broken * (1 - 0.8 * 0.6)) ** 3
    expected = 1 - (1 - 0.2 * broken) ** 3 - (1 - 0.4 * broken) ** 3 + neither
    assert lifted(text) == pytest.approx(expected, rel=1e-12)


def test_cut_sets_that_need_too_many_replicas_written_out_are_refused():
    text = """
    type T = 1..1000000
    event a(T) ~ 0.1
    event b(T) ~ 0.1
    top t = atleast(30000, a(i) for i in T) and atleast(30000, a(i) or b(i) for i in T)
    """
    with pytest.raises(LimitError, match="Use --max-order"):
        pha.loads(text).parametric_cut_sets()


def test_a_count_of_classes_too_vast_to_hold_is_left_out():
    text = """
    type R = 1..100000
    type S = 1..1000
    event a(R, S) ~ 0.1
    event b(R, S) ~ 0.2
    event c(R, S) ~ 0.3
    top t = atleast(50000, atleast(500, a(i, j) or b(i, j) or c(i, j) for j in S) for i in R)
    """
    found = pha.loads(text).parametric_cut_sets()
    each = math.log10(math.comb(1000, 500) * 3**500)
    ways = (math.lgamma(100_001) - 2 * math.lgamma(50_001)) / math.log(10)
    assert (found.count, found.classes) == (None, None)
    assert found.log10_count == pytest.approx(ways + 50_000 * each, rel=1e-12)
