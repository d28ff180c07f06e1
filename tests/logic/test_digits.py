"""Arithmetic keeps its digits. Expected values are exact, or from 100-digit decimals."""

import math
import random
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest

import pha
from pha.errors import ModelWarning
from pha.formats.theory.reader import read_goal
from pha.logic.arithmetic import evaluate


@pytest.mark.parametrize(
    "goal",
    [
        "X is 100.1 + 200.2, X = 300.3",
        "X is 100.1 - 100, X = 0.1",
        "X is 1 - 0.999999999999, X = 1.0e-12",
        "X is 4.35 * 100, X = 435.0, 435 is floor(4.35 * 100)",
        "X is 100 / 3, Y is X * 3, Y = 100.0",
        "X is 1 / 3, X = 0.333333333333333, X =:= 1 / 3, X >= 1 / 3",
        "X is sqrt(2), X =:= sqrt(2)",
        "X is 2.0 ** 53, X =:= 9007199254740992",
        "X is 1.0e15 + 1, X > 1.0e15",
        "0.1 + 0.2 =:= 0.3, 0.1 + 0.2 =< 0.3, 1 + 1.0e-15 > 1.0",
        "1 - 1 / 3 - 2 / 3 =:= 0, 1 is floor(1 / 3 * 3)",
        "0.3 // 0.1 =:= 3, 0.3 mod 0.1 =:= 0, -7.5 mod 2 =:= 0.5, 7.5 // -2 =:= -4",
        "1.1 ** 2 =:= 1.21, -0.5 ** 2 =:= -0.25, (-2.0) ** -3 =:= -0.125, 4 ** 0.5 =:= 2",
        "1.0e308 * 10 =:= inf, inf - 1.0 =:= inf, exp(-inf) =:= 0",
        "sum_list([100.1, 200.2, 0.3], 300.6)",
    ],
)
def test_what_holds_on_paper_holds(goal):
    assert float(pha.loads(f"g :- {goal}. query(g).", "pl").probability()) == 1


def test_the_four_operations_round_once():
    rng = random.Random(0)
    for _ in range(300):
        a, b, c = (f"{rng.randint(1, 10**6)}.0e{rng.randint(-12, 3)}" for _ in range(3))
        x, y, z = map(Fraction, (a, b, c))
        assert evaluate(read_goal(f"({a} + {b}) * {c} / -{b} - {a}"), {}) == float((x + y) * z / -y - x)


@pytest.mark.parametrize("engine", ["diagram", "search", "bn"])
@pytest.mark.parametrize("rate", ["1.234567e-7", "1.234567e-13", "1.234567e-25"])
def test_a_rare_failure_keeps_its_digits(rate, engine):
    with localcontext(prec=100):
        r = Decimal(rate)
        cases = {
            f"1 - exp(-{rate})::g.": 1 - (-r).exp(),
            f"P::g :- P is 1 - (1 - {rate}) ** 8760.": 1 - (1 - r) ** 8760,
            f"-log(1 - {rate})::g.": -(1 - r).ln(),
            f"1 - sqrt(1 - {rate})::g.": 1 - (1 - r).sqrt(),
            f"exp(-{rate})::up. g :- \\+ up.": 1 - (-r).exp(),
            f"prob up : 1 - {rate}. g <- ~up.": r,
        }
    for text, expected in cases.items():
        found = float(pha.loads(text, "pl").probability("g", engine=engine))
        assert found == pytest.approx(float(expected), rel=1e-12, abs=0), text


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("1 - erf(6)", math.erfc(6)),
        ("(1 + erf(-9 / sqrt(2))) / 2", 1.1285884059538e-19),  # the normal tail at nine deviations
        ("1 - tanh(25)", 2 / (math.exp(50) + 1)),
        ("1 - cos(1.0e-9)", 5e-19),
        ("1 - erf(0.5)", math.erfc(0.5)),
    ],
)
def test_a_function_near_1_keeps_its_distance(expression, expected):
    assert evaluate(read_goal(expression), {}) == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_probability_that_reads_as_1_has_a_warning():
    with pytest.warns(ModelWarning, match="cannot tell"):
        pha.loads("0.99999999999999999999::a.", "pl")
