import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from pha.budget import Budget
from pha.engines.lifted.counting import tally as tallying
from pha.engines.lifted.counting.binomial import Binomial
from pha.engines.lifted.counting.counters import Counter, Population
from pha.engines.lifted.counting.tally import tally
from pha.errors import LimitError


def close(expected, rel=1e-11):
    return pytest.approx(expected, rel=rel, abs=1e-305)


@pytest.mark.parametrize("size", [1, 7, 60, 900, 2500])
@pytest.mark.parametrize(("failed", "whole"), [(1, 2), (5, 16), (1, 2**40), (2**40 - 1, 2**40)])
def test_intervals_equal_sums_of_exact_fractions(size, failed, whole):
    terms = [(whole - failed) ** size]
    for count in range(size):
        terms.append(terms[-1] * (size - count) * failed // ((count + 1) * (whole - failed)))
    law = Binomial(size, (whole - failed) / whole, failed / whole)
    draw = random.Random(size)
    mean = size * failed // whole
    for _ in range(12):
        cuts = sorted({draw.randint(1, size), min(size, max(1, mean + draw.randint(-30, 30)))})
        edges = [0, *cuts, size + 1]
        expected = [sum(terms[a:b]) / whole**size for a, b in zip(edges, edges[1:], strict=False)]  # noqa: RUF007
        assert law.intervals(cuts) == close(expected)


@pytest.mark.parametrize("size", [10**6, 10**9, 10**12])
@pytest.mark.parametrize("failed", [0.25, 2**-12, 1 - 2**-12])
@pytest.mark.parametrize("deviations", [-15, -3, 0, 0.5, 9, 15])
def test_tails_of_large_counts_agree_with_scipy(size, failed, deviations):
    law = Binomial(size, 1 - failed, failed)
    cut = round(size * failed + deviations * law.deviation)
    expected = [stats.binom.cdf(cut - 1, size, failed), stats.binom.sf(cut - 1, size, failed)]
    assert law.intervals([cut]) == close(expected, 1e-8)


def test_chances_that_round_to_1_keep_their_complement():
    assert Binomial(10**9, 1.0, 1e-40).intervals([1]) == close([1.0, 1e-31])
    assert Binomial(10**9, 1e-40, 1.0).intervals([10**9]) == close([1e-31, 1.0])
    assert Binomial(10**9, 1.0, 1e-40).parity() == close((1.0, 1e-31))
    assert Binomial(10**9, 1.0, 0.0).intervals([1, 500]) == [1.0, 0.0, 0.0]


def one_by_one(counters, populations):
    totals = {(0,) * len(counters): Fraction(1)}
    for size, kinds in populations:
        for _ in range(size):
            before, totals = totals, {}
            for total, mass in before.items():
                for kind, chance in kinds.items():
                    key = tuple(a + b for a, b in zip(total, kind, strict=True))
                    totals[key] = totals.get(key, 0) + mass * chance
    outcomes = {}
    for total, mass in totals.items():
        pairs = zip(total, counters, strict=True)
        outcome = sum(stride * (sum(n >= cut for cut in cuts) if cuts else n % 2) for n, (cuts, stride) in pairs)
        outcomes[outcome] = outcomes.get(outcome, 0) + mass
    return outcomes


def assert_same(found, expected, rel=1e-11):
    for outcome in {*found, *expected}:
        assert found.get(outcome, 0) == close(expected.get(outcome, 0), rel)


@pytest.mark.parametrize("method", ["tables", "squaring", "splitting"])
def test_every_method_equals_adding_replicas_one_by_one(method, monkeypatch):
    if method == "splitting":
        monkeypatch.setattr("pha.engines.lifted.counting.tables.work_of", lambda *_: 500.0)
    else:
        monkeypatch.setattr(tallying, "_POINTS", math.inf)
        monkeypatch.setattr(
            "pha.engines.lifted.counting.tables._works", lambda *_: (1e-9 * (method == "squaring"), 1e-10)
        )
    for seed in range(60):
        draw = random.Random(seed)
        axes = draw.randint(1, 2)
        cuts = [sorted(draw.sample(range(1, 12), draw.choice([0, 1, 1, 2]))) for _ in range(axes)]
        counters = [Counter(tuple(each), 3**axis) for axis, each in enumerate(cuts)]
        populations = []
        for _ in range(draw.randint(1, 2)):
            kinds = {tuple(draw.choice([0, 0, 1, 1, 2]) for _ in range(axes)): draw.choice([1, 3, 1e-9]) for _ in "abc"}
            populations.append(Population(draw.randint(1, 7), {k: w / sum(kinds.values()) for k, w in kinds.items()}))
        assert_same(tally(counters, populations, Budget()), one_by_one(counters, populations))


@pytest.mark.parametrize(("size", "deviations"), [(3000, (0, 1)), (10**6, (-2, 1)), (10**5, (25, -12))])
def test_two_independent_counts_over_the_same_replicas_multiply(size, deviations):
    chances = 0.25, 0.375
    cuts = [round(size * p + z * math.sqrt(size * p * (1 - p))) for p, z in zip(chances, deviations, strict=True)]
    kinds = {(a, b): abs(1 - a - chances[0]) * abs(1 - b - chances[1]) for a in (0, 1) for b in (0, 1)}
    sides = [
        (stats.binom.cdf(k - 1, size, p), stats.binom.sf(k - 1, size, p)) for k, p in zip(cuts, chances, strict=True)
    ]
    found = tally([Counter((cuts[0],), 1), Counter((cuts[1],), 2)], [Population(size, kinds)], Budget())
    assert_same(found, {a + 2 * b: sides[0][a] * sides[1][b] for a in (0, 1) for b in (0, 1)}, 1e-9)


def test_a_narrow_outcome_is_not_missed_between_the_nodes_of_a_smooth_sum():
    size, rare = 10**7, 1e-7
    first, second = 2_500_100, 2_500_137
    kinds = {(0, 0): 0.75 - rare, (0, 1): rare, (1, 1): 0.25}
    found = tally([Counter((first,), 1), Counter((second, second + 1), 2)], [Population(size, kinds)], Budget())
    counts = np.arange(first, second + 1)
    rest = stats.binom.pmf(second - counts, size - counts, rare / 0.75)
    assert found[1 + 2] == close(stats.binom.pmf(counts, size, 0.25) @ rest, 1e-9)


def test_a_billion_replicas_with_small_thresholds_keep_their_digits():
    size, chance = 10**9, 1e-9
    kinds = {(0, 0): 1 - 3 * chance, (0, 1): chance, (1, 0): chance, (1, 1): chance}
    neither, not_one = (math.exp(size * math.log1p(-n * chance)) for n in (3, 2))
    found = tally([Counter((1,), 1), Counter((1,), 2)], [Population(size, kinds)], Budget())
    assert_same(found, {0: neither, 1: not_one - neither, 2: not_one - neither, 3: 1 - 2 * not_one + neither})


def test_a_hopeless_count_is_refused_at_once():
    kinds = {tuple(int(bit) for bit in f"{kind:04b}"): 1 / 16 for kind in range(16)}
    with pytest.raises(LimitError, match="too many large counts"):
        tally([Counter((500_000,), 2**axis) for axis in range(4)], [Population(10**6, kinds)], Budget())
