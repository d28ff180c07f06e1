"""What the process does around a command: its streams, its end and its status line."""

import errno
import io
import os
import sys
from types import SimpleNamespace

import pytest

from pha import __main__ as process
from pha import __version__
from pha.cli import progress


@pytest.fixture
def run(monkeypatch):
    """Run the entry point with its own `sys` and `gc`, so that pytest's stay as they are."""

    def start(main, stdout, stderr, modules=()):
        def leave(way):
            def end(status):
                raise SystemExit((way, status))

            return end

        system = SimpleNamespace(
            argv=["pha"], stdout=stdout, stderr=stderr, modules=dict.fromkeys(modules), exit=leave("orderly")
        )
        monkeypatch.setattr(process, "sys", system)
        monkeypatch.setattr(process, "os", SimpleNamespace(**vars(os) | {"_exit": leave("at once")}))
        monkeypatch.setattr(process, "gc", SimpleNamespace(set_threshold=lambda _: None, callbacks=[]))
        monkeypatch.setattr("pha.cli.main.main", lambda _: main(system))
        with pytest.raises(SystemExit) as ended:
            process.run()
        system.stdout.close()
        system.stderr.close()
        return ended.value.code

    return start


@pytest.mark.parametrize(("modules", "way"), [((), "at once"), (("threading", "gettext"), "orderly")])
def test_output_is_escaped_and_flushed_before_the_end(run, tmp_path, modules, way):
    def main(system):
        system.stdout.write("caf\u00e9")
        return 3

    with open(tmp_path / "out", "w", encoding="ascii") as out, open(tmp_path / "err", "w") as err:
        assert run(main, out, err, modules) == (way, 3)
    assert (tmp_path / "out").read_text() == "caf\\xe9"


def test_writing_without_standard_output_is_an_error(run, capsys):
    assert run(lambda system: system.stdout.write("0.5"), None, None) == ("at once", 2)
    assert "standard output is closed" in capsys.readouterr().err


def test_a_reader_that_leaves_early_is_no_error(run, capsys):
    def main(_):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    assert run(main, None, None) == ("at once", 0)
    assert not capsys.readouterr().err


def test_garbage_is_sought_less_often_while_there_is_none(monkeypatch):
    thresholds = []
    monkeypatch.setattr(process, "gc", SimpleNamespace(set_threshold=thresholds.append))
    for phase, collected in [("start", 0), ("stop", 0), ("stop", 10**6)]:
        process._pace_collection(phase, {"collected": collected})
    seldom, often = thresholds
    assert seldom > often


def test_the_overview_is_an_error_only_if_not_asked_for(command):
    bare, asked = command(), command("--help")
    assert (bare.status, bare.out, asked.status, asked.err) == (2, "", 0, "")
    assert bare.err.startswith("usage: pha COMMAND")
    assert asked.out.startswith("usage: pha COMMAND")
    assert command("--version").out == f"pha {__version__}\n"


def test_the_status_line_waits_and_then_is_replaced_at_intervals(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    shown, clock = [], SimpleNamespace(monotonic=lambda: 0.0)
    status = SimpleNamespace(
        start=lambda: shown.append("start"),
        update=lambda text: shown.append(text.plain),
        stop=lambda: shown.append("stop"),
    )
    monkeypatch.setattr("rich.console.Console.status", lambda *_: status)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr(sys, "stderr", Terminal())
    with progress.StatusLine() as line:
        for now, text in [(0.0, "early"), (10.0, "first"), (10.0, "too soon"), (20.0, "second")]:
            clock.monotonic = lambda now=now: now
            line.show(text)
    assert shown == ["start", "first", "second", "stop"]
