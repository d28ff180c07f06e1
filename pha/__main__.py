"""The `pha` process: all that would be wrong to do inside someone else's."""

import errno
import gc
import os
import sys
from types import ModuleType

_COLLECT_AFTER = 200_000  # allocations; reading a model makes many objects and next to no garbage
_COLLECT_SELDOM = 3_000_000


def _pace_collection(phase: str, found: dict[str, int]) -> None:
    """Look for garbage seldom while there is next to none, as when a large model is being read and written out."""
    if phase == "stop":
        gc.set_threshold(_COLLECT_SELDOM if found["collected"] < _COLLECT_AFTER / 50 else _COLLECT_AFTER)


def _import_argparse_untranslated() -> None:
    """pha has no translations, and importing `gettext` to look for them takes longer than solving a small tree."""
    english = ModuleType("gettext")
    vars(english).update(gettext=str, ngettext=lambda one, many, count: one if count == 1 else many)
    sys.modules.setdefault("gettext", english)
    import argparse  # noqa: F401

    if sys.modules["gettext"] is english:  # whatever else asks for it gets the real one
        del sys.modules["gettext"]


def run() -> None:
    """Run the command line, and end the process with its status."""
    gc.set_threshold(_COLLECT_AFTER)
    gc.callbacks.append(_pace_collection)
    _import_argparse_untranslated()
    from pha.cli.main import BAD_INPUT, complain, main

    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    if sys.stdout is None:  # a command that has nothing to print can do without it; any write fails
        sys.stdout = open(os.open(os.devnull, os.O_RDONLY), "w")  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        status = main(sys.argv[1:])
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        status = 0 if isinstance(error, BrokenPipeError) else BAD_INPUT
        if status:
            complain(f"pha: {'standard output is closed' if error.errno == errno.EBADF else error}.")
    if "threading" in sys.modules:  # workers may be waiting for an orderly end
        sys.exit(status)
    os._exit(status)  # freeing every object takes longer than solving a small tree


if __name__ == "__main__":
    run()
