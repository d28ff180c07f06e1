"""The one quadrature, on survival functions whose areas are known."""

import math

import pytest

from pha.engines.quadrature import Survival, integrate, integrate_outwards
from pha.errors import LimitError


def survival_of(function, noise=lambda time: 0.0):
    return Survival(lambda times: [(function(time), noise(time)) for time in times])


def weibull(scale, shape):
    return lambda time: math.exp(-math.exp(min(700, shape * math.log(time / scale)))) if time / scale else 1.0


def outwards(survival):
    return integrate_outwards(survival, 1.0, [], 1e-8, [])


@pytest.mark.parametrize("method", [integrate, outwards])
@pytest.mark.parametrize("scale", [1e-9, 1.0, 3e7])
@pytest.mark.parametrize("shape", [0.3, 1, 3, 200])
def test_the_stated_error_covers_the_truth(method, scale, shape):
    value, error = method(survival_of(weibull(scale, shape)))
    assert abs(value - scale * math.gamma(1 + 1 / shape)) <= error <= 1e-7 * value


def test_noise_is_carried_through_and_not_chased():
    survival = survival_of(lambda t: math.exp(-t) * (1 + 1e-3 * math.sin(1e6 * t)), lambda t: 1e-3 * math.exp(-t))
    value, error = outwards(survival)
    assert abs(value - 1) <= error <= 0.01
    assert len(survival) < 500


@pytest.mark.parametrize("method", [integrate, outwards])
def test_a_tail_with_no_mean_is_refused(method):
    with pytest.raises(LimitError, match="heavy"):
        method(survival_of(lambda time: 1 / (1 + time)))
