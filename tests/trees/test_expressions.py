"""One evaluator: numbers, trials and hazards agree on every function, and on which branch of `ite` counts."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pha
from pha.errors import InputError
from pha.trees.expressions import arrays
from pha.trees.expressions.functions import DEVIATES, FUNCTIONS
from pha.trees.tree import Connective, Event, FaultTree, Law, Ref
from pha.trees.unfolding import Unfolding

# With x = 2.
KNOWN = {
    "x + 1 - 0.5": 2.5,
    "-x * -3 / 4": 1.5,
    "7 // x + 7 % x + x ** 3": 12,
    "(x == 2) + (x != 2) + (x < 3) + (x <= 1) + (x > 1) + (x >= 2)": 4,
    "(x > 1 and x > 0) + (x > 1 or x > 0) + (not x)": 2,
    "(x > 1) + (x > 0)": 2,
    "abs(-x) + ceil(x / 3) + floor(x / 3) + min(x, 1, 3) + max(x, 1)": 6,
    "mean(x, 4, 6) + mod(-7, x)": 3,
    "exp(log(x)) + log10(50 * x) + sqrt(8 * x)": 8,
    "asin(sin(x / 4)) + acos(cos(x)) + atan(tan(x / 4))": 3,
    "cosh(x) - sinh(x) + tanh(x - 2)": math.exp(-2),
    "glm(0, 1, 3, x)": (1 - math.exp(-8)) / 4,
    "periodic_test(x, 1, 1, 2.5)": 1 - math.exp(-1),
    "periodic_test(1, 1.5, 1.5, x)": 1 - math.exp(-0.5),
    "ite(x < 1, 1, x < 3, 5, 7)": 5,
    "ite(x > 1, 3, 1 / 0)": 3,
    "ite(x < 1, 1 / 0, x == 2, 3, log(-x))": 3,
    "ite(x > 1, ite(x < 1, 1 / 0, 3), 1 / (x - 2))": 3,
    "ite(1, x, 1 / 0)": 2,
    "ite(x > 1, 4, 1 / 0, 5, 6)": 4,
}
UNDEFINED = ["1 / (x - 2)", "min(1, 1 / (x - 2))", "log(-x) > 0", "ite(log(-x), 1, 1)", "ite(x > 1, 1 / 0, 1)"]
UNDEFINED += ["ite(x, 1, 0, 1)", "(x - 2) ** -1", "glm(0, 1, 1, log(-x))", "periodic_test(x, 1, 1, 1, 1, 1)"]


def as_number(formula):
    return pha.loads(f"param x = 2\nevent a ~ exponential({formula})").probability("not a", time=1).probability


def in_trials(formula):
    model = pha.loads(f"param x = uniform_deviate(2, 2)\nevent a ~ exponential({formula})")
    return model.uncertainty("not a", time=1, trials=4).mean


def in_a_hazard(formula):
    model = pha.loads(f"step 1\nsignal x = steps(0: 2)\nevent a ~ hazard({formula})")
    return model.probability("not a", time=1).probability


@pytest.mark.parametrize("survival", [as_number, in_trials, in_a_hazard])
@pytest.mark.parametrize("formula", KNOWN)
def test_known_values(formula, survival):
    assert -math.log(survival(formula)) == pytest.approx(KNOWN[formula])


@pytest.mark.parametrize("survival", [as_number, in_trials, in_a_hazard])
@pytest.mark.parametrize("formula", UNDEFINED)
def test_what_has_no_value_is_refused(formula, survival):
    with pytest.raises(InputError, match=r"no value|divides by zero|no finite value"):
        survival(formula)


@pytest.mark.parametrize("name", [name for name in FUNCTIONS if name not in (*DEVIATES, "ite", "level share")])
def test_arrays_are_undefined_where_numbers_are(name):
    function = FUNCTIONS[name]
    columns = np.random.default_rng(1).choice(
        [-2.5, -1, 0, 0.5, 1, 3], (max(function.least, min(function.most, 3)), 60)
    )

    def one(operands):
        try:
            return float(function.apply(*operands))
        except (ArithmeticError, ValueError):
            return math.nan

    with np.errstate(all="ignore"):
        found = arrays.apply(name, list(columns))
    assert found == pytest.approx([one(row) for row in columns.T.tolist()], nan_ok=True)


@pytest.mark.parametrize("survival", [as_number, in_trials, in_a_hazard])
def test_a_long_table_of_cases(survival):
    assert survival(f"ite({'x > 5, 9, ' * 600} 1)") == pytest.approx(math.exp(-1))


def test_a_hazard_unfolds_only_the_branch_that_its_index_takes():
    model = pha.loads("step 1\ntype T = 1..2\nevent p(i: T) ~ hazard(ite(i > 1, 2 * was(p(i - 1)), 1))")
    assert model.probability("p(2)", time=2).probability == pytest.approx(math.expm1(-1) * math.expm1(-2))


def test_a_branch_without_a_value_counts_only_once_it_is_taken():
    model = pha.loads("step 1\nevent a ~ hazard(ite(time < 2.5, 1, 1 / 0))")
    assert model.probability("a", time=2).probability == pytest.approx(-math.expm1(-2))
    with pytest.raises(InputError, match="has no value at time 3"):
        model.probability("a", time=3)


def test_a_param_in_a_branch_not_taken_needs_no_value():
    model = pha.loads("param late = 1 / time\nparam q = ite(time > 1, late, 0.5)\nevent a ~ q\ntop t = a")
    assert model.unreliability([0, 4]).tolist() == [0.5, 0.25]


def test_a_deviate_is_drawn_only_for_the_trials_that_take_its_branch():
    model = pha.loads("param x = uniform_deviate(-1, 1)\nevent a ~ ite(x > 0, beta_deviate(x, x), 0)\ntop t = a")
    found = model.uncertainty(trials=4000)
    assert abs(found.mean - 0.25) < 4 * found.standard_error


def test_uncertain_modes_compete_in_each_trial():
    model = pha.loads("event v ~ modes(dud: uniform_deviate(0, 0.2), a: exponential(1), b: exponential(3))")
    found = model.uncertainty("v is a", time=100, trials=500)
    assert abs(found.mean - 0.9 / 4) < 4 * found.standard_error


def test_a_long_chain_of_params():
    chain = "\n".join(f"param p{n} = p{n + 1}" for n in range(1500))
    assert pha.loads(f"{chain}\nparam p1500 = 0.25\nevent a ~ p0").probability("a").probability == 0.25


def test_threads_may_ask_for_weights_at_once():
    events = {f"e{n}": Event(f"e{n}", Law("exponential", (n / 1000,))) for n in range(1000)}
    unfolding = Unfolding(FaultTree(events, {}, ()))
    unfolding.literal(Connective("or", tuple(map(Ref, events))))
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(unfolding.weights, [1.0, 2.0, 3.0, 4.0]))
    finally:
        sys.setswitchinterval(interval)
    for time, weights in enumerate(found, 1):
        assert [row[0] for row in weights] == pytest.approx([math.exp(-time * n / 1000) for n in range(1000)])


def test_a_cycle_of_params_is_named():
    with pytest.raises(InputError, match=r"in a cycle: (p -> q -> p|q -> p -> q)"):
        pha.loads("param p = q\nparam q = p + 1\nevent a ~ p").probability("a")
