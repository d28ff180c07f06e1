import math
from itertools import combinations, product

import pytest
from mef.mef_text import TIME, answers, events, gate, model, needs_scram, refs, scram_report, tag
from scipy.integrate import quad

import pha
from pha.errors import InapplicableError, InputError, LimitError

Q = 0.1
# For four members: the model, its first level, its factors, and the probability of one event of each size.
MODELS = [
    ("beta-factor", 4, [0.2], [0.8 * Q, 0, 0, 0.2 * Q]),
    ("MGL", 2, [0.2, 0.3, 0.4], [0.8 * Q, 0.2 * 0.7 * Q / 3, 0.06 * 0.6 * Q / 3, 0.024 * Q]),
    ("MGL", 2, [0.2], [0.8 * Q, 0.2 * Q / 3, 0, 0]),
    ("alpha-factor", 1, [0.8, 0.1, 0.06, 0.04], [x * Q / 1.34 for x in (0.8, 0.2 / 3, 0.18 / 3, 0.16)]),
    ("alpha-factor", 1, [0.9, 0.1], [0.9 * Q / 1.1, 0.2 / 3 * Q / 1.1, 0, 0]),
    ("phi-factor", 1, [0.7, 0.2, 0.06, 0.04], [0.7 * Q, 0.2 * Q, 0.06 * Q, 0.04 * Q]),
]
PFT_NAMES = {"beta-factor": "beta_factor", "MGL": "mgl", "alpha-factor": "alpha_factor", "phi-factor": "phi_factor"}


def at_least(needed, by_size):
    """The chance that so many members fail, by following the set of failed ones through every event."""
    failed = {frozenset(): 1.0}
    for size, chance in enumerate(by_size, 1):
        for subset in combinations(range(len(by_size)), size):
            after = {}
            for (before, mass), occurs in product(failed.items(), (False, True)):
                state = before.union(subset) if occurs else before
                after[state] = after.get(state, 0) + mass * (chance if occurs else 1 - chance)
            failed = after
    return sum(mass for state, mass in failed.items() if len(state) >= needed)


def group(kind, factors, members="abcd", law=Q, name="g"):
    listed = tag("members", *(tag("basic-event", name=member) for member in members))
    factors = tag("factors", *(tag("factor", value, level=level) for level, value in factors))
    return tag("define-CCF-group", listed, tag("distribution", law), factors, name=name, model=kind)


def vote(*definitions):
    return model(gate("top", tag("atleast", refs("abcd"), min=3)), *definitions)


@pytest.mark.parametrize(("kind", "first", "factors", "by_size"), MODELS)
def test_each_model_has_the_standards_formula_in_mef_and_pft(kind, first, factors, by_size):
    truth = at_least(3, by_size)
    assert answers(vote(group(kind, enumerate(factors, first)))) == pytest.approx({"top": truth})
    numbers = f"beta = {factors[0]}" if kind == "beta-factor" else f"factors = ({', '.join(map(str, factors))})"
    text = f"""type T = 1..4
        event p(T) ~ {Q}
        ccf g = {PFT_NAMES[kind]}(p(i) for i in T, {numbers})
        top t = atleast(3, p(i) for i in T)"""
    for engine in ("diagram", "bn", "lifted", "search"):
        assert float(pha.loads(text).probability(engine=engine)) == pytest.approx(truth)


@needs_scram
@pytest.mark.parametrize(("kind", "first", "factors"), [row[:3] for row in MODELS])
def test_each_model_agrees_with_scram(kind, first, factors, tmp_path):
    text = vote(group(kind, enumerate(factors, first), law=tag("exponential", 2e-5, TIME)))
    report = scram_report(text, tmp_path).find(".//sum-of-products")
    system = pha.loads(text, "xml")
    assert float(system.probability()) == pytest.approx(float(report.get("probability")), rel=1e-5)
    assert system.cut_sets().count == int(report.get("products"))


def test_members_take_the_role_of_their_component():
    parts = [
        tag("define-component", group("beta-factor", [(2, beta)], "ab", name=f"g{name}"), name=name, role="private")
        for name, beta in (("x", 0.1), ("y", 0.3))
    ]
    text = model(gate("top", tag("and", refs(["x.a", "x.b", "y.a", "y.b"]))), *parts)
    assert answers(text) == pytest.approx({"top": both(0.1) * both(0.3)})


def test_cut_sets_name_the_events_of_a_group():
    text = model(gate("top", tag("and", refs("ab"))), group("MGL", [(2, 0.1), (3, 0.5)], "abc"))
    found = {frozenset(cut_set.events) for cut_set in pha.loads(text, "xml").cut_sets()}
    pairs = product(["a_alone", "g[a,c]"], ["b_alone", "g[b,c]"])
    assert found == {frozenset(["g"]), frozenset(["g[a,b]"]), *map(frozenset, pairs)}


def both(beta, total=Q, members=2):
    return 1 - (1 - beta * total) * (1 - ((1 - beta) * total) ** members)


@pytest.mark.parametrize(
    ("law", "total"),
    [
        ("exponential(1e-3)", 1 - math.exp(-0.1)),
        ("weibull(200, 2)", 1 - math.exp(-0.25)),
        ("lognormal(log(100), 2)", 0.5),
        ("erlang(0.01, 2)", 1 - 2 / math.e),
    ],
)
def test_a_group_shares_out_the_probability_at_each_time(law, total):
    text = f"event a ~ {law}\nevent b ~ {law}\nccf g = beta_factor(a, b, beta = 0.1)\ntop t = a and b"
    assert pha.loads(text).unreliability([0, 100]) == pytest.approx([0, both(0.1, total)])


def test_a_beta_factor_over_a_billion_replicas_is_lifted():
    text = """type T = 1..1000000000
        event p(T) ~ 1e-9
        ccf g = beta_factor(p(i) for i in T, beta = 0.1)
        top t = atleast(2, p(i) for i in T)"""
    found = pha.loads(text).probability()
    assert found.engine == "lifted"
    assert float(found) == pytest.approx(1 - 1.9 * math.exp(-0.9), rel=1e-8)


def test_a_beta_factor_for_each_outer_index_is_lifted():
    text = """type S = 1..1000000000
        type U = 1..3
        event p(U, S) ~ 1e-8
        ccf g(s: S) = beta_factor(p(u, s) for u in U, beta = 0.1)
        top t = any(all(p(u, s) for u in U) for s in S)"""
    assert float(pha.loads(text).probability(engine="lifted")) == pytest.approx(1 - math.exp(-1), rel=1e-8)


@pytest.mark.parametrize(
    ("groups", "truth"),
    [
        ("ccf g = beta_factor(p(1), p(2), beta = 0.2)", both(0.2) * Q**4),
        ("ccf g = beta_factor(p(i) for i in T if i > 2, beta = 0.2)", both(0.2, members=4) * Q**2),
        ("ccf g(k: K) = beta_factor(p(2*k - 1), p(2*k), beta = k/10)", both(0.1) * both(0.2) * both(0.3)),
        ("ccf g = beta_factor(p(k) for k in K, beta = 0.2)\nccf h = mgl(p(4), p(6), factors = 0.3)", None),
        ("ccf g = beta_factor(p(1), beta = 0.2)", Q**6),
    ],
)
def test_groups_over_some_replicas_leave_the_others_whole(groups, truth):
    text = f"type T = 1..6\ntype K = 1..3\nevent p(T) ~ {Q}\n{groups}\ntop t = all(p(i) for i in T)"
    truth = truth or both(0.2, members=3) * both(0.3) * Q
    for engine in ("diagram", "bn", "lifted", "search"):
        assert float(pha.loads(text).probability(engine=engine)) == pytest.approx(truth, rel=1e-9, abs=0)


def test_groups_for_each_station_can_differ_and_span_classes():
    text = """type S = 1..2
        type U = left, right
        event p(s: S, U) ~ 0.1 * s
        event spare(k: S) ~ 0.1 * k
        ccf g(x: S) = mgl(p(x, u) for u in U, spare(x), factors = (0.1 * x, 0.5))
        top t = all(p(s, left) and p(s, right) and spare(s) for s in S)"""
    stations = (at_least(3, [(1 - q) * q, q * q / 4, q * q / 2]) for q in (0.1, 0.2))
    assert float(pha.loads(text).probability()) == pytest.approx(math.prod(stations))


TIMED_PAIR = "event a ~ exponential(0.01)\nevent b ~ exponential(0.01)\nccf g = beta_factor(a, b, beta = 0.2)\n"


def test_a_dynamic_tree_shares_out_the_same_probabilities():
    system = pha.loads(f"{TIMED_PAIR}event c ~ 1\ntop t = pand(c, a and b)\ntop order = pand(a, b)")
    q = 1 - math.exp(-1)
    # Out of order: b fails alone, before both other events, and then one of them fails a.
    later = quad(lambda u: 0.8 * ((1 - 0.8 * u) * (1 - 0.2 * u) - (1 - 0.8 * q) * (1 - 0.2 * q)), 0, q)[0]
    found = [row.probability for row in system.probabilities(time=100)]
    assert found == pytest.approx([both(0.2, q), both(0.2, q) - later], rel=1e-6)


def test_a_sliced_tree_shares_out_the_same_probabilities():
    system = pha.loads(f"{TIMED_PAIR}step 1\nevent c ~ hazard(0.01)\ntop t = a and b and c")
    q = 1 - math.exp(-1)
    assert float(system.probability(time=100)) == pytest.approx(both(0.2, q) * q)


def test_a_member_can_be_asked_about_and_observed():
    system = pha.loads(f"event a ~ {Q}\nevent b ~ {Q}\nccf g = beta_factor(a, b, beta = 0.2)\ntop t = a and b")
    one = 1 - 0.98 * 0.92
    assert float(system.probability("a", given="b")) == pytest.approx(both(0.2) / one)
    assert float(system.probability("g", given="t")) == pytest.approx(0.02 / both(0.2))


@pytest.mark.parametrize(
    ("statement", "error", "message"),
    [
        ("ccf g = beta_factor(a, b, beta = 1.5)", InputError, "between 0 and 1"),
        ("ccf g = beta_factor(a, a, beta = 0.1)", InputError, "a is twice in the group 'g'"),
        ("ccf g = beta_factor(p(i) for i in T, p(3), beta = 0.1)", InputError, "twice in the group"),
        ("ccf g(i: T) = beta_factor(p(i), a, beta = 0.1)", InputError, r"a is in the groups 'g\(1\)' and 'g\(2\)'"),
        ("ccf g = beta_factor(a, other, beta = 0.1)", InputError, "same law"),
        ("ccf g = beta_factor(graded(i) for i in T, beta = 0.1)", InputError, "depends on its index"),
        ("ccf g = beta_factor(a, t, beta = 0.1)", InputError, "are events"),
        ("ccf g = beta_factor(v, a, beta = 0.1)", InputError, "failure modes"),
        ("ccf g = beta_factor(p(1), p(31), beta = 0.1)", InputError, "index 31"),
        ("ccf g = mgl(a, b, factors = (0.1, 0.2))", InputError, "too many factors"),
        ("ccf g = phi_factor(a, b, factors = (0.5, 0.2))", InputError, "sum to 0.7"),
        ("ccf g = mgl(p(i) for i in T, factors = (.1, .1, .1, .1, .1))", LimitError, "each subset"),
        ("ccf g = beta_factor(a, b, beta = 0.1); seq(a, other)", InapplicableError, "under spare, fdep"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*nothing in this model depends on time")
def test_faults_in_pft_groups_are_located(statement, error, message):
    text = f"""{statement.replace("; ", chr(10))}
        type T = 1..30
        event v ~ modes(open: 0.1)
        event a ~ 0.1
        event b ~ 0.1
        event other ~ 0.2
        event p(T) ~ 0.1
        event graded(i: T) ~ i / 100
        top t = a and b"""
    with pytest.raises(error, match=message) as caught:
        pha.loads(text).probability(time=1)
    assert caught.value.location.line in (1, 2)


@pytest.mark.parametrize(
    ("definitions", "message"),
    [
        (group("beta-factor", [(2, 0.1)]), "one factor, of level 4"),
        (group("MGL", [(2, 0.1), (4, 0.1)]), "level 3 is missing"),
        (group("gamma-factor", [(2, 0.1)]), "cannot be 'gamma-factor'"),
        (group("MGL", [(2, 0.1)]) + events(a=0.5), "the group gives it another"),
        (group("MGL", [(2, 0.1)]) + group("MGL", [(2, 0.1)], "ae", name="h"), "already in a common-cause group"),
    ],
)
def test_faults_in_mef_groups_are_located(definitions, message):
    with pytest.raises(InputError, match=message) as caught:
        answers(vote(definitions))
    assert caught.value.location.line == 3
