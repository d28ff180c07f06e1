"""A budget as the kernel takes it, and the kernel's refusals as errors for users."""

import math

from pha import _kernel
from pha.budget import GRACE_SECONDS, Budget
from pha.errors import LimitError

_KERNEL_SHARE = 0.8  # of the memory; the rest is for Python, the model and arrays that are being grown
_LEAST_RESERVE = 16 * 2**20  # what threads, whole pages and the circuit take, however small the diagram is


def kernel_memory(budget: Budget) -> int:
    """Return the bytes that the kernel may count up to."""
    share = min(budget.memory * _KERNEL_SHARE, max(budget.memory - _LEAST_RESERVE, budget.memory * _KERNEL_SHARE / 2))
    return int(min(share, 2**60))


def limits_of(budget: Budget) -> _kernel.Limits:
    """Return the limits for one call, which is given a moment even if the time has run out."""
    return _kernel.Limits(max(budget.remaining(), GRACE_SECONDS), kernel_memory(budget))


def untimed(budget: Budget) -> _kernel.Limits:
    """Return limits for one pass over a finished diagram, which it would be a waste to cut short."""
    return _kernel.Limits(math.inf, kernel_memory(budget))


def shortage(resource: str, budget: Budget) -> str:
    """Finish a sentence about something that could not be done for want of `time` or `memory`."""
    if budget.interrupted:
        return "before the interruption"
    return f"in {budget.seconds:g} s" if resource == "time" else f"in {budget.memory / 2**20:,.0f} MB"


def scarcest(budget: Budget) -> str:
    """Guess which resource stopped a search that kept a little time in reserve."""
    return "time" if budget.expired() or budget.remaining() < 0.3 * budget.seconds else "memory"


class Attempt:
    """A context in which the kernel's running out of time or memory is a `LimitError` that says what was lost."""

    def __init__(self, what: str, budget: Budget) -> None:
        self._what = what
        self._budget = budget

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, _kernel.ExhaustedError | MemoryError):
            resource = "time" if str(error) == "time" else "memory"
            remedy = "Allow more --seconds." if resource == "time" else "Allow more --memory."
            raise LimitError(f"{self._what} {shortage(resource, self._budget)}. {remedy}") from None
