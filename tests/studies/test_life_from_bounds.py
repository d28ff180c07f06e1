"""With truncation forced, a life's bounds and errors cover what enumeration and quadrature give."""

import json
import math
import random
from itertools import product

import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.optimize import brentq
from truncation import withhold_exact_diagrams

import pha
from pha.cli.main import main
from pha.engines.route import Route
from pha.questions.life.survival import Reliability
from pha.results import Probability

NOW = 40.0


@pytest.fixture(autouse=True)
def truncated(monkeypatch):
    withhold_exact_diagrams(monkeypatch)
    monkeypatch.setattr(Reliability, "try_exact", lambda *_: False)


class Wearing:
    """Five exponential events, one with two competing modes, and a fixed one that may stand under NOT."""

    def __init__(self, seed, mortal=True):
        draw = random.Random(seed)
        self.rates = {f"e{place}": draw.choice([1e-2, 3e-3, 1e-3, 1e-5]) for place in range(5)}
        names = [*self.rates, "v is open", "v is short", "f", "not f"]
        self.terms = [draw.sample(names, draw.randint(2, 3)) for _ in range(7)]
        self.terms = [*self.terms, list(self.rates)[:4]] if mortal else [[*term, "f"] for term in self.terms]
        lines = [f"event {name} ~ exponential({rate})" for name, rate in self.rates.items()]
        lines += ["event v ~ modes(open: exponential(1e-3), short: exponential(3e-3))", "event f ~ 0.96"]
        self.text = "\n".join([*lines, f"top te = {' or '.join(' and '.join(term) for term in self.terms)}"])

    def reliability(self, time, working=None):
        """Sum over the worlds. The event `working` was seen to at `NOW`."""
        ages = {name: np.maximum(time - NOW * (name == working), 0.0) for name in self.rates}
        choices = [
            [(None, np.exp(-rate * ages[name])), (name, -np.expm1(-rate * ages[name]))]
            for name, rate in self.rates.items()
        ]
        failed = -np.expm1(-4e-3 * time)
        choices += [[(None, np.exp(-4e-3 * time)), ("v is open", failed / 4), ("v is short", failed * 3 / 4)]]
        choices += [[("f", 0.96), ("not f", 0.04)]]
        return sum(
            math.prod(chance for _, chance in world)
            for world in product(*choices)
            if not any({name for name, _ in world}.issuperset(term) for term in self.terms)
        )


def check(life, curve, now):
    logs = np.linspace(-25, 16, 8001)
    mean = simpson(curve(np.exp(logs)) * np.exp(logs), x=logs)
    assert abs(life.mttf - mean) <= life.mttf_error + 1e-6 * mean
    assert life.bounds["mttf"][0] <= min(mean, life.mttf) <= max(mean, life.mttf) <= life.bounds["mttf"][1]
    if curve(now) > life.confidence:
        left = brentq(lambda time: curve(time) - life.confidence, now, 1e8, xtol=1e-11) - now
        assert life.bounds["rul"][0] - 1e-9 <= left <= life.bounds["rul"][1] + 1e-9
        assert abs(life.rul - left) <= life.rul_error + 1e-9
    else:
        assert life.rul == 0


@pytest.mark.parametrize(("seed", "digits"), [*((seed, 1) for seed in range(6)), (6, 3), (7, 6)])
def test_both_figures_are_enclosed_and_settled(seed, digits):
    tree = Wearing(seed)
    life = pha.loads(tree.text).life(digits=digits, confidence=0.8)
    check(life, tree.reliability, 0.0)
    assert 2 * life.mttf_error <= life.mttf / 10**digits
    assert 2 * life.rul_error <= life.rul / 10**digits
    assert "only bounds" not in life.note


@pytest.mark.parametrize("seed", range(3))
def test_evidence_is_taken_in(seed):
    tree = Wearing(seed)
    life = pha.loads(tree.text).life(at=NOW, given=["not te", "not e0"], digits=1)
    assert life.engine == "diagram"
    check(life, lambda time: np.minimum(1, tree.reliability(time, "e0") / tree.reliability(NOW, "e0")), NOW)


def test_a_life_that_may_never_end_is_infinite():
    tree = Wearing(1, mortal=False)
    model = pha.loads(tree.text)
    lasting = tree.reliability(1e12)
    assert lasting >= 0.04
    life = model.life(digits=2, confidence=lasting * 0.99)
    assert (life.mttf, life.rul, life.bounds) == (math.inf, math.inf, None)
    life = model.life(digits=2, confidence=(1 + lasting) / 2)
    assert life.mttf == math.inf
    assert tree.reliability(life.bounds["rul"][0]) >= life.confidence >= tree.reliability(life.bounds["rul"][1])


def test_a_rare_and_very_long_life_is_not_lost():
    """One system in 10^20 lasts 10^25 times as long."""
    text = """
        event a ~ exponential(1)
        event b ~ exponential(1e-25)
        event lucky ~ 1e-20
        top te = (a and not lucky) or (a and b)
    """
    life = pha.loads(text).life(digits=3)
    assert abs(life.mttf - (1 + 1e5)) <= life.mttf_error <= 100
    assert life.bounds["mttf"][0] <= 1 + 1e5 <= life.bounds["mttf"][1]


def blur(monkeypatch, absolute=0.0, relative=0.0):
    """Let no engine do better than some width, whatever it is asked for."""
    answer = Route.probabilities

    def blurred(route, times, budget):
        rows = answer(route, times, budget)
        ends = [(row.lower * (1 - relative) - absolute, row.upper * (1 + 3 * relative) + absolute) for row in rows]
        return [
            Probability.between(row.query, row.time, max(0.0, lower), min(1.0, upper), row.engine)
            for row, (lower, upper) in zip(rows, ends, strict=True)
        ]

    monkeypatch.setattr(Route, "probabilities", blurred)


def test_bounds_that_leave_the_tail_open_give_no_mean(monkeypatch):
    blur(monkeypatch, absolute=1e-9)
    model = pha.loads("event a ~ exponential(1e-3)\ntop te = a")
    life = model.life()
    assert life.mttf is None
    assert "do not show whether the system must fail" in life.note
    assert life.bounds["rul"][0] <= -1000 * math.log(0.9) <= life.bounds["rul"][1]
    with pytest.raises(pha.LimitError, match="do not show"):
        model.life(confidence=1e-10)


def test_bounds_that_get_no_closer_are_owned_up_to_in_every_output(monkeypatch, tmp_path, capsys):
    blur(monkeypatch, relative=1e-3)
    (path := tmp_path / "one.pft").write_text("mission 100\nevent a ~ exponential(1e-3)\ntop te = a")
    outputs = []
    for form in ([], ["--json"], ["--csv"]):
        assert main(["life", str(path), *form]) == 0
        outputs.append(capsys.readouterr().out)
    table, data, sheet = outputs
    assert all("they limit the digits" in output for output in outputs)
    assert "guaranteed to be in [" in table
    assert "mttf_lower,mttf_upper,rul_lower,rul_upper" in sheet
    life = json.loads(data)
    assert 0.5 < abs(life["mttf"] - 1000) <= life["mttf_error"] < 10
    assert abs(life["rul"] + 1000 * math.log(0.9)) <= life["rul_error"]
    pha.load(path).analyze(html=tmp_path / "page.html")
    assert "\u00b1" in (tmp_path / "page.html").read_text()
