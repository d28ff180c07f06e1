"""With truncation forced, the bounds of an uncertainty analysis contain the figures of the enumerated trials."""

import json
import re
from functools import partial
from itertools import count
from math import prod

import numpy as np
import pytest
from truncation import Tangle, withhold_exact_diagrams

import pha
from pha.cli.main import main
from pha.engines.diagram import trials

KINDS = [{}, {"negation": True}, {"modes": True}, {"negation": True, "modes": True}]


def uncertain(tree):
    """Give each plain event, and each first mode, a deviate with the same mean."""

    def deviate(match):
        spread = min(p := float(match[2]), 1 - p) * 0.8
        return f"{match[1]}uniform_deviate({p - spread}, {p + spread})" if spread else match[0]

    return re.sub(r"(~ |open: )([0-9][0-9.e-]*)", deviate, tree.text)


def enumerated(tree, drawn, given):
    """Sum over the worlds, for each trial's weights. An event that the question does not use is summed out."""
    states = {}
    for (event, _), row in drawn:
        names = [None, *tree.states[int(event.name[1:])]]
        states[event.name] = dict(zip(names, row, strict=True))
    worlds = {frozenset(name for name in world if name[:2] in states) for world in tree.worlds}
    masses = {
        world: prod(row[next((name for name in world if name[:2] == event), None)] for event, row in states.items())
        for world in worlds
        if given is None or tree.holds("seen", world) == (given == "seen")
    }
    return sum(mass for world, mass in masses.items() if tree.holds("te", world)) / sum(masses.values())


@pytest.mark.parametrize("given", [None, "seen", "not seen"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_bounds_contain_the_figures_of_the_true_sample(kind, given, monkeypatch):
    withhold_exact_diagrams(monkeypatch)
    batches, weights_of = [], trials.DiagramSampler._weights

    def recording(sampler, batch):
        weights = weights_of(sampler, batch)
        batches.append(list(zip(sampler._components, weights, strict=True)))
        return weights

    monkeypatch.setattr(trials.DiagramSampler, "_weights", recording)
    bounded = 0
    for seed in range(10):
        tree = Tangle(seed, **kind)
        if not (total := tree.mass(lambda w, t=tree: given is None or t.holds("seen", w) == (given == "seen"))):
            continue
        found = pha.loads(uncertain(tree)).uncertainty("te", given=given, trials=20, digits=1)
        if found.bounds is None:
            continue
        bounded += 1
        sample = np.broadcast_to(enumerated(tree, batches[-1], given), 20)
        point = tree.mass(
            lambda w, t=tree: t.holds("te", w) and (given is None or t.holds("seen", w) == (given == "seen"))
        )
        truths = {"point": point / total, "mean": sample.mean(), "standard_deviation": sample.std(ddof=1)}
        truths |= dict(zip(["p05", "median", "p95"], np.quantile(sample, [0.05, 0.5, 0.95]), strict=True))
        assert truths.keys() == found.bounds.keys()
        for name, (lower, upper) in found.bounds.items():
            assert lower * (1 - 1e-12) <= truths[name] <= upper * (1 + 1e-12), (seed, name)
            assert lower <= getattr(found, name) <= upper
        for level, lower, upper in found.quantile_bounds:
            assert lower <= np.quantile(sample, level) <= upper
    assert bounded >= 3


def test_a_seed_gives_the_draws_of_the_exact_diagram_and_the_bounds_hide_in_the_sampling_error(monkeypatch):
    texts = [uncertain(Tangle(seed, modes=True)) for seed in range(1, 8)]
    exact = [pha.loads(text).uncertainty("te", trials=300, seed=5) for text in texts]
    withhold_exact_diagrams(monkeypatch)
    enclosed = [pha.loads(text).uncertainty("te", trials=300, seed=5) for text in texts]
    assert all(one.bounds is None for one in exact)
    assert sum(one.bounds is not None for one in enclosed) >= 3
    for one, other in zip(exact, enclosed, strict=True):
        assert other.mean == pytest.approx(one.mean, abs=one.standard_error / 5)
        assert other.samples == pytest.approx(one.samples, abs=one.standard_error)
        assert not other.note


def test_digits_tighten_the_bounds(monkeypatch):
    withhold_exact_diagrams(monkeypatch)
    for seed in range(1, 8):
        found = pha.loads(uncertain(Tangle(seed))).uncertainty("te", trials=50, digits=5)
        lower, upper = found.bounds["mean"] if found.bounds else (found.mean, found.mean)
        assert upper - lower <= 1e-5 * lower


def test_loose_bounds_are_owned_up_to_in_every_output(monkeypatch, tmp_path, capsys):
    withhold_exact_diagrams(monkeypatch, threshold=0.5)
    monkeypatch.setattr(trials, "perf_counter", partial(next, count(step=1e3)))  # no pair would fit in the time
    (path := tmp_path / "tangle.pft").write_text(uncertain(Tangle(1)))
    outputs = []
    for form in ([], ["--json"], ["--csv"]):
        assert main(["uncertainty", str(path), "--query", "te", "--trials", "500", *form]) == 0
        outputs.append(capsys.readouterr().out)
    table, data, sheet = outputs
    assert all("more than the sampling does" in output for output in outputs)
    assert re.search(r"At the means: +\[.*\]  \(from guaranteed bounds\)", table)
    assert all(len(row["bounds"]["probability"]) == 2 for row in json.loads(data)["quantiles"])
    assert "mean_lower,mean_upper" in sheet
