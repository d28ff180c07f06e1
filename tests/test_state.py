"""A model has no state that a caller can see: it serves threads, and it and its results can be pickled."""

import gc
import math
import pickle
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from itertools import islice

import pytest

import pha
from pha.engines.route import Route

VOTE = "mission 1\ntype T = 1..{n}\nevent u({index}T) ~ exponential({rate})\ntop te = any(u(i) for i in T)"
MODELS = {
    "diagram": (VOTE.format(n=400, index="i: ", rate="i / 80200"), {}, lambda t: -math.expm1(-t)),
    "bn": (VOTE.format(n=20, index="", rate="0.05"), {"engine": "bn"}, lambda t: -math.expm1(-t)),
    "search": (VOTE.format(n=5, index="", rate="0.2"), {"engine": "search"}, lambda t: -math.expm1(-t)),
    "lifted": (VOTE.format(n=10**6, index="", rate="1e-6"), {}, lambda t: -math.expm1(-t)),
    "slices": ("step 1\nevent a ~ hazard(0.5)\nevent b ~ hazard(0.5)\ntop te = a or b", {}, lambda t: -math.expm1(-t)),
    "dynamic": (
        "event a ~ exponential(1)\nevent b ~ exponential(1)\ntop te = pand(a, b)",
        {},
        lambda t: math.expm1(-t) ** 2 / 2,
    ),
}


@pytest.fixture
def threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    with ThreadPoolExecutor(4) as pool:
        yield pool
    sys.setswitchinterval(interval)


def copy_of(thing):
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("name", MODELS)
def test_threads_ask_one_model_for_different_times(threads, name):
    text, options, truth = MODELS[name]
    model, times = pha.loads(text), [0.25 * step for step in range(1, 17)]
    found = threads.map(lambda time: float(model.probability(time=time, **options)), times)
    assert list(found) == pytest.approx([truth(time) for time in times], rel=1e-9)
    assert float(model.probability(time=1, **options)) == pytest.approx(truth(1), rel=1e-9)


def test_threads_ask_one_theory_different_questions(threads):
    model = pha.loads("0.9::link(_). path(0). path(N) :- N > 0, link(N), M is N - 1, path(M).", "pl")
    found = threads.map(lambda n: float(model.probability(f"path({n})")), range(1, 40))
    assert list(found) == pytest.approx([0.9**n for n in range(1, 40)])


@pytest.mark.parametrize("engine", ["diagram", "search"])
def test_threads_read_one_result(threads, theories, engine):
    found = pha.load(theories / "multiprocessor.pft").cut_sets(engine=engine)
    assert list(threads.map(lambda _: len({frozenset(row.events) for row in found}), range(4))) == [28] * 4


def test_a_theory_whose_grounding_was_cut_short_can_be_asked_again():
    model = pha.loads("0.999::link(_). path(0). path(N) :- N > 0, link(N), M is N - 1, path(M).", "pl")
    with pytest.raises(pha.LimitError):
        model.probability("path(3000)", seconds=0, engine="diagram")
    assert float(model.probability("path(3000)", engine="diagram")) == pytest.approx(0.999**3000)


@pytest.mark.parametrize("name", MODELS)
def test_what_a_model_compiled_goes_with_it(name):
    text, options, _ = MODELS[name]
    gc.disable()
    try:
        model = pha.loads(text)
        model.probability(time=1, **options)
        (route,) = map(weakref.ref, vars(model._last).values())
        del model
        assert route() is None
    finally:
        gc.enable()


def test_every_result_can_be_pickled(theories):
    tree = pha.load(theories / "multiprocessor.pft")
    sweep = tree.sweep({"n": [3, 4]})
    results = [
        *(tree.probability(), tree.importance(), tree.analyze(), tree.critical(failed="p(1)"), tree.check()),
        *(tree.cut_sets(), tree.cut_sets(engine="search"), tree.parametric_cut_sets(), tree.diagnoses(), tree.life()),
        *(tree.failure_times("b", bins=2), pha.load(theories / "pumps.pft").uncertainty(trials=10)),
        *(sweep, *sweep.smallest(0.5), *tree.parametric_cut_sets(), next(tree.explanations())),
    ]
    for result in results:
        copy = copy_of(result)
        assert copy == result
        if hasattr(result, "stream"):
            assert list(islice(copy_of(copy), 5)) == list(islice(copy, 5)) == list(islice(result, 5))
    learned = copy_of(pha.learn(theories / "chiller_log.csv", "system"))
    assert float(learned.model.probability()) == pytest.approx(1 - learned.reliability)


def test_the_members_of_a_pickled_class_can_be_listed(theories):
    classes = copy_of(pha.load(theories / "multiprocessor.pft").parametric_cut_sets())
    assert [len(set(row.members())) for row in classes] == [3, 6, 3, 1, 6, 6, 3]


def test_a_list_too_long_to_store_is_made_again():
    model = pha.loads("type T = 1..60\nevent u(i: T) ~ i / 100\ntop te = atleast(30, u(i) for i in T)")
    for found in (model.cut_sets(), model.analyze().cut_sets):
        copy = copy_of(found)
        assert copy.count == math.comb(60, 30)
        assert set(next(iter(copy)).events) == {f"u({i})" for i in range(31, 61)}


def test_a_pickled_iterator_goes_on_from_where_it_was(theories):
    stream = pha.loads("0.3::a. 0.2::b. 0.1::c. g :- a; b; c.", "pl").explanations("g")
    next(stream)
    assert [row.probability for row in copy_of(stream)] == [0.2, 0.1]
    stream.close()
    assert list(stream) == []
    bounds = pha.load(theories / "multiprocessor.pft").anytime(engine="search")
    first = next(bounds)
    *rest, last = copy_of(bounds)
    assert all(first.lower <= row.lower <= row.upper <= first.upper for row in rest)
    assert last.probability == pytest.approx(0.224528, rel=1e-5)


def test_an_error_keeps_its_parts_in_a_pickle():
    with pytest.raises(pha.InputError) as caught:
        pha.loads(MODELS["dynamic"][0]).cut_sets(time=1)
    copy = copy_of(caught.value)
    assert (str(copy), copy.reason, copy.location) == (str(caught.value), caught.value.reason, caught.value.location)


def test_the_copy_of_an_iterator_that_has_ended_is_empty(theories):
    tree = pha.load(theories / "multiprocessor.pft")
    closed, spent = tree.explanations(), tree.anytime(engine="search", error=0.01)
    closed.close()
    while not next(spent).note:
        pass
    assert list(copy_of(closed)) == list(copy_of(spent)) == list(spent) == list(copy_of(spent)) == []


def test_threads_share_the_rows_of_one_iterator(threads, theories):
    stream = pha.load(theories / "multiprocessor.pft").explanations()
    rows = [row for part in threads.map(lambda _: list(stream), range(4)) for row in part]
    assert len(rows) == len(set(rows)) == 28


@pytest.mark.parametrize("duplicate", [copy_of, deepcopy])
def test_a_theory_with_deep_terms_can_be_pickled(duplicate):
    body = ", ".join(f"a({n})" for n in range(600))
    model = pha.loads(f"0.999::a(_). long({list(range(2000))}). q :- long(_), {body}.", "pl")
    assert float(duplicate(model).probability("q")) == pytest.approx(0.999**600)


@pytest.mark.parametrize(
    ("text", "format", "query"),
    [
        ("event a ~ 0.1\nevent b ~ 0.1\ntop te = atleast(3, a, b)", "pft", "te"),
        ("type T = 1..999\nevent u(T) ~ 0.1\ntop te = atleast(1000, u(i) for i in T)", "pft", "te"),
        ("0.3::x=a; 0.7::x=b.", "pl", "x=c"),
    ],
    ids=["unfolding", "lifting", "parsing"],
)
def test_a_question_that_is_asked_again_warns_again(text, format, query):
    model = pha.loads(text, format)
    for _ in range(2):
        with pytest.warns(pha.ModelWarning):
            assert float(model.probability(query)) == 0


def test_a_check_and_a_sweep_let_go_of_engines_that_failed():
    def routes():
        return sum(type(thing) is Route for thing in gc.get_objects())

    text = "param p = 0\nevent a ~ ite(p > 3, 0.5, 0)\nevent b ~ 0.5\ntop te = a and b"
    gc.collect()
    gc.disable()
    try:
        before, during = routes(), []
        pha.loads(text).check()
        assert routes() == before
        pha.loads(text).sweep({"p": range(5)}, given="a", progress=lambda *_: during.append(routes()))
        assert during == [before] * 5
    finally:
        gc.enable()
