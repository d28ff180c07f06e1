"""Exact diagrams against enumeration and closed forms."""

import math
import random

import numpy
import pytest
from circuit_models import add_choice, add_events, random_row, sample_of, tangle

from pha import _kernel
from pha.budget import Budget
from pha.circuit.circuit import TRUE, Circuit
from pha.engines.diagram.compiled import compile_circuit, flat, load
from pha.errors import LimitError

SEEDS = range(200)


def close(expected, rel=1e-12, abs=0):
    return pytest.approx(expected, rel=rel, abs=abs, nan_ok=True)


def probability(circuit, root, weights, given=TRUE):
    return compile_circuit(circuit, [root], Budget(), given=given).evaluate(weights)[0]


def test_simplification_and_modules_keep_the_function_in_every_world():
    for seed in range(600):
        sample = sample_of(seed)
        roots = [sample.root, *sample.pool[-2:][: seed % 5 // 2]]
        worlds = [sample.forced(enumerate(world)) for world in sample.worlds]
        found = compile_circuit(sample.circuit, roots, Budget()).evaluate_many(worlds)
        assert found == [[sample.holds(root, world) for world in sample.worlds] for root in roots], seed


@pytest.mark.parametrize("option", ["plain", "constants", "whole_choices"])
def test_conditional_probabilities(option):
    for seed in SEEDS:
        sample = sample_of(seed)
        given = [TRUE, *sample.pool[-2:]][seed // 6 % 3]
        options = {"plain": {}, "constants": {"constants": [sample.weights]}, "whole_choices": {"whole_choices": True}}
        compiled = compile_circuit(sample.circuit, [sample.root], Budget(), given=given, **options[option])
        expected = [sample.probability(literal, given) for literal in (sample.root, -sample.root)]
        assert compiled.evaluate(sample.weights)[0] == close(tuple(numpy.nan_to_num(expected))), seed


def test_a_race_that_starts_with_no_module_compiled_gives_the_same_answer():
    for seed in SEEDS:
        sample = sample_of(seed)
        compiler = _kernel.Compiler(load(sample.circuit), [sample.root], TRUE, [], False, _kernel.Limits(0, 2**30))
        diagram = compiler.run(_kernel.Limits(60, 2**30))
        assert diagram.evaluate(flat(sample.weights))[0][0] == close(sample.probability(sample.root)), seed


@pytest.mark.parametrize("complement", [False, True])
def test_a_batch_is_each_of_its_samples(complement):
    for seed in range(12):
        sample = sample_of(seed)
        roots, given = [sample.root, sample.pool[-2]], sample.pool[-3] if seed > 5 else TRUE
        rng = random.Random(seed)
        trials = [[random_row(rng, len(row)) for row in sample.weights] for _ in range(35)]
        arrays = [numpy.array(rows).T for rows in zip(*trials, strict=True)]
        found = compile_circuit(sample.circuit, roots, Budget(), given=given).evaluate_batch(arrays, complement)
        for root, values in zip(roots, found, strict=True):
            literal = -root if complement else root
            assert list(values) == close([sample.probability(literal, given, weights) for weights in trials]), seed


def test_a_large_batch_may_mix_numbers_and_arrays():
    circuit = Circuit()
    first, *others = add_events(circuit, 41)
    root = circuit.all([first, circuit.atleast(20, others)])
    p = numpy.linspace(0, 1, 20_001)
    (found,) = compile_circuit(circuit, [root], Budget()).evaluate_batch([(0.75, 0.25)] + [(1 - p, p)] * 40)
    expected = sum(math.comb(40, k) * p**k * (1 - p) ** (40 - k) for k in range(20, 41)) / 4
    numpy.testing.assert_allclose(found, expected, rtol=1e-12)


def test_conditionals_of_every_state():
    for seed in range(72):
        sample = sample_of(seed)
        given = sample.pool[-2] if seed % 4 > 1 else TRUE
        if not sample.mass(given):
            continue
        table = compile_circuit(sample.circuit, [sample.root], Budget(), given=given).conditionals(sample.weights)
        for choice, row in enumerate(sample.weights):
            for state, weight in enumerate(row):
                forced, excluded = sample.forced([(choice, state)]), list(sample.weights)
                excluded[choice] = [0.0 if other == state else row[other] for other in range(len(row))]
                if weight == 1 and (state or len(row) == 2):
                    excluded = sample.forced([(choice, int(not state))])
                elif weight == 1:
                    continue  # nothing says which failure mode it would be in
                inside, outside = (sample.probability(sample.root, given, weights) for weights in (forced, excluded))
                posterior = weight * sample.mass(given, weights=forced) / sample.mass(given)
                assert table[choice][state][:3] == close((posterior, inside, outside)), seed
                assert table[choice][state].birnbaum == close(inside - outside, abs=1e-14), seed


def test_both_tails_keep_their_digits():
    circuit = Circuit()
    a, b = add_events(circuit, 2)
    assert probability(circuit, circuit.any([a, b]), [(1.0, 1e-18)] * 2) == close((2e-18, 1))
    assert probability(circuit, circuit.all([a, b]), [(1e-18, 1.0)] * 2) == close((1, 2e-18))


def test_evidence_far_below_the_smallest_float():
    circuit = Circuit()
    cause, *signs = add_events(circuit, 241)
    seen = [
        circuit.any([circuit.all([cause, a]), circuit.all([-cause, b])])
        for a, b in zip(signs[::2], signs[1::2], strict=True)
    ]
    weights = [(0.5, 0.5)] + [(0.999, 0.001), (0.99899, 0.00101)] * 120
    compiled = compile_circuit(circuit, [cause], Budget(), given=circuit.all(seen))
    expected = 1 / (1 + 1.01**120)
    assert compiled.evaluate(weights)[0][0] == close(expected)
    assert compiled.evaluate_many([weights] * 9) == [close([expected] * 9)]
    assert compiled.conditionals(weights)[0][1] == close((expected, 1, 0, 1))


@pytest.mark.parametrize("states", [2, 3])
def test_the_birnbaum_factor_of_an_event_that_hardly_matters(states):
    circuit = Circuit()
    minor = circuit.outcome(add_choice(circuit, states))
    a, b, rare = add_events(circuit, 3)
    root = circuit.any([circuit.all([minor, rare, a]), circuit.all([a, b]), circuit.all([minor, b])])
    weights = [(0.7, 0.3) if states == 2 else (0.6, 0.3, 0.1), (1e-20, 1.0), (0.9, 0.1), (1.0, 1e-20)]
    table = compile_circuit(circuit, [root], Budget()).conditionals(weights)
    assert table[0][1].birnbaum == close(1e-20, rel=1e-9)  # rare and a and not b, or b and not a


def test_a_wide_or():
    circuit = Circuit()
    root = circuit.any(add_events(circuit, 50_000))
    assert probability(circuit, root, [(1 - 1e-5, 1e-5)] * 50_000)[1] == close((1 - 1e-5) ** 50_000, rel=1e-10)


def test_a_long_chain_through_a_shared_event():
    circuit = Circuit()
    shared, gate, *events = add_events(circuit, 5002)
    chances = [0.3, 0.3]  # of the gate, with the shared event working and failed
    for index, event in enumerate(events):
        if index % 2:
            gate, chances = circuit.all([gate, event]), [0.3 * p for p in chances]
        else:
            gate, chances = (
                circuit.any([gate, circuit.xor([event, shared])]),
                [0.3 + 0.7 * chances[0], 0.7 + 0.3 * chances[1]],
            )
    assert probability(circuit, gate, [(0.7, 0.3)] * 5002)[0] == close(0.7 * chances[0] + 0.3 * chances[1])


def test_a_large_vote_is_a_binomial_tail():
    circuit = Circuit()
    compiled = compile_circuit(circuit, [circuit.atleast(66, add_events(circuit, 200))], Budget())
    expected = sum(math.comb(200, k) * 0.25**k * 0.75 ** (200 - k) for k in range(66, 201))
    assert compiled.evaluate([(0.75, 0.25)] * 200)[0][0] == close(expected)
    assert compiled.diagram.size <= 66 * 135 + 1


def test_garbage_collection_keeps_the_function():
    circuit = Circuit()
    events = add_events(circuit, 46)
    root, terms = tangle(circuit, events, 60)
    compiled = compile_circuit(circuit, [root], Budget())
    worlds = numpy.random.default_rng(1).random((46, 200)) < 0.25
    expected = numpy.any([numpy.all([worlds[events.index(event)] for event in term], axis=0) for term in terms], axis=0)
    assert compiled.diagram.size > 50_000
    assert list(compiled.evaluate_batch([(~row, row) for row in worlds])[0]) == list(expected)


@pytest.mark.parametrize(("budget", "words"), [({"seconds": 0.01}, "--seconds"), ({"memory": 2**21}, "--memory")])
def test_a_diagram_that_does_not_fit_names_the_limit(budget, words):
    circuit = Circuit()
    root, _ = tangle(circuit, add_events(circuit, 150), 300)
    with pytest.raises(LimitError, match=words):
        compile_circuit(circuit, [root], Budget(**budget))


def test_weights_must_match_the_circuit():
    sample = sample_of(1)
    with pytest.raises(ValueError, match="one weight for each state"):
        compile_circuit(sample.circuit, [sample.root], Budget()).evaluate(sample.weights[1:])


def test_every_marginal_of_a_hidden_chain_in_one_small_diagram():
    circuit = Circuit()
    (state,) = add_events(circuit, 1)
    states, seen = [], []
    for _ in range(40):
        stay, enter, hit, false_alarm = add_events(circuit, 4)
        state = circuit.any([circuit.all([state, stay]), circuit.all([-state, enter])])
        states.append(state)
        seen.append(circuit.any([circuit.all([state, hit]), circuit.all([-state, false_alarm])]))
    compiled = compile_circuit(circuit, states, Budget(), given=circuit.all(seen))
    weights = [(0.5, 0.5)] + [(0.2, 0.8), (0.7, 0.3), (0.1, 0.9), (0.6, 0.4)] * 40
    step = numpy.array([[0.7, 0.3], [0.2, 0.8]]) * [0.4, 0.9]
    power = numpy.linalg.matrix_power
    joint = numpy.array([power(step, t).sum(axis=0) * power(step, 40 - t).sum(axis=1) for t in range(1, 41)])
    assert [yes for yes, _ in compiled.evaluate(weights)] == close(list(joint[:, 1] / joint.sum(axis=1)))
    assert compiled.diagram.size < 40 * 40 * 40
