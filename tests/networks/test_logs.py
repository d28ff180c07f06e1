"""Logs as people keep them."""

import datetime
import random

import pytest

import pha

HEADER = ["pump", "valve", "system"]
ROWS = [["ok", "ok", "ok"]] * 18 + [["failed", "ok", "failed"]] * 8 + [["ok", "failed", "ok"]] * 4
RELIABILITY = 23 / 32 * 23 / 24 + 9 / 32 * 1 / 10  # the system follows the pump, and each count gains 1
pytestmark = pytest.mark.filterwarnings("ignore:.*Windows-1252")


def table(rows=ROWS, header=HEADER, separator=","):
    return "".join(separator.join(row) + "\n" for row in [header, *rows])


PLAIN = table()
STAMPED = [[str(n), f"2024-03-{n + 1:02} 08:00", *row] for n, row in enumerate(ROWS)]


@pytest.fixture
def learn(tmp_path):
    def run(content, **options):
        (tmp_path / "log.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return pha.learn(tmp_path / "log.csv", **options)

    return run


FORMS = {
    "plain": PLAIN,
    "tabs": table(separator="\t"),
    "bars": table(separator=" | "),
    "spaces": table(separator="   "),
    "declared": "sep=:\n" + table(separator=":"),
    "utf-16": PLAIN.encode("utf-16"),
    "windows": ("Kühlkreis, März;;\n;;\n" + table(separator=";")).replace("\n", "\r\n").encode("cp1252"),
    "title": "Plant 7\nExported by, J, 2024-03-01\nVersion,1\n\n" + PLAIN,
    "comments": "# a, b, c, d\n" + PLAIN + "# the end, at, last, then\n",
    "empty rows": PLAIN.replace("\n", "\n\n,,\n"),
    "case and spaces": PLAIN.replace("ok,ok,ok", " OK ,Ok,ok\u00a0", 5).replace("system", " system "),
    "typed": PLAIN.replace("ok,ok,ok", "ok.,\uff4f\uff4b,ok", 1),
    "quotes": PLAIN.replace("ok", '"ok"'),
    "margins": "".join(f",{line},\n" for line in PLAIN.splitlines()),
    "index": table([[str(n), *row] for n, row in enumerate(ROWS)], ["", *HEADER]),
    "stamps": table(STAMPED, ["No", "Zeitpunkt", *HEADER]),
    "few ids": table([[*row, f"unit {n % 2}"] for n, row in enumerate(ROWS)], [*HEADER, "unitId"]),
    "totals": PLAIN + "Total,4,8\n",
    "units": PLAIN.replace("system\n", "system\n(state),(state),(state)\n"),
    "joined": table(ROWS[:10]) + table(ROWS[10:]),
    "up and down": PLAIN.replace("ok", "Up").replace("failed", "Down"),
    "yes and no": PLAIN.replace("ok", "yes").replace("failed", "no"),
    "numpy": "# " + table(separator=" "),
    "numpy with commas": "# " + PLAIN,
    "ticks": PLAIN.replace("ok", "✓").replace("failed", "✗"),
    "remarks with semicolons": table([[*row, f"seen; {n}"] for n, row in enumerate(ROWS)], [*HEADER, "remark"]),
    "decimal commas": "Plant 7, March\n" + table(separator=";").replace("ok", "1,0").replace("failed", "0,0"),
    "days": table([[str(n // 10), *row] for n, row in enumerate(ROWS)], ["Day", *HEADER]),
    "fenced": f"```csv\n{PLAIN}```\n",
    "dittos": PLAIN.replace("\nfailed,ok,failed" * 4, '\nfailed,ok,failed\n"""",\u3003,ditto' * 2),
    "line breaks": table(
        [[*row, f'"seen {n}\r\nseals, ""pump""; valve, pipes\n\n# 2"'] for n, row in enumerate(ROWS)],
        [*HEADER, '"a\nb"'],
    ),
    "tally": "pump,valve,system,Count\nok,ok,ok,18\nfailed,ok,failed,8\nok,failed,ok,4\nok,ok,failed,0\nTotal,,,30\n",
    "frequencies": "n,pump,valve,system\n18,ok,ok,ok\n8,failed,ok,failed\n4,ok,failed,ok\n",
    "counter": table([[str(n), *row] for n, row in enumerate(ROWS)], ["count", *HEADER]),
    "hours": table([[str(24 * n), *row] for n, row in enumerate(ROWS)], ["hours", *HEADER]),
    "uneven": table([[f"2024-03-{n + 1:02} {n * n % 7:02}:00", *row] for n, row in enumerate(ROWS)], ["when", *HEADER]),
    "ones": PLAIN.replace("ok", "1.0", 7).replace("ok", "1").replace("failed", "0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_network(learn, form):
    learned = learn(FORMS[form], target="system", max_parents=1, forbid=[("pump", "valve")])
    assert learned.parents == {"pump": (), "valve": (), "system": ("pump",)}
    assert (learned.rows, learned.rows_with_gaps, learned.reliability) == (30, 0, pytest.approx(RELIABILITY))


@pytest.mark.parametrize("form", FORMS)
def test_the_header_is_found_without_a_target(learn, form):
    assert list(learn(FORMS[form]).parents) == HEADER


def test_a_workbook_is_read_from_its_longest_sheet(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["About this log"])
    sheet = book.create_sheet("March")
    for row in (["Plant 7"], [], ["when", *HEADER]):
        sheet.append(row)
    for number, row in enumerate(ROWS):
        sheet.append([datetime.datetime(2024, 3, number + 1), *(state == "ok" for state in row)])
    book.save(tmp_path / "log.xlsx")
    learned = pha.learn(tmp_path / "log.xlsx", max_parents=1)
    assert (learned.reliability, learned.working["system"]) == (pytest.approx(RELIABILITY), ("true",))
    with pytest.raises(pha.InputError, match="Did you mean 'March'"):
        pha.learn(tmp_path / "log.xlsx", sheet="Mach")


def test_what_is_left_out_is_said(learn):
    notes = " ".join(learn(FORMS["stamps"] + "Total,,22,26,8\n").notes)
    assert "Left out No, Zeitpunkt: ids or timestamps" in notes
    assert "remarks or totals: row 32" in notes


def test_rows_with_gaps_are_counted_and_still_used(learn):
    learned = learn(PLAIN + "failed,,failed\nok,N/A\n", max_parents=1)
    assert (learned.rows, learned.rows_with_gaps) == (32, 2)
    assert any("2 of 32 rows have gaps (rows 32, 33" in note for note in learned.notes)
    assert learned.reliability == pytest.approx(24 / 34 * 23 / 24 + 10 / 34 * 1 / 11)


def test_a_state_seen_once_is_pointed_out(learn):
    assert any("valve=faild (row 32)" in note for note in learn(PLAIN + "ok,faild,ok\n").notes)


def test_the_working_state_is_said_and_can_be_set(learn, command, tmp_path):
    flags = PLAIN.replace("ok", "0").replace("failed", "1")
    assert learn(flags, working="1", max_parents=1).reliability == pytest.approx(1 - RELIABILITY)
    assert "Read '0' as working" in command("learn", tmp_path / "log.csv").out
    for working in ("0", {"system": 0}, "System=0"):
        assert learn(flags, working=working, max_parents=1).reliability == pytest.approx(RELIABILITY)
    assert learn(flags.replace("system", "system_failed"), max_parents=1).reliability == pytest.approx(RELIABILITY)


def test_several_states_can_be_working(learn):
    learned = learn(PLAIN.replace("ok,failed,ok", "ok,failed,degraded"), working=["ok", "degraded"], max_parents=0)
    assert learned.reliability == pytest.approx((19 + 5) / 33)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("pump,system\n", "no rows"),
        (table(ROWS[1:], ROWS[0]), "no header"),
        (PLAIN + "ok,ok,ok,ok\n", r":32: this row has 4 cells"),
        (PLAIN.replace("failed,ok", '"failed,ok', 1), r":20: a quote opens"),
        (table(header=["pump", "pump", "system"]), "two columns"),
        (PLAIN.replace("ok", "green").replace("failed", "red"), "--working"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
        ('pump,valve,system\nok,ok,ok\nok,",ok\nok,",ok\n', ":3: .*ditto"),
        (PLAIN + '",",ok\n', ":32: .*ditto"),
        (PLAIN + 'ok,"ok,ok\nok,ok,ok\nok,ok",ok\n', ":32: a quote opens"),
        ("pump,system\nditto,ok\nok,ok\n", ":2: a ditto mark has no row"),
        ('pump,system,remark\nok,ok,"a\nb\nc"\nok,ok,\nok,ok,d,e\n', ":6: this row has 4 cells"),
    ],
    ids=range(14),
)
def test_a_log_that_cannot_be_read_says_why(learn, content, message):
    with pytest.raises(pha.InputError, match=message):
        learn(content)


@pytest.mark.filterwarnings("ignore::pha.ModelWarning")
def test_a_mutated_log_gives_an_answer_or_a_located_error(learn):
    chance = random.Random(2)
    for _ in range(250):
        text = chance.choice([PLAIN, FORMS["title"], FORMS["stamps"], "a,b\nok,ok\n"])
        for _ in range(chance.randint(1, 4)):
            start = chance.randrange(min(len(text), 90) + 1)
            text = text[:start] + chance.choice([*',;"\n#1 ', ""]) + text[start + chance.randrange(6) :]
        try:
            outcome = 0 < learn(text).reliability < 1
        except pha.InputError as error:
            outcome = error.location is not None
        assert outcome, text


@pytest.mark.parametrize(
    ("name", "working"),
    [
        *[
            (name, "0")
            for name in (
                "failures",
                "SYSTEMFAILED",
                "tripped",
                "unavailable",
                "not ok",
                "Pump No. 2 failed",
                "oil leak",
            )
        ],
        *[
            (name, "1")
            for name in (
                "fault_tolerant_bus",
                "error free",
                "no faults",
                "Pump No 2 running",
                "downstream",
                "trip valve",
            )
        ],
        ("system (0=ok)", "0"),
        ("system (1 = ok 0 = failed)", "1"),
        ("pump_failure [failed: 0]", "1"),
        ("system (1 = not ok)", "0"),
    ],
)
def test_the_name_says_what_a_one_means(name, working):
    assert pha.learn({name: [0, 1, 1, 0]}).working[name] == (working,)


@pytest.mark.parametrize("name", ["result (pass/fail)", "up/down"])
def test_a_name_that_points_both_ways_is_asked_about(name):
    with pytest.raises(pha.InputError, match="--working"):
        pha.learn({name: [0, 1, 1, 0]})


def test_vocabularies_may_be_mixed():
    learned = pha.learn({"system": ["ok", "Yes", "1", "on", "UP", "down", "0", "standby"]}, "system")
    assert set(learned.working["system"]) == {"ok", "yes", "1", "on", "up"}
    assert learned.reliability == pytest.approx(10 / 16)
    assert any("Counted as failures of 'system': down, 0, standby" in note for note in learned.notes)


def test_columns_may_be_called_by_words_for_states(learn):
    text = table(header=["running", "online", "available"]).replace("ok", "yes").replace("failed", "no")
    assert learn(text, max_parents=1).reliability == pytest.approx(RELIABILITY)


def test_a_log_that_marks_only_failures_is_refused(learn):
    with pytest.raises(pha.InputError, match="only failures were marked"):
        learn(table(STAMPED, ["No", "when", *HEADER]).replace("ok", ""))


def test_lines_in_a_remark_that_look_like_rows_are_warned_of(learn):
    with pytest.warns(pha.ModelWarning, match=":3: .*look like rows"):
        assert learn('pump,system,remark\nok,ok,\nok,ok,"a\nok,failed,6"\nok,failed,\n').rows == 3


def test_accents_are_composed_in_cells_headings_and_options():
    data = {"e\u0301tat": ["re\u0301gle\u0301", "réglé", "bloque\u0301", "bloqué", "réglé"]}
    for target, working in (("état", "re\u0301gle\u0301"), ("e\u0301tat", "réglé")):
        learned = pha.learn(data, target, working=working)
        assert (learned.states, learned.reliability) == ({"état": ("réglé", "bloqué")}, pytest.approx(4 / 7))
