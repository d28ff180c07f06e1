import pytest
from slices.sliced_trees import KINDS, Tree

import pha


@pytest.mark.parametrize("seed", range(60))
def test_a_critical_component_decides_the_top_event(seed):
    tree = Tree(seed, 4)
    state = [tree.random.randrange(len(KINDS[kind]) + 1) for kind in tree.kinds]

    def name(n, own):
        states = KINDS[tree.kinds[n]]
        return f"c{n} is {states[own - 1]}" if len(states) > 1 else f"c{n}"

    def holds(n, own):
        return tree.top.holds([*state[:n], own, *state[n + 1 :]])

    found = pha.loads(tree.text).critical(failed=[name(n, own) for n, own in enumerate(state) if own])
    assert found.holds == tree.top.holds(state)
    failures = [(n, own) for n, kind in enumerate(tree.kinds) for own in range(1, len(KINDS[kind]) + 1)]
    deciding = [(n, own) for n, own in failures if holds(n, own) and not holds(n, 0)]
    assert set(found.critical) == {name(n, own) for n, own in deciding if own == state[n] or not found.holds}


def test_the_command(command, theories):
    model = theories / "server_stressed.pft"
    found = command("critical", model, "--failed", "cable(1)", "--json").data
    assert (found["holds"], found["critical"]) == (False, ["supply", "breaker", "cable(2)", "transformer(2)"])
    down = [word for name in ("cable(1)", "cable(2)", "transformer(2)") for word in ("--failed", name)]
    assert command("critical", model, *down, "--csv").out == "critical\ncable(1)\n"
    assert "No single repair" in command("critical", model, *down, "--failed", "supply").out


def test_common_causes_do_not_matter_to_a_state():
    model = pha.loads("event a ~ 0.1\nevent b ~ 0.1\nccf c = beta_factor(a, b, beta = 0.1)\ntop t = a and b")
    assert model.critical(failed="a").critical == ("b",)


def test_a_long_chain_of_gates():
    gate = "gate g(i: N) = any(e(i), g(i - 1) if i > 1)"
    assert len(pha.loads(f"type N = 1..3000\nevent e(N) ~ 0.1\n{gate}").critical("g(3000)").critical) == 3000


@pytest.mark.parametrize(
    ("top", "failed", "complaint"),
    [
        ("a or v", "t", "not a component's failure"),
        ("a or v", "v", "v is open or v is shut"),
        ("a or v", ["v is open", "v is shut"], "two states"),
        ("a or v", "a at 5", "no time"),
        ("noisy_or(a: 0.5)", [], "noisy"),
        ("pand(a, b)", [], "order of failures"),
    ],
)
def test_refusals(top, failed, complaint):
    events = "event a ~ exponential(1)\nevent b ~ exponential(1)\nevent v ~ modes(open: 0.1, shut: 0.1)"
    with pytest.raises(pha.InputError, match=complaint):
        pha.loads(f"{events}\ntop t = {top}").critical(failed=failed)
