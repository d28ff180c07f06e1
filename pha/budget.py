"""When an engine should stop."""

import math
import time
from collections.abc import Callable

from pha.results import Probability

DEFAULT_SECONDS = 60.0
DEFAULT_MEMORY = 2 * 2**30


class Budget:
    """The time, memory and precision allowed for one whole analysis, counted from its creation."""

    def __init__(
        self,
        seconds: float | None = None,
        *,
        error: float | None = None,
        relative_error: float | None = None,
        max_explanations: int | None = None,
        memory: int | None = None,
        progress: Callable[[Probability], None] | None = None,
    ) -> None:
        self.seconds = DEFAULT_SECONDS if seconds is None else seconds
        self.deadline = time.monotonic() + self.seconds
        self.error = error
        self.relative_error = relative_error
        self.max_explanations = max_explanations
        self.memory = memory or DEFAULT_MEMORY  # bytes
        self.progress = progress  # told of each tighter pair of bounds
        self.interrupted = False  # set by whoever catches Ctrl-C, so that the remaining queries stop too

    def remaining(self) -> float:
        """Return the seconds left."""
        return 0.0 if self.interrupted else max(0.0, self.deadline - time.monotonic())

    def expired(self) -> bool:
        return self.remaining() == 0

    @property
    def accepts_bounds(self) -> bool:
        """Whether the user named a width at which to stop."""
        return self.error is not None or self.relative_error is not None

    def satisfied_by(self, lower: float, upper: float) -> bool:
        """Say whether bounds are within every width that the user named, or exact if none was."""
        if not self.accepts_bounds:
            return lower == upper
        absolute = math.inf if self.error is None else self.error
        relative = math.inf if self.relative_error is None else self.relative_error * lower
        return upper - lower <= min(absolute, relative)
