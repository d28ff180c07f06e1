"""The Open-PSA laws: the probability that a component is down at a time.

Each takes a `Maths`, so that one formula serves for a number and for an array of sampled ones.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

Value = Any  # a float, or an array of them
States = tuple[Value, Value, Value]  # the probability of working, of a hidden failure and of being in repair
Matrix = tuple[States, States, States]  # where each state leads

_TINY = 1e-300


class Maths(NamedTuple):
    exp: Callable[[Value], Value]
    expm1: Callable[[Value], Value]
    minimum: Callable[[Value, Value], Value]
    maximum: Callable[[Value, Value], Value]


def exponential(maths: Maths, rate: Value, time: Value) -> Value:
    return -maths.expm1(-rate * time)


def weibull(maths: Maths, scale: Value, shape: Value, shift: Value, time: Value) -> Value:
    return -maths.expm1(-((maths.maximum(time - shift, 0.0) / scale) ** shape))


def glm(maths: Maths, on_demand: Value, rate: Value, repair: Value, time: Value) -> Value:
    """A repairable component that may fail to start."""
    exposure = (rate + repair) * time
    return maths.minimum(1.0, on_demand * maths.exp(-exposure) + rate * time * _mean_survival(maths, exposure))


def periodic_test(maths: Maths, *arguments: Value) -> Value:
    """The law in its forms of 4, 5 and 11 arguments. Only rates and probabilities can be arrays."""
    if len(arguments) == 4:
        rate, period, first, time = arguments
        return exponential(maths, rate, time if time <= first else _since_test(time - first, period)[1] or period)
    if len(arguments) == 5:
        rate, repair, period, first, time = arguments
        arguments = (rate, 0.0, repair, period, first, 0.0, 0.0, True, 1.0, 0.0, time)
    rate, rate_in_test, repair, period, first, at_start, duration, available, coverage, at_restart, time = arguments
    if time <= first:
        return exponential(maths, rate, time)

    def running(span: float) -> Matrix:
        repaired = _from_repair(maths, rate, repair, at_restart, span)
        return (maths.exp(-rate * span), exponential(maths, rate, span), 0.0), (0.0, 1.0, 0.0), repaired

    def testing(span: float) -> Matrix:
        works = (1 - at_start) * maths.exp(-rate_in_test * span)
        fails = at_start + (1 - at_start) * exponential(maths, rate_in_test, span)
        return (works, fails * (1 - coverage), fails * coverage), (0.0, 1 - coverage, coverage), running(span)[2]

    periods, since = _since_test(time - first, period)
    state = _after(running(first)[0], _product(testing(duration), running(period - duration)), periods)
    if since > duration:
        state = _step(_step(state, testing(duration)), running(since - duration))
    elif available:
        state = _step(state, testing(since))
    else:  # only a component that was in repair, and so is not being tested, can be working
        return 1 - state[2] * running(since)[2][0]
    return maths.minimum(1.0, state[1] + state[2])


def _since_test(elapsed: float, period: float) -> tuple[int, float]:
    """Count whole periods by division: `divmod` would put time 1 just before the tenth test of period 0.1."""
    periods = int(elapsed / period)
    return periods, max(0.0, elapsed - periods * period)


def _mean_survival(maths: Maths, exposure: Value) -> Value:
    """(1 - exp(-x)) / x, which tends to 1 at 0."""
    exposure = maths.maximum(exposure, _TINY)
    return -maths.expm1(-exposure) / exposure


def _from_repair(maths: Maths, rate: Value, repair: Value, at_restart: Value, span: float) -> States:
    slower = maths.minimum(rate, repair)
    survives = repair * span * maths.exp(-slower * span) * _mean_survival(maths, abs(repair - rate) * span)
    works = (1 - at_restart) * survives
    return works, maths.maximum(0.0, exponential(maths, repair, span) - works), maths.exp(-repair * span)


def _step(state: States, matrix: Matrix) -> States:
    working, hidden, in_repair = (state[0] * a + state[1] * b + state[2] * c for a, b, c in zip(*matrix, strict=True))
    total = working + hidden + in_repair  # or rounding would compound over many periods
    return working / total, hidden / total, in_repair / total


def _product(first: Matrix, second: Matrix) -> Matrix:
    return _step(first[0], second), _step(first[1], second), _step(first[2], second)


def _after(state: States, matrix: Matrix, steps: int) -> States:
    while steps:
        steps, odd = divmod(steps, 2)
        state = _step(state, matrix) if odd else state
        matrix = _product(matrix, matrix) if steps else matrix
    return state
