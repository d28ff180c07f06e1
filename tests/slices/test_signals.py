import math
import random

import numpy as np
import pytest

import pha
from pha.formats.tables.signal import read_signal

MODEL = 'step 2\nsignal load = "load.csv"\nevent a ~ hazard(load / 100)\ntop t = a\n'
PLAIN = "time,load\n0,0.5\n4,1250.25\n"


@pytest.fixture
def read(tmp_path):
    def from_content(content):
        (tmp_path / "load.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_signal(str(tmp_path / "load.csv"), "load"))

    return from_content


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        "0,.5\n4,1.25025e3",
        "Plant export\n\nTime (h);Load [kW]\n0;0,5\n\n4;1.250,25\n;\n",
        'hours,value\n0,0.5\n4,"1,250.25"\n',
        "remark\t LOAD \ttime\nstart\t0.5\t0\n\t1250.25\t4\n",
        "# made by a logger\nelapsed,kW\n0,0.5\n4,1250.25\n",
    ],
)
def test_files_as_people_keep_them(read, content):
    assert read(content) == [(0, 0.5), (4, 1250.25)]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("", "no numbers"),
        ("time,load\n0,1\n5,\n", ":3: a number is missing"),
        ("time,load\n0,1\n5,n/a\n", ":3: 'n/a' is not a number"),
        ("time,load\n0,1\n5,2\n5,3\n", ":4: the time 5 follows 5"),
        ("time,load\n2024-01-01,1\n", ":2: .*Count the times from 0"),
        ("time;load\n0;1,250\n", ":2: .*decimals or thousands"),
        ("time;load\n0;1,5\n1;2.5\n", ":3: .*another decimal mark"),
        ("time,load\n0,1e999\n", ":2: .*too large"),
        ("time,a,b\n0,1,2\n", ":1: it is not clear which columns"),
        ("load\n0,5\n1,5\n", ":2: this row has 2 cells"),
        ("load\n1\n\n2\n3\n", ":3: a slice has no value"),
        ("load\n\n2\n3\n", ":2: a slice has no value"),
        ("kW\nabout 1\n2\n", ":2: 'about 1' is not a number"),
        ("n/a\n2\n", ":1: 'n/a' is not a number"),
    ],
)
def test_faults_are_located(read, content, complaint):
    with pytest.raises(pha.InputError, match=complaint):
        read(content)


def test_a_mutated_file_gives_numbers_or_a_located_error(read):
    chance, outcomes = random.Random(1), set()
    for _ in range(400):
        text = list(PLAIN)
        for _ in range(chance.randint(1, 5)):
            place = chance.randrange(len(text))
            text[place] = chance.choice(["", *",;\t\n\"' .-+e09#(\u00e9\u0663", text[place] * 3])
        try:
            outcomes.add(all(map(math.isfinite, np.ravel(read("".join(text))))))
        except pha.InputError as error:
            outcomes.add(error.location.file[-8:])
    assert outcomes == {True, "load.csv"}


def test_a_file_is_found_beside_the_model_and_can_be_replaced(command, tmp_path):
    for name, text in {"m.pft": MODEL, "load.csv": "time,load\n0,1\n4,3\n", "other.csv": "load\n5\n7\n"}.items():
        (tmp_path / name).write_text(text)
    for options, levels in (([], 1 + 3 + 3), (["--signal", f"load={tmp_path / 'other.csv'}"], 5 + 7 + 7)):
        (row,) = command("prob", tmp_path / "m.pft", "--time", 6, "--json", *options).data["results"]
        assert row["probability"] == pytest.approx(-math.expm1(-2 * levels / 100))


@pytest.mark.parametrize(
    ("data", "levels"), [(np.array([1, 2, 3, 4]), 6), ([1, 2], 5), ((1, 2), 5), (2.5, 7.5), (([0, 5], [1, 10]), 12)]
)
def test_arrays_hold_a_value_for_each_slice_or_come_with_times(data, levels):
    found = pha.loads(MODEL).with_signals(load=data).probability(time=6)
    assert float(found) == pytest.approx(-math.expm1(-2 * levels / 100))


def test_an_array_is_copied():
    values = np.ones(3)
    model = pha.loads(MODEL).with_signals(load=values)
    values[:] = 0
    assert float(model.probability(time=6)) == pytest.approx(-math.expm1(-0.06))


@pytest.mark.parametrize(
    ("signals", "complaint"),
    [
        ({"laod": [1]}, "Did you mean 'load'"),
        ({"load": []}, "flat list"),
        ({"load": np.ones((3, 2))}, "flat list"),
        ({"load": [1j]}, "real numbers"),
        ({"load": [1, None]}, "index 1"),
        ({"load": np.ma.array([1, 2], mask=[0, 1])}, "index 1"),
        ({"load": ([0, 1], [1])}, "2 times and 1 values"),
        ({"load": ([1, 0], [1, 1])}, "must rise"),
    ],
)
def test_bad_arrays_are_explained(signals, complaint):
    with pytest.raises(pha.InputError, match=complaint):
        pha.loads(MODEL).with_signals(**signals)


@pytest.mark.parametrize("words", ["convert --to dot -o", "analyze --html", "sweep --time 1 --overwrite -o"])
def test_no_output_replaces_a_signal_file(tmp_path, command, words):
    (load := tmp_path / "load.csv").write_text("0,1")
    (path := tmp_path / "m.pft").write_text('mission 1\nstep 1\nsignal w = "load.csv"\nevent a ~ hazard(w)\ntop t = a')
    name, *options = words.split()
    assert "input file" in command(name, path, *options, load).err
    assert load.read_text() == "0,1"
