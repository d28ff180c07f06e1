"""What is written for ProbLog avoids what it lacks and means the same. These tests need no ProbLog."""

import pytest

import pha
from pha.errors import InapplicableError, LimitError


@pytest.mark.parametrize(
    ("text", "lacking", "expected"),
    [
        ("prob p=a:0.2, p=b:0.5, p=c:0.3. g <- ~p=a & p \\= b. query(g).", "=", 0.3),
        ("0.1::m(_). 0.5::goal. query((m(1), \\+ m(2), goal)).", "query((", 0.1 * 0.9 * 0.5),
        ("0.3::write(x). 0.5::write_(x). g :- write(x), write_(x). query(g).", "write(", 0.15),
        ("0.5::'\\a'. 0.3::'a\\\\'. g :- '\\a', 'a\\\\'. query(g).", "\\'", 0.15),
        ("1.234567890123e-8::a. query(a).", "e-08", 1.234567890123e-8),
        ("n(2). n(3). P::g :- (n(X) -> P is 0.01*X^2 ; P = 1). query(g).", "^", 0.04),
        ("0.4::a. 0.5::b. g :- (a -> b ; 1 < 2). query(g).", "->", 0.4 * 0.5 + 0.6),
        ("0.4::a. 0.5::b. g :- (a -> b). query(g).", "->", 0.2),
        ("0.5::a(_). g :- forall((a(1), a(2)), a(3)). query(g).", "forall", 1 - 0.5**3),
        ("0.4::a(1). 0.9::a(2). g :- once(member(X,[1,2])), a(X). query(g).", "once", 0.4),
        ("0.4::a(3). g :- ignore(fail), sumlist([1,2],X), G = a(X), G. query(g).", "sumlist", 0.4),
    ],
)
def test_a_rewritten_theory_has_the_same_probability(text, lacking, expected):
    written = pha.loads(text, "pl").convert("problog")
    assert lacking not in written
    assert float(pha.loads(written, "pl").probability()) == pytest.approx(expected, rel=1e-12)


def test_what_cannot_be_rewritten_is_refused():
    with pytest.raises(InapplicableError, match="string/1"):
        pha.loads("g :- string(a). query(g).", "pl").convert("problog")
    with pytest.raises(LimitError, match="nested too deeply"):
        pha.loads("0.5::a. g :- " + "\\+ " * 5000 + "a. query(g).", "pl").convert("problog")
