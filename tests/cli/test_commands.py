"""The command line's contract: keys, formats and exit statuses."""

import csv
import io
import subprocess
import sys

import pytest

from pha.cli.main import COMMANDS


@pytest.fixture
def system(theories):
    return theories / "multiprocessor.pft"


@pytest.fixture
def model(tmp_path):
    def write(text, name="model.pft"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def test_analyze_holds_the_three_commands_objects(command, system):
    whole = command("analyze", system, "--top", 20, "--json").data
    assert all(whole[name] == command(name, system, "--json").data for name in ("prob", "cutsets", "importance"))
    assert whole["prob"]["results"][0]["probability"] == pytest.approx(0.224528, abs=1e-6)
    assert (whole["cutsets"]["count"], len(whole["cutsets"]["cutsets"])) == (28, 20)


def test_a_time_grid_includes_its_end(command, system):
    rows = command("prob", system, "--time", "0:0.3:0.1", "--query", "te", "--query", "s( 1 )", "--json").data[
        "results"
    ]
    assert [(row["query"], row["time"]) for row in rows] == [(q, t) for q in ("te", "s(1)") for t in (0, 0.1, 0.2, 0.3)]


def test_bounds_are_an_answer_without_a_probability(command, system):
    done = command("prob", system, "--max-explanations", 3, "--json")
    (row,) = done.data["results"]
    assert (done.status, row["probability"], row["engine"]) == (0, None, "search")
    assert row["lower"] < 0.224528 < row["upper"]
    assert "guaranteed bounds" in command("prob", system, "--max-explanations", 3).out


def test_json_is_strict(command, model):
    path = model("event a ~ 0.5\nevent never ~ 0\ntop te = a")
    assert command("importance", path, "--json").data["events"][0]["rrw"] == "inf"
    assert command("importance", path, "--query", "never", "--json").data["events"][0]["posterior"] is None


@pytest.mark.parametrize("name", ["analyze", "prob", "cutsets", "explain", "importance"])
def test_csv_is_one_rectangular_table(command, system, name):
    header, *rows = csv.reader(io.StringIO(command(name, system, "--csv").out))
    assert rows
    assert "probability" in header
    assert {len(row) for row in rows} == {len(header)}


def test_text_cannot_become_a_formula_or_steer_the_terminal(command, model):
    path = model("0.5::'=cmd()'. 0.5::'\x1b[2J'. query('=cmd()'). query('\x1b[2J').", "model.pl")
    cells = [cell for row in csv.reader(io.StringIO(command("prob", path, "--csv").out)) for cell in row]
    assert not any(cell.startswith("=") for cell in cells)
    assert "\x1b" not in command("prob", path).out


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["prob", "--set", "m=4"], "n, k, disks"),
        (["prob", "--set", "n=3,5"], "point"),
        (["prob", "--set", "n"], "NAME=VALUE"),
        (["prob", "--time=-1"], "not negative"),
        (["prob", "--time", "5:1:1"], "FROM:TO:STEP"),
        (["prob", "--time", "nan"], "finite"),
        (["prob", "--query", "skm"], "Did you mean 'skn'"),
        (["prob", "--query", ""], "--query"),
        (["prob", "--given", "te", "--given", "false"], "evidence"),
        (["prob", "--eror", "0.1"], "Did you mean '--error'"),
        (["prob", "--seconds=-1"], "at least 0"),
        (["prob", "--engine", "diagram", "--max-explanations", "3"], "--engine search"),
        (["prob", "--intervals", "10"], "dynamic"),
        (["cutsets", "--given", "b"], "--given"),
        (["cutsets", "--time", "0:10:5"], "one time"),
        (["cutsets", "--engine", "bn"], "does not list"),
        (["importance", "--query", "te", "--query", "skn"], "te, skn"),
        (["anlyze"], "Did you mean 'analyze'"),
    ],
)
def test_a_bad_question_exits_2_with_advice(command, system, words, advice):
    done = command(words[0], system, *words[1:])
    assert (done.status, done.out) == (2, "")
    assert advice in done.err


def test_several_top_events_are_all_answered_or_offered(command, model):
    path = model("event a ~ 0.1\ntop x = a\ntop y = not a")
    assert [row["probability"] for row in command("prob", path, "--json").data["results"]] == [0.1, 0.9]
    assert "--query: x, y" in command("cutsets", path).err


def test_a_limit_exits_3(command, system):
    done = command("prob", system, "--set", "n=1e9", "--engine", "diagram")
    assert done.status == 3
    assert "--engine lifted" in done.err


def test_a_warning_is_printed_once(command, model):
    done = command("analyze", model("event a ~ 0.1\ntop te = a or atleast(2, a)"))
    assert (done.status, done.err.count("warning:")) == (0, 1)


def test_output_never_replaces_the_input(command, model):
    path = model("event a ~ 0.1\ntop te = a")
    assert command("convert", path, "--to", "theory1", "-o", path).status == 2
    assert path.read_text() == "event a ~ 0.1\ntop te = a"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples(command, capsys, name):
    with pytest.raises(SystemExit):
        command(name, "--help")
    assert f"examples:\n  pha {name}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("model.pft", "mission 1\nevent a ~ exponential(0.1)\nevent b ~ 0.2\ntop t = a or b"),
        ("model.pl", "0.1::a. 0.2::b. t :- a. t :- b. query(t)."),
        (
            "model.xml",
            '<opsa-mef><define-gate name="g"><basic-event name="a"/></define-gate>'
            '<define-basic-event name="a"><float value="0.1"/></define-basic-event></opsa-mef>',
        ),
    ],
    ids=["pft", "theory", "mef"],
)
def test_solving_a_small_model_compiles_no_quoted_type(model, name, text):
    script = (
        "import sys, typing; typing.ForwardRef.__init__ = lambda _, text, *more, **named: sys.exit(text);"
        "from pha.cli.main import main; sys.exit(main(['prob', sys.argv[1]]))"
    )
    done = subprocess.run([sys.executable, "-c", script, model(text, name)], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_solving_an_open_psa_tree_imports_nothing_heavy(model):
    gate = '<define-gate name="g"><or><basic-event name="a"/></or></define-gate>'
    event = '<define-basic-event name="a"><float value="0.1"/></define-basic-event>'
    path = model(f'<opsa-mef><define-fault-tree name="t">{gate}{event}</define-fault-tree></opsa-mef>', "model.xml")
    script = "import sys; from pha.cli.main import main; main(['prob', sys.argv[1]]); print(*sys.modules)"
    words = subprocess.run(
        [sys.executable, "-c", script, path], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "0.1" in words
    assert not {"numpy", "scipy", "pyparsing", "rich", "dataclasses"} & set(words)
