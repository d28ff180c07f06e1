"""Importance factors keep their digits, whatever the weights and the evidence."""

import math
from fractions import Fraction

import pytest
from circuit_models import CircuitProblem, add_events, diagram_of, tangle
from exact_models import Extreme, agrees

import pha
from pha import _kernel
from pha.budget import Budget
from pha.circuit.circuit import Circuit
from pha.engines.route import Route
from pha.questions.importance import importance
from pha.subjects.question import EngineOptions


def rows_of(case, engine="diagram", fussell_vesely=False):
    """Yield each row with its choice and state."""
    sample = case.sample
    problem = CircuitProblem(sample.circuit, case.weights, [sample.root], [case.given] * (case.given != 1))
    for row in importance(Route(problem, EngineOptions(engine)), None, Budget(), fussell_vesely):
        choice, state = map(int, row.event[1:].split("=s"))
        yield row, choice, state


def check_factors(seed, engine):
    case = Extreme(seed)
    if case.masses()[0]:
        for row, choice, state in rows_of(case, engine):
            for name, exact in case.factors(choice, state).items():
                assert agrees(getattr(row, name), exact), (seed, row, name, float(exact))


def check_fussell_vesely(seed):
    case = Extreme(seed, evidence=False)
    if case.masses()[0]:
        for row, choice, state in rows_of(case, fussell_vesely=True):
            assert agrees(row.fussell_vesely, case.fussell_vesely(choice, state), 12), (seed, row)


def model_of(tmp_path, text):
    (path := tmp_path / "tree.pft").write_text(text)
    return pha.load(path)


@pytest.mark.parametrize("engine", ["diagram", "bn"])
def test_every_factor_against_exact_fractions(engine):
    for seed in range(100):
        check_factors(seed, engine)


def test_fussell_vesely_against_exact_fractions():
    for seed in range(0, 200, 2):  # those with no negation
        check_fussell_vesely(seed)


@pytest.mark.parametrize("engine", ["diagram", "lifted", "bn"])
@pytest.mark.parametrize("replicas", [4, 100])
def test_evidence_that_makes_an_event_very_unlikely(tmp_path, engine, replicas):
    model = model_of(
        tmp_path,
        f"""type U = 1..{replicas}
        event b(U) ~ 1e-5
        event a ~ 0.01
        event c ~ 0.3
        gate alarm = a and any(not b(i) for i in U)
        top te = c or (a and b(1))""",
    )
    row = model.importance("te", given="not alarm", engine=engine)["a"]  # given a, every b has failed
    assert (row.birnbaum, row.raf) == pytest.approx((0.7, 0.7 / 0.3), rel=1e-12)


SHARED = """type U = 1..{}
event own(U) ~ 0.001
event weak(U) ~ 1e-25
event shared ~ 0.5
top te = atleast(2, own(i) or (shared and weak(i)) for i in U)"""


@pytest.mark.parametrize("engine", ["diagram", "lifted", "bn"])
def test_a_shared_event_that_hardly_matters_to_its_replicas(tmp_path, engine):
    def top(p):
        return 1 - (1 - p) ** 50 - 50 * p * (1 - p) ** 49

    own, weak = Fraction(0.001), Fraction(1e-25)
    found = model_of(tmp_path, SHARED.format(50)).importance(engine=engine)
    assert agrees(found["shared"].birnbaum, top(own + (1 - own) * weak) - top(own))
    assert "digits" not in found.note


def test_the_lifted_engine_says_when_it_cannot_keep_the_digits(tmp_path):
    text = SHARED.format(10**7).replace("0.001", "1e-7")
    assert "The factors of shared may have lost digits" in model_of(tmp_path, text).importance().note
    assert "digits" not in model_of(tmp_path, text.replace("1e-25", "1e-8")).importance().note


def test_a_top_event_too_rare_for_a_double(tmp_path):
    text = "event a ~ 1e-200\nevent b ~ 1e-200\nevent c ~ 3e-200\ntop te = a and (b or c)"
    row = model_of(tmp_path, text).importance(fussell_vesely=True)["b"]
    assert (row.posterior, row.criticality, row.fussell_vesely, row.rrw) == pytest.approx((0.25, 0.25, 0.25, 4 / 3))


def test_fussell_vesely_is_neither_the_posterior_nor_a_sum(tmp_path):
    text = "event a ~ 0.5\nevent b ~ 0.5\nevent c ~ 0.5\ntop te = atleast(2, a, b, c)"
    assert model_of(tmp_path, text).importance(fussell_vesely=True)["a"].fussell_vesely == pytest.approx(0.75)
    model = model_of(tmp_path, "event a ~ 0.1\nevent b ~ 0.5\nevent c ~ 1e-6\ntop te = a or (b and c)")
    assert model.importance(fussell_vesely=True)["b"].fussell_vesely == pytest.approx(5e-7 / (0.1 + 4.5e-7))
    assert model.importance()["b"].fussell_vesely is None


@pytest.mark.parametrize(
    ("top", "options", "cause"),
    [
        ("a or (b and not c)", {}, "negation"),
        ("a or (b and c)", {"given": "c"}, "evidence"),
        ("a or (b and c)", {"engine": "bn"}, "bn engine"),
        ("pand(a, b) or c", {}, "dynamic tree"),
    ],
)
def test_where_fussell_vesely_has_no_one_meaning_it_is_null(tmp_path, top, options, cause):
    events = "".join(f"event {name} ~ exponential(0.1)\n" for name in "abc")
    found = model_of(tmp_path, f"{events}top te = {top}").importance(time=1, fussell_vesely=True, **options)
    assert cause in found.note
    assert {row.fussell_vesely for row in found} == {None}
    assert found["a"].birnbaum > 0


def test_fussell_vesely_on_two_threads():
    circuit = Circuit()
    root, terms = tangle(circuit, events := add_events(circuit, 60), 45)
    weights = [(0.9, 0.1)] * len(events)
    found = importance(diagram_of(circuit, weights, [root]), None, Budget(), True)
    for event, row in zip(events, found, strict=True):  # no term contains another, so they are the minimal cut sets
        union = circuit.any(circuit.all(term) for term in terms if event in term)
        (exact,) = diagram_of(circuit, weights, [union]).probabilities([None], Budget())
        assert math.isclose(row.fussell_vesely, exact.probability / found.probability)


def test_the_posterior_of_a_cut_set_too_rare_for_a_double(tmp_path):
    model = model_of(tmp_path, "event a ~ 1e-200\nevent b ~ 1e-200\nevent c ~ 1e-200\ntop te = a or (b and c)")
    assert [row.posterior for row in model.cut_sets()] == pytest.approx([1, 1e-200], rel=1e-12, abs=0)


def test_fussell_vesely_is_null_where_the_time_ran_out(tmp_path, monkeypatch):
    monkeypatch.setattr("pha.engines.diagram.fussell_vesely.limits_of", lambda budget: _kernel.Limits(0, 2**30))
    text = "event a ~ 0.5\nevent b ~ 0.5\nevent c ~ 0.5\ntop te = atleast(2, a, b, c)"
    found = model_of(tmp_path, text).importance(fussell_vesely=True)
    assert (found["a"].fussell_vesely, found["a"].birnbaum) == (None, 0.5)
    assert "3 of the 3 events could not be found" in found.note


def test_replicas_whose_joint_failure_underflows(tmp_path):
    model = model_of(
        tmp_path, "type U = 1..9\nevent a(U) ~ 1e-200\nevent b ~ 0.5\ntop te = b and atleast(4, a(i) for i in U)"
    )
    assert model.importance(engine="lifted")["a(I)"].posterior == pytest.approx(4 / 9)


@pytest.mark.parametrize(
    "text",
    [
        "step 1\nevent a ~ hazard(45)\nevent b ~ hazard(1)\ntop t = a and b",
        "step 1\nevent a ~ hazard(45)\nevent b ~ hazard(1 + was(a))\ntop t = a and b",
        "event a ~ exponential(45)\nevent b ~ exponential(1)\ntop t = pand(a, b)",
        "event a ~ exponential(45)\nevent b ~ exponential(1)\nevent c ~ exponential(1)\ntop t = a and pand(b, c)",
    ],
)
def test_a_nearly_certain_failure_has_a_risk_augmentation(text):
    """The top event needs a, so raf = 1 / P(a) - 1."""
    row = pha.loads(text, "pft").importance(time=1)["a"]
    assert row.raf == pytest.approx(1 / math.expm1(45), rel=1e-9, abs=0)
