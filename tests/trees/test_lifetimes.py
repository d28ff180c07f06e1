import math

import pytest
from scipy import integrate, stats

import pha

LAWS = {
    "exponential(2e-3)": stats.expon(scale=500),
    "weibull(700, 2.5)": stats.weibull_min(2.5, scale=700),
    "weibull(shape = 0.5, scale = 700)": stats.weibull_min(0.5, scale=700),
    "lognormal(6, 0.8)": stats.lognorm(0.8, scale=math.exp(6)),
    "erlang(4e-3, 3)": stats.gamma(3, scale=250),
}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("time", [0, 1e-9, 400, 5000])
def test_both_tails_keep_their_digits(law, time):
    failed, working = pha.loads(f"event a ~ {law}").probabilities(["a", "not a"], time=time)
    assert failed.probability == pytest.approx(LAWS[law].cdf(time), rel=1e-10, abs=0)
    assert working.probability == pytest.approx(LAWS[law].sf(time), rel=1e-10, abs=0)


@pytest.mark.parametrize("law", LAWS)
def test_the_first_mode_to_occur_stays(law):
    rival = stats.expon(scale=1000)
    model = pha.loads(f"event v ~ modes(worn: {law}, hit: exponential(1e-3), dud: 0.1)")
    worn, dud, working = model.probabilities(["v is worn", "v is dud", "not v"], time=900)
    first = integrate.quad(lambda t: LAWS[law].pdf(t) * rival.sf(t), 0, 900, epsrel=1e-12)[0]
    assert worn.probability == pytest.approx(0.9 * first, rel=1e-9)
    assert dud.probability == pytest.approx(0.1)
    assert working.probability == pytest.approx(0.9 * LAWS[law].sf(900) * rival.sf(900))


@pytest.mark.parametrize("time", [1e-3, 1, 1e6, 1e12])
def test_modes_on_very_different_scales(time):
    model = pha.loads("event v ~ modes(slow: weibull(1e6, 1), fast: exponential(10))")
    slow, fast = model.probabilities(["v is slow", "v is fast"], time=time)
    failed = -math.expm1(-(10 + 1e-6) * time)
    assert slow.probability == pytest.approx(failed * 1e-6 / (10 + 1e-6), rel=1e-9)
    assert fast.probability == pytest.approx(failed * 10 / (10 + 1e-6), rel=1e-9)


@pytest.mark.parametrize("idle", ["exponential(0)", "erlang(0, 2)"])
def test_a_mode_of_rate_0_leaves_its_rival_alone_in_slices(idle):
    model = pha.loads(f"step 5\nevent h ~ hazard(1)\nevent v ~ modes(idle: {idle}, worn: weibull(20, 2))")
    assert model.probability("v is worn", time=20).probability == pytest.approx(-math.expm1(-1))


def test_a_probability_may_depend_on_the_time():
    model = pha.loads("param q = time / 100\nevent a ~ q\ntop te = a")
    assert model.unreliability([0, 10, 50]).tolist() == pytest.approx([0, 0.1, 0.5])
