"""Trees far too large to write out, against closed forms."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import binom

import pha
from pha.engines.lifted.plan import Plan, own_states
from pha.errors import InapplicableError, InputError, LimitError
from pha.trees.tree import Ref

BILLION = 10**9
TYPES = "param n = 1000000000, k = 3\ntype T = 1..n\n"


def atleast(k, n, p):
    if np.ndim(k) or k > 3:
        return binom.sf(k - 1, n, p)
    # SciPy rounds 1 - p, which costs eight digits when n is a billion.
    return 1 - sum(math.comb(n, count) * p**count * np.exp((n - count) * np.log1p(-p)) for count in range(k))


def lifted(text, query=None, given=None, **params):
    found = pha.loads(TYPES + text, **params).probability(query, given=given)
    assert (found.engine, found.exact) == ("lifted", True)
    return found.probability


def close(expected, rel=1e-9):
    return pytest.approx(expected, rel=rel, abs=0)


def failed(rate, time=1e4):
    return -math.expm1(-rate * time)


def subsystem(shared_memory_failed, disks_failed=None):
    disks = failed(8e-5) ** 2 if disks_failed is None else disks_failed
    return 1 - (1 - failed(5e-7)) * (1 - disks) * (1 - shared_memory_failed * failed(3e-8))


def multiprocessor(n, k, first_disk=None):
    """P(te), given the state of one disk if that is known."""
    total = 0.0
    for shared, weight in ((0, 1 - failed(3e-8)), (1, failed(3e-8))):
        own = subsystem(shared, None if first_disk is None else first_disk * failed(8e-5))
        others = [atleast(n - k + 1 - lost, n - 1, subsystem(shared)) for lost in (0, 1)]
        total += weight * ((1 - own) * others[0] + own * others[1])
    return failed(2e-9) + (1 - failed(2e-9)) * total


@pytest.mark.parametrize(("n", "k"), [(1000, 680), (10**6, 693_000), (BILLION, 693_240_000)])
def test_the_multiprocessor_at_any_size(theories, n, k):
    model = pha.load(theories / "multiprocessor.pft", n=n, k=k)
    top, given_failed, given_working = (multiprocessor(n, k, state) for state in (None, 1, 0))
    assert float(model.probability()) == close(top, 1e-8)
    assert float(model.probability("d(7,1)", given="te")) == close(failed(8e-5) * given_failed / top, 1e-8)
    factors = model.importance()
    assert {row.event for row in factors} == {"b", "mg", "p(I)", "m(I)", "d(I,J)"}
    assert factors["d(I,J)"].birnbaum == close(given_failed - given_working, 1e-6)


def test_three_nested_types_with_an_event_shared_at_each_level(theories):
    sizes = {"rooms": 50, "racks": 400, "servers": 64, "rooms_lost": 8, "racks_lost": 24, "servers_lost": 12}
    server, switch, diesel, grid = -math.expm1(-((8760 / 40000) ** 1.5)), *(failed(r, 8760) for r in (3e-6, 1e-5, 2e-6))
    room = atleast(24, 400, switch + (1 - switch) * atleast(12, 64, server))
    expected = (1 - grid) * atleast(8, 50, room) + grid * atleast(8, 50, diesel + (1 - diesel) * room)
    assert float(pha.load(theories / "datacentre.pft", **sizes).probability()) == close(expected)


def test_both_tails_keep_their_digits_down_to_1e_300():
    text = "event u(T) ~ 0.5\ntop te = atleast(k, u(i) for i in T)"
    tail = sum(math.comb(1000, count) for count in (999, 1000)) / 2**1000
    assert lifted(text, n=1000, k=999) == close(tail, 1e-12)
    assert lifted(text, "not te", n=1000, k=2) == close(tail, 1e-12)
    assert lifted(text, k=500_580_000) == close(atleast(500_580_000, BILLION, 0.5), 1e-8)
    assert lifted(text, "not te", k=499_420_001) == close(atleast(500_580_000, BILLION, 0.5), 1e-8)


def test_a_million_controllers_whose_channels_cross():
    controller = """
        type Channel = a, b, c
        event di(T, Channel) ~ 1e-3
        event bus(T, Channel) ~ 2e-4
        gate input(i: T, x: Channel) = atleast(2, di(i, x), di(i, y) or bus(i, x) for y in Channel if y != x)
        gate controller(i: T) = voting(2, input(i, x) for x in Channel)
        top te = atleast(k, controller(i) for i in T)"""
    one = float(pha.loads(TYPES + controller, n=1, k=1).probability(engine="diagram"))
    assert lifted(controller, n=10**6) == close(atleast(3, 10**6, one))
    assert {row.event for row in pha.loads(TYPES + controller).importance()} == {"di(I,J)", "bus(I,J)"}


def test_one_replica_named_on_its_own():
    model = pha.loads(TYPES + "event u(T) ~ 1e-9\nevent z ~ 0.1\ntop te = atleast(k, u(i) for i in T) or (z and u(7))")
    given_failed, given_working = 0.1 + 0.9 * atleast(2, BILLION - 1, 1e-9), atleast(3, BILLION - 1, 1e-9)
    assert float(model.probability()) == close(1e-9 * given_failed + (1 - 1e-9) * given_working)
    factors = model.importance()
    assert {row.event for row in factors} == {"z", "u(7)", "u(I)"}
    assert factors["u(7)"].birnbaum == close(given_failed - given_working)


@pytest.mark.parametrize(
    ("factor", "some", "rows"),
    [
        ("(i <= 400000000)", 400_000_000, {"u(I:1..400000000)", "u(I:400000001..1000000000)"}),
        ("i % 2", 500_000_000, {"u(I:1|3|...|999999999)", "u(I:2|4|...|1000000000)"}),
    ],
)
def test_replicas_of_two_rates(factor, some, rows):
    text = f"event u(i: T) ~ 1e-9 * (1 + {factor})\ntop te = atleast(k, u(i) for i in T)"
    fewer = sum(binom.pmf(count, some, 2e-9) * binom.cdf(2 - count, BILLION - some, 1e-9) for count in range(3))
    assert lifted(text) == close(1 - fewer)
    assert {row.event for row in pha.loads(TYPES + text).importance()} == rows


def test_two_gates_over_the_same_replicas():
    text = """
        event u(T) ~ modes(worn: 0.25, dead: 0.125)
        top te = atleast(k, u(i) for i in T) and atleast(125100, u(i) is dead for i in T)"""
    dead = np.arange(125_100, 130_000)
    expected = binom.pmf(dead, 10**6, 0.125) @ atleast(375_300 - dead, 10**6 - dead, 0.25 / 0.875)
    assert lifted(text, n=10**6, k=375_300) == close(expected)


def test_replicas_that_see_a_gate_over_themselves():
    text = """
        event p(T) ~ 1e-9
        event q(T) ~ 2e-9
        gate alarm = any(p(i) for i in T)
        top te = atleast(k, p(i) or (alarm and q(i)) for i in T)"""
    calm = math.exp(BILLION * math.log1p(-1e-9))
    assert lifted(text) == close(atleast(3, BILLION, 3e-9 - 2e-18) - calm * atleast(3, BILLION, 2e-9))


def test_noise_from_many_shared_replicas_costs_a_case_for_each_count():
    text = """
        type Supply = 1..100
        event ps(Supply) ~ modes(surge: 0.05, dead: 0.1)
        top te = atleast(k, noisy_or(ps(j) is surge: 1e-9 for j in Supply) for i in T)"""
    surges = np.arange(101)
    assert lifted(text) == close(binom.pmf(surges, 100, 0.05) @ atleast(3, BILLION, -np.expm1(surges * -1e-9)), 1e-8)


def shared_events(count, weight):
    events = "".join(f"event g{j} ~ 0.1\n" for j in range(count))
    return events + f"gate hit(i: T) = noisy_or({', '.join(f'g{j}: {weight(j)}' for j in range(count))})\n"


def test_many_shared_events_that_act_alike():
    text = shared_events(20, lambda j: 1e-9) + "top te = atleast(k, hit(i) for i in T)"
    active = np.arange(21)
    assert lifted(text) == close(binom.pmf(active, 20, 0.1) @ atleast(3, BILLION, -np.expm1(active * -1e-9)), 1e-8)


def test_many_shared_events_under_any():
    text = shared_events(60, lambda j: (j + 1) * 1e-11) + "top te = any(hit(i) for i in T)"
    spared = math.prod(0.9 + 0.1 * math.exp(BILLION * math.log1p(-(j + 1) * 1e-11)) for j in range(60))
    assert lifted(text) == close(1 - spared)


def test_groups_of_replicas_that_each_share_a_part():
    text = "type Hall = 1..20\nevent feed(Hall) ~ 0.1\nevent u(T) ~ 0.01\n"
    text += "top te = atleast(k, u(i) or feed((i - 1) // 100 + 1) for i in T)"
    dark = np.arange(21)
    expected = binom.pmf(dark, 20, 0.1) @ atleast(220 - 100 * dark, 2000 - 100 * dark, 0.01)
    assert lifted(text, n=2000, k=220) == close(expected)


def test_a_question_that_reaches_no_replicated_gate(theories):
    model = pha.load(theories / "multiprocessor.pft", n=BILLION)
    assert float(model.probability("p(7) and b")) == close(failed(5e-7) * failed(2e-9))


def test_anytime_ends_exact(theories):
    *_, last = pha.load(theories / "multiprocessor.pft", n=10**6, k=693_000).anytime(engine="lifted")
    assert (last.engine, last.probability) == ("lifted", close(multiprocessor(10**6, 693_000), 1e-8))


def test_a_beta_factor_group_is_one_shared_event():
    text = "event u(T) ~ 1e-9\nccf all_units = beta_factor(u(i) for i in T, beta = 0.1)\n"
    alone = atleast(3, BILLION, 0.9e-9)
    assert lifted(text + "top te = atleast(k, u(i) for i in T)") == close(alone + (1 - alone) * 1e-10)


def test_one_count_over_two_indices():
    text = "type Server = 1..8\nevent switch(T) ~ 0.01\nevent server(T, Server) ~ 0.02\n"
    flat = text + "top te = atleast(k, server(i, j) for i in T for j in Server)"
    assert lifted(flat, k=160_010_000) == close(atleast(160_010_000, 8 * BILLION, 0.02))
    nested = text + "top te = atleast(k, switch(i) or server(i, j) for j in Server for i in T)"
    dark = np.arange(1001)
    assert lifted(nested, n=1000, k=260) == close(
        binom.pmf(dark, 1000, 0.01) @ atleast(260 - 8 * dark, 8 * (1000 - dark), 0.02)
    )


def test_a_link_from_each_node_to_each_other():
    text = "event link(T, T) ~ 1e-18\ntop te = atleast(k, any(link(i, j) for j in T if j != i) for i in T)"
    assert lifted(text) == close(atleast(3, BILLION, -math.expm1(-(BILLION - 1) * 1e-18)))


def test_a_long_chain_of_gates_in_each_replica():
    gates = "".join(f"gate g{j}(i: T) = g{j - 1}(i) or u(i)\n" for j in range(1, 1500))
    text = f"event u(T) ~ 1e-9\ngate g0(i: T) = u(i)\n{gates}top te = atleast(k, g1499(i) for i in T)"
    assert lifted(text) == close(atleast(3, BILLION, 1e-9))


def test_supplied_probabilities_replace_the_laws():
    tree = pha.loads(TYPES + "event u(T) ~ 0.5\nevent z ~ 0.25\ntop te = z and any(u(i) for i in T)")._subject.tree
    own = own_states(tree)
    plan = Plan(tree, Ref("te"), states=lambda event, at, time: (1 - time, time) if at else own(event, at, time))
    for time in (1e-30, 1e-9):
        assert plan.split(time)[1] == close(0.25 * -math.expm1(BILLION * math.log1p(-time)))


def test_auto_writes_small_trees_out(theories):
    for name, event in (("multiprocessor.pft", "d(1,1)"), ("plc.pft", "cpu(a)")):
        factors = pha.load(theories / name).importance()
        assert (factors.engine, factors[event].event) == ("diagram", event)


def test_extreme_times_give_no_overflow(theories):
    model = pha.load(theories / "multiprocessor.pft", n=BILLION, k=693_240_000)
    assert list(model.unreliability([0, 1e-300, 1e300])) == close([0, 2e-309, 1])


@pytest.mark.parametrize(
    ("text", "given", "error", "message"),
    [
        ("top te = atleast(n // 100, u(i) and u(i % n + 1) for i in T)", None, LimitError, "one by one"),
        ("top te = any(u(i + 1) for i in T)", None, InputError, "index 1000000001 of 'u'"),
        ("top te = any(u(i) for i in T) and u(0)", None, InputError, "index 0 of 'u'"),
        ("gate g(i: T) = any(g(j) for j in T)\ntop te = g(1)", None, InputError, "cycle"),
        ("top te = any(u(i) for i in T)", ["u(1)", "not te"], InputError, "impossible"),
        ("top te = all(u(i) for i in T)", "te", InapplicableError, "too unlikely"),
    ],
)
def test_what_cannot_be_answered_is_refused(text, given, error, message):
    with pytest.raises(error, match=message):
        pha.loads(f"{TYPES}event u(T) ~ 0.1\n{text}").probability(given=given, engine="lifted")


def test_a_theory_is_refused():
    with pytest.raises(InapplicableError, match="lifted engine does not compute probabilities for a theory"):
        pha.loads("0.5::a. query(a).", "pl").probability(engine="lifted")


def test_a_billion_replicas_need_neither_numpy_nor_scipy(theories):
    script = (
        "import pha, sys; pha.load(sys.argv[1], n=10**9, k=693240000).analyze();"
        "print(sorted({'numpy', 'scipy'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script, theories / "multiprocessor.pft"], capture_output=True)
    assert done.stdout.strip() == b"[]"
