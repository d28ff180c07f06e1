"""Modes, noisy gates and induced failures together, on every engine and through every conversion."""

import math
from itertools import product

import pytest

import pha

FAILED = -math.expm1(-5e-6 * 20000)
SUPPLY = {"working": 1 - FAILED, "surge": FAILED / 5, "dead": FAILED * 4 / 5}
CHIP = -math.expm1(-2e-6 * 20000)


def failure_given(supplies):
    """Once the supplies' states are known, the boards are independent."""
    power = 0.01 ** (2 - supplies.count("dead"))
    board = 1 - (1 - CHIP) * 0.5 ** supplies.count("surge")
    boards = 3 * board**2 * (1 - board) + board**3
    return 1 - (1 - 1e-4) * (1 - 0.7 * power) * (1 - boards)


JOINT = {(a, b): SUPPLY[a] * SUPPLY[b] * failure_given((a, b)) for a, b in product(SUPPLY, repeat=2)}
TOP = sum(JOINT.values())


@pytest.fixture(scope="module")
def surge(theories):
    return pha.load(theories / "surge.pft")


@pytest.mark.parametrize("engine", ["search", "diagram", "bn", "lifted"])
def test_every_engine_agrees_with_conditioning_on_the_supplies(surge, engine):
    assert float(surge.probability(engine=engine)) == pytest.approx(TOP, rel=1e-10)
    posterior = sum(JOINT["surge", other] for other in SUPPLY) / TOP
    assert float(surge.probability("ps(1) is surge", given="te", engine=engine)) == pytest.approx(posterior, rel=1e-10)
    slow = (1 - 0.5 * SUPPLY["surge"]) ** 2 - (1 - 0.7 * SUPPLY["surge"]) ** 2
    assert float(surge.probability("damage(2) is slow", engine=engine)) == pytest.approx(slow, rel=1e-10)


@pytest.mark.parametrize("engine", ["search", "diagram", "bn"])
@pytest.mark.parametrize(("form", "extension"), [("theory1", "pha"), ("theory2", "pha"), ("bif", "bif")])
def test_every_conversion_keeps_the_probability(surge, form, extension, engine):
    converted = pha.loads(surge.convert(form), extension)
    assert float(converted.probability(engine=engine)) == pytest.approx(TOP, rel=1e-10)


def test_diagnoses_sum_the_noise_out(surge):
    expected = {}
    for supplies, chips in product(JOINT, product([0, 1], repeat=3)):
        burnt = [1 if chip else 1 - 0.5 ** supplies.count("surge") for chip in chips]
        boards = sum(burnt[i] * burnt[i - 1] for i in range(3)) - 2 * math.prod(burnt)
        fails = 1 - (1 - 1e-4) * (1 - 0.7 * 0.01 ** (2 - supplies.count("dead"))) * (1 - boards)
        prior = math.prod(SUPPLY[s] for s in supplies) * math.prod(CHIP if chip else 1 - CHIP for chip in chips)
        failed = [f"ps({i}) is {s}" for i, s in enumerate(supplies, 1) if s != "working"]
        expected[frozenset(failed + [f"chip({i})" for i, chip in enumerate(chips, 1) if chip])] = prior * fails / TOP
    found = list(surge.diagnoses())
    assert {frozenset(row.failed): row.posterior for row in found} == pytest.approx(expected, rel=1e-9)
    ranked = sorted(expected.values(), reverse=True)
    assert [row.posterior for row in found] == pytest.approx(ranked, rel=1e-9)
    exported = pha.loads(surge.convert("bif"), "bif").diagnoses()
    assert [row.posterior for row in exported] == pytest.approx(ranked, rel=1e-9)
