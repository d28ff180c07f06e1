"""An event's lifetimes, and the probability of each of its states at a time.

Failure modes are competing risks (Rausand and Hoyland 2004): each has a lifetime of its own, and the first to end
is the mode that stays. Mode i has come first by time t with probability the integral, up to t, of the other modes'
survival over dF_i, its own distribution. Fixed probabilities take their shares at time 0, before the others start.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from pha.errors import InapplicableError, InputError, Location
from pha.trees.laws import Lifetime, law_class
from pha.trees.scope import Scope, TimeNeededError
from pha.trees.tree import Bindings, Event, Law, Modes

_ROUNDING = 1e-12  # by which a user's probabilities may sum above 1


def lifetime(law: Law, scope: Scope, bindings: Bindings) -> Lifetime:
    """Evaluate a law's arguments and check them against their ranges."""
    if law.kind == "hazard":
        raise InapplicableError("hazard(...) is followed slice by slice, and a lifetime is needed here.", law.where)
    cls = law_class(law.kind)
    numbers = [scope.number(argument, bindings, law.where) for argument in law.arguments]
    for (name, allowed), number in zip(cls.arguments.items(), numbers, strict=True):
        if not allowed.holds(number):
            raise InputError(f"the {name} is {number:.12g}; it must be {allowed.wording}.", law.where)
    return cls(*numbers)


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
        if not all(mode.is_fixed for mode in modes):
            raise TimeNeededError(location=where)
        time = 0.0
    if len(modes) == 1:
        return modes[0].split(time)
    started = max(0.0, 1 - _fixed_mass(modes))
    timed = [mode for mode in modes if not mode.is_fixed]
    shares = iter(_first_to_occur(timed, time))
    failures = [mode.at_start if mode.is_fixed else started * next(shares) for mode in modes]
    return (started * math.prod(mode.split(time)[0] for mode in timed), *failures)


def _fixed_mass(modes: Sequence[Lifetime]) -> float:
    return math.fsum(mode.at_start for mode in modes)


def _first_to_occur(modes: Sequence[Lifetime], time: float) -> list[float]:
    if len(modes) == 1:
        return [modes[0].split(time)[1]]
    rates = [rate for mode in modes if (rate := mode.constant_rate) is not None]
    if len(rates) == len(modes):
        most = max(rates, default=0.0)
        shares = [rate and rate / most for rate in rates]  # the rates' own sum may overflow
        failed = -math.expm1(-sum(mode.cumulative_hazard(time) for mode in modes))
        return [share and failed * share / math.fsum(shares) for share in shares]
    return [_share(mode, [*modes[:place], *modes[place + 1 :]], time) for place, mode in enumerate(modes)]


def _share(mode: Lifetime, rivals: Sequence[Lifetime], time: float) -> float:
    """Integrate the rivals' survival over the mode's own probability scale, where it is bounded and monotone."""
    from scipy.integrate import quad

    def survival(failed: float) -> float:
        moment = mode.quantile(failed)
        return float(math.prod(rival.split(moment)[0] for rival in rivals))

    end = mode.split(time)[1]
    # A rival can act within a sliver of that scale, so the pieces are cut where the rivals change.
    levels = (1e-12, 1e-6, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-3, 1 - 1e-6, 1 - 1e-12, 1 - 1e-16)
    inner = (mode.split(min(time, rival.quantile(level)))[1] for rival in rivals for level in levels)
    cuts = sorted({0.0, end, *inner})
    return math.fsum(quad(survival, a, b, epsabs=0, epsrel=1e-13, full_output=1)[0] for a, b in pairwise(cuts))
