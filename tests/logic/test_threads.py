"""One program, ground by several threads at once."""

import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from pha.budget import Budget
from pha.formats.theory.library import program_of
from pha.formats.theory.reader import read_goal, read_theory
from pha.logic.grounder import Grounder
from pha.logic.program import Program
from pha.logic.terms import Var
from pha.logic.unification import variant

THREADS = 4
CLAUSE = """p({i}, X) :- n(X), X > 1, \\+ (n(_Y), _Y > X + 2), (X < 5 -> Z = X ; Z = 0), findall(W, n(W), All),
    member(Z, All), forall(n(V), V > 0), (X =:= 3 ; X =:= 4)."""


@pytest.fixture
def frequent_switches():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    yield
    sys.setswitchinterval(before)


def answers(program, goal):
    return [values for values, *_ in Grounder(program, Budget()).solve(read_goal(goal)).answers]


def together(work):
    start = Barrier(THREADS)

    def run(_):
        start.wait()
        return work()

    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(run, range(THREADS)))


@pytest.mark.usefixtures("frequent_switches")
def test_every_thread_gets_every_answer():
    theory = read_theory("n(1). n(2). n(3). n(4). n(5). " + " ".join(CLAUSE.format(i=i) for i in range(30)), "")
    for _ in range(3):
        program = program_of(theory)
        found = together(lambda program=program: answers(program, "p(I, X)"))
        assert found == [[(i, x) for i in range(30) for x in (3, 4)]] * THREADS


@pytest.mark.parametrize("body", ["n(X), X > 1, X < 3", "n(X), \\+ (X = 1 ; X = 3)", "n(X), (X = 2 -> true ; fail)"])
def test_a_second_grounding_may_run_between_any_two_lines_that_prepare_a_step(body):
    theory = read_theory(f"n(1). n(2). n(3). g(X) :- {body}.", "")

    def interrupted_at(line):
        program, lines, found = program_of(theory), [], []

        def trace(frame, event, _):
            if event == "line":
                lines.append(frame.f_lineno)
                if len(lines) == line:
                    found.append(answers(program, "g(X)"))
            return trace if frame.f_globals["__name__"] == Program.__module__ else None

        before = sys.gettrace()
        sys.settrace(trace)
        try:
            found.append(answers(program, "g(X)"))
        finally:
            sys.settrace(before)
        return found

    line = 1
    while len(found := interrupted_at(line)) == 2:
        assert found == [[(2,)], [(2,)]]
        line += 1
    assert line > 20


def test_threads_that_both_load_the_library_use_the_same_copy():
    library, loading = read_theory("0.5::coin.", ""), Barrier(THREADS)

    def load():
        loading.wait(10)
        return Program(library, None)

    program = Program(read_theory(" ".join(f"g({i}) :- coin." for i in range(THREADS)), ""), load)
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(lambda i: answers(program, f"g({i})"), range(THREADS)))
    grounder = Grounder(program, Budget())
    grounder.solve(read_goal("g(_)"))
    assert len(grounder.ground.choices) == 1


@pytest.mark.usefixtures("frequent_switches")
def test_different_variables_get_different_numbers_in_every_thread():
    many = tuple(Var(f"X{i}") for i in range(5000))
    assert together(lambda: len(set(variant(many, {})[0]))) == [5000] * THREADS
