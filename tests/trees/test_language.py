"""The `.pft` language, against closed forms."""

import math
import random

import pytest

import pha

EVENTS = "event a ~ 0.1\nevent b ~ 0.2\nevent c ~ 0.3\n"
REPLICAS = "type T = 1..3\nevent p(i: T) ~ i / 10\n"


def probability(text, query=None, **options):
    return float(pha.loads(text).probability(query, **options))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("a or b and c", 1 - 0.9 * (1 - 0.06)),
        ("(a or b) and c", 0.28 * 0.3),
        ("not a and b", 0.9 * 0.2),
        ("not (a and b)", 0.98),
        ("not not a", 0.1),
        ("a and a", 0.1),
        ("a or not a", 1),
        ("a and true or false", 0.1),
        ("a is working", 0.9),
        ("not a is failed", 0.9),
        ("xor(a, b, c)", (1 - 0.8 * 0.6 * 0.4) / 2),
        ("atleast(2, a, b, c)", 0.02 + 0.03 + 0.06 - 2 * 0.006),
        ("atleast(2, a, a, b)", 0.1),
        ("voting(1, a, b, c)", 0.006),
        ("voting(3, a, b, c)", 1 - 0.9 * 0.8 * 0.7),
        ("all(a,\n  b,  # the second\n)", 0.02),
        ("all(p(i) for i in T)", 0.006),
        ("all(p(i) for i in T if i != 2)", 0.03),
        ("all(p(i) for i in T if i > 1 and i < 3)", 0.2),
        ("all(p(i + 1) for i in T if i < 3)", 0.06),
        ("all(p(i) for i in T if i == 1, a)", 0.01),
        ("any(p(i) and p(j) for i in T for j in T if i < j)", 0.098),
        ("all(any(p(i) for i in T if i == 3) and p(i) for i in T if i == 1)", 0.03),
        ("p(7 // 2) and p(7 % 2) and p(4 / 2)", 0.006),
        ("any(p(i) for i in T if i > 5)", 0),
    ],
)
def test_formulas(formula, expected):
    assert probability(f"top te = {formula}\n{EVENTS}{REPLICAS}") == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [("1 - 0.5 - 0.25", 0.25), ("8 / 4 / 4", 0.5), ("-2 ** 2 + 4.5", 0.5), ("2 ** -1 ** 2", 0.5), ("1 - 2 * .25", 0.5),
     ("1 / 4 * 2", 0.5), ("1 - 0.75 + 0.25", 0.5), ("min(sqrt(0.25), exp(0))", 0.5), ("1_000 * 1E-4", 0.1)],
)  # fmt: skip
def test_arithmetic(expression, expected):
    assert probability(f"event a ~ {expression}\ntop te = a") == pytest.approx(expected)


def test_params_follow_each_other_and_can_be_set():
    text = "param q = p * 2, p = 0.1\nevent a ~ q\ntop te = a"
    assert pha.loads(text).params == {"q": 0.2, "p": 0.1}
    assert float(pha.loads(text, p=0.2).probability()) == 0.4
    assert float(pha.loads(text).with_params(q=0.7).probability()) == 0.7


def test_users_names_come_before_built_in_ones():
    text = "param time = 0.5\ntype T = 1..2\nevent spare(T) ~ time\nevent step ~ 0.1\ntop top = spare(1) and step"
    assert probability(text) == pytest.approx(0.05)


def test_names_in_other_scripts_and_pasted_typography():
    model = pha.loads("event pompe_é ~ 1e\u22121 \u201cPompe # 1\u201d\nevent\u00a0पंप ~ 0.5\ntop 故障 = pompe_é and पंप")
    assert [row.events for row in model.cut_sets()] == [("pompe_é", "पंप")]
    assert float(model.probability("故障")) == pytest.approx(0.05)


def test_a_gate_may_use_another_instance_of_itself():
    text = REPLICAS + "gate upto(i: T) = p(i) and all(upto(j) for j in T if j == i - 1)\ntop te = upto(3)"
    for engine in ("diagram", "search"):
        assert probability(text, engine=engine) == pytest.approx(0.006)


@pytest.mark.parametrize(
    ("formula", "expected"), [("atleast(0, a, b)", 1), ("atleast(3, a, b)", 0), ("voting(3, a, b)", 1)]
)
def test_a_threshold_out_of_range_is_constant_with_a_warning(formula, expected):
    with pytest.warns(pha.ModelWarning, match="<pft>:4:10.*has 2 inputs"):
        assert probability(f"{EVENTS}top te = {formula}") == expected


def test_a_long_chain_of_gates_needs_no_recursion():
    gates = "".join(f"gate g{i} = g{i + 1} or e({i + 1})\n" for i in range(1500))
    text = f"type T = 1..1500\nevent e(T) ~ 1e-4\ntop te = g0\n{gates}gate g1500 = false"
    assert probability(text, engine="diagram") == pytest.approx(-math.expm1(1500 * math.log1p(-1e-4)))


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("event pump ~ 0.2\ntop te = pmup", "2:10", "Did you mean 'pump'"),
        ("event a ~ 1.5\ntop te = a", "1:7", "1.5"),
        ("event a ~ 0,1\ntop te = a", "1:12", "decimal comma"),
        ("event a ~ exponential(1,5e-3)\ntop te = a", "1:11", "decimal comma"),
        ("event a ~ exponental(1)\ntop te = a", "1:11", "Did you mean 'exponential'"),
        ("event a ~ exponential(-1)\ntop te = a", "1:11", "not negative"),
        ("event a ~ erlang(1, 1.5)\ntop te = a", "1:11", "whole number"),
        ("event a ~ exponential(1)\ntop te = a", "1:7", "--time"),
        ("event a ~ 1e-400\ntop te = a", "1:11", "outside the range"),
        ("event a ~ modes(x: 0.7, y: 0.6)\ntop te = a", "1:7", "1.3"),
        ("event a ~ modes(x: 0.7)\ntop te = a is y", "2:15", "working, x"),
        ("event a ~ 0.1\nevent a ~ 0.2\ntop te = a", "2:7", "line 1"),
        ("event a ~ 0.1\ngate g = h\ngate h = a or g\ntop te = a", "3:15", "g -> h -> g"),
        ("type T = 1..2\ngate g(i: T) = g(3 - i)\ntop te = g(1)", "2:16", "g(1) -> g(2) -> g(1)"),
        ("param x = y, y = x\ntop te = true", "1:18", "x -> y -> x"),
        ("param x = 1 / 0\ntop te = true", "1:13", "divides by zero"),
        ("param x = 9 ** 9 ** 9\ntop te = true", "1:13", "too large"),
        (REPLICAS + "top te = p(4)", "3:10", "1..3"),
        (REPLICAS + "top te = p(1.5)", "3:10", "whole number"),
        (REPLICAS + "top te = p", "3:10", "p(T)"),
        (REPLICAS + "top te = any(p(i) for i in U)", "3:28", "not a type"),
        (REPLICAS + "top te = any(p(j) for i in T)", "3:16", "'j' is not"),
        (REPLICAS + "top te = (p(i) for i in T)", "3:10", "any(...)"),
        ("type C = x, y\nevent e(C) ~ 0.1\ntop te = any(e(i) for i in C if i < y)", "3:35", "== and !="),
        (EVENTS + "top te = any(a, b", "4:13", "never closed"),
        (EVENTS + "top te = a)", "4:11", "closes nothing"),
        (EVENTS + "top te = a or\n  b", "4:14", "brackets"),
        (EVENTS + "top te = a\n  or b", "5:3", "brackets"),
        (EVENTS + "top te = a & b", "4:12", "Did you mean and"),
        (EVENTS + "top te = atleast(a, b)", "4:18", "a number is needed"),
        (EVENTS + "top te = any(a: 0.5)", "4:14", "noisy"),
        (EVENTS + "top te = noisy_or(a)", "4:19", "probability"),
        (EVENTS + "top te = noisy_or(a: 1.5)", "4:10", "1.5"),
        (EVENTS + "top te = noisy_or(a: 1, leek = 0.1)", "4:25", "leak"),
        (EVENTS + "gaet g = a", "4:1", "Did you mean 'gate'"),
        (EVENTS, "", "no top event"),
    ],
)
def test_bad_input_is_located(text, place, words):
    with pytest.raises(pha.InputError) as raised:
        pha.loads(text).probability()
    assert str(raised.value).startswith(f"<pft>:{place}")
    assert words in str(raised.value)


@pytest.mark.parametrize(
    "formula", ["(" * 500 + "a" + ")" * 500, "not " * 5000 + "a", "any(a for i in H for j in H if i < j)"]
)
def test_a_limit_is_a_quick_refusal(formula):
    with pytest.raises(pha.LimitError):
        pha.loads(f"{EVENTS}type H = 1..1000000\ntop te = {formula}").probability(engine="diagram")


@pytest.mark.filterwarnings("ignore::pha.ModelWarning")
def test_a_mutated_file_gets_an_answer_or_a_located_error(theories):
    chance = random.Random(1)
    sources = [(theories / name).read_text() for name in ("multiprocessor.pft", "plc.pft")]
    pieces = [*'(),:=~"#\n-.', " not ", " is ", " for ", " if ", "1e999", "0", "..", "n", "modes(", "noisy_or("]
    for _ in range(150):
        text = chance.choice(sources)
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(len(text))
            text = text[:start] + chance.choice(["", *pieces]) + text[start + chance.choice([0, 1, 1, 5]) :]
        try:
            outcome = pha.loads(text).probabilities(time=1)[0].upper <= 1
        except pha.PhaError as error:
            outcome = error.location is not None
        assert outcome, text


@pytest.mark.parametrize("engine", ["diagram", "search", "bn"])
def test_writing_a_tree_out_obeys_the_time_budget(engine):
    text = "type T = 1..1000000\nevent a(T) ~ 0.1\ntop te = any(any(a(j) for j in T if j == i) for i in T)"
    with pytest.raises(pha.LimitError, match="--seconds"):
        pha.loads(text).probability(engine=engine, seconds=0)
