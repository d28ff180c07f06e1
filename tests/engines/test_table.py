"""The table of engines, and the one route through it."""

import math
import subprocess
import sys
from importlib import import_module
from typing import get_args

import pytest

import pha
from pha.engines import table
from pha.engines.protocol import Prepared, Task
from pha.engines.table import TABLE, Entry, always
from pha.errors import InapplicableError

STATIC = "mission 1\nevent a ~ exponential(1)\nevent b ~ exponential(2)\ntop te = a and b"
DYNAMIC = (
    "param r = 1\nmission 1\nevent a ~ exponential(r)\nevent b ~ exponential(1)\ntop te = spare(a, b, dormancy = 0)"
)
SLICED = "mission 4\nstep 1\nevent a ~ hazard(0.25)\nevent b ~ hazard(0.25 + 0 * was(a))\ntop te = a or b"
ERLANG = 1 - 2 / math.e  # DYNAMIC, at its mission time
UNLIKE = "type T = 1..300\nevent u(i: T) ~ 1 / (1000 + i)\ntop te = any(u(i) for i in T)"


@pytest.fixture
def run(command, tmp_path):
    def run(name, text, *words):
        (tmp_path / "model.pft").write_text(text)
        return command(name, tmp_path / "model.pft", *words, "--json")

    return run


@pytest.mark.parametrize("module", sorted({row.module for row in TABLE}))
def test_the_rows_list_just_the_tasks_that_an_engine_overrides(module):
    path, _, name = module.partition(":")
    engine = getattr(import_module(path), name)
    overridden = {task for task in get_args(Task) if getattr(engine, task) is not getattr(Prepared, task)}
    assert overridden | {"time_scale"} == {task for row in TABLE if row.module == module for task in row.tasks}


def test_reading_the_table_imports_no_engine():
    script = "import sys, pha.engines.route; print(*(name for name in sys.modules if name.startswith('pha.engines.')))"
    imported = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert set(imported.split()) == {
        "pha.engines.protocol",
        "pha.engines.table",
        "pha.engines.route",
        "pha.engines.contest",
    }


ENUMERATION = """
import itertools, math
from pha.engines.protocol import Prepared
from pha.results import Probability

class Enumeration(Prepared):
    def __init__(self, problem, options):
        self.problem = problem

    def probabilities(self, times, budget):
        circuit, queries, _, weights, _ = self.problem.ground(budget)

        def holds(literal, world):
            node = circuit.nodes[abs(literal)]
            value = world[node.number] == 1 if node.operator == "outcome" else all(holds(i, world) for i in node.inputs)
            return value == (literal > 0)

        worlds = list(itertools.product((0, 1), repeat=len(circuit.choices)))
        sums = [
            (label, time, sum(math.prod(row[s] for row, s in zip(weights(time), w)) for w in worlds if holds(root, w)))
            for label, root in queries
            for time in times
        ]
        return [Probability.between(label, time, value, value, "enumeration") for label, time, value in sums]
"""


def test_an_engine_is_one_file_and_one_row(monkeypatch, tmp_path, run):
    (tmp_path / "enumeration.py").write_text(ENUMERATION)
    monkeypatch.syspath_prepend(tmp_path)
    row = Entry("enumeration", "enumeration:Enumeration", {"static"}, {"probabilities", "time_scale"}, always(None))
    monkeypatch.setattr(table, "TABLE", (*TABLE, row))
    truth = (1 - math.exp(-1)) * (1 - math.exp(-2))
    (result,) = run("prob", STATIC, "--engine", "enumeration").data["results"]
    assert (result["engine"], result["probability"]) == ("enumeration", pytest.approx(truth))
    life = run("life", STATIC, "--engine", "enumeration").data
    assert (life["engine"], life["mttf"]) == ("enumeration", pytest.approx(1 + 1 / 2 - 1 / 3))
    checked = run("check", STATIC).data
    assert checked["agree"]
    assert "enumeration" in [row["engine"] for row in checked["engines"]]
    assert "does not compute importance" in run("importance", STATIC, "--engine", "enumeration").err


def test_what_auto_picks_does_not_depend_on_an_earlier_call():
    model = pha.loads(UNLIKE)
    assert [model.probability(engine=name).engine for name in ("lifted", "auto", "bn", "auto")] == [
        "lifted",
        "diagram",
        "bn",
        "diagram",
    ]


@pytest.mark.parametrize(
    ("name", "words", "figure", "truth"),
    [
        ("prob", [], lambda data: data["results"][0]["probability"], ERLANG),
        ("analyze", [], lambda data: data["prob"]["results"][0]["probability"], ERLANG),
        ("importance", [], lambda data: data["probability"], ERLANG),
        ("life", [], lambda data: data["mttf"], 2),
        ("sweep", ["--over", "r=1"], lambda data: data["rows"][0]["probability"], ERLANG),
    ],
)
def test_an_engines_options_work_in_every_command(run, name, words, figure, truth):
    def estimate(*options):
        return figure(run(name, DYNAMIC, *words, *options).data)

    first, again, other = (estimate("--engine", "simulation", "--error", 0.02, "--seed", seed) for seed in (1, 1, 2))
    assert first == again != other
    assert [first, other] == pytest.approx([truth] * 2, rel=0.1)
    coarse, fine = (estimate("--intervals", intervals) for intervals in (2, 40))
    assert abs(fine - truth) < abs(coarse - truth) < 0.3 * truth


def test_a_check_gives_each_engine_the_options_that_it_takes(run):
    done = run("check", DYNAMIC, "--seed", 7, "--intervals", 20, "--error", 0.01).data
    notes = {row["engine"]: row["note"] for row in done["engines"]}
    assert done["agree"]
    assert "seed 7" in notes["simulation"]
    assert "of 20 intervals" in notes["bn"]


def test_a_seed_serves_an_analysis_if_it_serves_any_part():
    found = pha.loads(SLICED).analyze(seed=3)
    assert found.probability.probability == found.importance.probability == pytest.approx(1 - math.exp(-2))


def test_a_study_with_another_seed_is_another_study(tmp_path):
    options = {"output": tmp_path / "study.csv", "engine": "simulation", "error": 0.05}
    pha.loads(DYNAMIC).sweep({"r": [1]}, seed=1, **options)
    with pytest.raises(pha.InputError, match="another model or question"):
        pha.loads(DYNAMIC).sweep({"r": [1, 2]}, seed=2, **options)


@pytest.mark.parametrize("name", ["prob", "analyze", "importance", "life", "check"])
@pytest.mark.parametrize("option", ["--seed", "--intervals"])
def test_an_option_that_could_only_be_ignored_is_refused(run, name, option):
    done = run(name, STATIC, option, 3)
    assert done.status == 2
    assert option in done.err


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (DYNAMIC, {"engine": "chain", "seed": 1}, "--seed is for the simulation engine"),
        (DYNAMIC, {"engine": "diagram"}, "order of failures.*chain, bn, simulation"),
        (STATIC, {"engine": "diagram", "max_explanations": 1}, "--engine search"),
        (SLICED, {"engine": "lifted"}, "time slices"),
    ],
)
def test_a_refusal_says_what_would_work(text, options, words):
    with pytest.raises(InapplicableError, match=words):
        pha.loads(text).probability(**options)


def test_a_misspelt_engine_gets_a_hint():
    with pytest.raises(pha.InputError, match="Did you mean 'diagram'"):
        pha.loads(STATIC).probability(engine="diagramm")


def test_a_width_does_not_leave_a_life_with_bounds():
    assert pha.loads(STATIC).life(engine="search", error=0.5).mttf == pytest.approx(1 + 1 / 2 - 1 / 3)


def test_the_search_stops_a_list_where_it_is_told_to():
    model = pha.loads("event a ~ 0.3\nevent b ~ 0.2\nevent c ~ 0.1\ntop te = a or b or c")
    assert [row.probability for row in model.explanations(max_explanations=2)] == [0.3, 0.2]
    short, whole = model.cut_sets(max_explanations=2), model.cut_sets(max_explanations=3)
    assert ([row.events for row in short], short.count, short.complete) == ([("a",), ("b",)], None, False)
    assert (whole.count, whole.complete) == (3, True)


def test_uncertainty_takes_an_engine():
    text = "param p = uniform_deviate(0, 0.2)\ntype T = 1..4\nevent u(T) ~ p\ntop te = all(u(i) for i in T)"
    diagram, lifted = (pha.loads(text).uncertainty(trials=2000, engine=name) for name in ("diagram", "lifted"))
    assert (diagram.engine, lifted.engine) == ("diagram", "lifted")
    assert [diagram.mean, lifted.mean] == pytest.approx([0.2**4 / 5] * 2, rel=0.15)
    with pytest.raises(InapplicableError, match="draw of its own"):
        pha.loads(text.replace("u(T) ~ p", "u(i: T) ~ uniform_deviate(0, 0.2 / i)")).uncertainty(engine="lifted")


@pytest.mark.parametrize("name", ["pump, left", "not ready", "a at 5", "x ( 1 )"])
def test_a_goal_is_never_read_back_from_its_label(name):
    tree = f'toplevel "top";\n"top" and "{name}" "b";\n"{name}" lambda=2;\n"b" lambda=1;'
    model = pha.loads(tree, "dft")
    assert model.life(f'"{name}" or b').mttf == pytest.approx(1 / 3)
    assert model.life(given=f'"{name}"', at=1).mttf == pytest.approx(1.1, abs=0.1)


def test_classes_name_the_engine_that_found_them():
    assert pha.loads(STATIC).parametric_cut_sets().engine == "diagram"


def test_the_search_stops_a_list_of_classes_where_it_is_told_to():
    text = "type T = 1..2\nevent a ~ 0.3\nevent b ~ 0.2\nevent u(T) ~ 0.1\ntop te = a or b or any(u(i) for i in T)"
    found = pha.loads(text).parametric_cut_sets(max_explanations=2)
    assert (found.engine, [row.events for row in found]) == ("search", [("a",), ("b",)])


def test_an_engine_is_a_name():
    with pytest.raises(TypeError, match="an engine is a name"):
        pha.loads(STATIC).probability(engine=None)


def test_failure_times_list_only_what_the_user_named(theories):
    listed = {row.query.partition("(")[0] for row in pha.load(theories / "pumps.pft").failure_times(bins=1)}
    assert listed == {"no_flow", "train", "intake", "pump", "valve"}
