"""The search engine's bounds, its ways of stopping, and its explanations."""

import math
from itertools import islice, pairwise

import pytest

import pha
from pha.budget import Budget
from pha.engines.route import Route
from pha.errors import InapplicableError, LimitError, ModelWarning
from pha.formats.theory.reader import read_theory
from pha.subjects.question import EngineOptions
from pha.subjects.theory import TheorySubject

RETRY = "0.5::retry(_). 0.1::fatal(_). lost(N) :- fatal(N). lost(N) :- \\+fatal(N), retry(N), lost(s(N))."
COUNT = """0.3::bad(_). least(0,_). least(K,I) :- K > 0, I >= K, J is I-1, (bad(I), L is K-1, least(L,J) ; least(K,J)).
    query(least(8,20))."""
AT_LEAST_8_OF_20 = math.fsum(math.comb(20, k) * 0.3**k * 0.7 ** (20 - k) for k in range(8, 21))


def search_of(text, queries=()):
    problem = TheorySubject(read_theory(text, "")).pose(queries, (), Budget())
    return Route(problem, EngineOptions("search"))


def searched(budget, queries=()):
    return search_of(COUNT, queries).probabilities([None], budget)


def listed(text, query="g", count=None):
    found = islice(pha.loads(text, "pl").explanations(query), count)
    return [
        (set(explanation.hypotheses), pytest.approx(explanation.probability, rel=1e-9, abs=0)) for explanation in found
    ]


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        (RETRY + " query(lost(z)).", 2 / 11),
        (RETRY + " query(\\+lost(z)).", 9 / 11),
        (RETRY + " evidence(lost(z)). query(fatal(z)).", 0.55),
        ("0.5::c(_). n(0). n(M) :- n(N), c(N), M is N+1. g :- n(N), N mod 2 =:= 1, \\+c(N). query(g).", 1 / 3),
        ("0.5::r(_). w(N) :- r(N), \\+ w(s(N)). query(w(z)).", 1 / 3),
        ("0.5::c(_). g :- between(1,inf,N), c(N). query(g).", 1),
        (
            "0.3::up(_). hit(0,_). hit(X,T) :- X>0, X<4, U is T+1, (up(T), Y is X+1 ; \\+up(T), Y is X-1), hit(Y,U)."
            " query(hit(2,0)).",
            0.49 / 0.58,
        ),
    ],
)
def test_bounds_on_an_infinite_theory_close_in_on_the_truth(text, truth):
    steps = []
    for step in pha.loads(text, "pl").anytime():
        steps.append(step)
        assert step.lower <= truth <= step.upper
        if step.upper - step.lower < 1e-6:
            break
    assert steps[-1].upper - steps[-1].lower < 1e-6
    assert all(a.lower <= b.lower and b.upper <= a.upper for a, b in pairwise(steps))


def test_auto_falls_to_the_search_and_stops_at_the_precision_of_a_float(theories):
    lost, late = pha.load(theories / "retry.pha").probabilities(exact=True)
    assert (lost.engine, lost.exact) == ("search", False)
    assert 1 / 36 - 1e-13 < lost.lower <= 1 / 36 <= lost.upper < 1 / 36 + 1e-13
    assert late.lower <= 0.28**3 * 0.7 / 0.72 <= late.upper


def test_a_query_with_a_variable_in_an_infinite_theory_lists_its_likely_instances(theories):
    with pytest.warns(ModelWarning, match="not listed"):
        first, second, *_ = pha.load(theories / "retry.pha").probabilities("ends(1,_,delivered)", error=1e-3)
    assert (first.query, second.query) == ("ends(1,1,delivered)", "ends(1,2,delivered)")
    assert second.lower <= 0.28 * 0.7 <= second.upper


@pytest.mark.parametrize(
    ("limit", "note"),
    [
        ({"error": 0.1}, "as close as was asked"),
        ({"relative_error": 0.5}, "as close as was asked"),
        ({"max_explanations": 2}, "after 2 explanations"),
        ({"seconds": 0}, "time ran out"),
    ],
)
def test_it_stops_where_it_is_told_to(limit, note):
    (row,) = pha.loads(COUNT, "pl").probabilities(engine="search", **limit)
    assert row.lower < AT_LEAST_8_OF_20 < row.upper
    assert note in row.note
    assert row.upper - row.lower <= limit.get("error", limit.get("relative_error", 1e300) * row.lower or 1)


def test_ctrl_c_returns_the_bounds_so_far():
    def interrupt(row):
        if row.lower > 0:
            raise KeyboardInterrupt

    budget = Budget(progress=interrupt)
    first, second = searched(budget, ("least(8,20)", "bad(1)"))
    assert budget.interrupted
    assert 0 < first.lower < AT_LEAST_8_OF_20 < first.upper
    assert (second.lower, second.upper, second.note) == (0, 1, "The search was interrupted.")


def test_what_is_dropped_for_lack_of_memory_stays_inside_the_bounds():
    pairs = "g :- between(1,9,I), a(I), b(I). 0.3::a(_). 0.3::b(_). h :- between(1,9,I), a(I). query((h, g))."
    route, truth = search_of(pairs), 1 - 0.91**9
    (row,) = route.probabilities([None], Budget(memory=80_000))
    assert 0 < row.lower < truth < row.upper < 1
    assert "memory" in row.note
    assert float(route.probabilities([None], Budget())[0]) == pytest.approx(truth)


def test_explanations_are_minimal_with_probabilities_0_and_1():
    text = "1.0::a. 0.5::b. 0.0::c. 0.0::d. 0.5::e. g :- a, b. g :- b. g :- c, d. g :- c, e, a. g :- c, e."
    assert listed(text) == [({"b"}, 0.5), ({"c", "e"}, 0), ({"c", "d"}, 0)]


def test_explanations_under_negation():
    text = "prob rain:0.3. prob p=ok:0.9, p=weak:0.07, p=dead:0.03. 0.2::clog. g :- rain, \\+ (p=ok ; p=weak, \\+clog)."
    assert listed(text) == [({"rain", "p=dead"}, 0.009), ({"rain", "p=weak", "clog"}, 0.0042)]
    assert listed("0.2::a. g :- \\+a.") == [({"not a"}, 0.8)]
    assert listed("0.2::a. g :- a, \\+a.") == []
    assert listed("0.2::a. g. g :- a.") == [(set(), 1)]


def test_the_chance_of_a_rule_is_named_after_it():
    assert listed("0.2::a. 0.5::g :- a. 0.3::g. 0.05::g.") == [({"g"}, 0.3), ({"a", "g if a"}, 0.1), ({"g #2"}, 0.05)]


def test_explanations_take_in_the_evidence():
    (found,) = pha.loads("0.2::a. 0.1::b. g :- a ; b.", "pl").explanations("g", given="not a")
    assert set(found.hypotheses) == {"b", "not a"}


def test_an_infinite_theory_has_an_endless_stream_of_explanations():
    found = listed(RETRY, "lost(z)", 25)
    assert [probability for _, probability in found] == [0.1 * 0.45**n for n in range(25)]
    assert found[1][0] == {"not fatal(z)", "retry(z)", "fatal(s(z))"}


def test_a_stream_cut_short_says_so():
    with pytest.raises(LimitError, match="memory"):
        list(search_of(COUNT).explanations(None, Budget(memory=1_000_000)))


def test_the_likeliest_of_very_many_tied_explanations_come_at_once(theories):
    first = next(pha.load(theories / "multiprocessor.pft", n=30, k=20).explanations())
    assert first.hypotheses == ("b(f)",)
    rows = list(islice(pha.load(theories / "multiprocessor.pft", n=30, k=20).explanations(), 1, 20))
    assert [row.probability for row in rows] == pytest.approx([(-math.expm1(-0.8)) ** 22] * 19)


def test_cut_set_filters(theories):
    system = pha.load(theories / "multiprocessor.pft")
    assert system.cut_sets(engine="search", summary=True).by_order == {1: 1, 2: 3, 3: 15, 4: 9}
    assert system.cut_sets(engine="search", max_order=2).count == 4
    assert system.cut_sets(engine="search", cutoff=1e-3).count == 9
    with pytest.raises(InapplicableError, match="prime implicants"):
        system.cut_sets(engine="search", prime_implicants=True)


def test_a_few_explanations_with_very_many_proofs():
    ring = " ".join(f"0.5::e({i},{(i + 1) % 5})." for i in range(5))
    found = listed(f"{ring} t(X,Y) :- e(X,Y) ; e(Y,X). t(X,Y) :- t(X,Z), t(Z,Y).", "t(0,2)")
    assert found == [({"e(0,1)", "e(1,2)"}, 0.25), ({"e(2,3)", "e(3,4)", "e(4,0)"}, 0.125)]


def test_a_shared_cause_does_not_hide_the_likeliest_explanation():
    text = """0.1::own(_). 0.15::weak(_). 0.05::common. lost(I) :- own(I) ; weak(I), common. least(0,_).
        least(K,I) :- K > 0, I >= K, J is I-1, (lost(I), L is K-1, least(L,J) ; least(K,J))."""
    first = next(pha.loads(text, "pl").explanations("least(15,40)"))
    assert "common" in first.hypotheses
    assert first.probability / 0.15**15 == pytest.approx(0.05)


def test_bounds_that_only_rounding_keeps_apart_end_the_search():
    text = """prob another(N,P):P. prob seen(I):0.45. prob noise:0.02. echo <- noise.
        count(N,N) <- ~another(N,0.15). count(N,K) <- another(N,0.15) & M is N+1 & count(M,K).
        echo <- count(0,K) & between(1,K,I) & seen(I)."""
    result = pha.loads(text, "pha").probability("echo", engine="search", exact=True)
    assert result.lower <= 1 - 0.98 * 0.85 / (1 - 0.15 * 0.55) <= result.upper
    assert "floating point" in result.note
