"""The Open-PSA laws of repair and tests: the probability that a component is down at a time.

They follow the Open-PSA Model Exchange Format's built-ins. `glm` is the two-state Markov chain. `periodic_test` is
a chain over working, failed unseen and in repair, whose matrix for one period is raised to the number of periods by
repeated squaring. Rates and probabilities may be floats or arrays.
"""

from pha.trees.laws.elementary import Value, exp, expm1, maximum, minimum
from pha.trees.laws.exponential import Exponential

States = tuple[Value, Value, Value]  # the probability of working, of a hidden failure and of being in repair
Matrix = tuple[States, States, States]  # where each state leads

_TINY = 1e-300


def glm(on_demand: Value, rate: Value, repair: Value, time: Value) -> Value:
    """A repairable component that may fail to start."""
    cumulative_hazard = (rate + repair) * time
    return minimum(1.0, on_demand * exp(-cumulative_hazard) + rate * time * _mean_survival(cumulative_hazard))


def periodic_test(*arguments: Value) -> Value:
    """The law in its forms of 4, 5 and 11 arguments. Only rates and probabilities can be arrays."""
    if len(arguments) == 4:
        rate, period, first, time = arguments
        return _failed(rate, time if time <= first else _since_test(time - first, period)[1] or period)
    if len(arguments) == 5:
        rate, repair, period, first, time = arguments
        arguments = (rate, 0.0, repair, period, first, 0.0, 0.0, True, 1.0, 0.0, time)
    rate, rate_in_test, repair, period, first, at_start, duration, available, coverage, at_restart, time = arguments
    if time <= first:
        return _failed(rate, time)

    def running(span: float) -> Matrix:
        repaired = _from_repair(rate, repair, at_restart, span)
        return (exp(-rate * span), _failed(rate, span), 0.0), (0.0, 1.0, 0.0), repaired

    def testing(span: float) -> Matrix:
        works = (1 - at_start) * exp(-rate_in_test * span)
        fails = at_start + (1 - at_start) * _failed(rate_in_test, span)
        return (works, fails * (1 - coverage), fails * coverage), (0.0, 1 - coverage, coverage), running(span)[2]

    periods, since = _since_test(time - first, period)
    state = _after(running(first)[0], _product(testing(duration), running(period - duration)), periods)
    if since > duration:
        state = _step(_step(state, testing(duration)), running(since - duration))
    elif available:
        state = _step(state, testing(since))
    else:  # only a component that was in repair, and so is not being tested, can be working
        return 1 - state[2] * running(since)[2][0]
    return minimum(1.0, state[1] + state[2])


def _failed(rate: Value, time: Value) -> Value:
    return Exponential(rate).split(time)[1]


def _since_test(elapsed: float, period: float) -> tuple[int, float]:
    """Count whole periods by division: `divmod` would put time 1 just before the tenth test of period 0.1."""
    periods = int(elapsed / period)
    return periods, max(0.0, elapsed - periods * period)


def _mean_survival(cumulative_hazard: Value) -> Value:
    """(1 - exp(-H)) / H, which tends to 1 at 0."""
    cumulative_hazard = maximum(cumulative_hazard, _TINY)
    return -expm1(-cumulative_hazard) / cumulative_hazard


def _from_repair(rate: Value, repair: Value, at_restart: Value, span: float) -> States:
    slower = minimum(rate, repair)
    survives = repair * span * exp(-slower * span) * _mean_survival(abs(repair - rate) * span)
    works = (1 - at_restart) * survives
    return works, maximum(0.0, _failed(repair, span) - works), exp(-repair * span)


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
