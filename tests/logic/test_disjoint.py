"""Conversion 2 of a user's own theory."""

import math
from itertools import islice

import pytest

import pha
from pha.conversions.conversion2_of_theory.exclusive import is_exclusive
from pha.errors import InputError, LimitError
from pha.formats.theory.library import program_of
from pha.formats.theory.reader import read_theory


def converted(text):
    return pha.loads(text, "pha").convert("theory2")


def test_it_reads_as_in_the_paper():
    text = converted(
        "disjoint([a(I,w):0.9, a(I,f):0.1]). disjoint([b(w):0.8, b(f):0.2]). g(I) :- a(I,f). g(I) :- b(f)."
    )
    assert "g(I,f) :- a(I,f).\ng(I,f) :- a(I,w), b(f).\ng(I,w) :- a(I,w), b(w).\n" in text


@pytest.mark.parametrize(
    ("text", "truth", "parametric"),
    [
        ("0.1::a(_). n(1). n(2). n(3). s(I) :- a(I). g :- n(I), s(I).", 1 - 0.9**3, True),
        ("0.1::a(_). g :- between(1,30,I), a(I).", 1 - 0.9**30, True),
        ("0.9::a(_). g :- " + ", ".join(f"a({i})" for i in range(20)) + ". g :- \\+a(1).", 0.9**20 + 0.1, True),
        ("prob p=a:0.2, p=b:0.3, p=c:0.5. 0.5::c. v=on <- ~p=a & c. v=on <- p=b. g <- v=on.", 0.55, True),
        ("0.3::a(_). s(X) :- X > 1, a(X). s(X) :- X =< 1, \\+ a(X). g :- s(1) ; s(2).", 0.79, True),
        ("0.3::a. 0.5::g :- a. 0.2::g. g(_) :- fail.", 0.32, True),
        ("0.3::a(1). 0.2::a(X). g :- a(1), \\+ a(2).", 0.44 * 0.8, False),
        ("0.5::e(1,2). 0.5::e(2,1). 0.5::e(2,3). p(1). p(Y) :- e(X,Y), p(X). g :- \\+ p(3).", 0.75, False),
        ("prob p=a:0.2, p=b:0.8. g <- p \\= a.", 0.8, False),
    ],
)
def test_its_explanations_add_up_to_the_probability(text, truth, parametric):
    written = converted(text + " query(g).")
    model = pha.loads(written, "pha")
    assert ("It is ground" not in written) == parametric
    assert float(model.probability()) == pytest.approx(truth)
    assert math.fsum(explanation.probability for explanation in model.explanations()) == pytest.approx(truth)


def test_a_theory_with_no_query_is_ground_for_the_heads_that_nothing_calls():
    model = pha.loads(converted("0.5::e(1). 0.5::e(2). g :- e(_)."), "pha")
    assert float(model.probability("g")) == 0.75


def test_an_infinite_theory_whose_bodies_exclude_each_other_needs_no_change(theories):
    model = pha.loads(pha.load(theories / "retry.pha").convert("theory2"), "pha")
    assert math.fsum(found.probability for found in islice(model.explanations("lost"), 25)) == pytest.approx(1 / 36)


@pytest.mark.parametrize(
    ("rules", "exclusive"),
    [
        ("p(N) :- a(N,y). p(N) :- a(N,n), p(s(N)).", True),
        ("p(N) :- b(N). p(N) :- \\+ b(N), a(N,_), p(s(N)).", True),
        ("p(N) :- a(N,y). p(N) :- b(N), p(s(N)).", False),
        ("p(N) :- a(N,y). p(N) :- a(s(N),n), p(s(N)).", False),
        ("p(N) :- a(N,_), b(N). p(N) :- a(N,n), p(s(N)).", False),
        ("p(N) :- a(N,y). p(N) :- a(N,n), d(X), b(X), p(s(N)). d(1). d(2).", False),
        ("p(N) :- a(N,y), \\+ q(N). p(N) :- a(N,n), p(s(N)). q(N) :- b(N), b(s(N)).", False),
    ],
)
def test_an_infinite_theory_passes_only_if_its_proofs_cannot_overlap(rules, exclusive):
    theory = read_theory(f"disjoint([a(N,y):0.5, a(N,n):0.5]). prob b(N):0.1. {rules} query(p(z)).", "")
    assert is_exclusive(program_of(theory)) == exclusive


def test_what_cannot_be_ground_is_refused():
    with pytest.raises(LimitError, match="no finite grounding"):
        converted("0.1::a(_). 0.1::b(_). p(N) :- a(N). p(N) :- b(N), p(s(N)). query(p(z)).")
    with pytest.raises(InputError, match="query"):
        converted("0.5::a. p :- q, a. q :- p.")
