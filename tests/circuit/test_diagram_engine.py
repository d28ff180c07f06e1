"""The diagram engine's five answers, within and beyond its budget."""

import _thread
import itertools
import math
import threading

import pytest
from circuit_models import CircuitSubject, add_choice, add_events, sample_of, tangle

import pha
from pha.budget import Budget
from pha.circuit.circuit import FALSE, TRUE, Circuit
from pha.engines.diagram import engine as diagram
from pha.errors import InputError, LimitError, ModelWarning
from pha.subjects.question import CutSetFilter, Question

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

    def subject(self, *others):
        return CircuitSubject(self.circuit, self.weights, [self.root, *others])

    def check(self, row):
        assert row.probability is None
        assert row.lower <= self.most
        assert row.upper >= self.least


def test_rows_run_query_by_query_and_a_second_question_compiles_nothing():
    circuit = Circuit()
    a, b = add_events(circuit, 2)
    subject = CircuitSubject(circuit, lambda t: [(1 - t, t), (0.5, 0.5)], [circuit.all([a, b]), circuit.any([a, b])])
    at_zero = diagram.probabilities(subject, Question(times=(0.0,)), Budget())
    assert [row.probability for row in at_zero] == [0, 0.5]
    rows = diagram.probabilities(subject, Question(times=(0.0, 0.5, 1.0, 0.25)), Budget())
    assert [(row.query, row.time) for row in rows[3:5]] == [("q0", 0.25), ("q1", 0.0)]
    assert [row.probability for row in rows] == [0, 0.25, 0.5, 0.125, 0.5, 0.75, 1, 0.625]
    assert subject.groundings == 1


def test_certain_events_are_constants_for_the_probability_alone():
    circuit = Circuit()
    a, b, c = add_events(circuit, 3)
    subject = CircuitSubject(circuit, [(0.0, 1.0), (1.0, 0.0), (0.75, 0.25)], [circuit.all([a, circuit.any([b, c])])])
    probability, cut_sets, importance = diagram.analysis(subject, Question(), Budget(), CutSetFilter())
    assert probability.probability == 0.25
    assert [(row.events, row.posterior) for row in cut_sets] == [(("e0=s1", "e2=s1"), 1), (("e0=s1", "e1=s1"), 0)]
    assert [(row.birnbaum, row.raw, row.rrw) for row in importance] == [
        (0.25, 1, math.inf),
        (0.75, 4, 1),
        (1, 4, math.inf),
    ]


def test_certain_events_can_make_a_hard_model_easy():
    hard = Hard()
    hard.weights = [(0.5, 0.5) if event in min(hard.terms, key=sorted) else (1.0, 0.0) for event in hard.events]
    assert diagram.probabilities(hard.subject(), Question(), Budget(memory=SMALL))[0].probability == 0.25


@pytest.mark.parametrize("answer", [diagram.probabilities, diagram.importance])
def test_impossible_evidence_is_named(answer):
    circuit = Circuit()
    a, b, c = add_events(circuit, 3)
    subject = CircuitSubject(circuit, [(0.5, 0.5)] * 3, [c], [circuit.all([a, b]), c, -a, b])
    with pytest.raises(InputError, match=r"evidence is impossible: 'seen2' .* given the evidence before it"):
        answer(subject, Question(), Budget())


def test_a_cut_sets_posterior_is_its_probability_given_the_top_event():
    for seed in range(100):
        sample = sample_of(seed)
        subject, top = CircuitSubject(sample.circuit, sample.weights, [sample.root]), sample.probability(sample.root)
        for primes in (False, True):
            for row in diagram.cut_sets(subject, Question(), Budget(), CutSetFilter(prime_implicants=primes)):
                states = [tuple(map(int, event[1:].split("=s"))) for event in row.events]
                joint = sample.weight(states) * sample.probability(sample.root, weights=sample.forced(states))
                assert row.posterior == (pytest.approx(joint / top, rel=1e-12) if top else None), seed


def test_a_cut_sets_posterior_under_noise():
    model = pha.loads("event a ~ 0.1\nevent b ~ 0.2\ntop t = noisy_or(a: 0.5, b: 0.25)")
    top = 1 - 0.95 * 0.95
    posteriors = {row.events: row.posterior for row in model.cut_sets(engine="diagram")}
    assert posteriors == pytest.approx({("a",): 0.1 * (1 - 0.5 * 0.95) / top, ("b",): 0.2 * (1 - 0.75 * 0.95) / top})


def test_cut_sets_warn_that_they_ignore_a_theorys_evidence():
    circuit = Circuit()
    a, b = add_events(circuit, 2)
    subject = CircuitSubject(circuit, [(0.5, 0.5)] * 2, [circuit.any([a, b])], [-a])
    subject.is_theory = True
    with pytest.warns(ModelWarning, match="evidence"):
        found = diagram.cut_sets(subject, Question(), Budget(), CutSetFilter(summary=True))
    assert (found.count, found.probability, found.rare_event, found.by_order) == (2, 0.75, 1, {1: 2})


def test_importance_skips_noise_and_leaves_undefined_what_evidence_rules_out():
    circuit = Circuit()
    a, b = add_events(circuit, 2)
    noise = circuit.outcome(add_choice(circuit, noise=True))
    subject = CircuitSubject(circuit, [(0.5, 0.5)] * 3, [circuit.all([a, b, noise])], [a])
    seen, other = diagram.importance(subject, Question(), Budget())
    assert (seen.probability, seen.posterior, seen.raw, seen.rrw, seen.birnbaum) == (1, 1, 1, None, None)
    assert (other.birnbaum, other.raw, other.rrw) == (0.5, 2, math.inf)


def test_bounds_tighten_until_they_are_narrow_enough():
    hard, seen = Hard(), []
    rows = list(diagram.anytime(hard.subject(), Question(), Budget(relative_error=0.05, progress=seen.append)))
    for earlier, later in itertools.pairwise(rows):
        assert earlier.lower <= later.lower <= later.upper <= earlier.upper
    for row in rows + seen:
        hard.check(row)
    assert seen
    assert rows[-1].upper <= 1.05 * rows[-1].lower
    assert "width" in rows[-1].note


def test_a_hard_query_does_not_hold_up_an_easy_one():
    hard = Hard()
    bounded, easy = diagram.probabilities(hard.subject(hard.events[0]), Question(), Budget(memory=SMALL))
    hard.check(bounded)
    assert "8 MB" in bounded.note
    assert easy.probability == 1e-3


def test_the_time_limit_ends_in_bounds():
    hard = Hard()
    (row,) = diagram.probabilities(hard.subject(), Question(), Budget(0.1))
    hard.check(row)
    assert "0.1 s" in row.note


def test_ctrl_c_ends_in_bounds():
    hard = Hard()
    timer = threading.Timer(0.05, _thread.interrupt_main)
    budget = Budget(relative_error=1e-14, progress=lambda row: timer.ident or timer.start())
    (row,) = diagram.probabilities(hard.subject(), Question(), budget)
    hard.check(row)
    assert budget.interrupted
    assert "interruption" in row.note


@pytest.mark.parametrize("filter", [CutSetFilter(), CutSetFilter(max_order=2), CutSetFilter(cutoff=1e-6)])
def test_the_likeliest_cut_sets_of_a_diagram_that_does_not_fit(filter):
    hard = Hard()
    found = diagram.cut_sets(hard.subject(), Question(), Budget(memory=SMALL), filter)
    names = {event: f"e{index}=s1" for index, event in enumerate(hard.events)}
    assert {frozenset(row.events) for row in found} == {frozenset(map(names.get, term)) for term in hard.terms}
    assert found.count == (None if filter == CutSetFilter() else len(hard.terms))
    assert ("None that likely is missing" in found.note) == (found.count is None)


def test_an_analysis_beyond_the_budget_keeps_what_it_can():
    hard = Hard()
    probability, cut_sets, importance = diagram.analysis(
        hard.subject(), Question(), Budget(memory=SMALL), CutSetFilter()
    )
    hard.check(probability)
    assert (cut_sets.count, importance) == (None, None)
    with pytest.raises(LimitError, match="--memory"):
        diagram.importance(hard.subject(), Question(), Budget(memory=SMALL))


@pytest.mark.parametrize(("root", "expected"), [(TRUE, [()]), (FALSE, [])])
def test_a_model_with_no_events(root, expected):
    subject = CircuitSubject(Circuit(), [], [root])
    probability, cut_sets, importance = diagram.analysis(subject, Question(), Budget(), CutSetFilter(summary=True))
    assert probability.probability == importance.probability == cut_sets.min_cut_upper_bound == len(expected)
    assert [row.events for row in cut_sets] == expected
    assert len(diagram.probabilities(subject, Question(times=(1.0,) * 9), Budget())) == 9


def test_a_model_with_no_queries():
    assert diagram.probabilities(CircuitSubject(Circuit(), [], []), Question(), Budget()) == []


def test_each_time_of_a_grid_gets_narrow_bounds():
    early, late = Hard(1e-5), Hard(1e-3)
    subject = CircuitSubject(late.circuit, lambda p: [(1 - p, p)] * 120, [late.root])
    rows = diagram.probabilities(subject, Question(times=(0.0, 1e-5, 1e-3)), Budget(error=1e-5))
    assert rows[0].lower == 0
    early.check(rows[1])
    late.check(rows[2])
    assert all(row.upper - row.lower <= 1e-5 for row in rows)


def test_impossible_evidence_is_found_without_the_exact_diagram():
    hard = Hard()
    first, second = min(hard.terms, key=sorted)
    subject = CircuitSubject(hard.circuit, hard.weights, [hard.events[0]], [first, second, -hard.root])
    with pytest.raises(InputError, match="evidence"):
        diagram.probabilities(subject, Question(), Budget(memory=SMALL))
