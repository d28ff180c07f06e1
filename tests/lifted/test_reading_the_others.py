"""Replicas that read all the others are counted, and not written out."""

import math
import random

import numpy as np
import pytest
from scipy.stats import binom

import pha

pytestmark = pytest.mark.filterwarnings("ignore::pha.errors.ModelWarning")

OVERLOAD = """
param n = 10, t = 1, k = 1, p = 0.1
type T = 1..n
event a(T) ~ p
event b(T) ~ 0.2
gate s(i: T) = a(i) or (b(i) and atleast(t, a(j) for j in T if j != i))
top te = atleast(k, s(i) for i in T)
"""
PARTS = """
type U = 1..2
event g ~ 0.3
event a(T) ~ 0.2
event b(T) ~ 0.4
event c(U) ~ 0.35
event d(T, U) ~ 0.3
event v(T) ~ modes(open: 0.3, short: 0.2)
gate s(i: T) = b(i) or atleast(2, a(j) for j in T if j != i)
"""


def overload(n, t, k, p, known=0):
    """Given m failures of `a`, the others that have `b` fail too if m reaches t. `known` of the m are certain."""
    m = np.arange(max(0, int(n * p - 50 * math.sqrt(n * p) - 50)), min(n, int(n * p + 50 * math.sqrt(n * p) + 50)) + 1)
    return float((binom.pmf(m - known, n - known, p) * np.where(m >= t, binom.sf(k - m - 1, n - m, 0.2), m >= k)).sum())


@pytest.mark.parametrize(
    ("n", "t", "k", "p"), [(40, 3, 9, 0.1), (10**6, 10**5, 280_000, 0.1), (10**9, 2, 2 * 10**8, 1e-9)]
)
def test_an_overload_that_the_others_cause(n, t, k, p):
    model = pha.loads(OVERLOAD, n=n, t=t, k=k, p=p)
    top, given_one = overload(n, t, k, p), overload(n, t, k, p, known=1)
    assert float(model.probability(engine="lifted")) == pytest.approx(top, rel=1e-7)
    assert model.importance(engine="lifted")["a(I)"].raw == pytest.approx(given_one / top, rel=1e-7)


def test_any_pair_of_a_billion():
    text = "type T = 1..1000000000\nevent a(T) ~ 1e-9\ntop te = any(a(i) and a(j) for i in T for j in T if i != j)"
    assert float(pha.loads(text).probability()) == pytest.approx(1 - 2 / math.e, rel=1e-8)


def formula(chance, scope, depth):
    """Return nested loops, most of which leave out the replicas of the loops around them."""
    draw = chance.random()
    if not depth or (scope and draw < 0.15):
        i, u = (chance.choice([name for name in scope if name[0] == kind] or ["1"]) for kind in "TU")
        return chance.choice(["g", f"a({i})", f"b({i})", f"v({i}) is open", f"s({i})", f"c({u})", f"d({i}, {u})"])
    if scope and draw < 0.5:
        operator = chance.choice(["and", "or", "and not"])
        return f"({formula(chance, scope, chance.randrange(depth))} {operator} {formula(chance, scope, depth - 1)})"
    name = f"{chance.choice('TTTU')}{len(scope)}"
    tests = " and ".join(f"{name} != {other}" for other in scope if other[0] == name[0] and chance.random() < 0.8)
    gate = chance.choice(["any(", "all(", "atleast(2, ", "atleast(3, ", "voting(2, ", "xor("])
    return f"{gate}{formula(chance, [*scope, name], depth - 1)} for {name} in {name[0]}{f' if {tests}' * bool(tests)})"


def test_random_nested_loops_against_the_ground_tree(monkeypatch):
    monkeypatch.setattr("pha.engines.lifted.others._FEW_OTHERS", 0)
    chance = random.Random(0)
    tops = ["any(a(i) and any(b(j) and any(v(l) for l in T if l != i and l != j) for j in T if j != i) for i in T)"]
    for top in tops + [formula(chance, [], chance.randint(2, 4)) for _ in range(70)]:
        model = pha.loads(f"type T = 1..{chance.randint(4, 5)}{PARTS}top te = {top}")
        found, expected = (float(model.probability(engine=engine)) for engine in ("lifted", "diagram"))
        assert found == pytest.approx(expected, rel=1e-11, abs=0), top
