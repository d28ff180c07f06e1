"""ProbLog and pha read each other's programs and agree."""

import sys
import warnings
from pathlib import Path

import pytest
from logic.random_programs import RandomProgram

import pha
from pha.errors import InapplicableError

PROGRAMS = sorted((Path(__file__).parent / "programs").glob("*.pl"))


@pytest.fixture(scope="module")
def problog():
    """Return a function from a program's text to its answers. ProbLog's own warnings are not ours to fail on."""
    limit = sys.getrecursionlimit()  # which importing ProbLog raises
    with warnings.catch_warnings(action="ignore"):
        pytest.importorskip("pysdd")
        package = pytest.importorskip("problog")

    def answers(text):
        with warnings.catch_warnings(action="ignore"):
            results = package.get_evaluatable("sdd").create_from(package.program.PrologString(text)).evaluate()
        return {str(query).replace(" ", ""): probability for query, probability in results.items()}

    yield answers
    sys.setrecursionlimit(limit)


def ours(model, **options):
    return {row.query.replace(" ", ""): float(row) for row in model.probabilities(**options)}


def close(values):
    return pytest.approx(values, rel=1e-9, abs=1e-13)


def possible(answers):
    return {query: probability for query, probability in answers.items() if probability}


@pytest.mark.parametrize("path", PROGRAMS, ids=lambda path: path.stem)
def test_a_problog_program_runs_unchanged(problog, path):
    expected, model = possible(problog(path.read_text())), pha.load(path)
    assert possible(ours(model, engine="diagram")) == close(expected)
    assert possible(ours(model, engine="search")) == close(expected)
    assert possible(ours(pha.loads(model.convert("problog"), "pl"))) == close(expected)
    assert possible(ours(pha.loads(model.convert("theory2"), "pha"))) == close(expected)


@pytest.mark.parametrize("seed", range(6))
def test_problog_reads_a_random_program(problog, seed):
    case = RandomProgram(seed, cycles=False)  # ProbLog mistakes some positive cycles for negative ones
    converted = pha.loads(case.theory + "query(t(1)).", "pl").convert("problog")
    assert problog(converted) == close({"t(1)": case.mass(lambda true: ("t", 1) in true)})


@pytest.mark.parametrize("disjoint", [False, True])
def test_problog_reads_the_multiprocessor(problog, theories, disjoint):
    converted = pha.load(theories / "multiprocessor.pft").to_theory(disjoint=disjoint).convert("problog")
    assert list(problog(converted).values()) == close([0.22452833677010345])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("prob p=a:0.2, p=b:0.5, p=c:0.3. g <- ~p=a & p \\= b. query(g).", 0.3),
        ("disjoint([m(I,w):0.9, m(I,f):0.1]). query((m(1,f), \\+ m(2,f))).", 0.09),
        ("0.3::length(a,b). 0.5::write(x). g :- length(a,b), write(x). query(g).", 0.15),
        ("0.3::'it''s'. 0.5::'a\\\\'(1). 0.5::'\\a'. g :- 'it\\'s', 'a\\\\'(1), '\\a'. query(g).", 0.075),
        ("1.234567890123e-8::a. query(a).", 1.234567890123e-8),
        ("n(2). n(3). P::g :- (n(X) -> P is 0.01*X^2 ; P = 1). query(g).", 0.04),
        ("0.4::a. 0.5::b. g :- (a -> b ; 1 < 2). query(g).", 0.8),
        ("0.5::a(_). 0.4::g :- forall((between(1,3,X), X > 1), a(X)). query(g).", 0.1),
        ("0.4::a(_). g :- once(member(X,[1,2])), a(X). query(g).", 0.4),
    ],
)
def test_what_problog_lacks_is_rewritten(problog, text, expected):
    model = pha.loads(text, "pl")
    assert float(model.probability()) == pytest.approx(expected, rel=1e-12)
    assert list(problog(model.convert("problog")).values()) == pytest.approx([expected], rel=1e-12)


def test_a_built_in_that_cannot_be_rewritten_is_refused():
    with pytest.raises(InapplicableError, match="msort/2"):
        pha.loads("g :- msort([b,a],_). query(g).", "pl").convert("problog")
