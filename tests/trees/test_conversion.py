"""The two conversions, beside Bobbio, Montani and Portinale's."""

import math
import re
from itertools import product

import pytest
from scipy import stats

import pha


def clauses(theory):
    return {re.sub(r"\s", "", line) for line in str(theory).splitlines() if ":-" in line}


def test_conversion_1_is_the_papers(theories):
    theory = pha.load(theories / "multiprocessor.pft").to_theory()
    assert clauses(theory) == {
        "mm(I):-mg(f),m(I,f).",
        "dm(I):-d(I,1,f),d(I,2,f).",
        "s(I):-p(I,f).",
        "s(I):-mm(I).",
        "s(I):-dm(I).",
        "skn:-s(1),s(2).",
        "skn:-s(1),s(3).",
        "skn:-s(2),s(3).",
        "te:-b(f).",
        "te:-skn.",
    }
    assert str(theory).count("disjoint(") == 5


def test_conversion_2_gives_each_gate_a_status():
    theory = pha.loads("event a ~ 0.1\nevent b ~ 0.2\ntop g = a or b").to_theory(disjoint=True)
    assert clauses(theory) == {"g(f):-a(f).", "g(f):-a(w),b(f).", "g(w):-a(w),b(w)."}


def test_a_replicator_under_or_stays_a_variable():
    theory = pha.loads("type Pump = 1..3\nevent p(Pump) ~ 0.1\ntop te = any(p(i) for i in Pump)").to_theory()
    assert clauses(theory) == {"te:-pump(I),p(I,f)."}


@pytest.mark.parametrize("disjoint", [False, True])
@pytest.mark.parametrize("k", [1, 2, 20, 39, 40])
def test_a_wide_vote_counts_rather_than_lists(disjoint, k):
    theory = pha.loads(f"type T = 1..40\nevent p(T) ~ 0.3\ntop te = atleast({k}, p(i) for i in T)").to_theory(
        disjoint=disjoint
    )
    assert len(clauses(theory)) <= 2 * 40**2
    assert float(theory.probability()) == pytest.approx(stats.binom.sf(k - 1, 40, 0.3))


@pytest.mark.parametrize("disjoint", [False, True])
def test_names_that_mean_something_in_a_theory(disjoint):
    text = """
        type Query = 1..2
        event call ~ modes(w: 0.1, f: 0.2)
        event call_ ~ 0.5
        event Length(Query) ~ 0.5
        gate query = any(Length(i) for i in Query)
        gate unused = call is f
        top fail = query and call is w and call_ "a label with */ and % in it"
    """
    model = pha.loads(text)
    theory = pha.loads(str(model.to_theory(disjoint=disjoint)), "pha")
    assert float(theory.probability()) == pytest.approx(0.75 * 0.1 * 0.5)
    assert float(theory.probability("unused(f)" if disjoint else "unused")) == pytest.approx(0.2)
    assert {frozenset(row.events) for row in model.cut_sets(engine="search")} == {
        frozenset({"call is w", "call_", f"Length({i})"}) for i in (1, 2)
    }


@pytest.mark.parametrize("engine", ["diagram", "search"])
def test_the_papers_figures(theories, engine):
    system = pha.load(theories / "multiprocessor.pft")
    assert float(system.probability(engine=engine)) == pytest.approx(0.224528, abs=1e-6)
    assert float(system.probability("d(1,1)", given="te", engine=engine)) == pytest.approx(0.8074582, abs=1e-7)
    found = system.cut_sets(engine=engine)
    likeliest = next(iter(found))
    assert (found.count, likeliest.probability, likeliest.posterior) == pytest.approx(
        (28, 0.091954, 0.409541), abs=1e-6
    )
    assert system.cut_sets(time=0, engine=engine).count == 28
    assert pha.load(theories / "plc.pft").cut_sets(engine=engine).count == 59


def test_a_curve_follows_the_closed_form(theories):
    def closed_form(time):
        b, mg, p, m, d = (-math.expm1(-rate * time) for rate in (2e-9, 3e-8, 5e-7, 3e-8, 8e-5))
        lost = [1 - (1 - p) * (1 - d**2) * (1 - memory) for memory in (0, m)]
        return b + (1 - b) * ((1 - mg) * stats.binom.sf(2, 8, lost[0]) + mg * stats.binom.sf(2, 8, lost[1]))

    times = [0, 100, 5000, 20000]
    curve = pha.load(theories / "multiprocessor.pft", n=8, k=6).unreliability(times)
    assert curve.tolist() == pytest.approx([closed_form(time) for time in times], rel=1e-9)


@pytest.mark.parametrize(
    ("gate", "holds"),
    [
        ("xor(a, b, c, d)", lambda *failed: sum(failed) % 2),
        ("not xor(a, b, true, c)", lambda a, b, c, d: (a + b + c) % 2),
        ("xor(a, true) or xor(b, false)", lambda a, b, c, d: not a or b),
        ("not atleast(2, a, b, c, d)", lambda *failed: sum(failed) < 2),
        ("atleast(2, a, true, b, false) and not (c and d)", lambda a, b, c, d: (a or b) and not (c and d)),
    ],
)
def test_both_conversions_keep_a_gates_truth_table(gate, holds):
    chances = {"a": 0.1, "b": 0.25, "c": 0.6, "d": 0.3}
    truth = math.fsum(
        math.prod(p if failed else 1 - p for p, failed in zip(chances.values(), world, strict=True))
        for world in product((False, True), repeat=4)
        if holds(*world)
    )
    tree = pha.loads("".join(f"event {name} ~ {p}\n" for name, p in chances.items()) + f"top te = {gate}")
    assert float(tree.to_theory().probability()) == pytest.approx(truth)
    explanations = tree.to_theory(disjoint=True).explanations()
    assert math.fsum(explanation.probability for explanation in explanations) == pytest.approx(truth)
