import math
from itertools import product

import pytest
from mef.mef_text import answers, constant, events, gate, house, model, needs_scram, ref, refs, scram, tag

import pha
from pha.errors import InputError, ModelWarning

CHANCES = {"a": 0.1, "b": 0.2, "c": 0.35}
CONNECTIVES = [
    (tag("and", refs("abc")), lambda a, b, c: a and b and c),
    (tag("or", refs("abc")), lambda a, b, c: a or b or c),
    (tag("not", ref("a")), lambda a, b, c: not a),
    (tag("nand", refs("abc")), lambda a, b, c: not (a and b and c)),
    (tag("nor", refs("ab")), lambda a, b, c: not (a or b)),
    (tag("xor", refs("ab")), lambda a, b, c: a != b),
    (tag("atleast", refs("abc"), min=2), lambda a, b, c: a + b + c >= 2),
    (tag("or", tag("and", ref("a"), tag("not", ref("b"))), ref("c")), lambda a, b, c: (a and not b) or c),
    (tag("and", ref("a"), constant(True)), lambda a, b, c: a),
    (ref("b"), lambda a, b, c: b),
    # SCRAM 0.16 reads none of the rest.
    (tag("xor", refs("abc")), lambda a, b, c: (a + b + c) % 2),
    (tag("iff", refs("ab")), lambda a, b, c: a == b),
    (tag("imply", refs("ab")), lambda a, b, c: b or not a),
    (tag("cardinality", refs("abc"), min=1, max=2), lambda a, b, c: 1 <= a + b + c <= 2),
    (tag("cardinality", refs("abc"), min=0, max=1), lambda a, b, c: a + b + c <= 1),
    (tag("cardinality", tag("or", refs("ab")), ref("c"), min=2, max=5), lambda a, b, c: (a or b) and c),
    (tag("and", ref("c")), lambda a, b, c: c),
    (constant(False), lambda a, b, c: False),
]


@pytest.mark.parametrize(("formula", "holds"), CONNECTIVES)
def test_connectives_follow_their_truth_tables(formula, holds):
    worlds = (world for world in product((False, True), repeat=3) if holds(*world))
    truth = sum(math.prod(p if x else 1 - p for p, x in zip(CHANCES.values(), w, strict=True)) for w in worlds)
    assert answers(model(gate("top", formula), events(**CHANCES))) == pytest.approx({"top": truth})


@needs_scram
def test_connectives_agree_with_scram(tmp_path):
    text = model(*(gate(f"g{n}", formula) for n, (formula, _) in enumerate(CONNECTIVES[:10])), events(**CHANCES))
    assert answers(text) == scram(text, tmp_path)


def test_house_events_are_constants_and_never_top_events():
    top = tag("or", tag("and", refs(["on", "a"])), tag("and", refs(["unset", "b"])))
    houses = house("on", True), house("unused", True), tag("define-house-event", name="unset")
    assert answers(model(gate("top", top), *houses, events(**CHANCES))) == {"top": 0.1}


def test_labels_and_attributes_are_read():
    described = "<label>\n  Pump &amp; <![CDATA[<valve>]]>\n</label>" + tag(
        "attributes", tag("attribute", name="room", value="12")
    )
    text = model(described, gate("top", described + ref("a")), tag("define-basic-event", described, 0.5, name="a"))
    assert pha.loads(text, "xml")._subject.written.events["a"].label == "Pump & <valve>"
    assert answers(text) == {"top": 0.5}


SCOPED = model(
    gate("top", tag("and", refs(["pump", "left.pump", "ft.right.fails"])), role="private"),
    events(pump=0.5),
    tag("define-component", events(pump=0.1), gate("spare", ref("pump")), name="left", role="private"),
    tag(
        "define-component",
        tag("define-basic-event", 0.2, name="pump", role="private"),
        gate("fails", tag("or", ref("pump"), ref("ft.left.pump"))),
        name="right",
    ),
)


def test_private_names_hide_public_ones_and_are_known_by_their_paths():
    assert answers(SCOPED) == pytest.approx({"ft.top": 0.05, "ft.left.spare": 0.1})
    assert pha.loads(SCOPED, "xml").probability("fails").probability == pytest.approx(0.28)


@needs_scram
def test_scopes_agree_with_scram(tmp_path):
    assert answers(SCOPED) == scram(SCOPED, tmp_path)


def test_a_typed_reference_passes_over_a_private_name_of_another_type():
    text = model(
        gate("x", tag("not", tag("basic-event", name="x")), role="private"), outside=tag("model-data", events(x=0.25))
    )
    assert answers(text) == {"ft.x": 0.75}


def test_depth_and_length_have_no_limit():
    nested = "<not>" * 5000 + ref("a") + "</not>" * 5000
    chain = [gate(f"g{n}", tag("and", ref(f"g{n + 1}"), ref("b"))) for n in range(5000)]
    assert answers(model(*chain, gate("g5000", nested), events(**CHANCES))) == pytest.approx({"g0": 0.02})


def test_nested_cardinalities_do_not_double_at_each_level():
    formula = ref("a")
    for _ in range(60):
        formula = tag("cardinality", formula, constant(False), min=1, max=1)
    assert answers(model(gate("top", formula), events(a=0.1))) == pytest.approx({"top": 0.1})


def test_an_input_listed_twice_in_a_vote_brings_a_warning():
    with pytest.warns(ModelWarning, match="counts twice"):
        found = answers(model(gate("top", tag("atleast", refs("aab"), min=2)), events(**CHANCES)))
    assert found == pytest.approx({"top": 0.1})


def test_a_cycle_that_no_top_event_reaches_is_found():
    gates = (
        gate("top", ref("a")),
        gate("below", ref("a")),
        gate("g", tag("or", refs(["h", "below"]))),
        gate("h", ref("g")),
    )
    with pytest.raises(InputError, match=r"cycle: (g -> h -> g|h -> g -> h)"):
        answers(model(*gates, events(a=0.1)))


@pytest.mark.parametrize(
    ("files", "probability", "cut_sets"),
    [
        (["BSCU"], 0.112409, 10),
        (["HIPPS"], 0.00162091, 9),
        (["three_motor"], 0.0211538, 12),
        (["baobab1", "baobab1-basic-events"], 1.2823e-06, 46188),
    ],
)
def test_public_models_have_the_values_that_scram_gives(shared_data, files, probability, cut_sets):
    system = pha.load(*(shared_data / "mef" / f"{file}.xml" for file in files))
    assert float(system.probability()) == pytest.approx(probability, rel=5e-5)
    assert system.cut_sets().count == cut_sets
