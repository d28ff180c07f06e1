"""The shortcuts for large files give what the general readers do: the same model, places, warnings and errors."""

import gc
import os
import random
import re

import pytest

import pha
from pha.errors import Location, PhaError, collected_warnings
from pha.formats.mef import usual
from pha.formats.mef.definitions import Reading
from pha.formats.mef.document import parse
from pha.formats.mef.shortcuts import read_quickly
from pha.formats.pft import reader as pft_reader
from pha.formats.pft import shortcuts as pft_shortcuts
from pha.formats.theory import reader as theory_reader
from pha.formats.theory import shortcuts as theory_shortcuts
from pha.logic.terms import Struct
from pha.logic.theory import Place
from pha.record import Record

ROUNDS = 700 * int(os.environ.get("PHA_GRAMMAR_ROUNDS", "1"))

PFT = """event a ~ 0.25 "Pumpe f\u00e4llt \u201caus\u201d"
  event b~exponential( 1.5e-3 ) # a comment
event c ~ weibull(scale, 2)"worn"
event d ~ 1
gate g = a or b or c
gate h = atleast(2, a,b , g) "two"
top t = g and h and d
"""
PFT_WORDS = [
    *'()",.#~=:\\\n\t -_e019\u00a0\u201c\u00e9',
    " or ",
    " and ",
    "not ",
    "in",
    "event ",
    "e-400",
    "e99",
    "(\n",
]

THEORY = """link(a, 1). link(b,2.5e-3).
% a comment
0.25::broken(a).  1e-3 :: storm.
prob worn(a, 10) : 0.5.
disjoint([up(a):0.75,
  down : 0.25]).
wet.
"""
THEORY_WORDS = [
    *"()[],.%:'\n -_Xe019\u00a0\u00e9",
    "::",
    "not",
    "mod",
    "query",
    "prob ",
    "table",
    ":- ",
    "/*",
    "*/",
    "9" * 20,
]

MEF = """<opsa-mef>
<define-fault-tree name="one">
<define-gate name="t"><or><gate name="g"/><gate name="h"/><gate name="k"/></or></define-gate>
<define-gate name="g"><label> F\u00e4llt
  aus </label> <and><basic-event name="a"/><not><basic-event name="b" /></not>
  <house-event name="on"/></and></define-gate>
<define-basic-event name="e"><float value="1"/></define-basic-event>
<define-gate name="h"><atleast min="2"><basic-event name="a"/><gate name="g"/><basic-event name="a"/></atleast>
</define-gate>
</define-fault-tree>
<define-fault-tree name="two">
<define-gate name="k"><xor><basic-event name="c"/><event name="m"/></xor></define-gate>
<define-gate name="m"><or><basic-event name="a"/><basic-event name="d"/><event name="e"/></or></define-gate>
</define-fault-tree>
<model-data>
<define-house-event name="on"><constant value="true"/></define-house-event>
<define-parameter name="p"><float value="0.001"/></define-parameter>
<define-basic-event name="a"><float value="0.25"/></define-basic-event>
<define-basic-event name="b"><label>Valve</label><float value="1.5e-2"/></define-basic-event>
<define-basic-event name="c">
  <exponential><float value="2."/> <system-mission-time/></exponential></define-basic-event>
<define-basic-event name="d"><exponential><parameter name="p"/><system-mission-time/></exponential>
</define-basic-event><define-basic-event name="f"><parameter name="p"/></define-basic-event>
</model-data>
</opsa-mef>"""
MEF_WORDS = [
    *'<>/"&.\n\r\t -a9\x01\uffff\ud800',
    *("<!--", "-->", "<![CDATA[", "]]>", "&amp;", "one.", "e999", ' role="private"', ' unit="fit"', "<and>", "</and>"),
    '<define-CCF-group name="x" model="beta-factor"><members><basic-event name="b"/><basic-event name="z"/></members>'
    '<distribution><float value="0.1"/></distribution><factor><float value="0.1"/></factor></define-CCF-group>',
    '<define-basic-event name="one.a"><float value="0.5"/></define-basic-event>',
]


def mutations(text, words, pieces):
    """Insert, drop, copy or replace a few pieces of a text."""
    draw, whole = random.Random(0), re.findall(pieces, text, re.DOTALL)
    yield text
    for _ in range(ROUNDS):
        parts = list(whole)
        for _ in range(draw.choice([1, 1, 2, 3])):
            place = draw.randrange(len(parts))
            alike = [part for part in whole if part[0] == parts[place][0] or part.isalnum() == parts[place].isalnum()]
            new = draw.choice([[], [draw.choice(words)], [draw.choice(alike or whole)]])
            parts[place : place + draw.randint(0, 1)] = new
        yield "".join(parts)


def shape(value):
    """Everything about a value: 1 is not 1.0, and orders and places count."""
    if isinstance(value, Location | Place):
        return tuple(value)
    if isinstance(value, Record | dict):
        return shape(list((value if isinstance(value, dict) else value.as_dict()).items()))
    if isinstance(value, Struct):
        return value.name, shape(value.args)
    return type(value), [shape(part) for part in value] if isinstance(value, tuple | list) else repr(value)


def outcome(read, *arguments, **options):
    with collected_warnings() as warnings:
        try:
            found = read(*arguments, **options)
        except PhaError as error:
            found = str(error)
    return None if found is None else shape(found), warnings


@pytest.mark.parametrize(
    ("reader", "text", "words"),
    [(pft_reader, PFT, PFT_WORDS), (theory_reader, THEORY, THEORY_WORDS)],
    ids=["pft", "theory"],
)
def test_shortcuts_give_the_parsers_statements(reader, text, words):
    for mutated in mutations(text, words, r"\w+|."):
        quick, general = (outcome(reader.read_statements, mutated, "f", shortcuts=on) for on in (True, False))
        assert quick == general, mutated


def test_the_shortcuts_take_the_usual_statements():
    assert all(pft_shortcuts.Shortcuts(PFT, "f", []).take(line, 1) for line in PFT.splitlines())
    assert theory_shortcuts.Shortcuts(THEORY, "f", []).take(0) == len(THEORY.rstrip())
    assert outcome(read_quickly, MEF, "f")[0]


@pytest.mark.parametrize("pieces", [r"\w+|.", r"<[^>]*>|.", r"<define-[gbh].*?</define-[^>]*>|<[^>]*>|."])
def test_open_psa_shortcuts_give_the_general_readers_tree_or_give_up_silently(pieces, monkeypatch):
    monkeypatch.setattr(usual, "_LONG_FORMULA", 60)  # the first gate of one fault tree, and not of the other
    assert outcome(read_quickly, MEF, "f")[0]
    for mutated in mutations(MEF, MEF_WORDS, pieces):
        quick = outcome(read_quickly, mutated, "f")
        if quick != (None, []):
            assert quick == outcome(lambda text: Reading([parse(text, "f")[0]]).tree("f"), mutated), mutated


def test_an_error_deep_in_a_large_open_psa_file_is_located():
    events = [f'<define-basic-event name="e{i}"><float value="{i / 2000}"/></define-basic-event>' for i in range(2002)]
    with pytest.raises(pha.InputError, match=r":2003:35: the probability is 1\.0005"):
        pha.loads("\n".join(["<opsa-mef>", *events, "</opsa-mef>"]), "xml")


@pytest.mark.parametrize("collecting", [True, False])
@pytest.mark.parametrize("format", ["pft", "pl", "xml"])
def test_reading_leaves_garbage_collection_as_it_was(format, collecting):
    before = gc.get_threshold()
    try:
        (gc.enable if collecting else gc.disable)()
        with pytest.raises(pha.InputError):
            pha.loads("(", format)
        assert (gc.isenabled(), gc.get_threshold()) == (collecting, before)
    finally:
        gc.enable()
