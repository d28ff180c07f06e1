"""Work on a theory stays within its memory, and stops when its time is out."""

import gc
import subprocess
import sys
import weakref

import pytest

import pha
from pha.budget import Budget, resident
from pha.engines.search import engine
from pha.errors import LimitError
from pha.formats.theory.library import program_of
from pha.formats.theory.reader import read_theory
from pha.logic.grounder import Grounder
from pha.logic.terms import Var

PEAK = """
import sys, pha, pha.engines.search.engine, pha.engines.diagram.engine
from pha.budget import resident
model = pha.loads(sys.argv[1], "pl")
before = resident()
try:
    model.probabilities(memory=int(sys.argv[2]))
except pha.LimitError as error:
    assert "MiB" in str(error), error
print(next(int(line.split()[1]) for line in open("/proc/self/status") if "VmHWM" in line) * 1024 - before)
"""


@pytest.mark.skipif(not resident(), reason="the system does not report the size of a process")
@pytest.mark.parametrize(
    "text",
    [
        "0.5::c. l([]) :- c. l([X|T]) :- l(T), (X = a ; X = b ; X = d). query(l(_)).",
        "0.5::c. g(L) :- c, between(1, 100, _), length(L, 900000). query(g(_)).",
        "0.5::c. g(Y) :- c, between(1, 1000000, X), Y is 2**12000 - X. query(g(_)).",
    ],
)
def test_an_open_query_stays_within_its_memory(text):
    memory = 12 * 2**20
    run = subprocess.run([sys.executable, "-c", PEAK, text, str(memory)], capture_output=True, text=True, check=True)
    assert int(run.stdout) < 1.2 * memory


def test_a_grounder_that_fails_is_freed_without_the_collector():
    program = program_of(read_theory("0.5::c. n(0) :- c. n(Y) :- n(X), Y is X + 1. g :- n(_).", ""))
    grounder = Grounder(program, Budget(memory=100_000))
    ground = weakref.ref(grounder.ground)
    gc.disable()
    try:
        with pytest.raises(LimitError, match="MiB"):
            grounder.solve("g")
        del grounder
        assert ground() is None
    finally:
        gc.enable()


def test_a_variable_lives_only_while_it_is_used():
    variable = Var("Passing")
    assert Var("Passing") is variable
    gone = weakref.ref(variable)
    del variable
    assert gone() is None
    assert "Passing" not in Var._living


def test_a_grid_is_not_converted_once_the_time_is_out(monkeypatch, theories):
    converted, bounding = [], engine._Bounding

    def last_in_time(problem, moment, most, budget):
        converted.append(moment)
        budget.deadline = 0
        return bounding(problem, moment, most, budget)

    monkeypatch.setattr(engine, "_Bounding", last_in_time)
    rows = pha.load(theories / "multiprocessor.pft").probabilities(time=[1, 2, 3], engine="search")
    assert converted == [1]
    assert [(row.lower, row.upper) for row in rows] == [(0, 1)] * 3


def test_a_converted_forall_reads_back_without_a_warning():
    text = "n(1). n(2). 0.5::a(X) :- n(X). 0.5::b(X) :- n(X). g :- forall(n(X), (a(X) ; b(X))). query(g)."
    converted = pha.loads(text, "pl").convert("problog")
    assert float(pha.loads(str(converted), "pl").probability()) == pytest.approx(0.75**2)


def test_a_limit_on_the_order_ends_the_cut_sets_of_an_infinite_theory():
    text = "0.3::lost(T); 0.2::late(T). g(T) :- lost(T). g(T) :- late(T), S is T + 1, g(S). query(g(0))."
    found = pha.loads(text, "pl").cut_sets(engine="search", max_order=2)
    assert [cut.events for cut in found] == [("lost(0)",), ("late(0)", "lost(1)")]
