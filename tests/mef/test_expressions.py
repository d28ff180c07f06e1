import math
import random

import numpy as np
import pytest
from mef.mef_text import TIME, answers, events, gate, model, needs_scram, parameter, parameters, ref, scram, single, tag
from scipy.linalg import expm

import pha
from pha.errors import InputError, LimitError, ModelWarning

YES, NO = '<bool value="true"/>', '<bool value="false"/>'
VALUES = [
    (tag("neg", -0.3), 0.3),
    (tag("add", 0.1, 0.2, 0.3), 0.6),
    (tag("sub", 1, 0.2, 0.3), 0.5),
    (tag("mul", 0.5, 0.5, '<int value="2"/>'), 0.5),
    (tag("div", 1, 2, 4), 0.125),
    (tag("div", "<pi/>", 4), math.pi / 4),
    (tag("abs", -0.25), 0.25),
    (tag("acos", 0.9), math.acos(0.9)),
    *((tag(name, 0.5), getattr(math, name)(0.5)) for name in ("asin", "atan", "cos", "sin", "sinh", "tan", "tanh")),
    (tag("div", tag("cosh", 1), 2), math.cosh(1) / 2),
    (tag("exp", -1), 1 / math.e),
    (tag("log", 2), math.log(2)),
    (tag("log10", 2), math.log10(2)),
    (tag("div", tag("mod", 17, 5), 10), 0.2),
    (tag("div", tag("mod", -17.5, 5), -10), 0.2),
    (tag("pow", 0.5, 3), 0.125),
    (tag("sqrt", 0.25), 0.5),
    (tag("div", tag("floor", 2.7), tag("ceil", 4.2)), 0.4),
    (tag("min", 0.3, 0.2, 0.4), 0.2),
    (tag("max", 0.3, 0.2, 0.4), 0.4),
    (tag("mean", 0.3, 0.2, 0.4), 0.3),
    *((tag("ite", tag(test, 1, 2), 0.1, 0.2), 0.1) for test in ("df", "lt", "leq")),
    *((tag("ite", tag(test, 1, 2), 0.1, 0.2), 0.2) for test in ("eq", "gt", "geq")),
    (tag("ite", tag("and", YES, tag("or", NO, tag("not", NO))), 0.1, 0.2), 0.1),
    (tag("switch", tag("case", NO, 0.1), tag("case", YES, 0.2), tag("case", YES, 0.3), 0.4), 0.2),
    (tag("switch", tag("case", NO, 0.1), 0.4), 0.4),
    (tag("switch", 0.4), 0.4),
    (tag("exponential", 1e-4, TIME), 1 - math.exp(-0.876)),
    (tag("exponential", 1e-4, 24), 1 - math.exp(-0.0024)),
    (tag("Weibull", 1e4, 2, 0, TIME), 1 - math.exp(-(0.876**2))),
    (tag("Weibull", 1e4, 2, 760, TIME), 1 - math.exp(-0.64)),
    (tag("Weibull", 1e4, 2, 9000, TIME), 0),
    (tag("GLM", 0.1, 1e-3, 4e-3, 100), 0.2 - 0.1 * math.exp(-0.5)),
    (tag("periodic-test", 1e-4, 720, 360, TIME), 1 - math.exp(-0.048)),
    (tag("periodic-test", 1e-4, 700, 360, TIME), 1 - math.exp(-0.07)),  # at a test, the value just before it
    (tag("periodic-test", 1e-4, 720, 9000, TIME), 1 - math.exp(-0.876)),
    (tag("uniform-deviate", 0.1, 0.4), 0.25),
    (tag("normal-deviate", 0.3, 0.01), 0.3),
    (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01),
    (tag("lognormal-deviate", -5, 0.5), math.exp(-4.875)),
    (tag("gamma-deviate", 2, 0.001), 0.002),
    (tag("mul", 0.01, tag("beta-deviate", 2, 8)), 0.002),
    (tag("histogram", 0.1, tag("bin", 0.2, 3), tag("bin", 0.6, 1)), (3 * 0.15 + 0.4) / 4),
]


def each_as_a_top_event(laws):
    return model(*(gate(f"g{n}", ref(f"e{n}")) + events(**{f"e{n}": law}) for n, law in enumerate(laws)))


@pytest.mark.parametrize(("expression", "value"), VALUES)
@pytest.mark.filterwarnings("ignore:.*read as its weight")
def test_expressions_have_their_closed_forms(expression, value):
    assert answers(single(expression)) == pytest.approx({"top": value}, rel=1e-12)


@needs_scram
@pytest.mark.filterwarnings("ignore:.*read as its weight")
def test_expressions_agree_with_scram(tmp_path):
    # SCRAM takes the range of a sine or a cosine to be -1 to 1, whatever its argument.
    text = each_as_a_top_event(tag("min", 1, tag("max", 0, expression)) for expression, _ in VALUES)
    assert answers(text) == scram(text, tmp_path)


def random_laws(count):
    draw = random.Random(1)
    for _ in range(count):
        rate, in_test, repair = (10 ** draw.uniform(-5, -1.5) for _ in range(3))
        period, first, duration = draw.choice([100, 720, 1000]), draw.choice([0, 50, 760]), draw.choice([5, 40, 90])
        time = draw.choice([draw.uniform(0, 9000), first + 3 * period + draw.choice([0, 2, duration])])
        chances = [draw.uniform(0, 0.2), draw.uniform(0.5, 1), draw.uniform(0, 0.2)]
        flag = draw.choice([YES, NO])
        yield tag("periodic-test", rate, period, first, time)
        yield tag("periodic-test", rate, draw.choice([repair, rate]), period, first, time)
        yield tag("periodic-test", rate, in_test, repair, period, first, chances[0], duration, flag, *chances[1:], time)
        yield tag("GLM", chances[0], rate, repair, time)
        yield tag("Weibull", 1 / rate, draw.uniform(0.5, 2), first, time)


@needs_scram
def test_laws_agree_with_scram(tmp_path):
    text = each_as_a_top_event(random_laws(60))
    assert answers(text) == scram(text, tmp_path)


def test_a_periodic_test_with_repair_follows_its_markov_chain():
    rate, repair = 2e-3, 1e-2
    generator = np.array([[-rate, rate, 0], [0, 0, 0], [repair, 0, -repair]])
    test = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    state = (
        expm(generator * 30)[0] @ np.linalg.matrix_power(test @ expm(generator * 100), 7) @ test @ expm(generator * 45)
    )
    found = answers(single(tag("periodic-test", rate, repair, 100, 30, TIME)), time=775)
    assert found == pytest.approx({"top": 1 - state[0]}, rel=1e-12)


@pytest.mark.parametrize(
    ("law", "value"),
    [
        (tag("exponential", 1e-20, 10), 1e-19),
        (tag("GLM", 0, 1e-20, 0, 10), 1e-19),
        (tag("GLM", 0.25, 0, 0, 10), 0.25),
        (tag("periodic-test", 1e-20, 1e3, 100, 0, 110), 1e-19),
        (tag("Weibull", 1e-3, 400, 1, 1e9), 1),
    ],
)
def test_laws_keep_their_digits_at_the_extremes(law, value):
    assert answers(single(law)) == pytest.approx({"top": value}, rel=1e-9, abs=0)


@pytest.mark.parametrize("time", [0, 1e-300, 1e15, 1e300])
def test_laws_have_a_value_at_any_time(time):
    laws = [
        tag("GLM", 0.1, 1e-3, 0.1, TIME),
        tag("periodic-test", 1e-3, 0.1, 100, 5, TIME),
        tag("Weibull", 9, 3, 1, TIME),
    ]
    assert all(0 <= value <= 1 for value in answers(each_as_a_top_event(laws), time=time).values())


def test_the_branch_not_taken_is_not_evaluated():
    assert answers(single(tag("ite", tag("gt", TIME, 0), tag("div", 1, TIME), 0.5)), time=0) == {"top": 0.5}


def test_parameters_can_be_set_and_chained():
    chain = parameters(**{f"p{n}": parameter(f"p{n + 1}") for n in range(3000)}, p3000=1e-3)
    system = pha.loads(single(tag("exponential", parameter("p0"), TIME), chain), "xml", p3000=2e-3)
    assert float(system.probability(time=100)) == pytest.approx(1 - math.exp(-0.2))


def test_a_rate_in_other_units_than_hours_brings_a_warning():
    with pytest.warns(ModelWarning, match="'r' is in fit.*not converted"):
        answers(single(tag("exponential", parameter("r"), TIME), tag("define-parameter", 9, name="r", unit="fit")))


def test_nesting_has_a_stated_limit():
    with pytest.raises(LimitError, match="nested 100 deep"):
        answers(single("<abs>" * 3000 + '<float value="0.1"/>' + "</abs>" * 3000))
    assert answers(single("<abs>" * 100 + '<float value="0.1"/>' + "</abs>" * 100)) == {"top": 0.1}


def test_pft_has_the_same_functions():
    text = "event a ~ periodic_test(1e-4, 720, 360, time)\nevent b ~ glm(0.1, 1e-3, 4e-3, 100)\ntop t = a and b"
    truth = (1 - math.exp(-0.048)) * (0.2 - 0.1 * math.exp(-0.5))
    assert float(pha.loads(text).probability(time=8760)) == pytest.approx(truth)


def test_a_mean_and_an_error_factor_are_not_mistaken_for_mu_and_sigma():
    with pytest.raises(InputError, match="add the level"):
        pha.loads("event a ~ exponential(lognormal_deviate(1e-5, 3))\ntop t = a").probability(time=1)
