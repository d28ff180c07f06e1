"""Calls of the Python API that make no sense are refused with the reason."""

import pytest

import pha
from pha.build import Tree
from pha.errors import InputError


@pytest.fixture
def system(theories):
    return pha.load(theories / "multiprocessor.pft")


@pytest.mark.parametrize(
    ("misuse", "error", "reason"),
    [
        (lambda tree: (~tree.event("a", 0.1))(1), TypeError, "takes indices"),
        (lambda tree: tree.type("unit", 3), TypeError, "first and last integer"),
        (lambda tree: tree.event("a(1)", 0.1), InputError, "cannot be a name"),
        (lambda tree: tree.event("a", 0.1, over=["unit"]), TypeError, "what Tree.type returns"),
        (lambda tree: tree.gate("g", {}), TypeError, "a dict is not a formula"),
    ],
)
def test_a_bad_definition(misuse, error, reason):
    with pytest.raises(error, match=reason):
        misuse(Tree())


@pytest.mark.parametrize(
    ("misuse", "error", "reason"),
    [
        (lambda model: model.cut_sets(secnds=1), TypeError, "unexpected option 'secnds'.*seconds"),
        (lambda model: model.cut_sets(cutoff=2), InputError, "between 0 and 1"),
        (lambda model: model.unreliability([1], given=[1]), TypeError, "a goal is text"),
    ],
)
def test_a_bad_question(system, misuse, error, reason):
    with pytest.raises(error, match=reason):
        misuse(system)


def test_no_times_have_no_probabilities(system):
    assert system.unreliability([]).shape == (0,)


def test_bad_advice_to_the_learner():
    log = {"pump": [0, 1], "system": [0, 1]}
    with pytest.raises(InputError, match="`sheet` for workbooks"):
        pha.learn(log, sheet="first")
    with pytest.raises(TypeError, match="list of pairs"):
        pha.learn(log, require=("pump", "system"))
