"""BIF in its dialects, what pyAgrum makes of ours, and DOT."""

import random
import shutil
import subprocess
import warnings

import pytest
from hypothesis import given, settings
from random_trees import fault_trees

import pha

PLAIN = """network n {
}
variable rain {
  type discrete [ 2 ] { yes, no };
}
variable wet {
  type discrete [ 2 ] { yes, no };
}
probability ( rain ) {
  table 0.2, 0.8;
}
probability ( wet | rain ) {
  (yes) 0.9, 0.1;
  (no) 0.25, 0.75;
}
"""
WET = 0.2 * 0.9 + 0.8 * 0.25

JAVA_BAYES = """// Bayesian network
network "Wet grass" { //2 variables
  property "see file://notes; page 2" ;
}
variable  "rain" { //2 values
  type discrete[2] {  "yes"  "no" };
  property "position = (218, 195)" ;
}
variable  "wet" { type discrete[2] {  "yes"  "no" }; property source = notes//old; }
probability (  "wet"  "rain" ) { /* own state slowest */
  table 0.9 0.25 0.1 0.75 ;
}
probability (  "rain" ) { table .2 8e-1 ; }
"""


@pytest.fixture(scope="module")
def gum():
    with warnings.catch_warnings(action="ignore"):  # its bindings warn as they load
        return pytest.importorskip("pyagrum")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        JAVA_BAYES,
        PLAIN.replace("(no) 0.25", "default 0.25"),
        PLAIN.replace(", 0.", " 0."),
        PLAIN.replace("\n", ""),
        PLAIN.replace("(yes)", "( yes )").replace("wet {", "wet {\n  property weight = None ;"),
        PLAIN.replace("0.25", "2.5E\u221201").replace("table ", "table\u00a0"),
        JAVA_BAYES.replace('"yes"', "\u201cyes\u201d"),
    ],
    ids=["bnlearn", "JavaBayes", "default", "pyAgrum", "one line", "pgmpy", "typeset", "curly quotes"],
)
def test_every_dialect_gives_the_same_network(text):
    assert float(pha.loads(text, "bif").probability("wet=yes")) == pytest.approx(WET)


@pytest.mark.parametrize(
    "state", ["<7.5", ">=7.5", "0-3_days", "Asy/Patch", "12+", "very high", "(0,5]", "größer", "1"]
)
def test_odd_state_names_survive_writing_and_conversion(state):
    model = pha.loads(PLAIN.replace("yes", state), "bif")
    for form in (model, pha.loads(model.convert("bif"), "bif"), pha.loads(model.convert("theory1"), "pha")):
        assert float(form.probability(f"rain={state}", given=f"wet={state}")) == pytest.approx(0.18 / WET)


def test_a_row_that_misses_one_by_rounding_is_normalised():
    model = pha.loads(PLAIN.replace("0.2, 0.8", "0.333333, 0.666666"), "bif")
    assert float(model.probability("rain=yes", engine="diagram")) == pytest.approx(1 / 3, rel=1e-12)


@pytest.mark.parametrize(
    "row", ["0.3333 0.3333 0.3333", "0.333 0.333 0.333", "0.3333 0.6666 0", "0.333 0.333 0.3339", "0.9877 0.01234 0"]
)
def test_a_rounded_row_is_normalised_with_a_warning(row):
    first, *others = map(float, row.split())
    with pytest.warns(pha.ModelWarning, match=":2:.*normalised"):
        model = pha.loads(f"variable a {{ type discrete [3] {{x, y, z}}; }}\nprobability (a) {{ table {row}; }}", "bif")
    assert float(model.probability("a=x")) == pytest.approx(first / (first + sum(others)), rel=1e-12)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(no) 0.25, 0.75;", "default 0.25, 0.75; default 0.5, 0.5;", "two `default` rows"),
        ("network n", "Bayesian network for a lawn\nnetwork n", "passed over"),
        ("variable wet", 'Variable names follow; see {1}, 6" down this network\nvariable wet', "passed over"),
        ("variable wet", "network of two\nvariable wet", "passed over"),
        ("probability ( wet", "The probability (roughly)\nprobability ( wet", "passed over"),
        ("0.75;\n}", "0.75;\n}\nThe end.", "passed over"),
        ("n {", 'n { property pha_evidnce = "rain=yes";', "Did you mean 'pha_evidence'"),
    ],
)
def test_what_is_doubtful_is_read_with_a_warning(old, new, message):
    with pytest.warns(pha.ModelWarning, match=message):
        model = pha.loads(PLAIN.replace(old, new, 1), "bif")
    assert float(model.probability("wet=yes")) == pytest.approx(WET)


def test_a_table_that_fits_both_layouts_is_read_as_the_format_says():
    text = "variable a { type discrete [4] {p, q, r, s}; } variable b { type discrete [2] {y, n}; }"
    text += "probability (a) { table .1 .2 .3 .4; } probability (b | a) { table .9 .1 .2 .8 .1 .9 .8 .2; }"
    with pytest.warns(pha.ModelWarning, match="row by row"):
        assert float(pha.loads(text, "bif").probability("b=y")) == pytest.approx(0.09 + 0.02 + 0.06 + 0.32)


@pytest.mark.parametrize("value", [r'"6\" pipe; // {"', r'"C:\models\"', r'"ends in \\"', r'"\"a\""'])
def test_a_property_may_hold_escaped_quotes_or_end_in_a_backslash(value):
    model = pha.loads(PLAIN.replace("wet {", f"wet {{\n  property label = {value};"), "bif")
    assert float(model.probability("wet=yes")) == pytest.approx(WET)


def test_names_with_escaped_quotes_read_back():
    model = pha.loads(PLAIN.replace("rain", r'"pipe 6\""').replace("yes", r'"\"on\" 2"'), "bif")
    for form in (model, pha.loads(model.convert("bif"), "bif")):
        log = form.sample(200)
        assert (list(log), set(log['pipe 6"'])) == (['pipe 6"', "wet"], {'"on" 2', "no"})
        assert float(form.probability('pipe 6"=no', given="wet=no")) == pytest.approx(0.6 / (1 - WET))


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("0.25, 0.75", "0.25, 0.74999", 14, "sums to 0.99999"),
        ("0.25, 0.75", "0.25, 0.74", 14, "sums to 0.99"),
        ("0.25, 0.75", "0.2503, 0.7494", 14, "sums to 0.9997"),
        ("0.25, 0.75", "0.0001, 0.999", 14, "sums to 0.9991"),
        ("variable wet", "Some words.\nvarible wet", 7, "Did you mean 'variable'"),
        ("network n", "netwrok n", 1, "Did you mean 'network'"),
        ("probability ( wet", "potential ( wet", 12, "expected `network`"),
        ("(yes) 0.9, 0.1;", "default 0.9, 0.1; }", 14, "belongs in a block"),
        ("(yes) 0.9, 0.1;", "default 0.9, 0.1; property by me", 13, "runs on into a row"),
        ("0.2, 0.8;", "0.2, 0.8; table 0.3, 0.7;", 10, "given before"),
        ("0.25, 0.75", "-0.25, 1.25", 14, "not a probability"),
        ("0.25, 0.75", "nan, 0.75", 14, "not a probability"),
        ("0.25, 0.75", "0.25, 0.5, 0.25", 14, "3 numbers"),
        ("(no)", "(noo)", 14, "Did you mean 'no'"),
        ("(no)", "(yes)", 14, "given before"),
        ("  (no) 0.25, 0.75;\n", "", 12, r"lacks the row \(no\)"),
        ("0.9, 0.1;", "0.9, 0.1", 13, "no ';'"),
        ("| rain", "| rian", 12, "Did you mean 'rain'"),
        ("( rain ) {\n  table", "( rain | wet ) {\n  default", 9, "cycle: rain -> wet -> rain"),
        ("variable wet", "variable rain", 6, "twice"),
        ("[ 2 ] { yes, no };\n}\nprob", "[ 3 ] { yes, no };\n}\nprob", 7, "2 states"),
        ("0.8;\n}", "0.8;", 9, "never closed"),
        ("network n {", 'network n { property pha_version = "2";', 1, "newer version"),
        ("network n", "<?xml version", 1, "XML"),
        ("(yes) 0.9, 0.1;\n  (no)", "table 0.9, 0.1,", 13, "first state's probability for every row"),
    ],
)
def test_a_fault_is_reported_with_its_line(old, new, line, message):
    with pytest.raises(pha.InputError, match=message) as caught:
        pha.loads(PLAIN.replace(old, new), "bif")
    assert caught.value.location.line == line


@pytest.mark.parametrize(
    "text", ["property a " * 50_000, PLAIN.replace("0.2,", "1" * 100_000 + "x,"), "a variable " * 5000], ids=range(3)
)
def test_a_long_run_of_nonsense_is_rejected_without_backtracking(text):
    with pytest.raises(pha.InputError):
        pha.loads(text, "bif")


@pytest.mark.filterwarnings("ignore::pha.ModelWarning")
def test_a_mutated_file_gives_an_answer_or_a_located_error():
    chance = random.Random(5)
    outcomes = set()
    for _ in range(1000):
        text = chance.choice([PLAIN, JAVA_BAYES])
        start = chance.randrange(len(text))
        text = text[:start] + chance.choice(['"', *"{}();|,/*0e- \n", "", "/*"]) + text[start + chance.randrange(4) :]
        try:
            outcomes.add(pha.loads(pha.loads(text, "bif").convert("bif"), "bif").mission)
        except pha.InputError as error:
            outcomes.add(error.location.file)
    assert outcomes == {None, "<bif>"}


@settings(max_examples=25)
@given(tree=fault_trees())
def test_an_exported_tree_reads_back(tree):
    network = pha.loads(pha.loads(tree.text).convert("bif"), "bif")
    assert float(network.probability()) == pytest.approx(tree.probability, rel=1e-9, abs=1e-14)


def test_an_exported_theory_keeps_its_query_and_evidence():
    theory = "0.1::a. 0.3::b; 0.2::c. g :- a. g :- b. evidence(g). evidence(c, false). query(a)."
    network = pha.loads(pha.loads(theory, "pl").convert("bif"), "bif")
    assert float(network.probability()) == pytest.approx(0.1 * 0.8 / (0.3 + 0.5 * 0.1))


def test_a_theory_without_a_query_is_exported_whole():
    theory = "unit(1). unit(2). 0.1::down(X) :- unit(X). 0.5::idle(X). out :- down(1), down(2)."
    network = pha.loads(pha.loads(theory, "pl").convert("bif"), "bif")
    assert float(network.probability("down(2)=true", given="out=false")) == pytest.approx(0.09 / 0.99)


def posterior_by_pyagrum(gum, path, name, state, evidence):
    network = gum.loadBN(str(path))
    inference = gum.LazyPropagation(network)
    inference.setEvidence(evidence)
    return inference.posterior(name)[{name: state}]


@pytest.mark.parametrize(
    ("file", "params", "name", "plain"),
    [
        ("multiprocessor.pft", {"n": 9, "k": 6}, "d(1,2)=failed", "d_1_2"),
        ("plc.pft", {}, "cpu(a)=failed", "cpu_a"),
        ("surge.pft", {}, "ps(1)=surge", "ps_1"),
    ],
)
def test_pyagrum_reads_an_exported_tree_and_agrees(gum, theories, tmp_path, file, params, name, plain):
    tree = pha.load(theories / file, **params)
    (tmp_path / "n.bif").write_text(tree.convert("bif"))
    theirs = posterior_by_pyagrum(gum, tmp_path / "n.bif", plain, name.partition("=")[2], {"te": "failed"})
    assert float(tree.probability(name.replace("=", " is "), given="te")) == pytest.approx(theirs, rel=1e-6)
    assert float(pha.load(tmp_path / "n.bif").probability(name, given="te=failed")) == pytest.approx(theirs, rel=1e-6)


def test_pyagrum_reads_names_that_clash_or_are_keywords(gum, tmp_path):
    tree = pha.loads(
        "type T = 1..1\nevent d(T) ~ 0.1\nevent d_1 ~ 0.2\nevent table ~ 0.5\ntop te = d(1) or d_1 or table"
    )
    (tmp_path / "n.bif").write_text(tree.convert("bif"))
    assert posterior_by_pyagrum(gum, tmp_path / "n.bif", "d_1", "failed", {"te": "failed"}) == pytest.approx(0.2 / 0.64)
    assert float(pha.load(tmp_path / "n.bif").probability("table or d(1)")) == pytest.approx(0.55)


def test_we_read_what_pyagrum_writes_and_agree(gum, tmp_path):
    gum.initRandom(1)
    gum.saveBN(gum.fastBN("a->c{u|v|w}<-b[3];c->d;a->d"), str(tmp_path / "n.bif"))
    theirs = posterior_by_pyagrum(gum, tmp_path / "n.bif", "c", "v", {"d": "1"})
    assert float(pha.load(tmp_path / "n.bif").probability("c=v", given="d=1")) == pytest.approx(theirs, rel=1e-6)


def test_a_public_network_with_odd_states_agrees_with_pyagrum(shared_data):
    model = pha.load(shared_data / "bif" / "child.bif")
    found = model.probability("BirthAsphyxia=no", given=["CO2Report=<7.5", "LVHreport=no"])
    assert float(found) == pytest.approx(0.893838296858, rel=1e-6)


def test_dot_draws_a_tree_as_written_and_needs_no_time():
    tree = pha.loads(
        'type T = 1..9\nevent p(T) ~ exponential(1e-3) "A \\\\N <pump> & more"\nevent s ~ exponential(1e-4)\n'
        "fdep(s, p(1))\ntop te = pand(s, atleast(2, p(i) for i in T))"
    )
    text = tree.convert("dot")
    for part in ['"te" -> "s" [label="1"]', "PAND", "ATLEAST(2)", "for i in T", "FDEP", "trigger", "<pump> &amp; more"]:
        assert part in text
    assert "A \\N" not in text  # Graphviz would put the node's name there


def test_dot_draws_each_edge_of_a_network(chiller):
    assert chiller.convert("dot").count("->") == 5
    assert '"mains" -> "compressor_a"' in chiller.convert("dot")


def test_graphviz_takes_any_name_and_a_label_of_any_length():
    if not shutil.which("dot"):
        pytest.skip("Graphviz is not installed")
    tree = pha.loads(f'event a ~ 0.1 "{"many words " * 3000}"\ntop te = noisy_or(a: 0.5, leak = 0.01)')
    names = ['a"];x->y[', "b\\", "<b>&amp;"]
    network = pha.learn({name: ["ok", "failed"] for name in names}).model
    for model, nodes in ((tree, 2), (network, 3)):
        drawn = subprocess.run(["dot", "-Tsvg"], input=model.convert("dot"), text=True, capture_output=True, check=True)
        assert drawn.stdout.count('class="node"') == nodes
