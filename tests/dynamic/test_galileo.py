"""The Galileo reader."""

import random
from math import erfc, exp, log, sqrt

import pytest

import pha

F = 1 - exp(-1)
WHOLE = """// every construct
toplevel "System";
"System" or "Pair" "Vote" "Order" "Power"; /* a dependency among the inputs
is ignored there */
"Pair" wsp "A 1" B;
Vote 2of3 B C D;
Order pand C D;
Power pdep=0.5 D "A 1";
Turn seq C D;
"A 1" lambda=0.5 dorm=0; B lambda=1e-1 phases=2 dorm=0.5;
C lambda=2 dorm=1; D prob=0.1;
"""


def probability(body, time=1):
    return float(pha.loads(f"toplevel T;\n{body}", "dft").probability(time=time))


@pytest.mark.parametrize(
    ("body", "truth"),
    [
        ("T lambda=1;", F),
        ("T OR A; A Lambda = 1 cov=1 res=0 repl=1 repair=0", F),
        ("T or A; A rate=2 shape=3;", 1 - exp(-1 / 8)),
        ("T or A; A mean=1 stddev=2;", erfc((1 - log(1)) / 2 / sqrt(2)) / 2),
        ("T or A; A lambda=1 phases=2;", 1 - 2 * exp(-1)),
        ("T vot2 A B C; A prob=0.5; B prob=0.5; C prob=0.5;", 0.5),
        ("T 1of3 A B C; A prob=0.5; B prob=0.5; C prob=0.5;", 0.875),
        ("T csp A B; A lambda=1; B lambda=1;", 1 - 2 * exp(-1)),
        ("T wsp A B; A lambda=1; B lambda=1;", F**2),
        ("T hsp A B; A lambda=1; B lambda=1;", F**2),
        ("T wsp A B; A lambda=1; B lambda=1 dorm=0;", 1 - 2 * exp(-1)),
        ("T pand<= A B; A lambda=1; B lambda=1;", F**2 / 2),
        ("T and A D; D fdep B A; A lambda=1; B lambda=1;", 1 - exp(-2)),
        ('T or "a;b // c" \u201cand\u201d; "a;b // c" lambda=1; "and" prob=0;', F),
    ],
)
def test_constructs(body, truth):
    assert probability(body) == pytest.approx(truth, rel=1e-12)


def test_a_file_with_only_static_gates_is_a_static_tree():
    model = pha.loads("toplevel T; T and A B; A lambda=1 dorm=0; B prob=0.5;", "dft")
    assert [cut_set.events for cut_set in model.cut_sets(time=1)] == [("A", "B")]


def test_an_events_own_dormancy_beats_the_gates_kind():
    with pytest.warns(pha.ModelWarning, match="although this is a csp"):
        assert probability("T csp A B; A lambda=1; B lambda=1 dorm=1;") == pytest.approx(F**2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("B lambda=1 repair=0.5;", "repair"),
        ("B lambda=1 cov=0.9;", "coverage"),
        ("B lambda=1 res=0.1;", "restoration"),
        ("B lambda=1 repl=2;", "replication"),
        ("B lambda=1 interval=2;", "inspection"),
        ("B lambda=1 transient;", "transient"),
        ("B 2insp4 A;", "inspection"),
        ("B pand-ex A A;", "excludes ties"),
        ("B rdep=2 A A;", "rate dependency"),
        ("param x;", "param"),
        ("B lamda=1;", "Did you mean 'lambda'"),
        ("B lambda=0,5;", "with a point"),
        ("B lambda=nan;", "not a number"),
        ("B lambda=-1;", "not negative"),
        ("B lambda=1 lambda=2;", "twice"),
        ("B lambda=1 prob=0.5;", "exactly one"),
        ("B dorm=1;", "exactly one"),
        ("B lambda=1 dorm=2;", "between 0 and 1"),
        ("B lambda=1 C lambda=1;", "semicolon"),
        ("B pnad A A;", "Did you mean 'pand'"),
        ("B 2of3 A A;", "has 2 inputs"),
        ("B and;", "needs an input"),
        ("B or Z;", "'Z' is not an event or a gate"),
        ("B or B;", "cycle"),
        ("B fdep A;", "too few inputs"),
        ("B pdep=2 A A;", "between 0 and 1"),
        ("A lambda=1;", "already defined on line 2"),
        ("toplevel A;", "one `toplevel"),
        ('"B lambda=1;', "never closed"),
        ("/* B lambda=1;", "never closed"),
    ],
)
def test_errors_name_their_line(line, words):
    with pytest.raises(pha.InputError, match=words) as refusal:
        probability(f"T or A B; A lambda=1;\n{line}")
    assert refusal.value.location.line == 3


@pytest.mark.filterwarnings("ignore::pha.ModelWarning")
def test_a_damaged_file_gives_an_answer_or_a_located_error():
    rng, answered = random.Random(0), 0
    pieces = [*'";=/*\n 0.-eABCD', "fdep", "seq", "csp", "1e999", "toplevel", "", "", ""]
    for _ in range(250):
        start = rng.randrange(len(WHOLE))
        text = WHOLE[:start] + rng.choice(pieces) + WHOLE[start + rng.choice([0, 1, 1, 4]) :]
        try:
            outcome = float(pha.loads(text, "dft").probability(time=1))
        except pha.InputError as error:
            outcome = error
        answered += isinstance(outcome, float)
        assert 0 <= outcome <= 1 if isinstance(outcome, float) else outcome.location.line, text
    assert answered > 30
