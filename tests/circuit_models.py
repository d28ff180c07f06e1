"""Random circuits, and what plain enumeration in exact fractions says about them."""

import functools
import itertools
import math
import random
from fractions import Fraction
from types import SimpleNamespace

from pha.circuit.circuit import TRUE, Choice, Circuit
from pha.circuit.grounding import GroundGoal, Grounding
from pha.engines.route import Route
from pha.subjects.question import EngineOptions
from pha.subjects.subject import Goal, Problem


def add_choice(circuit, states=2, noise=False):
    name = f"e{len(circuit.choices)}"
    labels = tuple(f"s{state}" for state in range(states))
    return circuit.choice(Choice(name, labels, tuple(f"{name}={label}" for label in labels), noise))


def add_events(circuit, count):
    return [circuit.outcome(add_choice(circuit)) for _ in range(count)]


def random_row(rng, states):
    """Sixteenths, so that the floats sum to exactly 1; 0 and 1 are common."""
    cuts = sorted(rng.choice((0, 1, 2, 3, 5, 8, 13, 15, 16)) for _ in range(states - 1))
    return [(high - low) / 16 for low, high in itertools.pairwise([0, *cuts, 16])]


class Sample:
    """A small random circuit. Seeds differ in whether there are NOT gates and choices of many states."""

    def __init__(self, seed):
        rng = random.Random(seed)
        self.circuit = circuit = Circuit()
        counts = [rng.choice((2, 2, 3, 4)) if seed % 3 == 0 else 2 for _ in range(rng.randint(2, 7 if seed % 3 else 5))]
        self.weights = [random_row(rng, count) for count in counts]
        pool = []
        for count in counts:
            choice = add_choice(circuit, count)
            pool += [circuit.outcome(choice, state) for state in range(1, count)]
        fresh = list(pool)  # taking mostly from these gives modules and private gates to simplify
        for _ in range(rng.randint(2, 12)):
            rng.shuffle(fresh)
            inputs = [
                fresh.pop() if fresh and rng.random() < 0.6 else rng.choice(pool) for _ in range(rng.randint(2, 4))
            ]
            gate = self._gate(rng, inputs, negations=seed % 2)
            pool.append(gate)
            fresh.append(gate)
        self.root = self._gate(rng, [*fresh, pool[-1]], negations=0)
        self.pool = pool
        self.worlds = list(itertools.product(*map(range, counts)))
        self._values = {world: self._evaluate(world) for world in self.worlds}

    def _gate(self, rng, inputs, negations):
        circuit = self.circuit
        inputs = [-literal if negations and rng.random() < 0.25 else literal for literal in inputs]
        kind = rng.choice(("and", "and", "or", "or", "atleast", "xor" if negations else "or"))
        if kind == "atleast":
            return circuit.atleast(rng.randint(1, len(inputs)), inputs)
        return {"and": circuit.all, "or": circuit.any, "xor": circuit.xor}[kind](inputs)

    def _evaluate(self, world):
        values = []
        for node in self.circuit.nodes:
            count = sum(values[abs(literal)] == (literal > 0) for literal in node.inputs)
            if node.operator == "outcome":
                values.append(world[node.number] == node.state)
            else:
                values.append(count == 1 if node.operator == "xor" else count >= (node.number or len(node.inputs)))
        return values

    def holds(self, literal, world):
        return self._values[world][abs(literal)] == (literal > 0)

    def mass(self, *literals, weights=None):
        rows = weights or self.weights
        chosen = (world for world in self.worlds if all(self.holds(literal, world) for literal in literals))
        return Fraction(math.fsum(math.prod(row[s] for row, s in zip(rows, world, strict=True)) for world in chosen))

    def probability(self, literal, given=TRUE, weights=None):
        """NaN if the evidence is impossible."""
        evidence = self.mass(given, weights=weights)
        return float(self.mass(literal, given, weights=weights) / evidence) if evidence else math.nan

    def forced(self, states):
        fixed = dict(states)
        return [
            [float(state == fixed[choice]) for state in range(len(row))] if choice in fixed else row
            for choice, row in enumerate(self.weights)
        ]

    def cut_sets(self):
        failing = (world for world in self.worlds if self.holds(self.root, world))
        return _minimal(frozenset((choice, state) for choice, state in enumerate(world) if state) for world in failing)

    def prime_implicants(self):
        safe = [set(enumerate(world)) for world in self.worlds if not self.holds(self.root, world)]
        partial = itertools.product(*([None, *range(len(row))] for row in self.weights))
        cubes = (frozenset((choice, s) for choice, s in enumerate(states) if s is not None) for states in partial)
        return _minimal(cube for cube in cubes if not any(cube <= world for world in safe))

    def weight(self, states):
        return math.prod(self.weights[choice][state] for choice, state in states)


sample_of = functools.cache(Sample)


def _minimal(sets):
    kept = []
    for candidate in sorted(sets, key=len):
        if not any(smaller <= candidate for smaller in kept):
            kept.append(candidate)
    return set(kept)


def tangle(circuit, events, terms, seed=0, size=3):
    """An OR of random ANDs, for which no variable order is good."""
    rng = random.Random(seed)
    chosen = [rng.sample(events, size) for _ in range(terms)]
    return circuit.any(circuit.all(term) for term in chosen), chosen


class CircuitProblem(Problem):
    """A circuit posing as a theory's problem. `weights` may be a function of time."""

    subject = SimpleNamespace(kind="theory", states_evidence=False, as_tree=lambda: None)

    def __init__(self, circuit, weights, queries, evidence=()):
        super().__init__(
            [Goal(f"q{index}", literal) for index, literal in enumerate(queries)],
            [Goal(f"seen{index}", literal) for index, literal in enumerate(evidence)],
        )
        self.groundings = 0
        self._circuit, self._weights = circuit, weights if callable(weights) else lambda time: weights

    def with_goals(self, queries, evidence):
        return CircuitProblem(
            self._circuit, self._weights, *([g.formula for g in goals] for goals in (queries, evidence))
        )

    def ground(self, budget):
        self.groundings += 1
        asked, seen = ([GroundGoal(*goal[:2]) for goal in goals] for goals in (self.queries, self.evidence))
        return Grounding(self._circuit, asked, seen, self._weights, {})

    abduction = None


def diagram_of(*circuit_and_goals):
    """The route to the diagram engine."""
    return Route(CircuitProblem(*circuit_and_goals), EngineOptions("diagram"))
