"""Trees built in Python."""

import doctest
import math
import pickle

import pytest

import pha
from pha import build
from pha.build import Tree, all_of, any_of, atleast, each, exponential


def multiprocessor():
    tree = Tree(mission=10_000)
    n, k = tree.param("n", 3), tree.param("k", 2)
    subsystem, disk = tree.type("Subsystem", 1, n), tree.type("Disk", 1, 2)
    b, mg = tree.event("b", exponential(2e-9)), tree.event("mg", exponential(3e-8))
    p, m = tree.event("p", exponential(5e-7), over=subsystem), tree.event("m", exponential(3e-8), over=subsystem)
    d = tree.event("d", exponential(8e-5), over=(subsystem, disk))
    s = tree.gate("s", lambda i: p(i) | (mg & m(i)) | all_of(each(disk, lambda j: d(i, j))), over=subsystem)
    tree.top("te", b | atleast(n - k + 1, each(subsystem, s)))
    return tree.build()


def test_the_papers_system():
    system = multiprocessor()
    assert float(system.probability()) == pytest.approx(0.224528, abs=1e-6)
    assert system.cut_sets().count == 28
    assert system.with_params(n=4, k=3).cut_sets().count == 1 + 9 * math.comb(4, 2)


def test_a_model_can_be_pickled():
    assert float(pickle.loads(pickle.dumps(multiprocessor())).probability()) == pytest.approx(0.224528, abs=1e-6)


def test_named_members_conditions_modes_and_noise():
    tree = Tree()
    channel = tree.type("Channel", ["a", "b", "c"])
    cpu = tree.event("cpu", 0.5, over=channel)
    valve = tree.event("valve", build.modes(open=0.1, short=0.2))
    tree.gate("others", lambda x: all_of(each(channel, cpu, where=lambda y: y != x)), over=channel)
    tree.gate("noisy", build.noisy_or(each(channel, lambda x: (cpu(x), 0.4)), (valve.is_("open"), 1), leak=0.1))
    tree.gate("harm", build.noisy_max((cpu("a"), (0.3, 0.2)), levels=["slow", "burnt"]))
    tree.top("te", tree.ref("others")("a") & ~cpu("a"))
    rows = tree.build().probabilities(["te", "noisy", "harm is slow"])
    assert [row.probability for row in rows] == pytest.approx([0.125, 1 - 0.8**3 * 0.9 * 0.9, 0.15])


def test_a_users_name_does_not_hide_a_built_in():
    tree = Tree(mission=1)
    spare, other = tree.event("spare", exponential(1)), tree.event("any", exponential(1))
    tree.top("te", build.spare(other, spare, dormancy=0))
    assert float(tree.build().probability()) == pytest.approx(1 - 2 / math.e)


def test_a_param_does_not_hide_the_time():
    tree = Tree(mission=1)
    tree.param("time", 7)
    tree.top("te", any_of(tree.event("any", build.TIME / 10)))
    assert float(tree.build().probability()) == pytest.approx(0.1)


def test_a_long_disjunction_is_one_gate():
    tree = Tree()
    formula = False
    for number in range(1500):
        formula |= tree.event(f"e{number}", 1e-4)
    tree.top("te", formula)
    assert float(tree.build().probability()) == pytest.approx(1 - (1 - 1e-4) ** 1500)


def test_an_error_points_at_the_python_line():
    tree = Tree()
    tree.top("te", tree.event("pump", 0.1) | tree.ref("pmup"))
    with pytest.raises(pha.InputError, match=r"test_build.py:\d+: 'pmup' is not .* Did you mean 'pump'"):
        tree.build()


def test_pythons_own_and_is_refused():
    tree = Tree()
    with pytest.raises(TypeError, match="&"):
        tree.top("te", tree.event("a", 0.1) and tree.event("b", 0.1))


def test_the_modules_example():
    assert doctest.testmod(build) == (0, 6)


def test_a_list_or_a_generator_is_several_inputs():
    tree = Tree()
    events = [tree.event(name, 0.5) for name in "abc"]
    tree.top("te", any_of(events) & ~all_of(event for event in events))
    assert float(tree.build().probability()) == pytest.approx(0.75)


def test_common_causes_dependencies_and_signals():
    tree = Tree(mission=1)
    a, b = tree.event("a", 0.1), tree.event("b", 0.1)
    tree.common_cause("both", build.call("beta_factor", a, b, beta=0.2))
    tree.top("te", a & b)
    assert float(tree.build().probability()) == pytest.approx(0.02 + 0.98 * 0.08**2)

    tree = Tree(mission=1)
    units = tree.type("Unit", 1, 2)
    supply, unit = tree.event("supply", exponential(1)), tree.event("unit", exponential(2), over=units)
    tree.constrain(each(units, lambda i: build.call("fdep", supply, unit(i))))
    tree.top("te", all_of(each(units, unit)))
    assert float(tree.build().probability()) == pytest.approx(1 - (1 - math.expm1(-2) ** 2) / math.e)

    tree = Tree(mission=4, step=1)
    tree.top("te", tree.event("a", build.hazard(tree.signal("load", {0: 0, 3: 0.5}))))
    assert float(tree.build().probability()) == pytest.approx(1 - 1 / math.e)
