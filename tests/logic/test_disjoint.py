"""Conversion 2 of a user's own theory."""

import math

import pytest

import pha
from pha.errors import InputError, LimitError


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
        ("prob p=a:0.2, p=b:0.3. 0.5::c. v=on <- ~p=a & c. v=on <- p=b. g <- v=on.", 0.55, True),
        ("0.3::a(_). s(X) :- X > 1, a(X). s(X) :- X =< 1, \\+ a(X). g :- s(1) ; s(2).", 0.79, True),
        ("0.3::a. 0.5::g :- a. 0.2::g. g(_) :- fail.", 0.32, True),
        ("0.3::a(1). 0.2::a(X). g :- a(1), \\+ a(2).", 0.44 * 0.8, False),
        ("0.5::e(1,2). 0.5::e(2,1). 0.5::e(2,3). p(1). p(Y) :- e(X,Y), p(X). g :- \\+ p(3).", 0.75, False),
        ("prob p=a:0.2, p=b:0.3. g <- p \\= a.", 0.8, False),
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


def test_what_cannot_be_ground_is_refused(theories):
    with pytest.raises(LimitError, match="no finite grounding"):
        pha.load(theories / "retry.pha").convert("theory2")
    with pytest.raises(InputError, match="query"):
        converted("0.5::a. p :- q, a. q :- p.")
