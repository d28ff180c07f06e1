"""Like lines and like spares cost a count of states, at any number, and give the answers of the unreduced chain."""

import random
from itertools import product
from math import exp, expm1

import numpy as np
import pytest
from dynamic.samples import Reference, Tree
from scipy.linalg import expm
from scipy.stats import beta, binom, gamma

import pha
from pha.engines.dynamic.bits import Numbering, pack, unpack

pytestmark = pytest.mark.filterwarnings("ignore::pha.ModelWarning")

LINES = """
param n = 12, m = 1, k = 2
type Line = 1..n
type Spare = 1..m
event pump(Line) ~ exponential(0.1)
event valve(i: Line) ~ {valve}
event standby(Spare) ~ exponential(0.1, dormancy = 0.5)
top t = atleast(k, spare(pump(i), standby(j) for j in Spare) or valve(i) for i in Line)
"""


def stopped_lines(lines, spares):
    """The distribution at time 1 of how many lines have no pump, from a chain of (lines stopped, spares left)."""
    states = [(0, left) for left in range(spares, 0, -1)] + [(stopped, 0) for stopped in range(lines + 1)]
    rates = np.array([0.1 * (lines - stopped) + 0.05 * left for stopped, left in states])
    spread = expm(np.diag(rates[:-1], 1) - np.diag(rates))[0]
    return np.bincount([stopped for stopped, _ in states], spread)


def enough_lines_down(spares, needed, valves):
    """Pumps are alike, so each line in turn is one of the stopped with the share of them that remains."""
    total = 0
    for stopped, chance in enumerate(stopped_lines(len(valves), spares)):
        ways = {(stopped, 0): chance}
        for done, shut in enumerate(valves):
            before, ways = ways, {}
            for (left, down), mass in before.items():
                dry = left / (len(valves) - done)
                for key, share in (
                    ((left - 1, down + 1), dry),
                    ((left, down + 1), (1 - dry) * shut),
                    ((left, down), (1 - dry) * (1 - shut)),
                ):
                    if share:
                        ways[key] = ways.get(key, 0) + mass * share
        total += sum(mass for (_, down), mass in ways.items() if down >= needed)
    return total


def galileo_lines(n, m, k):
    spares = [f"S{j}" for j in range(m)]
    events = dict.fromkeys(spares, (0.1, 0.5))
    gates = {}
    for i in range(n):
        events |= {f"P{i}": (0.1, 0), f"V{i}": (0.02, 0)}
        gates |= {f"W{i}": ("wsp", [f"P{i}", *spares]), f"L{i}": ("or", [f"W{i}", f"V{i}"])}
    return Tree(events, gates | {"T": (k, [f"L{i}" for i in range(n)])}, [], []).galileo()


@pytest.mark.parametrize(
    ("n", "m", "k"), [(2, 1, 2), (8, 2, 3), (9, 1, 2), (12, 1, 2), (12, 5, 4), (13, 3, 2), (40, 3, 3)]
)
def test_like_lines_that_share_like_spares(n, m, k):
    truth = enough_lines_down(m, k, [-expm1(-0.02)] * n)
    written = pha.loads(LINES.format(valve="exponential(0.02)"), n=n, m=m, k=k)
    for model in (written, pha.loads(galileo_lines(n, m, k), "dft")):
        result = model.probability(time=1, memory=2**25)
        assert result.exact
        assert result.probability == pytest.approx(truth, rel=1e-11)


@pytest.mark.parametrize(
    ("valve", "chances"),
    [
        ("probability(0.01)", [0.01] * 30),
        ("weibull(5, 2)", [-expm1(-0.04)] * 9),
        ("exponential(i / 50)", [-expm1(-i / 50) for i in range(1, 10)]),
    ],
)
def test_valves_that_are_fixed_or_wear_or_differ(valve, chances):
    result = pha.loads(LINES.format(valve=valve), n=len(chances), k=3).probability(time=1)
    assert result.exact
    assert result.probability == pytest.approx(enough_lines_down(1, 3, chances), rel=1e-11)


def test_many_patterns_of_ports_at_time_zero_and_given_evidence():
    model = pha.loads(LINES.format(valve="exponential(i / 50)"), n=8, k=3)
    assert model.probability(time=0).probability == 0
    truth = enough_lines_down(1, 3, [1.0, *(-expm1(-i / 50) for i in range(2, 9))])
    assert float(model.probability(time=1, given="valve(1)")) == pytest.approx(truth, rel=1e-11)


@pytest.mark.parametrize("n", [3, 20])
def test_like_warm_spares(n):
    """With j spares left the rate is (j + 2) / 2, as for the first n of n + 1 events of rate 1 / 2."""
    model = pha.loads(f"type S = 1..{n}\nevent s(S) ~ exponential(1, dormancy = 0.5)\ntop t = spare(s(j) for j in S)")
    result = model.probability(time=5, memory=2**24)
    assert result.exact
    assert result.probability == pytest.approx(beta.cdf(-expm1(-2.5), n, 2), rel=1e-11)
    assert model.life().mttf == pytest.approx(sum(2 / (j + 2) for j in range(n)), rel=1e-11)


def test_a_waiting_spare_that_is_partly_worn_keeps_its_place():
    text = "type S = 1..3\nevent s(S) ~ erlang(1, 2, dormancy = 0.5)\ntop t = spare(s(j) for j in S)"
    states = list(product(range(3), repeat=3))
    rates = np.zeros((27, 27))
    for source, phases in enumerate(states):
        for turn, j in enumerate(j for j in range(3) if phases[j] < 2):
            rates[source, source + 3 ** (2 - j)] = 0.5 if turn else 1
    truth = expm(2 * (rates - np.diag(rates.sum(axis=1))))[0, -1]
    assert float(pha.loads(text).probability(time=2)) == pytest.approx(truth, rel=1e-11)


def test_like_spares_that_may_not_start():
    text = "type S = 1..30\nevent a ~ exponential(1)\nevent b(S) ~ exponential(1)\nevent stuck(S) ~ probability(0.4)\n"
    result = pha.loads(text + "top t = spare(a, stuck(j) or b(j) for j in S)").probability(time=10)
    good = np.arange(31)
    assert result.exact
    assert result.probability == pytest.approx(binom.pmf(good, 30, 0.6) @ gamma.cdf(10, good + 1), rel=1e-11)


def test_like_spares_that_wear():
    """By the calendar, this is the exponential case on the clock of the cumulative hazard."""
    text = (
        "type S = 1..20\nevent s(S) ~ weibull(1, 2, dormancy = 0.5)\ntop t = spare(s(j) for j in S, own_clock = false)"
    )
    result = pha.loads(text).probability(time=2)
    assert abs(result.probability - beta.cdf(1 - exp(-2), 20, 2)) <= result.error < 1e-8


def pool_tree(seed):
    """Gates over one list of spares that are mostly alike, with now and then something that tells them apart."""
    rng = random.Random(seed)
    events, gates, dependencies = {}, {}, []
    build = rng.choice(["event", "event", "or", "and", "wsp", "stuck"])
    spares = [f"S{j}" for j in range(3 if build == "event" else 2)]
    dormancy = rng.choice([0, 0.5, 0.5, 1])
    for name in spares:
        if build == "event":
            events[name] = rng.choice([0.7] * 9 + [0.3]), dormancy
        else:
            events |= {f"{name}a": (0.7, dormancy), f"{name}b": (0.3, None if build == "stuck" else dormancy)}
            gates[name] = "or" if build == "stuck" else build, [f"{name}a", f"{name}b"]
    users = [f"W{i}" for i in range(rng.choice([1, 2, 2, 3 if build == "event" else 2]))]
    for name in users:
        events[f"{name}p"] = rng.choice([1, 1, 0.4]), 0
        listed = rng.choice([spares] * 6 + [spares[1:], spares[:-1], spares[::-1]])
        gates[name] = "wsp", [f"{name}p", *listed]
    leaves = [name for name in events if events[name][1] is not None]
    if rng.random() < 0.4:
        events["X"] = 0.5, 1
        hit = rng.choice(
            [[n for n in leaves if n[0] == "S"], [n for n in leaves if n[0] == "W"], rng.sample(leaves, 2)]
        )
        dependencies.append(("X", hit, 1))
    events["Y"] = 0.2, 1
    gates["T"] = rng.choice(["and", "or", 2, "pand", "por"]), [*users, "Y"]
    used = {item for _, items in gates.values() for item in items}
    return Tree(events, gates, dependencies, []) if used.issuperset(spares) else pool_tree(seed + 1000)


def test_lumping_spares_changes_no_answer():
    for tree in map(pool_tree, [*range(18), 30, 92]):
        model, reference = pha.loads(tree.galileo(), "dft"), Reference(tree)
        assert float(model.probability(time=1)) == pytest.approx(reference.probability(("T", 1)), abs=1e-12)


def test_a_spare_that_is_asked_about_keeps_its_place():
    events = {"P": (1, 0)} | {f"S{j}": (1, 0.5) for j in range(5)}
    tree = Tree(events, {"T": ("wsp", list(events))}, [], [])
    model, reference = pha.loads(tree.galileo(), "dft"), Reference(tree)
    for name, at in product(["S0", "S2"], [0.5, 2]):
        truth = reference.probability(("T", 2), (name, at)) / reference.probability((name, at))
        assert float(model.probability(time=2, given=f"{name} at {at}")) == pytest.approx(truth, rel=1e-10)


def table_of_processors(triads, buses, needed):
    """Each triad has a processor on each bus, and a spare; a bus takes its processors with it."""
    events = {f"N{j}": (0.2, 1) for j in range(buses)}
    gates = {}
    for i in range(triads):
        events |= {f"P{i}{j}": (0.5, 0) for j in range(buses)} | {f"S{i}": (0.5, 0.5)}
        gates |= {f"W{i}{j}": ("wsp", [f"P{i}{j}", f"S{i}"]) for j in range(buses)}
        gates[f"G{i}"] = 2, [f"W{i}{j}" for j in range(buses)]
    dependencies = [(f"N{j}", [f"P{i}{j}" for i in range(triads)], 1) for j in range(buses)]
    return Tree(events, gates | {"T": (needed, [f"G{i}" for i in range(triads)])}, dependencies, [])


@pytest.mark.parametrize("needed", [1, 2])
def test_symmetries_that_cross(needed):
    tree = table_of_processors(2, 2, needed)
    result = pha.loads(tree.galileo(), "dft").probability(time=1)
    assert result.probability == pytest.approx(Reference(tree).probability(("T", 1)), rel=1e-11)


def test_crossing_symmetries_give_storms_answer_without_symmetry(tmp_path):
    stormpy, storm = pytest.importorskip("stormpy"), pytest.importorskip("stormpy.dft")
    (path := tmp_path / "table.dft").write_text(table_of_processors(3, 3, 1).galileo())
    settings = storm.DftEnvironment()
    settings.model_builder_environment.use_symmetry_reduction = False
    dft = storm.prepare_for_analysis(storm.load_dft_galileo_file(path))
    (truth,) = storm.analyze_dft(dft, stormpy.parse_properties('Pmin=? [F<=1 "failed"]'), environment=settings)
    assert float(pha.load(path).probability(time=1)) == pytest.approx(truth, abs=1e-6)


@pytest.mark.parametrize("height", [5, 64, 150])
def test_states_get_one_number_each(height):
    rng, numbering, seen = np.random.default_rng(height), Numbering(-(-height // 64)), {}
    for size in (0, 1, 700, 3, 2000):
        states = rng.random((height, size)) < 1.5 / height
        numbers = numbering.numbers(pack(states))
        assert (unpack(numbering.rows[numbers], height) == states).all()
        assert all(seen.setdefault(state.tobytes(), n) == n for state, n in zip(states.T, numbers, strict=True))
    assert sorted(seen.values()) == list(range(len(numbering)))
