"""On random parametric trees, lifting changes no answer."""

import math

import pytest
from lifted.parametric_trees import RandomTree

import pha
from pha.errors import InapplicableError, InputError

pytestmark = pytest.mark.filterwarnings("ignore::pha.errors.ModelWarning")


@pytest.fixture(params=[False, True], ids=["as shipped", "eager"])
def eager(request, monkeypatch):
    """Make small trees take the steps that are otherwise kept for large ones."""
    if request.param:
        for name in ("clusters._FEW_REPLICAS", "rewriting._FEW_CONDITIONS", "levels._FEW_CONDITIONS"):
            monkeypatch.setattr(f"pha.engines.lifted.{name}", 0)
        monkeypatch.setattr("pha.engines.lifted.cutsets.classes._FEW", 0)
        monkeypatch.setattr("pha.engines.lifted.lowering._FEW_DIGITS", 1)
    return request.param


def answer(model, engine, given=()):
    try:
        return float(model.probability(given=given, engine=engine))
    except InputError as error:
        assert "impossible" in error.message  # noqa: PT017
        return None


def test_probabilities_and_conditionals(eager):
    for seed in range(1000 * eager, 1000 * eager + 110):
        tree = RandomTree(seed)
        model, given = pha.loads(tree.text), [tree.goal()] * (seed % 2)
        expected = answer(model, "diagram", given)
        assert answer(model, "lifted", given) == pytest.approx(expected, rel=1e-11, abs=0), (tree.text, given)


def test_a_study_gets_each_point_right_although_levels_are_reused():
    for seed in range(2000, 2030):
        tree = RandomTree(seed, largest=3)
        model = pha.loads(tree.text)
        for more, t in [(1, 2), (2, 2), (2, 3), (0, 1), (2, 4)]:
            point = model.with_params(more=more, t=t)
            assert answer(point, "lifted") == pytest.approx(answer(point, "diagram"), rel=1e-11, abs=0), tree.text


def belongs(event, row):
    """Say whether a ground event matches a row such as `d(I,2)`, `l(I,I)` or `a(I:1..2) is open`."""
    (name, _, rest), (row_name, _, row_rest) = event.partition("("), row.partition("(")
    (indices, _, mode), (terms, _, row_mode) = rest.partition(")"), row_rest.partition(")")
    values = {}
    for index, term in zip(indices.split(","), terms.split(","), strict=False):
        letter, _, span = term.partition(":")
        first, dots, last = span.partition("..")
        allowed = map(str, range(int(first), int(last) + 1)) if dots else span.split("|")
        if (values.setdefault(letter, index) if letter.isupper() else term) != index or (span and index not in allowed):
            return False
    return (name, mode) == (row_name, row_mode)


def test_each_event_has_the_importance_of_its_class():
    for seed in range(3000, 3050):
        tree = RandomTree(seed)
        model = pha.loads(tree.text)
        classes = model.importance(engine="lifted").events
        for event in model.importance(engine="diagram"):
            matching = [row for row in classes if belongs(event.event, row.event)]
            row = min(matching, key=lambda row: len({letter for letter in row.event if letter.isupper()}))
            for factor in ("probability", "posterior", "birnbaum", "raw"):
                found, expected = getattr(row, factor), getattr(event, factor)
                assert found == expected or math.isclose(found, expected, abs_tol=1e-14), tree.text


def assert_partition(model, text, **filters):
    try:
        ground = model.cut_sets(**filters)
    except InapplicableError:
        return
    if ground.count > 300:
        return
    expected = {frozenset(cut_set.events): cut_set for cut_set in ground}
    found = model.parametric_cut_sets(**filters)
    rows = list(found)
    listed = [(row, frozenset(member)) for row in rows for member in row.members()]
    assert sorted(sorted(member) for _, member in listed) == sorted(map(sorted, expected)), text
    assert (found.count, found.classes or len(rows)) == (len(expected), len(rows)), text
    assert [row.count for row in rows] == [len(list(row.members())) for row in rows], text
    mass = math.fsum(cut_set.probability for cut_set in expected.values())
    for row, member in listed:
        assert row.order == len(member)
        assert math.isclose(row.probability, expected[member].probability), text
        assert math.isclose(row.share, row.count * row.probability / mass), text
        assert row.posterior is None or math.isclose(row.posterior, expected[member].posterior), text
    chances = [float(f"{row.probability:.10e}") for row in rows]
    assert chances == sorted(chances, reverse=True), text


def test_classes_partition_the_ground_cut_sets(eager):
    for seed in range(4000 + 1000 * eager, 4080 + 1000 * eager):
        tree = RandomTree(seed, coherent=seed % 6 > 0, noisy=seed % 3 == 0)
        filters = {1: {"max_order": 2}, 2: {"cutoff": 1.1e-2}}.get(seed % 8, {})
        assert_partition(pha.loads(tree.text), tree.text, **filters)


def test_a_list_too_long_to_hold_is_grouped_as_it_streams(monkeypatch):
    monkeypatch.setattr("pha.engines.lifted.cutsets.classes.MOST_LISTED", 0)
    for seed in range(6000, 6020):
        tree = RandomTree(seed, noisy=False)
        assert_partition(pha.loads(tree.text), tree.text, engine="diagram")
