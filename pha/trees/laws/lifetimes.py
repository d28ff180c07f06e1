"""The probability that a component has failed by a given time."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from pha.errors import InputError, Location
from pha.trees.scope import Scope, TimeNeededError
from pha.trees.tree import Bindings, Event, Law, Modes

ARGUMENTS = {
    "probability": ("probability",),
    "exponential": ("rate",),
    "weibull": ("scale", "shape"),
    "lognormal": ("mu", "sigma"),
    "erlang": ("rate", "phases"),
    "hazard": ("rate",),
}

_REQUIREMENTS: dict[str, tuple[str, Callable[[float], bool]]] = {
    "probability": ("between 0 and 1", lambda value: 0 <= value <= 1),
    "rate": ("finite and not negative", lambda value: 0 <= value < math.inf),
    "scale": ("finite and positive", lambda value: 0 < value < math.inf),
    "shape": ("finite and positive", lambda value: 0 < value < math.inf),
    "mu": ("finite", math.isfinite),
    "sigma": ("finite and positive", lambda value: 0 < value < math.inf),
    "phases": ("a whole number from 1", lambda value: value >= 1 and value.is_integer()),
}

_ROUNDING = 1e-12  # by which a user's probabilities may sum above 1


class Lifetime(NamedTuple):
    """A law with numbers for its arguments. A fixed probability is a failure at time 0."""

    kind: str
    numbers: tuple[float, ...]

    def split(self, time: float) -> tuple[float, float]:
        """Return P(working) and P(failed), each with all its digits however small it is."""
        if self.kind == "probability":
            return 1 - self.numbers[0], self.numbers[0]
        if time == 0 or (self.numbers[0] == 0 and self.kind != "lognormal"):
            return 1.0, 0.0
        if self.kind == "lognormal":
            mu, sigma = self.numbers
            z = (math.log(time) - mu) / (sigma * math.sqrt(2))
            return math.erfc(z) / 2, math.erfc(-z) / 2
        if self.kind == "erlang":
            from scipy.special import gammainc, gammaincc

            rate, phases = self.numbers
            return float(gammaincc(phases, rate * time)), float(gammainc(phases, rate * time))
        exposure = self._cumulative_hazard(time)
        return math.exp(-exposure), -math.expm1(-exposure)

    def quantile(self, failed: float) -> float:
        """Return the time by which a timed law has failed with the given probability."""
        from scipy.special import gammaincinv, ndtri

        first = self.numbers[0]
        if failed >= 1 or (first == 0 and self.kind != "lognormal"):
            return math.inf
        try:
            if self.kind == "lognormal":
                return math.exp(first + self.numbers[1] * float(ndtri(failed)))
            if self.kind == "weibull":
                return first * math.pow(-math.log1p(-failed), 1 / self.numbers[1])
        except OverflowError:
            return math.inf
        return float(gammaincinv(self.numbers[1], failed) if self.kind == "erlang" else -math.log1p(-failed)) / first

    def _cumulative_hazard(self, time: float) -> float:
        if self.kind == "exponential":
            return self.numbers[0] * time
        scale, shape = self.numbers
        try:
            return math.pow(time / scale, shape)
        except OverflowError:
            return math.inf


def lifetime(law: Law, scope: Scope, bindings: Bindings) -> Lifetime:
    """Evaluate a law's arguments and check them. A `hazard` has no lifetime of its own."""
    numbers = tuple([scope.number(argument, bindings, law.where) for argument in law.arguments])
    for name, number in zip(ARGUMENTS[law.kind], numbers, strict=True):
        requirement, holds = _REQUIREMENTS[name]
        if not holds(number):
            raise InputError(f"the {name} is {number:.12g}; it must be {requirement}.", law.where)
    return Lifetime(law.kind, numbers)


def lifetimes(event: Event, scope: Scope, bindings: Bindings) -> tuple[Lifetime, ...]:
    """Return a component's lifetime for each failure mode."""
    found = tuple([lifetime(law, scope, bindings) for law in event.laws])
    if isinstance(event.law, Modes) and (total := _fixed_mass(found)) > 1 + _ROUNDING:
        raise InputError(f"the modes of '{event.name}' exclude each other but sum to {total:.12g}.", event.where)
    return found


def state_probabilities(
    modes: Sequence[Lifetime], time: float | None, where: Location | None = None
) -> tuple[float, ...]:
    """Return the probability of working, then of each failure mode, the first to occur being the one that stays."""
    if time is None:
        if any(mode.kind != "probability" for mode in modes):
            raise TimeNeededError(location=where)
        time = 0.0
    if len(modes) == 1:
        return modes[0].split(time)
    started = max(0.0, 1 - _fixed_mass(modes))
    timed = [mode for mode in modes if mode.kind != "probability"]
    shares = iter(_first_to_occur(timed, time))
    failures = [mode.numbers[0] if mode.kind == "probability" else started * next(shares) for mode in modes]
    return (started * math.prod(mode.split(time)[0] for mode in timed), *failures)


def _fixed_mass(modes: Sequence[Lifetime]) -> float:
    return math.fsum(mode.numbers[0] for mode in modes if mode.kind == "probability")


def _first_to_occur(modes: Sequence[Lifetime], time: float) -> list[float]:
    if len(modes) == 1:
        return [modes[0].split(time)[1]]
    if all(mode.kind == "exponential" for mode in modes):
        total = math.fsum(mode.numbers[0] for mode in modes)
        failed = Lifetime("exponential", (total,)).split(time)[1]
        return [failed and failed * mode.numbers[0] / total for mode in modes]
    return [_share(mode, [*modes[:place], *modes[place + 1 :]], time) for place, mode in enumerate(modes)]


def _share(mode: Lifetime, rivals: Sequence[Lifetime], time: float) -> float:
    """Integrate the rivals' survival over the mode's own probability scale, where it is bounded and monotone."""
    from scipy.integrate import quad

    def survival(failed: float) -> float:
        moment = mode.quantile(failed)
        return math.prod(rival.split(moment)[0] for rival in rivals)

    end = mode.split(time)[1]
    # A rival can act within a sliver of that scale, so the pieces are cut where the rivals change.
    levels = (1e-12, 1e-6, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-3, 1 - 1e-6, 1 - 1e-12, 1 - 1e-16)
    inner = (mode.split(min(time, rival.quantile(level)))[1] for rival in rivals for level in levels)
    cuts = sorted({0.0, end, *inner})
    return math.fsum(quad(survival, a, b, epsabs=0, epsrel=1e-13, full_output=1)[0] for a, b in pairwise(cuts))
