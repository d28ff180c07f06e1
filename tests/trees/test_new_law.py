"""One new file and one row give a law that works everywhere."""

import math

import pytest
from scipy import integrate, stats

import pha
from pha.build import Tree, call
from pha.errors import InputError
from pha.trees.laws import LAWS

LAW = "log_logistic(100, 2.5)"
PEER = stats.fisk(2.5, scale=100)
F = PEER.cdf(80)


@pytest.fixture(autouse=True)
def _row(monkeypatch):
    monkeypatch.setitem(LAWS, "log_logistic", "trees.log_logistic.LogLogistic")


def integral(function, start=0, end=80):
    return integrate.quad(function, start, end, epsabs=0, epsrel=1e-11)[0]


@pytest.mark.parametrize("engine", ["diagram", "search", "bn", "lifted"])
def test_static(engine):
    model = pha.loads(
        "type T = 1..3\nevent a(T) ~ log_logistic(shape = 2.5, scale = 100)\ntop t = all(a(i) for i in T)"
    )
    assert model.probability(time=80, engine=engine).probability == pytest.approx(F**3, rel=1e-12)


def test_in_python():
    tree = Tree(mission=80)
    tree.top("t", tree.event("a", call("log_logistic", 100, 2.5)))
    assert tree.build().probability().probability == pytest.approx(F, rel=1e-12)


@pytest.mark.parametrize(
    ("law", "message"),
    [("log_logistic(100, 0)", "the shape is 0; it must be"), ("log_logistc(1, 2)", "Did you mean 'log_logistic'")],
)
def test_mistakes(law, message):
    with pytest.raises(InputError, match=message):
        pha.loads(f"event a ~ {law}")


@pytest.mark.parametrize("step", ["", "step 20\nevent h ~ hazard(1)"])
def test_competing_modes(step):
    model = pha.loads(f"{step}\nevent v ~ modes(worn: {LAW}, hit: exponential(0.01))")
    expected = integral(lambda t: PEER.pdf(t) * math.exp(-0.01 * t))
    assert model.probability("v is worn", time=80).probability == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("engine", "options"), [("chain", {}), ("bn", {}), ("simulation", {"error": 5e-3})])
@pytest.mark.parametrize("gate", ["pand", "spare"])
def test_dynamic(gate, engine, options):
    model = pha.loads(f"event a ~ exponential(0.02)\nevent b ~ {LAW}\ntop t = {gate}(a, b)")
    model = model.with_own_clock(False) if gate == "spare" else model
    waited = PEER.sf if gate == "spare" else lambda _: 1  # a cold spare cannot fail before it is woken
    expected = integral(lambda s: 0.02 * math.exp(-0.02 * s) * (F - PEER.cdf(s)) / waited(s))
    found = model.probability(time=80, engine=engine, **options)
    assert found.probability == pytest.approx(expected, abs=1e-2 if options else 1e-7)


@pytest.mark.parametrize(("engine", "options"), [("chain", {}), ("bn", {}), ("simulation", {"error": 5e-3})])
def test_sliced(engine, options):
    model = pha.loads(f"step 40\nevent a ~ {LAW}\nevent b ~ hazard(0.05 * was(a))\ntop t = b")
    found = model.probability(time=80, engine=engine, **options)
    assert found.probability == pytest.approx(PEER.cdf(40) * -math.expm1(-2), abs=1e-2 if options else 1e-12)


@pytest.mark.parametrize("group", ["", "ccf g = beta_factor(a, b, beta = 0)"])
def test_uncertainty(group):
    law = "log_logistic(s, 2.5)"
    model = pha.loads(f"param s = uniform_deviate(50, 150)\nevent a ~ {law}\nevent b ~ {law}\ntop t = a and b\n{group}")
    found = model.uncertainty(time=80, trials=4000)
    expected = integral(lambda scale: stats.fisk.cdf(80, 2.5, scale=scale) ** 2 / 100, 50, 150)
    assert abs(found.mean - expected) < 4 * found.standard_error


@pytest.mark.parametrize("other", ["", "step 20\nevent h ~ hazard(1)", "event c ~ exponential(1)\ngate d = pand(c, a)"])
def test_common_causes(other):
    model = pha.loads(
        f"event a ~ {LAW}\nevent b ~ {LAW}\ntop t = a and b\nccf g = beta_factor(a, b, beta = 0.1)\n{other}"
    )
    expected = 1 - (1 - 0.1 * F) * (1 - (0.9 * F) ** 2)
    assert model.probability(time=80).probability == pytest.approx(expected, rel=1e-7)


def test_life():
    assert pha.loads(f"event a ~ {LAW}\ntop t = a").life().mttf == pytest.approx(PEER.mean(), rel=1e-6)


def test_life_of_a_dynamic_tree():
    model = pha.loads(f"event a ~ {LAW}\nevent b ~ exponential(0.02)\ntop t = spare(a, b)")
    assert model.life().mttf == pytest.approx(PEER.mean() + 50, rel=1e-4)


def test_a_dynamic_tree_that_may_never_fail():
    assert pha.loads(f"event a ~ {LAW}\nevent b ~ exponential(0.02)\ntop t = pand(a, b)").life().mttf == math.inf


def test_reports_name_it(tmp_path):
    model = pha.loads(f"mission 80\nevent a ~ {LAW}\nevent b ~ 0.1\ntop t = a or b")
    model.analyze(html=tmp_path / "page.html")
    assert LAW in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert LAW in model.convert("dot")


def test_a_format_that_lacks_it_says_so():
    with pytest.warns(Warning, match="MEF has no log_logistic law"):
        text = pha.loads(f"mission 80\nevent a ~ {LAW}\ntop t = a").convert("mef")
    assert f"{F:.10f}"[:-1] in text
