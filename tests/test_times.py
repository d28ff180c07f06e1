"""Times that a question cannot take, or that change nothing."""

import numpy as np
import pytest

import pha

TREE = "mission 1\nevent a ~ exponential(uniform_deviate(1, 2))\ntop te = a"
ONE_TIME = ["probability", "anytime", "cut_sets", "parametric_cut_sets", "explanations", "importance", "analyze"]
ONE_TIME += ["diagnoses", "failure_times", "uncertainty", "to_theory"]


@pytest.mark.parametrize("times", [[1, 2], np.array([1.0, 2.0]), (t for t in ()), [[1], [2]], np.ones((2, 1)), "soon"])
def test_a_list_where_one_time_is_taken_is_bad_input(times):
    model = pha.loads(TREE)
    calls = [lambda name=name: getattr(model, name)(time=times) for name in ONE_TIME]
    calls += [
        lambda: model.sample(5, time=times),
        lambda: model.convert("bif", time=times),
        lambda: model.life(at=times),
    ]
    for call in calls:
        with pytest.raises(pha.InputError, match="time"):
            call()


def test_a_grid_must_be_of_numbers():
    with pytest.raises(pha.InputError, match="numbers"):
        pha.loads(TREE).unreliability([1, "later"])


@pytest.mark.parametrize(
    ("text", "format"),
    [
        ("0.25::a. query(a).", "pl"),
        ("mission 5\nevent a ~ 0.25\ntop te = a", "pft"),
        ("event a ~ 0.5\nevent b ~ 0.5\ntop te = pand(a, b)", "pft"),
    ],
)
def test_a_time_that_changes_nothing_brings_a_warning(text, format):
    model = pha.loads(text, format)
    assert float(model.probability()) == pytest.approx(0.25)
    with pytest.warns(pha.ModelWarning, match="depends on time"):
        assert float(model.probability(time=7)) == pytest.approx(0.25)


def test_a_formula_of_time_brings_none():
    assert float(pha.loads("param p = time / 10\nevent a ~ p\ntop te = a").probability(time=7)) == pytest.approx(0.7)
