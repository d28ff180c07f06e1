import math
from itertools import islice

import pytest

import pha
from pha.errors import InapplicableError, LimitError

DISK, PROCESSOR = -math.expm1(-0.8), -math.expm1(-5e-3)


def described(found, most=None):
    return [(str(row), row.count) for row in islice(found, most)]


def test_the_multiprocessor_has_seven_classes(theories):
    found = pha.load(theories / "multiprocessor.pft").parametric_cut_sets()
    rows = list(found)
    assert (found.count, found.classes, [row.count for row in rows]) == (28, 7, [3, 6, 3, 1, 6, 6, 3])
    assert str(rows[1]) == "d(I,1) d(I,2) p(J), I != J"
    assert rows[1].probability == pytest.approx(DISK**2 * PROCESSOR)
    assert ("d(3,1)", "d(3,2)", "p(1)") in rows[1].members()


def test_the_controller_has_fourteen(theories):
    found = pha.load(theories / "plc.pft").parametric_cut_sets()
    assert (found.count, found.classes) == (59, 14)
    assert {("cpu(I) cpu(J), I != J", 3), ("ps(1) ps(2)", 1), ("voter", 1)} < set(described(found))


@pytest.mark.parametrize(("n", "k"), [(100_000, 99_998), (400, 300), (10**9, 10**9 - 20)])
def test_counts_are_exact(theories, n, k):
    lost = n - k + 1
    found = pha.load(theories / "multiprocessor.pft", n=n, k=k).parametric_cut_sets()
    assert (found.count, found.classes) == (math.comb(n, lost) * 3**lost + 1, math.comb(lost + 2, 2) + 1)
    assert found.classes > 500 or sum(row.count for row in found) == found.count


def test_a_billion_replicas_get_magnitudes(command, theories):
    n, lost = 10**9, 306_760_001
    words = theories / "multiprocessor.pft", "--set", f"n={n}", "--set", f"k={n - lost + 1}"
    data = command("cutsets", *words, "--parametric", "--top", 2, "--json").data
    ways = (math.lgamma(n + 1) - math.lgamma(lost + 1) - math.lgamma(n - lost + 1)) / math.log(10)
    bus, disks = data["cutsets"]
    assert (bus["events"], bus["count"], data["count"], disks["count"]) == (["b"], 1, None, None)
    assert (disks["events"], disks["conditions"]) == (["d(I,1)", "d(I,2)"], ["306,760,001 values of I"])
    for text, expected in [
        (data["count_magnitude"], ways + lost * math.log10(3)),
        (disks["count_magnitude"], ways),
        (disks["probability_magnitude"], 2 * lost * math.log10(DISK)),
    ]:
        mantissa, exponent = text.split("e")
        assert math.log10(float(mantissa)) + int(exponent) == pytest.approx(expected, abs=0.003)
    assert command("analyze", *words, "--top", 2, "--json").data["cutsets"]["cutsets"] == data["cutsets"]


def test_analyze_keeps_a_short_list_ground(command, theories):
    model = theories / "multiprocessor.pft"
    assert "classes" not in command("analyze", model, "--json").data["cutsets"]
    assert command("analyze", model, "--set", "n=8", "--set", "k=6", "--json").data["cutsets"]["classes"] == 11


def test_filters_count_only_what_passes(theories):
    model = pha.load(theories / "multiprocessor.pft", n=1000, k=999)
    pairs = math.comb(1000, 2)
    short = model.parametric_cut_sets(max_order=2)
    assert (described(short), short.count) == ([("p(I) p(J), I != J", pairs), ("b", 1)], pairs + 1)
    likely = model.parametric_cut_sets(cutoff=1e-3)
    assert (likely.classes, likely.count) == (2, 3 * pairs)
    assert described(model.with_params(n=10**9, k=10**8).parametric_cut_sets(max_order=4)) == [("b", 1)]


def test_nested_replicas_are_renamed_within_their_owner(theories):
    sizes = {"rooms": 50, "racks": 400, "servers": 64, "rooms_lost": 2, "racks_lost": 3, "servers_lost": 12}
    found = pha.load(theories / "datacentre.pft", **sizes).parametric_cut_sets()
    in_a_room = math.comb(400, 3) * (1 + math.comb(64, 12)) ** 3
    assert (found.count, found.classes) == (math.comb(50, 2) * (in_a_room + 1) ** 2, math.comb(5 + 1, 2))


def test_channels_that_cross_are_renamed_within_each_of_many_controllers():
    text = """
        param n = 1000000, k = 2
        type T = 1..n
        type Channel = a, b, c
        event di(T, Channel) ~ 1e-3
        event bus(T, Channel) ~ 2e-4
        gate input(i: T, x: Channel) = atleast(2, di(i, x), di(i, y) or bus(i, x) for y in Channel if y != x)
        top te = atleast(k, voting(2, input(i, x) for x in Channel) for i in T)"""
    found = pha.loads(text).parametric_cut_sets()  # each controller: two inputs, or two buses
    assert (found.count, found.classes) == (math.comb(10**6, 2) * 6**2, 3)


def test_two_gates_over_the_same_billion_replicas():
    text = """
        type T = 1..1000000000
        event p(T) ~ 0.1
        event q(T) ~ 0.02
        top te = any(p(i) and q(i) for i in T) or atleast(3, p(i) for i in T)"""
    expected = [("p(I) q(I)", 10**9), ("p(I) p(J) p(K), I, J, K distinct", math.comb(10**9, 3))]
    assert described(pha.loads(text).parametric_cut_sets()) == expected


def test_a_named_replica_is_kept_apart():
    text = "type T = 1..1000\nevent u(T) ~ 0.1\nevent z ~ 0.5\ntop te = atleast(2, u(i) for i in T) or (z and u(7))"
    expected = {("u(7) z", 1), ("u(7) u(I), I != 7", 999), ("u(I) u(J), I != J; I, J != 7", math.comb(999, 2))}
    assert set(described(pha.loads(text).parametric_cut_sets())) == expected


def test_a_ring_is_grouped_by_its_rotations():
    text = "type T = 1..7\nevent u(T) ~ 0.1\ntop te = any(u(i) and u(i % 7 + 1) for i in T)"
    ((row, count),) = described(pha.loads(text).parametric_cut_sets())
    assert count == 7
    assert "rotations" in row


@pytest.mark.parametrize("time", [0, 1000])
def test_replicas_with_their_own_rates_are_never_grouped(time):
    text = "type T = 1..6\nevent u(i: T) ~ exponential(1e-4 * i)\ntop te = atleast(3, u(i) for i in T)"
    found = pha.loads(text).parametric_cut_sets(time=time)
    assert (found.count, found.classes) == (20, 20)


def test_a_variable_never_has_the_name_of_a_member():
    text = "type T = I, J, X\nevent u(T) ~ 0.1\ntop te = any(u(i) for i in T)"
    assert described(pha.loads(text).parametric_cut_sets()) == [("u(K)", 3)]


def test_noise_lowers_a_cut_sets_posterior():
    text = "type T = 1..1000\nevent u(T) ~ 1e-4\ntop te = noisy_or(u(i): 0.5 for i in T)"
    found = pha.loads(text).parametric_cut_sets()
    (row,) = found
    assert row.posterior == pytest.approx(1e-4 * (1 - 0.5 * (1 - 5e-5) ** 999) / (1 - (1 - 5e-5) ** 1000))
    assert "noisy" in found.note


def test_members_that_noise_tells_apart_get_no_common_posterior():
    text = """
        type Side = 1..2
        type Path = 1..3
        event d(Side, Path) ~ 0.01
        gate exposed(j: Path) = noisy_or(true: 0.5)
        top te = all(any(d(i, j) and exposed(j) for j in Path) for i in Side)"""
    (row,) = pha.loads(text).parametric_cut_sets()
    assert (row.count, row.posterior) == (9, None)  # d(1,1) d(2,1) is about twice as sure a cause as d(1,1) d(2,2)


def test_the_table_and_the_sheet(command, theories):
    words = "cutsets", theories / "multiprocessor.pft", "--parametric"
    assert "28 in 7 classes" in command(*words).out
    assert '"d(I,1) d(I,2) p(J)",I != J,3,6,' in command(*words, "--csv").out
    assert command(*words, "--prime-implicants").status == 2


def test_what_has_no_classes_is_refused():
    with pytest.raises(InapplicableError, match="only a fault tree"):
        pha.loads("0.5::a. query(a).", "pl").parametric_cut_sets()
    with pytest.raises(LimitError, match="NOT or XOR"):
        pha.loads("type T = 1..1000000000\nevent u(T) ~ 0.1\ntop te = xor(u(i) for i in T)").parametric_cut_sets()
