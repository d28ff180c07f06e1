"""A line on the terminal that shows a long analysis advancing."""

import sys
import time
from typing import TYPE_CHECKING, Self

from pha.report.numbers import value_of
from pha.report.terminal import printable
from pha.results import Probability

if TYPE_CHECKING:
    from rich.status import Status

_QUIET_SECONDS = 0.5
_REFRESH_SECONDS = 0.1


class StatusLine:
    """Shows nothing unless standard error is a terminal and the work takes a while."""

    def __init__(self) -> None:
        self._status: Status | None = None
        self._due = time.monotonic() + _QUIET_SECONDS if sys.stderr.isatty() else float("inf")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._status:
            self._status.stop()

    def bounds(self, result: Probability) -> None:
        """Show how far the bounds have closed."""
        if time.monotonic() >= self._due:
            self.show(f"P({result.query}) is in {value_of(result)}; Ctrl-C stops here")

    def show(self, text: str) -> None:
        """Replace the line, unless it was replaced a moment ago."""
        if time.monotonic() < self._due:
            return
        from rich.console import Console
        from rich.text import Text

        self._due = time.monotonic() + _REFRESH_SECONDS
        if self._status is None:
            self._status = Console(stderr=True).status("")
            self._status.start()
        self._status.update(Text(printable(text)))
