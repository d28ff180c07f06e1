"""The search for explanations when its memory is full, against enumeration."""

import gc
import json
import math
import random
import re
import tracemalloc
from functools import cache
from itertools import combinations, product

import pytest

import pha
from pha.budget import Budget
from pha.engines.search.deepening import Deepening
from pha.engines.search.explanations import ExplanationSearch
from pha.engines.search.frontier import Frontier
from pha.errors import LimitError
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
        return goals.ground.names(choice)[states[state]]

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


def chances(count):
    return {
        f"{name}({i})": p / (i + 1 + p) for name, p in zip("abc", (0.9, 0.8, 0.7), strict=True) for i in range(count)
    }


def triples(count):
    facts = "".join(f"{p}::{name}. " for name, p in chances(count).items())
    return facts + "x :- a(_). y :- b(_). z :- c(_). g :- x, y, z. query(g)."


def test_the_stream_goes_on_long_after_memory_first_fills():
    goals = goals_of(triples(40))
    unlimited = ExplanationSearch(goals.formulas, goals.query)
    memory, until_full = unlimited.memory() + 300_000, 0
    for leaves in unlimited.run():
        until_full += leaves is not None
        if unlimited.memory() > memory:
            break
    assert len(searched(triples(40), 300_000)[0]) > 3 * until_full > 0


def test_the_memory_really_in_use_stays_within_the_limit():
    goals, memory = goals_of(triples(40)), 400_000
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


MEBIBYTE = 2**20


def stated(message):
    return float(re.search(r"None with a probability above (\S+) is missing", message)[1])


def until_the_limit(stream):
    rows = []
    with pytest.raises(LimitError, match="memory") as stop:
        rows.extend(stream)
    return [row.probability for row in rows], stated(stop.value.message)


def check_triples(listed, complete_above, count=20):
    priors = list(chances(count).values())
    truth = sorted(map(math.prod, product(priors[:count], priors[count:-count], priors[-count:])), reverse=True)
    assert listed == pytest.approx(truth[: len(listed)], rel=1e-12)
    assert truth[len(listed)] <= complete_above <= listed[-1] * 1.0001


def test_a_stream_of_explanations_ends_by_saying_how_far_it_is_complete():
    check_triples(*until_the_limit(pha.loads(triples(20), "pl").explanations(memory=MEBIBYTE)))


def test_cut_sets_have_no_count_or_totals_after_a_drop():
    found = pha.loads(triples(20), "pl").cut_sets(engine="search", summary=True, memory=MEBIBYTE)
    assert (found.count, found.by_order, found.rare_event, found.min_cut_upper_bound) == (None,) * 4
    check_triples(*until_the_limit(found))


def test_cut_sets_above_a_cutoff_are_counted_though_the_rest_would_not_fit():
    priors = list(chances(20).values())
    truth = sum(math.prod(three) >= 0.005 for three in product(priors[:20], priors[20:40], priors[40:]))
    assert pha.loads(triples(20), "pl").cut_sets(engine="search", cutoff=0.005, memory=MEBIBYTE).count == truth


def test_an_infinite_theory_says_how_far_its_stream_is_complete():
    text = "0.5::retry(_). 0.1::fatal(_). g(N) :- fatal(N). g(N) :- retry(N), M is N+1, g(M). query(g(0))."
    listed, complete_above = until_the_limit(pha.loads(text, "pl").explanations(memory=MEBIBYTE))
    assert listed == pytest.approx([0.1 * 0.5**n for n in range(len(listed))], rel=1e-12, abs=0)
    assert listed[-1] / 2 <= complete_above <= listed[-1] * 1.0001


@pytest.mark.parametrize("words", [["explain"], ["cutsets", "--engine", "search"]])
def test_the_command_line_says_how_far_a_list_is_complete(words, command, tmp_path, monkeypatch):
    monkeypatch.setattr("pha.cli.allowance.resident", lambda: 0)  # so that the search is the first to run out
    path = tmp_path / "triples.pl"
    path.write_text(triples(20))
    text, data = (command(*words, str(path), "--all", "--memory", "1M", *more) for more in ([], ["--json"]))
    report = json.loads(data.out)
    rows = report["explanations" if words == ["explain"] else "cutsets"]
    check_triples([row["probability"] for row in rows], stated(report["note"]))
    assert report["note"].startswith("The list is incomplete")
    assert report["note"] in " ".join(f"{text.out} {text.err}".split())
