"""Terms and built-in predicates, against what standard Prolog defines."""

import pickle

import pytest

from pha.budget import Budget
from pha.errors import InputError, LimitError
from pha.formats.theory.library import program_of
from pha.formats.theory.reader import read_goal, read_theory
from pha.logic.grounder import Grounder
from pha.logic.printing import show
from pha.logic.unification import subsumes


def solutions(goal):
    grounder = Grounder(program_of(read_theory(f"g(X) :- {goal}.", "")), Budget())
    return [show(values[0]) for values, *_ in grounder.solve(read_goal("g(X)")).answers]


@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("functor(f(a,b), N, A), X = [N,A]", ["[f,2]"]),
        ("functor(7, N, A), X = [N,A]", ["[7,0]"]),
        ("functor(X, f, 2), X = f(1,2)", ["f(1,2)"]),
        ("functor(X, a, 0)", ["a"]),
        ("f(a,b) =.. X", ["[f,a,b]"]),
        ("a =.. X", ["[a]"]),
        ("X =.. [f,1]", ["f(1)"]),
        ("plus(2, 3, X) ; plus(2, X, 3) ; plus(X, 2, 9)", ["5", "1", "7"]),
        ("succ(X, 0)", []),
        ("length([a|b], X)", []),
        ("msort([f(a), b, 1, 1.0, g(a,b), a], X)", ["[1.0,1,a,b,f(a),g(a,b)]"]),
        ("Y @< 0, f(a,1) @< f(a,2), f(Y) @>= f(Y), X = yes", ["yes"]),
        ("f(A,B) =@= f(C,D), f(A,A) \\=@= f(C,D), X = yes", ["yes"]),
        ("X is 2 ** 10 ; X is 4 ** 0.5 ; X is 1 << 5", ["1024", "2.0", "32"]),
        ("X is floor(100 * pi)", ["314"]),
        ('"a" == "a", "a" \\== a, X = "a"', ['"a"']),
        ("X = f(X)", []),
    ],
)
def test_a_built_in_has_its_standard_solutions(goal, expected):
    assert solutions(goal) == expected


@pytest.mark.parametrize(
    ("goal", "error", "words"),
    [
        ("X =.. [1,2]", InputError, "an atom to name one"),
        ("sort([a|_], X)", InputError, "a whole list"),
        ("length(X, 2000000)", LimitError, "1,000,000 parts"),
        ("X is 2 ** 100000", LimitError, "bits"),
        ("X is 1 << 100000", LimitError, "bits"),
    ],
)
def test_a_built_in_refuses_what_it_cannot_do(goal, error, words):
    with pytest.raises(error, match=words):
        solutions(goal)


@pytest.mark.parametrize(
    ("general", "instance", "holds"),
    [
        ("f(X,Y)", "f(a,a)", True),
        ("f(X,X)", "f(a,b)", False),
        ("f(g(X))", "f(h(a))", False),
        ("f(a)", "f(X)", False),
    ],
)
def test_a_term_subsumes_just_its_instances(general, instance, holds):
    assert (subsumes(read_goal(general), read_goal(instance)) is not None) == holds


def test_a_term_survives_pickling_and_prints_as_it_was_written():
    written = 'f(X,[1,2.5|T],"text")'
    copy = pickle.loads(pickle.dumps(read_goal(written)))
    assert copy == read_goal(written)
    assert repr(copy) == written
