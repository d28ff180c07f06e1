"""Words that are keywords in one notation and ordinary names in another."""

import pytest

import pha
from pha.errors import InputError, collected_warnings

EITHER = "0.5::a. 0.5::b. c :- a. c :- b. query(a).\n"  # P(a) = 1/2, P(a | c) = 2/3


def answered(text):
    with collected_warnings() as warnings:
        return float(pha.loads(text, "pl").probability()), warnings


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (EITHER + "1.0::evidence(c).", 2 / 3),
        (EITHER + "1::evidence(c, false).", 0),
        (EITHER + "evidence(c):1.0.", 2 / 3),
        (EITHER + "n(1). 1.0::evidence(c) :- n(1).", 2 / 3),
        (EITHER + "observe(c).", 2 / 3),
        (EITHER + "'observe'(c & ~b).", 1),
        (EITHER + "rule((d :- c)). observe(d).", 2 / 3),
        ("0.2::a. 1.0::query(a).", 0.2),
        ("prob a:0.2. predict(a).", 0.2),
        ("0.2::a. observe(bird). g :- observe(X), X = bird, a. query(g).", 0.2),
        ("0.2::audit. rule(audit). g :- call(rule, X), X. query(g).", 0.2),
        ("0.2::audit. rule(audit). g :- maplist(rule, [audit]), audit. query(g).", 0.2),
        ("0.2::audit. rule(audit). evidence(rule(audit)). query(audit).", 0.2),
        ("0.2::audit. rule(audit). predict rule(audit) & audit.", 0.2),
        ("0.2::a. rule(1). rule(a). query(a).", 0.2),
        ("0.2::a. fact(0, 1). load(a). table(a). query(a).", 0.2),
    ],
)
def test_the_rest_of_the_theory_says_what_is_meant(text, expected):
    assert answered(text) == (pytest.approx(expected), [])


@pytest.mark.parametrize(
    ("text", "expected", "words"),
    [
        ("0.2::audit.\nrule(audit). query(audit).", 0.2, "fact of rule/1"),
        (":- dynamic audit/0.\nrule(audit). query(audit).", 0, "fact of rule/1"),
        ("0.2::audit. rule((g :- audit)).\nrule(audit). query(g).", 1, "Poole's way"),
        ("prob a:0.2.\nrule(c). g :- a, c. query(g).", 0.2, "Poole's way"),
        ("query(g).\n0.2::g :- 3 is 1 '+'(2).", 0.2, "comma"),
        ("link(1).\nrule(link(2)). query(link(2)).", 1, "Poole's way"),
        ("g :- evidence(print). query(g).\n0.3::evidence(print).", 0.3, "ordinary predicate"),
        (EITHER + "observe(c). g :- observe(_).", 0.5, "ordinary predicate"),
        (EITHER + "observe(cc).", 0.5, "observe/1"),
        (EITHER + "observe(c, true).", 0.5, "observe/2"),
        (EITHER + "observe(c) :- true, true.", 0.5, "observe/1"),
        (EITHER + "0.9::observe(c).", 0.5, "observe/1"),
        (EITHER + "evidence(c, true, 1).", 0.5, "evidence/3"),
        (EITHER + "query(a, c).", 0.5, "query/2"),
        (EITHER + "prob(a, 0.3).", 0.5, "prob/2"),
        (EITHER + "disjoint([a, b]).", 0.5, "disjoint/1"),
        (EITHER + "disjoint([a:0.5, z:0.5]) :- b.", 0.5, "disjoint/1"),
        (EITHER + "assumable(a).", 0.5, "assumable/1"),
        (EITHER + "fact(a).", 0.5, "fact/1"),
        (EITHER + "ask(c).", 0.5, "ask/1"),
        (EITHER + "prob(x). prob(y:0.5). g :- prob(_).", 0.5, "declares a choice"),
        (EITHER + "pump=ok:0.9.", 0.5, "part of the value"),
    ],
)
def test_a_doubtful_reading_has_a_warning(text, expected, words):
    probability, (warning,) = answered(text)
    assert probability == pytest.approx(expected)
    assert warning.startswith("<pl>:2:")
    assert words in warning


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("0.9::evidence(c).", "uncertain"),
        ("0.5::evidence(c); 0.5::evidence(b).", "uncertain"),
        ("0.3::query(c).", "uncertain"),
        ("\\+evidence(c).", "negated"),
        ("1.0::evidence(c) :- b.", "no chance"),
        ("prob a:0.3 <- b.", "body"),
        ("observe c <- b.", "body"),
        ("observe(c). observe(cc).", "cc/0 is not defined"),
        ("g :- evidence(c). evidence(c). evidence(g).", "cannot be called"),
    ],
)
def test_what_has_no_reading_is_refused_where_it_stands(line, words):
    with pytest.raises(InputError, match=words) as refusal:
        answered(EITHER + line)
    assert refusal.value.location.line == 2
