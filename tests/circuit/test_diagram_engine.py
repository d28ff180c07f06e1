"""The diagram engine's five answers, within and beyond its budget."""

import _thread
import contextlib
import itertools
import math
import threading

import pytest
from circuit_models import add_choice, add_events, diagram_of, sample_of, tangle

import pha
from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Circuit
from pha.errors import InputError, ModelWarning
from pha.questions.cut_sets import cut_sets
from pha.questions.importance import importance
from pha.questions.overview import analyze
from pha.subjects.question import CutSetFilter

SMALL = 2**23  # bytes


class Hard:
    """A circuit whose diagram does not fit, with rare events, so that inclusion and exclusion brackets it."""

    def __init__(self, p=1e-3):
        self.circuit = Circuit()
        self.events = add_events(self.circuit, 120)
        self.root, terms = tangle(self.circuit, self.events, 320, size=2)
        self.terms = {frozenset(term) for term in terms}
        self.weights = [(1 - p, p)] * 120
        self.most = len(self.terms) * p**2
        self.least = self.most - sum(p ** len(a | b) for a, b in itertools.combinations(self.terms, 2))

    def route(self, *others):
        return diagram_of(self.circuit, self.weights, [self.root, *others])

    def check(self, row):
        assert not row.exact
        assert row.lower <= self.most
        assert row.upper >= self.least


def test_rows_run_query_by_query_and_a_second_question_compiles_nothing():
    circuit = Circuit()
    a, b = add_events(circuit, 2)
    route = diagram_of(circuit, lambda t: [(1 - t, t), (0.5, 0.5)], [circuit.all([a, b]), circuit.any([a, b])])
    at_zero = route.probabilities((0.0,), Budget())
    assert [row.probability for row in at_zero] == [0, 0.5]
    rows = route.probabilities((0.0, 0.5, 1.0, 0.25), Budget())
    assert [(row.query, row.time) for row in rows[3:5]] == [("q0", 0.25), ("q1", 0.0)]
    assert [row.probability for row in rows] == [0, 0.25, 0.5, 0.125, 0.5, 0.75, 1, 0.625]
    assert route.problem.groundings == 1


def test_certain_events_are_constants_for_the_probability_alone():
    circuit = Circuit()
    a, b, c = add_events(circuit, 3)
    route = diagram_of(circuit, [(0.0, 1.0), (1.0, 0.0), (0.75, 0.25)], [circuit.all([a, circuit.any([b, c])])])
    found = analyze(route, None, Budget())
    assert found.probability.probability == 0.25
    assert [(row.events, row.posterior) for row in found.cut_sets] == [(("e0=s1", "e2=s1"), 1), (("e0=s1", "e1=s1"), 0)]
    assert [(row.birnbaum, row.raw, row.rrw) for row in found.importance] == [
        (0.25, 1, math.inf),
        (0.75, 4, 1),
        (1, 4, math.inf),
    ]


def test_certain_events_can_make_a_hard_model_easy():
    hard = Hard()
    hard.weights = [(0.5, 0.5) if event in min(hard.terms, key=sorted) else (1.0, 0.0) for event in hard.events]
    assert hard.route().probabilities([None], Budget(memory=SMALL))[0].probability == 0.25


@pytest.mark.parametrize("answer", [lambda route, time, budget: route.probabilities([time], budget), importance])
def test_impossible_evidence_is_named(answer):
    circuit = Circuit()
    a, b, c = add_events(circuit, 3)
    route = diagram_of(circuit, [(0.5, 0.5)] * 3, [c], [circuit.all([a, b]), c, -a, b])
    with pytest.raises(InputError, match=r"evidence is impossible: 'seen2' .* given the evidence before it"):
        answer(route, None, Budget())


def test_a_cut_sets_posterior_is_its_probability_given_the_top_event():
    for seed in range(100):
        sample = sample_of(seed)
        route, top = diagram_of(sample.circuit, sample.weights, [sample.root]), sample.probability(sample.root)
        for primes in (False, True):
            for row in cut_sets(route, None, Budget(), CutSetFilter(prime_implicants=primes)):
                states = [tuple(map(int, event[1:].split("=s"))) for event in row.events]
                joint = sample.weight(states) * sample.probability(sample.root, weights=sample.forced(states))
                assert row.posterior == (pytest.approx(joint / top, rel=1e-12) if top else None), seed


def test_a_cut_sets_posterior_under_noise():
    model = pha.loads("event a ~ 0.1\nevent b ~ 0.2\ntop t = noisy_or(a: 0.5, b: 0.25)")
    top = 1 - 0.95 * 0.95
    posteriors = {row.events: row.posterior for row in model.cut_sets(engine="diagram")}
    assert posteriors == pytest.approx({("a",): 0.1 * (1 - 0.5 * 0.95) / top, ("b",): 0.2 * (1 - 0.75 * 0.95) / top})


def test_cut_sets_warn_that_they_ignore_a_theorys_evidence():
    model = pha.loads("0.5::a. 0.5::b. g :- a. g :- b. query(g). evidence(a, false).", "pl")
    with pytest.warns(ModelWarning, match="evidence"):
        found = model.cut_sets(summary=True)
    assert (found.count, found.probability, found.rare_event, found.by_order) == (2, 0.75, 1, {1: 2})


def test_importance_skips_noise_and_leaves_undefined_what_evidence_rules_out():
    circuit = Circuit()
    a, b = add_events(circuit, 2)
    noise = circuit.outcome(add_choice(circuit, noise=True))
    route = diagram_of(circuit, [(0.5, 0.5)] * 3, [circuit.all([a, b, noise])], [a])
    seen, other = importance(route, None, Budget())
    assert (seen.probability, seen.posterior, seen.raw, seen.rrw, seen.birnbaum) == (1, 1, 1, None, None)
    assert (other.birnbaum, other.raw, other.rrw) == (0.5, 2, math.inf)


def test_bounds_tighten_until_they_are_narrow_enough():
    hard, seen = Hard(), []
    rows = list(hard.route().anytime(None, Budget(relative_error=0.05, progress=seen.append)))
    for earlier, later in itertools.pairwise(rows):
        assert earlier.lower <= later.lower <= later.upper <= earlier.upper
    for row in rows + seen:
        hard.check(row)
    assert seen
    assert rows[-1].upper <= 1.05 * rows[-1].lower
    assert "width" in rows[-1].note


def test_a_hard_query_does_not_hold_up_an_easy_one():
    hard = Hard()
    bounded, easy = hard.route(hard.events[0]).probabilities([None], Budget(memory=SMALL))
    hard.check(bounded)
    assert "8 MB" in bounded.note
    assert easy.probability == 1e-3


def test_the_time_limit_ends_in_bounds():
    hard = Hard()
    (row,) = hard.route().probabilities([None], Budget(0.1))
    hard.check(row)
    assert "0.1 s" in row.note


def test_ctrl_c_ends_in_bounds():
    hard = Hard()
    timer = threading.Timer(0.05, _thread.interrupt_main)
    budget = Budget(relative_error=1e-14, progress=lambda row: timer.ident or timer.start())
    (row,) = hard.route().probabilities([None], budget)
    hard.check(row)
    assert budget.interrupted
    assert "interruption" in row.note


@pytest.mark.parametrize("filter", [CutSetFilter(), CutSetFilter(max_order=2), CutSetFilter(cutoff=1e-6)])
def test_the_likeliest_cut_sets_of_a_diagram_that_does_not_fit(filter):
    hard = Hard()
    found = cut_sets(hard.route(), None, Budget(memory=SMALL), filter)
    names = {event: f"e{index}=s1" for index, event in enumerate(hard.events)}
    with pytest.warns(ModelWarning, match="or more are known") if found.count is None else contextlib.nullcontext():
        listed = {frozenset(row.events) for row in found}
    assert listed == {frozenset(map(names.get, term)) for term in hard.terms}
    assert found.count == (None if filter == CutSetFilter() else len(hard.terms))
    assert ("None that likely is missing" in found.note) == (found.count is None)


def test_an_analysis_beyond_the_budget_keeps_what_it_can():
    hard = Hard()
    found = analyze(hard.route(), None, Budget(memory=SMALL))
    hard.check(found.probability)
    assert found.cut_sets.count is None
    for event, row in zip(hard.events, found.importance, strict=True):
        partners = sum(event in term for term in hard.terms)
        assert row.bounds["birnbaum"][0] <= 1e-3 * partners <= 1.01 * row.bounds["birnbaum"][1]
    assert "--memory" in found.importance.note


@pytest.mark.parametrize(("root", "expected"), [(TRUE, [()]), (FALSE, [])])
def test_a_model_with_no_events(root, expected):
    route = diagram_of(Circuit(), [], [root])
    found, summary = analyze(route, None, Budget()), cut_sets(route, None, Budget(), CutSetFilter(summary=True))
    assert found.probability.probability == found.importance.probability == summary.min_cut_upper_bound == len(expected)
    assert [row.events for row in found.cut_sets] == expected
    assert len(route.probabilities((1.0,) * 9, Budget())) == 9


def test_a_model_with_no_queries():
    assert diagram_of(Circuit(), [], []).probabilities([None], Budget()) == []


def test_each_time_of_a_grid_gets_narrow_bounds():
    early, late = Hard(1e-5), Hard(1e-3)
    route = diagram_of(late.circuit, lambda p: [(1 - p, p)] * 120, [late.root])
    rows = route.probabilities((0.0, 1e-5, 1e-3), Budget(error=1e-5))
    assert rows[0].lower == 0
    early.check(rows[1])
    late.check(rows[2])
    assert all(row.upper - row.lower <= 1e-5 for row in rows)


def test_impossible_evidence_is_found_without_the_exact_diagram():
    hard = Hard()
    first, second = min(hard.terms, key=sorted)
    route = diagram_of(hard.circuit, hard.weights, [hard.events[0]], [first, second, -hard.root])
    with pytest.raises(InputError, match="evidence"):
        route.probabilities([None], Budget(memory=SMALL))
