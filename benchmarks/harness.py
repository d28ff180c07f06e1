"""Time commands as whole processes, start-up included, and print their ratios to a peer.

Needs a Unix system, for the peak memory of each child.
"""

import compileall
import math
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

Command = Sequence[str | Path | int | float]

_SLOW_SECONDS = 15


class Run(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory
    status: int | None  # None if it was stopped at the timeout
    output: str
    errors: str

    @property
    def ok(self) -> bool:
        return self.status == 0


@cache
def _byte_compile() -> None:
    """An installed package has its bytecode, so a checkout is given it too."""
    spec = find_spec("pha")
    if not (spec and spec.origin):
        sys.exit("pha is not installed in this environment")
    compileall.compile_dir(Path(spec.origin).parent, quiet=2)


def pha(*words: str | Path | int | float) -> Command:
    """Return the command line of this environment's `pha`."""
    _byte_compile()
    return [Path(sys.executable).with_name("pha"), *words]


def run(command: Command, timeout: float = 60) -> Run:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen([str(word) for word in command], stdout=output, stderr=errors, start_new_session=True)
        alarm = threading.Timer(timeout, os.killpg, (child.pid, signal.SIGKILL))
        alarm.start()
        try:
            _, status, usage = os.wait4(child.pid, 0)
        except KeyboardInterrupt:
            os.killpg(child.pid, signal.SIGKILL)
            raise
        finally:
            alarm.cancel()
        seconds = time.perf_counter() - start
        child.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Run(seconds, megabytes, None if seconds >= timeout else child.returncode, output.read(), errors.read())


def in_turn(commands: Sequence[Command], repeats: int = 3, timeout: float = 60) -> list[Run]:
    """Run the commands alternately and return each one's fastest run. One that fails or is slow is run once."""
    best = [run(command, timeout) for command in commands]
    for _ in range(repeats - 1):
        for index, command in enumerate(commands):
            if best[index].ok and best[index].seconds < _SLOW_SECONDS:
                best[index] = min(best[index], run(command, timeout), key=lambda result: result.seconds)
    return best


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table whose columns line up."""
    cells = [[f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        print("|", " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)), "|")


def print_ratios(peer: str, results: Sequence[tuple[str, Run, Run]]) -> None:
    """Print rows of (name, our run, the peer's run), then the totals over those that both finished."""

    def seconds(result: Run) -> object:
        return result.seconds if result.ok else "failed" if result.status else f"over {result.seconds:.0f}"

    def ratio(ours: Run, theirs: Run) -> object:
        return ours.seconds / theirs.seconds if ours.ok and theirs.ok else ""

    print_table(
        ["model", "pha s", f"{peer} s", "ratio", "pha MB", f"{peer} MB"],
        [[name, seconds(a), seconds(b), ratio(a, b), round(a.megabytes), round(b.megabytes)] for name, a, b in results],
    )
    if pairs := [(ours.seconds, theirs.seconds) for _, ours, theirs in results if ours.ok and theirs.ok]:
        ours, theirs = map(sum, zip(*pairs, strict=True))
        mean = math.prod(a / b for a, b in pairs) ** (1 / len(pairs))
        print(f"\nOver the {len(pairs)} that both finish: {ours:.2f} s against {theirs:.2f} s,", end=" ")
        print(f"a ratio of {ours / theirs:.2f}; geometric mean of the ratios {mean:.2f}.")
