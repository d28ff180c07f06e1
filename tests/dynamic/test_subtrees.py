"""A static subtree under a dynamic gate is one law, and a large chain stops when its digits are settled."""

import random
from math import exp, expm1

import numpy as np
import pytest
from dynamic.samples import Reference, random_tree
from scipy.integrate import quad
from scipy.stats import gamma

import pha
from pha.budget import Budget
from pha.engines.dynamic import exploration, methods, subtrees
from pha.engines.dynamic.subtree_law import SubtreeLaw
from pha.engines.dynamic.system import Element
from pha.trees.laws.exponential import Exponential

pytestmark = pytest.mark.filterwarnings("ignore::pha.ModelWarning")

RING = """
param n = 40, scale = 1
type T = 1..n
event e(i: T) ~ exponential(scale * i / 200)
event x ~ exponential(0.7)
event stuck ~ probability(0.25)
gate ring = any(e(i) and e(i % n + 1) for i in T)
"""


def ring_failed(time, n=40):
    """Two neighbours have failed, by transfer matrices."""
    product = np.eye(2)
    for working in np.exp(-np.arange(1, n + 1) / 200 * time):
        product = product @ [[working, 1 - working], [working, 0]]
    return 1 - np.trace(product)


def before_x(failed, time):
    return quad(lambda s: 0.7 * exp(-0.7 * s) * failed(s), 0, time, epsabs=0, epsrel=1e-12)[0]


@pytest.fixture
def little_work(monkeypatch):
    monkeypatch.setattr(exploration, "_LEAST_BATCH", 500)
    monkeypatch.setattr(exploration, "_BATCH_BITS", 1)
    for name in ("_QUICK_CHAIN", "_CHEAP_CHAIN"):
        monkeypatch.setattr(methods, name, 2e6)


@pytest.mark.parametrize(
    ("top", "truth"),
    [
        ("pand(ring, x)", lambda t: before_x(ring_failed, t)),
        ("pand(x, ring)", lambda t: before_x(lambda s: ring_failed(t) - ring_failed(s), t)),
        ("por(x, ring)", lambda t: before_x(lambda s: 1 - ring_failed(s), t)),
        ("por(ring, x)", lambda t: before_x(ring_failed, t) + exp(-0.7 * t) * ring_failed(t)),
        ("pand(ring or stuck, x)", lambda t: before_x(lambda s: 0.25 + 0.75 * ring_failed(s), t)),
        ("pand(x, ring and stuck)", lambda t: before_x(lambda s: (ring_failed(t) - ring_failed(s)) / 4, t)),
        ("pand(x, ring or x)", lambda t: before_x(lambda s: 1 - ring_failed(s), t)),
    ],
)
def test_a_ring_under_a_priority_gate_is_one_integral(little_work, top, truth):
    for result in pha.loads(f"{RING}top t = {top}").probabilities(time=[0.5, 3]):
        assert result.status == "estimate"
        assert abs(result.probability - truth(result.time)) <= result.error < 1e-7


def test_a_rare_subtree_keeps_its_digits(little_work):
    result = pha.loads(RING + "top t = pand(ring, x)", scale=1e-9).probability(time=1)
    pairs = sum(i * (i % 40 + 1) for i in range(1, 41)) * (1e-9 / 200) ** 2
    assert result.probability == pytest.approx(before_x(lambda s: pairs * s * s, 1), rel=1e-7, abs=0)


@pytest.mark.parametrize("count", [2, 3, 5])
def test_a_subtree_that_all_but_never_starts_keeps_its_digits(little_work, count):
    text = f"{RING}type D = 1..{count}\nevent dud(D) ~ 0.9999997\ntop t = por(x, ring or any(dud(d) for d in D))"
    truth = (1 - 0.9999997) ** count * before_x(lambda s: 1 - ring_failed(s), 1)
    assert pha.loads(text).probability(time=1).probability == pytest.approx(truth, rel=1e-7, abs=0)


def test_a_small_subtree_stays_exact():
    result = pha.loads(RING + "top t = pand(ring, x)", n=7).probability(time=3)
    assert result.exact
    assert result.probability == pytest.approx(before_x(lambda s: ring_failed(s, 7), 3), rel=1e-10)


def test_the_law_of_two_events_in_parallel():
    event = Element("event", life=Exponential(2.0))
    law = SubtreeLaw((event, event, Element("atleast", (0, 1), 2)), Budget())
    assert law.quantile(0.25) == pytest.approx(-np.log(0.5) / 2)
    assert law.mean() == pytest.approx(0.75)
    assert law.density(1.0) == pytest.approx(-4 * expm1(-2) * exp(-2))


def test_replacing_subtrees_changes_no_answer(monkeypatch):
    monkeypatch.setattr(subtrees, "_WORTHWHILE", 1)
    monkeypatch.setattr(methods._Attempt, "_is_cheap", lambda _: False)
    replaced = 0
    for seed in range(30):
        tree = with_subtree(seed)
        result = pha.loads(tree.galileo(), "dft").probability(time=1)
        replaced += result.status == "estimate"
        assert abs(result.probability - Reference(tree).probability((tree.top, 1))) <= (result.error or 0) + 1e-12
    assert replaced >= 6


def with_subtree(seed):
    """A random tree in which one event has become a gate over three, which others may trigger or share."""
    rng, tree = random.Random(seed), random_tree(seed, 3, extras=1)
    constrained = {name for _, items in tree.restrictions for name in items}
    dependents = {name for _, items, _ in tree.dependencies for name in items}
    free = [name for name in tree.events if name not in constrained | dependents]
    if not free:
        return tree
    name = rng.choice(free)
    events = {n: law for n, law in tree.events.items() if n != name}
    events |= {"A": (0.9, 0.5), "B": (0.6, 1), "C": rng.choice([(0.4, 0), (0.3, None)])}
    inner = {"AB": (rng.choice(["and", "or"]), ["A", "B"]), name: (rng.choice(["and", "or", 2]), ["AB", "C", "A"])}
    extra = [("C", ["B"], rng.choice([1, 0.5]))] * (rng.random() < 0.3)
    return tree._replace(events=events, gates=inner | tree.gates, dependencies=tree.dependencies + extra)


UNLIKE = """
type T = 1..12
event p(i: T) ~ exponential(i / 2000)
event own(i: T) ~ exponential(i / 2000)
event s ~ exponential(0.01)
top t = any(spare(p(i), own(i), s) for i in T)
"""


def unlike_lines():
    """By time 1, two lines have needed the shared spare, or one has and has worn it out."""
    scales = 2000 / np.arange(1, 13)
    needed, counts = gamma.cdf(1, 2, scale=scales), np.ones(1)
    for chance in needed:
        counts = np.convolve(counts, [1 - chance, chance])

    def alone_at(s):
        return counts[0] * (gamma.pdf(s, 2, scale=scales) / (1 - needed)).sum() * -expm1(-0.01 * (1 - s))

    return counts[2:].sum() + quad(alone_at, 0, 1, epsabs=0, epsrel=1e-13)[0]


def test_a_chain_stops_when_the_digits_are_settled(little_work, monkeypatch):
    monkeypatch.setattr(methods, "_FAIR_CHAIN", 8e6)
    result = pha.loads(UNLIKE).probability(time=1, digits=6)
    assert result.status == "certified"
    assert result.digits >= 6
    assert result.lower <= unlike_lines() <= result.upper


def test_a_chain_goes_on_if_the_question_needs_more(monkeypatch):
    monkeypatch.setattr(methods, "_QUICK_CHAIN", 5e6)
    monkeypatch.setattr(methods, "_CHEAP_CHAIN", 5e6)
    model = pha.loads(UNLIKE)
    exact = model.probability(time=1, exact=True)
    assert exact.exact
    assert exact.probability == pytest.approx(unlike_lines(), rel=1e-11, abs=0)
    rare = model.probability("t at 0.001", given="t", time=1, digits=6)
    truth = float(model.probability(time=0.001, exact=True)) / unlike_lines()
    assert rare.status in ("exact", "certified")
    assert rare.probability == pytest.approx(truth, rel=1e-6, abs=0)
