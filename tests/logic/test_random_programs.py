"""Programs with negation, cycles and disjunctions, against the enumeration of their worlds."""

from functools import cache
from itertools import combinations

import pytest
from logic.random_programs import RandomProgram

import pha
from pha.budget import Budget
from pha.engines.search import deepening
from pha.engines.search.bounds import BoundsSearch
from pha.engines.search.formulas import YES
from pha.engines.search.goals import search_goals
from pha.errors import InputError
from pha.formats.theory.library import program_of
from pha.formats.theory.reader import read_goal, read_theory
from pha.logic import grounder

SEEDS = range(24)
program = cache(RandomProgram)


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-14)


def answers(text, **options):
    rows = pha.loads(text, "pl").probabilities(**options)
    return [float(row) for row in rows]


def possible(**options):
    return [case for seed in SEEDS if (case := program(seed, **options)).posteriors]


@pytest.mark.parametrize("engine", ["diagram", "search", "bn"])
def test_probabilities_are_those_of_enumeration(engine):
    for case in map(program, SEEDS):
        if case.posteriors:
            assert answers(case.text, engine=engine) == close(case.posteriors), case.text
        else:
            with pytest.raises(InputError, match="evidence"):
                answers(case.text, engine=engine)


def test_a_query_with_a_variable_has_a_row_for_each_possible_instance():
    for case in map(program, SEEDS):
        rows = {row.query: float(row) for row in pha.loads(case.theory, "pl").probabilities("s(X)")}
        for i in (1, 2):
            assert rows.get(f"s({i})", 0) == close(case.mass(lambda true, i=i: ("s", i) in true)), case.text


def test_bounds_contain_the_truth_at_every_step():
    for case in possible():
        steps = list(pha.loads(case.text, "pl").anytime(f"t({case.queries[0][1]})"))
        assert all(step.lower - 1e-14 <= case.posteriors[0] <= step.upper + 1e-14 for step in steps), case.text
        assert steps[-1].exact


@pytest.mark.parametrize("horizon", [0.2, 0.4, 1, 2, 4])
def test_bounds_hold_wherever_the_grounding_is_cut_off(horizon):
    for case in map(program, SEEDS):
        cut = grounder.Grounder(program_of(read_theory(case.theory, "")), Budget(), horizon=horizon)
        goals = search_goals(cut.ground, cut.literal(read_goal("t(X), \\+ r(X)")), [], Budget())
        search = BoundsSearch(goals.formulas, goals.query, YES, 2**30)
        list(search.run())
        lower, upper = search.bounds()
        truth = case.mass(lambda true: any(("t", i) in true and ("r", i) not in true for i in (1, 2)))
        assert lower - 1e-14 <= truth <= upper + 1e-14, case.text


@pytest.mark.parametrize("engine", ["diagram", "search"])
def test_a_printed_theory_reads_back(engine):
    for case in possible()[:15]:
        assert answers(str(pha.loads(case.text, "pl")), engine=engine) == close(case.posteriors), case.text


@pytest.mark.parametrize("cycles", [False, True])
def test_conversion_2_keeps_the_meaning_and_its_explanations_add_up(cycles):
    for case in possible(cycles=cycles):
        converted = pha.loads(case.text, "pl").convert("theory2")
        assert answers(converted) == close(case.posteriors), case.text
        prior = "".join(line for line in converted.splitlines(True) if not line.startswith("evidence"))
        explanations = pha.loads(prior, "pha").explanations(f"t({case.queries[0][1]})")
        truth = case.mass(lambda true, case=case: case.queries[0] in true)
        assert sum(explanation.probability for explanation in explanations) == close(truth), case.text


def test_explanations_are_minimal_in_order_and_cover_the_query():
    for case in map(program, SEEDS):
        model, query = pha.loads(case.theory, "pl"), f"t({case.queries[0][1]})"
        found = list(model.explanations(query))
        probabilities = [explanation.probability for explanation in found]
        truth = case.mass(lambda true, case=case: case.queries[0] in true)
        assert probabilities == close(sorted(probabilities, reverse=True)), case.text
        assert max(probabilities, default=0) - 1e-12 <= truth <= sum(probabilities) + 1e-12, case.text
        sets = [set(explanation.hypotheses) for explanation in found]
        assert not any(a <= b or b <= a for a, b in combinations(sets, 2)), case.text


def test_both_engines_find_the_same_cut_sets():
    for case in map(program, SEEDS):
        model, query = pha.loads(case.theory, "pl"), f"t({case.queries[0][1]})"
        search, diagram = (
            {
                frozenset(row.events): (row.probability, row.posterior or 0)
                for row in model.cut_sets(query, engine=engine)
            }
            for engine in ("search", "diagram")
        )
        assert search.keys() == diagram.keys(), case.text
        assert all(search[events] == close(diagram[events]) for events in search), case.text


def test_deepening_finds_what_a_whole_grounding_does(monkeypatch):
    def explained(case):
        found = pha.loads(case.theory, "pl").explanations("t(1)")
        return [explanation.probability for explanation in found]

    cases = [case for case in possible()[:12] if case.mass(lambda true: ("t", 1) in true)]
    whole = list(map(explained, cases))
    monkeypatch.setattr(deepening, "_SHARE_FOR_WHOLE", 0)
    monkeypatch.setattr(deepening, "_FIRST_HORIZON", 0.1)
    monkeypatch.setattr(grounder, "_TASKS_PER_CHECK", 1)
    for case, expected in zip(cases, whole, strict=True):
        assert explained(case) == close(expected), case.text
        assert answers(case.text, engine="search") == close(case.posteriors), case.text


@pytest.mark.parametrize("seed", [199, 350, 498])
def test_a_network_whose_chain_meets_its_own_first_link(seed):
    assert answers(program(seed).text, engine="bn") == close(program(seed).posteriors)
