"""An event's lifetimes, and the probability of each of its states at a time.

Failure modes are competing risks (Rausand and Hoyland 2004): each has a lifetime of its own, and the first to end
is the mode that stays. Constant hazards share a failure in proportion, and other laws by the integral in `competing`.
Fixed probabilities take their shares at time 0, before the others start.
"""

import math
from collections.abc import Sequence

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
    if len(rates) == len(modes) and (most := max(rates, default=0.0)) < math.inf:
        parts = [rate and rate / most for rate in rates]  # the rates' own sum may overflow
        shares = [part and part / math.fsum(parts) for part in parts]
    else:
        from pha.trees.laws.competing import shares_of_first

        shares = shares_of_first(modes, 0.0, time).tolist()
    failed = -math.expm1(-sum(mode.cumulative_hazard(time) for mode in modes))
    return [failed * share for share in shares]
