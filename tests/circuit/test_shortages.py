"""What the diagram engine answers, or refuses, when a diagram does not fit or a quantity is not defined."""

import pytest
from truncation import Tangle, withhold_exact_diagrams

import pha
from pha.budget import Budget
from pha.engines.diagram import compilation, layers, likeliest, likely_states, ranking
from pha.engines.diagram.diagnoses import require_resources
from pha.errors import InputError, LimitError

EVENTS = "event a ~ 0.1\nevent b ~ 0.2\nevent c ~ 0.3\n"
TREE = f"{EVENTS}top te = a and b or a and c"


def tree(text=TREE):
    return pha.loads(text, "pft")


def exhausted(*_):
    raise LimitError("it does not fit.")


def test_a_search_names_the_resource_that_ran_out():
    with pytest.raises(LimitError, match="--seconds"):
        require_resources(0, Budget(0))
    with pytest.raises(LimitError, match="--memory"):
        require_resources(1, Budget(memory=2**20), held=2**20)


def test_diagnoses_survive_a_diagram_too_large_to_search(monkeypatch):
    monkeypatch.setattr(layers, "_BYTES_PER_DECISION", 2**40)
    first = next(iter(tree().diagnoses(exact=True)))
    assert (set(first.failed), first.posterior) == ({"a", "c"}, pytest.approx(0.8 * 0.3 / 0.44))


def test_diagnoses_return_to_the_exact_diagram_if_truncation_fails(monkeypatch):
    exact = ranking._exact
    monkeypatch.setattr(ranking, "_exact", lambda *args: (exact if args[-1] == 1 else exhausted)(*args))
    monkeypatch.setattr(likely_states.LikelyStates, "ranked", exhausted)
    found = {frozenset(row.failed): row.posterior for row in tree().diagnoses()}
    masses = {"ac": 0.8 * 0.3, "ab": 0.2 * 0.7, "abc": 0.2 * 0.3}
    assert found == pytest.approx({frozenset(failed): mass / 0.44 for failed, mass in masses.items()})


def test_impossible_evidence_is_seen_without_the_exact_diagram(monkeypatch):
    monkeypatch.setattr(ranking, "_exact", exhausted)
    with pytest.raises(InputError, match="evidence is impossible"):
        tree().diagnoses(given=["te", "not a"])


def test_importance_refuses_impossible_evidence():
    with pytest.raises(InputError, match="impossible"):
        tree().importance("b", given=["te", "not a"], engine="diagram")


def test_an_impossible_top_event_has_no_fussell_vesely_importance():
    found = tree("event a ~ 0\nevent b ~ 0.2\ntop te = a and b").importance(fussell_vesely=True, engine="diagram")
    assert found.probability == 0
    assert [row.fussell_vesely for row in found.events] == [None, None]


def test_a_noisy_gate_has_no_fussell_vesely_importance():
    found = tree(f"{EVENTS}top te = noisy_or(a: 0.9, b: 0.5)").importance(fussell_vesely=True, engine="diagram")
    assert found.probability == pytest.approx(1 - (1 - 0.1 * 0.9) * (1 - 0.2 * 0.5))
    assert {row.fussell_vesely for row in found.events} == {None}
    assert "a gate is noisy" in found.note


def test_cut_sets_are_refused_if_no_diagram_fits(monkeypatch):
    withhold_exact_diagrams(monkeypatch)
    monkeypatch.setattr(likeliest.Likeliest, "deepen", lambda *_, **__: None)
    with pytest.raises(LimitError, match="no cut set could be found"):
        tree(Tangle(3).text).cut_sets("te", engine="diagram")


@pytest.mark.parametrize("fits", [True, False])
def test_a_filter_that_truncation_cannot_meet_gives_the_exact_diagram_another_turn(monkeypatch, fits):
    attempt = compilation.Compilation.attempt

    def deepen(*_, **__):
        if fits:
            monkeypatch.setattr(compilation.Compilation, "attempt", attempt)

    monkeypatch.setattr(compilation.Compilation, "attempt", lambda *_: None)
    monkeypatch.setattr(likeliest.Likeliest, "deepen", deepen)
    if fits:
        assert [set(row.events) for row in tree().cut_sets(max_order=2, engine="diagram")] == [{"a", "c"}, {"a", "b"}]
    else:
        with pytest.raises(LimitError, match="no cut set could be found"):
            tree().cut_sets(max_order=2, engine="diagram")


def test_very_many_likely_cut_sets_have_an_upper_bound_of_one():
    names = [f"e{place}" for place in range(16)]
    events = "".join(f"event {name} ~ 0.9\n" for name in names)
    text = f"{events}top te = {' and '.join(f'({a} or {b})' for a, b in zip(names[:8], names[8:], strict=True))}"
    found = tree(text).cut_sets(summary=True, engine="diagram")
    assert found.rare_event == pytest.approx(1.8**8)
    assert found.min_cut_upper_bound == pytest.approx(1 - (1 - 0.9**8) ** 256, rel=1e-15)
