"""Flags either way round, tallies, and tables that only look like logs."""

import itertools
import time

import numpy as np
import pytest

import pha

# Wear, heat and a cause that never struck. The machine fails if either of the first two does.
FLAGS = [(0, 0, 0, 0)] * 85 + [(1, 0, 0, 1)] * 10 + [(0, 1, 0, 1)] * 5


def flags(names, no="0", yes="1"):
    return {name: [(no, yes)[row[place]] for row in FLAGS] for place, name in enumerate(names)}


def columns(text):
    names, *rows = (line.split(",") for line in text.split("|"))
    return dict(zip(names, zip(*rows, strict=True), strict=True))


@pytest.mark.parametrize(("no", "yes"), [("0", "1"), ("false", "true"), ("no", "yes")])
@pytest.mark.parametrize(
    "names",
    [("TWF", "HDF", "RNF", "Machine failure"), ("leak", "overheat", "fan", "system"), ("a", "b", "c", "fault")],
)
def test_flags_that_mark_failures_are_read_so(names, no, yes):
    learned = pha.learn(flags(names, no, yes))
    assert learned.working == dict.fromkeys(names, (no,))
    assert learned.reliability == pytest.approx(0.85, abs=0.03)
    assert float(learned.model.probability(given=f"{names[0]}={yes}")) > 0.85
    assert any(f"Assumed that '{no}' means working in" in note for note in learned.notes)


def test_the_outcome_is_the_system_though_its_causes_follow_it():
    data = flags(("TWF", "HDF", "RNF", "Machine failure"))
    assert pha.learn({"Machine failure": data["Machine failure"], **data}).target == "Machine failure"


def test_a_cause_may_be_the_target_and_may_follow_the_outcome():
    data = flags(("TWF", "leak", "RNF", "failure"), "false", "true")
    assert pha.learn({"failure": data["failure"], **data}).target == "failure"
    assert pha.learn(data, "TWF").working["TWF"] == ("false",)


def test_gaps_that_always_follow_a_failure_are_warned_of():
    with pytest.warns(pha.ModelWarning, match="as above"):
        pha.learn({"system": (["ok"] * 7 + ["failed", "", ""]) * 5})


def test_each_column_is_judged_by_its_own_evidence():
    data = flags(("TWF", "b", "c", "failure")) | {"power": flags("abcd", "1", "0")["b"]}
    assert pha.learn(data, "failure", ignore="b").working == {
        "TWF": ("0",),
        "c": ("0",),
        "failure": ("0",),
        "power": ("1",),
    }
    data = flags("abc") | {"system": flags("abcd", "ok", "failed")["d"]}
    assert pha.learn(data).working == {"a": ("0",), "b": ("0",), "c": ("0",), "system": ("ok",)}
    assert pha.learn(data, working="a=1").working["a"] == ("1",)


def test_flags_that_mark_success_are_left_alone():
    assert set(pha.learn(flags("abcd", "1", "0")).working.values()) == {("1",)}


@pytest.mark.parametrize(("no", "yes", "working"), [("0", "1", "0"), ("false", "true", "true")])
def test_rarity_alone_turns_only_digits_and_is_warned_of(no, yes, working):
    with pytest.warns(pha.ModelWarning, match="--working"):
        assert set(pha.learn(flags("abcd", no, yes)).working.values()) == {(working,)}


@pytest.mark.parametrize("mark", ["x", "1", "yes", "failed"])
def test_marks_among_gaps_are_never_taken_for_the_whole_story(mark):
    with pytest.raises(pha.InputError, match="only failures were marked"):
        pha.learn(flags("abcd", "", mark))
    with pytest.raises(pha.InputError, match="only failures were marked"):  # a file loses its empty rows
        pha.learn({name: cells[85:] for name, cells in flags("abcd", "", mark).items()})
    learned = pha.learn(flags("a", "", mark) | {"system": flags("abcd", "ok", "failed")["d"]})
    assert (list(learned.parents), learned.reliability) == (["system"], pytest.approx(86 / 102))


@pytest.mark.parametrize(("cells", "message"), [(["ok"] * 9 + [""], "means unknown"), (["down"] * 9, "failures alone")])
def test_a_system_with_one_state_is_warned_of(cells, message):
    with pytest.warns(pha.ModelWarning, match=message):
        pha.learn({"system": cells})


def test_a_tally_gives_what_its_rows_give_written_out(chiller):
    log = chiller.sample(2000, seed=4)
    patterns, counts = np.unique(np.array(list(log.values()), dtype=str).T, axis=0, return_counts=True)
    tally, whole = pha.learn(dict(zip(log, patterns.T, strict=True)) | {"count": counts}), pha.learn(log)
    assert (tally.rows, tally.parents) == (2000, whole.parents)
    assert (tally.reliability, *tally.interval) == pytest.approx((whole.reliability, *whole.interval))


def test_counts_beside_rows_that_are_alike_are_warned_of():
    with pytest.warns(pha.ModelWarning, match="some rows are alike"):
        assert pha.learn(columns("system,count|ok,7|ok,3|failed,8")).reliability == pytest.approx(11 / 20)


def test_a_tally_may_count_billions():
    learned = pha.learn(columns("pump,system,count|ok,ok,4000000000|failed,failed,1000|failed,ok,3000"))
    assert learned.parents["system"] == ("pump",)
    assert float(learned.model.probability(given="pump=failed")) == pytest.approx(1001 / 4002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("system,count|ok,1.000|failed,5", "whole number"),
        ("system,frequency|ok,0.95|failed,0.05", "whole number"),
        ("system,count|ok,95|failed,|failed,7", "whole number"),
        ("system,count|ok,2000000000000|failed,5", "add up"),
        ("system,count,cases|ok,90,80|failed,5,4", "both"),
        ("pump,system,Anzahl|ok,ok,950|failed,failed,50", "head it 'count'"),
        ("hours,failed|1200,1|2300,1|3100,0|5000,0", "lifetimes"),
        ("unit,time,status|1,410,failed|2,95,failed|3,700,ok|4,120,failed", "lifetimes"),
        ("time to failure (h),sealed,failed|100,yes,1|200,no,1|300,no,0", "lifetimes"),
        ("hours,failed|1200,1|2300,1|3400,0", "lifetimes"),
        ("hours,failed|100,1|200,1|300,1|400,1|500,0|500,0|500,0|500,0", "lifetimes"),
        ("month,tests,failures|jan,100,1|feb,120,0|mar,90,1|apr,80,0", "count events"),
        (
            "t,a,b,system|0,up,up,up|100,down,up,up|105,up,up,up|900,down,up,up|910,down,down,down|911,up,up,up",
            "changes",
        ),
        ("x,censored|12,0|31,1|17,1|19,1", "lifetimes"),
        ("pump,system|" + "|".join(f"{n * 37},{n * 41}" for n in range(1, 20)), "not a lifetime"),
        ("pump,system|" + "|".join(f"ok,{n * 41}" for n in range(1, 20)), "'system' does not hold states"),
        ("installed,removed,failed|2020-01-01,2021-05-01,1|2020-02-01,2020-03-01,1|2020-03-01,,0", "unequal length"),
        ("from,to,system|08:00,9:00,up|9:00,9:05,down|9:05,17:00,up", "unequal length"),
        ("system,duration|up,700|down,2|up,1300|down,1", "unequal length"),
        ("pump,system,hours|ok,ok,8000|failed,ok,700|failed,failed,60", "unequal length"),
        ("time,system|2024-01-01T00:00,up|2024-03-01T00:00,down|2024-03-01T02:00,up", "changes of state"),
        ("when,a,system|1/13/24 1:00 pm,up,up|2/20/24 9:00 am,down,up|2/20/24 11:00 am,down,down", "changes of state"),
        ("at,system|1 Jan 2024,up|1 March 2024,down|2 March 2024,up", "changes of state"),
        ("time,system|1. Mai 24,up|9. Okt 24,down|10. Okt 24,up", "changes of state"),
        ("t,system|0,1|700,0|702,1|2000,0|2001,1", "changes of state"),
        ("time,system|0,up|400,up|800,down|801,down|802,up|900,up|1700,down|1702,up|1900,up", "changes of state"),
        ("component,state|c1,ok|c2,failed|c1,ok|c2,ok", "a column for each component"),
        ("what,status|pump,ok|valve,ok|system,ok|pump,failed|valve,ok|system,failed", "a column for each component"),
        ("name,mon,tue|pump,ok,ok|valve,ok,failed|system,ok,failed", "a column for each component"),
    ],
)
def test_a_table_that_is_no_log_is_refused_with_the_cause(text, message):
    with pytest.raises(pha.InputError, match=message):
        pha.learn(columns(text))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,system|2024-01-01,up|2024-01-02,down|2024-01-03,up|2024-01-04,up", {}),
        ("date,system|30.01.2024,up|31.01.2024,down|01.02.2024,up|02.02.2024,up", {}),
        ("at,system|Jan 30 2024,up|Jan 31 2024,down|Feb 1 2024,up|Feb 2 2024,up", {}),
        ("day,system|day 1,up|day 2,down|day 3,up|day 4,up", {}),
        ("hours,failed|1000,1|1000,0|1000,0|1000,0", {}),
        ("hours,failed|1200,1|2300,0|3100,0|5000,0", {"ignore": "hours"}),
        ("system,count|ok,7|ok,3|ok,9|failed,5", {"ignore": "count"}),
        ("device,status|pump 1,ok|pump 2,ok|pump 3,failed|pump 4,ok", {"max_parents": 0}),
    ],
)
def test_a_log_that_resembles_such_a_table_is_read(text, options):
    assert pha.learn(columns(text), **options).reliability == pytest.approx(4 / 6)


@pytest.mark.parametrize("name", ["frequency", "duration", "age"])
def test_a_column_that_may_weight_the_rows_is_warned_of(name):
    data = flags("abcd", "ok", "failed") | {name: [n * n % 97 + 2 for n in range(100)]}
    with pytest.warns(pha.ModelWarning, match="each row counts once"):
        assert pha.learn(data).rows == 100


def test_a_lone_state_beside_numbers_of_unknown_meaning_is_warned_of():
    with pytest.warns(pha.ModelWarning, match="If it holds lifetimes"):
        pha.learn({"Stunden": [n * n % 97 + 2 for n in range(100)], "system": flags("abcd", "ok", "failed")["d"]})


def test_the_clock_is_read_for_every_candidate_parent(monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    data = {f"c{n}": ["ok", "ok", "failed"] for n in range(60)}
    with pytest.raises(pha.LimitError, match="--seconds"):  # 60 columns make 1,770 pairs
        pha.learn(data, seconds=1500)
