"""Every static engine, and both conversions, against the enumeration of worlds."""

import math
from itertools import combinations, islice

import pytest
from hypothesis import assume, given
from random_trees import fault_trees

import pha

ENGINES = ["search", "diagram", "bn", "lifted"]


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-14)


@pytest.mark.parametrize("engine", ENGINES)
@given(tree=fault_trees())
def test_the_probability_is_that_of_enumeration(engine, tree):
    result = pha.loads(tree.text).probability(engine=engine)
    assert result.engine == engine
    assert result.lower == result.probability == result.upper == close(tree.probability)


@pytest.mark.parametrize("engine", ENGINES)
@given(tree=fault_trees())
def test_a_posterior_is_that_of_enumeration(engine, tree):
    evidence = tree.mass(lambda failures: failures in tree.failing and "r(1)" not in failures)
    assume(evidence > 0)
    joint = tree.mass(lambda failures: failures in tree.failing and "r(1)" not in failures and "r(2)" in failures)
    result = pha.loads(tree.text).probability("r(2)", given=["te", "not r(1)"], engine=engine)
    assert float(result) == close(joint / evidence)


@pytest.mark.parametrize("engine", ["search", "diagram"])
@given(tree=fault_trees())
def test_cut_sets_are_the_minimal_ones_in_order(engine, tree):
    found = pha.loads(tree.text).cut_sets(engine=engine)
    rows = list(found)
    assert found.count == len(rows) == len(tree.cut_sets)
    assert {frozenset(row.events): row.probability for row in rows} == close(tree.cut_sets)
    assert [row.probability for row in rows] == close(sorted(tree.cut_sets.values(), reverse=True))
    for row in rows if tree.probability else ():
        joint = tree.mass(lambda failures, row=row: failures in tree.failing and failures >= set(row.events))
        assert row.posterior == close(joint / tree.probability)


@pytest.mark.parametrize("engine", ["diagram", "bn"])
@given(tree=fault_trees())
def test_importance_is_that_of_enumeration(engine, tree):
    assume(tree.probability > 0)
    for row in pha.loads(tree.text).importance(engine=engine):
        joint = tree.mass(lambda failures, row=row: failures in tree.failing and row.event in failures)
        rest = tree.mass(lambda failures, row=row: failures in tree.failing and row.event not in failures)
        assert row.posterior == close(joint / tree.probability)
        if 0 < row.probability < 1:
            assert row.birnbaum == close(joint / row.probability - rest / (1 - row.probability))
            assert row.rrw == close(tree.probability * (1 - row.probability) / rest if rest else math.inf)


@pytest.mark.parametrize("engine", ["search", "diagram"])
@given(tree=fault_trees())
def test_bounds_contain_the_truth_at_every_step(engine, tree):
    steps = list(pha.loads(tree.text).anytime(engine=engine))
    assert all(step.lower - 1e-12 <= tree.probability <= step.upper + 1e-12 for step in steps)
    assert steps[-1].exact


@given(tree=fault_trees())
def test_conditional_bounds_contain_the_truth_at_every_step(tree):
    assume(tree.probability > 0)
    truth = tree.mass(lambda failures: failures in tree.failing and "e0" in failures) / tree.probability
    for step in pha.loads(tree.text).anytime("e0", given="te", engine="search"):
        assert step.lower - 1e-12 <= truth <= step.upper + 1e-12


@given(tree=fault_trees())
def test_explanations_of_conversion_2_exclude_each_other_and_come_in_order(tree):
    explanations = list(islice(pha.loads(tree.text).to_theory(disjoint=True).explanations(), 2000))
    states = [
        dict(hypothesis.rpartition("," if "," in hypothesis else "(")[::2] for hypothesis in e.hypotheses)
        for e in explanations
    ]
    assert all(any(b.get(name, state) != state for name, state in a.items()) for a, b in combinations(states, 2))
    probabilities = [explanation.probability for explanation in explanations]
    assert probabilities == close(sorted(probabilities, reverse=True))
    assert math.fsum(probabilities) == close(tree.probability)


@pytest.mark.parametrize("engine", ["search", "diagram"])
@pytest.mark.parametrize("disjoint", [False, True])
@given(tree=fault_trees())
def test_a_printed_theory_reads_back(engine, disjoint, tree):
    text = str(pha.loads(tree.text).to_theory(disjoint=disjoint))
    assert float(pha.loads(text, "pha").probability(engine=engine)) == close(tree.probability)
