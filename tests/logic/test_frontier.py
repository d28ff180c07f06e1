"""The search for explanations when its memory is full, against enumeration."""

import gc
import math
import random
import tracemalloc
from functools import cache
from itertools import combinations, product

import pytest

from pha.budget import Budget
from pha.engines.search.deepening import Deepening
from pha.engines.search.explanations import ExplanationSearch
from pha.engines.search.frontier import Frontier
from pha.formats.theory.library import program_of
from pha.formats.theory.reader import read_theory

EVENTS = 9


def goals_of(text):
    return next(Deepening(program_of(read_theory(text, "")), (), Budget()).stages("g"))


@cache
def random_theory(seed):
    """Return a monotone theory, and the probability of each of its minimal explanations by trying every set."""
    rng = random.Random(seed)
    priors = [[0.1], [0.1, 0.5, 0.01], [0.0, 1.0, 0.3, 0.2], [rng.random() for _ in range(20)]][seed % 4]
    chances = {f"e{i}": rng.choice(priors) for i in range(EVENTS)}
    rules = {}
    for level in range(7):
        rules[f"g{level}"] = [rng.sample([*chances, *rules], rng.randint(1, 2)) for _ in range(rng.randint(2, 4))]
    rules["g"] = [rng.sample(list(rules), 3) for _ in range(2)]

    def explains(assumed):
        true = set(assumed)
        for head, bodies in rules.items():
            if any(map(true.issuperset, bodies)):
                true.add(head)
        return "g" in true

    enough = {frozenset(s) for size in range(EVENTS + 1) for s in combinations(chances, size) if explains(s)}
    minimal = {s: math.prod(map(chances.get, s)) for s in enough if not any(s - {e} in enough for e in s)}
    lines = [f"{p}::{name}." for name, p in chances.items()]
    lines += [f"{head} :- {', '.join(body)}." for head, bodies in rules.items() for body in bodies]
    return "\n".join(lines), minimal


def searched(text, spare, **filters):
    goals = goals_of(text)
    search = ExplanationSearch(goals.formulas, goals.query)
    found = [leaves for leaves in search.run(**filters, memory=search.memory() + spare) if leaves is not None]

    def name(leaf):
        rank, state = goals.formulas.parts[leaf]
        choice, states = goals.hypotheses[rank]
        return goals.ground.names[choice][states[state]]

    return [frozenset(map(name, leaves)) for leaves in found], search.complete_above


def test_a_frontier_gives_its_lowest_bound_first_and_drops_its_highest():
    frontier = Frontier(100)
    for bound, item in [(5, "old"), (9, "far"), (1, "near"), (5, "new"), (7, "beyond")]:
        frontier.push(bound, item)
    frontier.keep(5)
    assert (frontier.dropped, frontier.ceiling) == (False, 100)
    frontier.keep(3)
    frontier.replace_each(str.upper)
    assert (frontier.dropped, frontier.ceiling) == (True, 7)
    assert [frontier.pop() for _ in range(len(frontier))] == [(1, "NEAR"), (5, "NEW"), (5, "OLD")]


@pytest.mark.parametrize("filters", [{}, {"max_order": 3}, {"cutoff": 0.003}])
def test_what_is_listed_is_minimal_in_order_and_complete_as_far_as_is_claimed(filters):
    outcomes = set()
    for seed, spare in product(range(24), (0, 5_000, 9_000, 15_000, 25_000, 50_000)):
        text, minimal = random_theory(seed)
        wanted = {s for s, p in minimal.items() if len(s) <= filters.get("max_order", EVENTS)}
        wanted = {s for s in wanted if minimal[s] >= filters.get("cutoff", 0) * (1 - 1e-9)}
        found, complete_above = searched(text, spare, **filters)
        assert len(set(found)) == len(found), text
        assert set(found) <= wanted, text
        likeliest = sorted(map(minimal.get, wanted), reverse=True)[: len(found)]
        assert list(map(minimal.get, found)) == pytest.approx(likeliest, rel=1e-12, abs=0), text
        missing = wanted - set(found)
        assert all(complete_above is not None and minimal[s] <= complete_above for s in missing), text
        outcomes.add((bool(found), bool(missing)))
    assert outcomes >= {(True, True), (True, False), (False, True)}


def test_a_set_is_not_listed_when_its_subset_may_have_been_dropped():
    # Each a(I) explains g alone, but the bound for the second clause cannot tell.
    text = "".join(f"{0.5 - i / 100}::a({i}). " for i in range(40))
    text += "0.999::b. some :- a(_). g :- some, b. g :- some, a(_)."
    for spare in range(5_000, 60_000, 5_000):
        found, _ = searched(text, spare)
        assert found == [{f"a({i})"} for i in range(len(found))]


def pairs(count):
    facts = "".join(
        f"{0.9 / (i + 1)}::a({i}). {0.8 / (i + 1.5)}::b({i}). {0.7 / (i + 2)}::c({i}). " for i in range(count)
    )
    return facts + "x :- a(_). y :- b(_). z :- c(_). g :- x, y, z."


def test_the_stream_goes_on_long_after_memory_first_fills():
    goals = goals_of(pairs(40))
    unlimited = ExplanationSearch(goals.formulas, goals.query)
    memory, until_full = unlimited.memory() + 300_000, 0
    for leaves in unlimited.run():
        until_full += leaves is not None
        if unlimited.memory() > memory:
            break
    assert len(searched(pairs(40), 300_000)[0]) > 3 * until_full > 0


def test_the_memory_really_in_use_stays_within_the_limit():
    goals, memory = goals_of(pairs(40)), 400_000
    search = ExplanationSearch(goals.formulas, goals.query)
    gc.collect()
    tracemalloc.start()
    try:
        for _ in search.run(memory=memory):
            pass
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert search.complete_above is not None
    assert memory / 3 < peak < memory
