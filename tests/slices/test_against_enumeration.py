from itertools import combinations, product

import pytest
from slices.sliced_trees import KINDS, Tree

import pha

TIMES = [0, 0.25, 0.5, 0.875, 1, 1.25, 1.5, 2]


def observations(tree, count):
    """Return formulas with their times, of which None is the question's."""
    return [(tree.formula(tree.random.randrange(2)), tree.random.choice([*TIMES[1:], None])) for _ in range(count)]


def texts(seen):
    return [formula.text + ("" if time is None else f" at {time}") for formula, time in seen]


def conditions(seen, now):
    return [(formula.holds, now if time is None else time) for formula, time in seen]


def check_curve(tree, engine, count):
    seen, times = observations(tree, count), tree.random.sample(TIMES[1:], 3)
    truths = [tree.probability((tree.top.holds, time), conditions(seen, time)) for time in times]
    model, given = pha.loads(tree.text), [*texts(seen), "true at 0"]
    if None in truths:
        with pytest.raises(pha.PhaError, match=r"impossible|agreed with the evidence"):
            model.probabilities(given=given, time=times, engine=engine)
        return
    options = {"error": 0.04} if engine == "simulation" else {}
    for row, truth in zip(model.probabilities(given=given, time=times, engine=engine, **options), truths, strict=True):
        assert row.engine == engine
        assert row.exact == (engine != "simulation")
        assert row.probability == pytest.approx(truth, rel=1e-10, abs=1e-15 if row.exact else 1.8 * row.error)


@pytest.mark.parametrize("seed", range(60))
def test_the_chain_agrees_with_every_history(seed):
    check_curve(Tree(seed), "chain", seed % 4)


@pytest.mark.parametrize("seed", range(20))
def test_the_unrolled_network_agrees_with_every_history(seed):
    check_curve(Tree(seed), "bn", seed % 4)


@pytest.mark.parametrize("seed", range(20))
def test_simulation_is_within_its_error(seed):
    check_curve(Tree(seed), "simulation", seed % 2)


@pytest.mark.parametrize("seed", range(15))
def test_static_trees_take_evidence_at_other_times(seed):
    check_curve(Tree(seed, 4, ("exponential", "weibull", "fixed")), "chain", 1 + seed % 3)


@pytest.mark.parametrize("seed", range(16))
def test_groups_that_are_cut_into_halves(seed, monkeypatch):
    monkeypatch.setattr("pha.engines.slices.transitions._DENSE", 1)
    monkeypatch.setattr("pha.engines.slices.transitions._PIECE_STATES", 2)
    check_curve(Tree(seed, 3, ("hazard", "stages", "hazard")), "chain", 1 + seed % 3)


@pytest.mark.parametrize("seed", range(20))
def test_subtrees_that_stand_as_one_component(seed, monkeypatch):
    monkeypatch.setattr("pha.engines.slices.modules._FEWEST_READ", 1)
    monkeypatch.setattr("pha.engines.slices.modules._FEWEST_SEEN", 1)
    tree = Tree(seed, 4, ("exponential", "weibull", "fixed", "hazard"))
    tree.formula = lambda depth, fresh=tree.formula: tree.top if depth else fresh(0)
    check_curve(tree, "chain", 1 + seed % 2)


@pytest.mark.parametrize("seed", range(10))
def test_groups_that_become_trees_of_coins(seed, monkeypatch):
    monkeypatch.setattr("pha.engines.slices.encoding._MOST_STATES", 1)
    check_curve(Tree(seed), "chain", seed % 3)
    test_importance_is_by_conditioning(seed)
    test_cut_sets_have_their_joint_probabilities_and_come_likeliest_first(seed)


def failures(tree):
    return {
        f"c{n}" + (f" is {name}" if len(KINDS[kind]) > 1 else ""): (n, state)
        for n, kind in enumerate(tree.kinds)
        for state, name in enumerate(KINDS[kind], 1)
    }


@pytest.mark.parametrize("seed", range(15))
def test_importance_is_by_conditioning(seed):
    tree = Tree(seed)
    seen, now = observations(tree, seed % 2), tree.random.choice([1, 1.25])
    evidence, top = conditions(seen, now), (tree.top.holds, now)
    if tree.probability(top, evidence) is None:
        seen, evidence = [], []
    found = pha.loads(tree.text).importance(given=[*texts(seen), "true at 0"], time=now)
    assert found.probability == pytest.approx(tree.probability(top, evidence))
    for row in found:
        n, state = failures(tree)[row.event]
        failed, working = ((lambda x, n=n, s=state, v=v: (x[n] == s) == v, now) for v in (True, False))
        assert row.probability == pytest.approx(tree.probability(failed, evidence))
        assert row.posterior == pytest.approx(tree.probability(failed, [top, *evidence]))
        high, low = (tree.probability(top, [condition, *evidence]) for condition in (failed, working))
        assert row.birnbaum == (None if None in (high, low) else pytest.approx(high - low))
        if high is not None and found.probability:
            assert row.raw == pytest.approx(high / found.probability)


@pytest.mark.parametrize("seed", range(20))
def test_cut_sets_have_their_joint_probabilities_and_come_likeliest_first(seed):
    tree = Tree(seed)
    names, worlds = {pair: name for name, pair in failures(tree).items()}, tree.histories([1.25])
    states = product(*(range(len(KINDS[kind]) + 1) for kind in tree.kinds))
    causes = [frozenset((n, s) for n, s in enumerate(x) if s) for x in states if tree.top.holds(x)]
    minimal = set(causes) - {
        larger for pair in combinations(causes, 2) for small, larger in (pair, pair[::-1]) if small < larger
    }
    found = pha.loads(tree.text).cut_sets("te at 1.25")
    listed = {frozenset(cut.events): cut for cut in found}
    assert found.count == len(listed) == len(minimal)
    top = sum(p for (x,), p in worlds.items() if tree.top.holds(x))
    for members in minimal:
        cut = listed[frozenset(map(names.get, members))]
        meeting = [(x, p) for (x,), p in worlds.items() if all(x[n] == s for n, s in members)]
        assert cut.probability == pytest.approx(sum(p for _, p in meeting))
        assert cut.posterior == (pytest.approx(sum(p for x, p in meeting if tree.top.holds(x)) / top) if top else None)
    probabilities = [round(cut.probability, 12) for cut in found]
    assert probabilities == sorted(probabilities, reverse=True)
