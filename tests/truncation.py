"""Small trees whose exact diagram is withheld, so that every answer must come from truncated ones."""

import random
from fractions import Fraction
from itertools import product
from math import prod

from pha import _kernel
from pha.engines.diagram import bounds, compilation, quantification, schedule


def withhold_exact_diagrams(monkeypatch, threshold=0.05):
    """No module is compiled whole, and the first round of bounds cuts much."""

    def start(job, queries):
        roots, expired = [job.compilation.roots[query] for query in queries], _kernel.Limits(0, 2**30)
        return _kernel.Compiler(job.compilation.circuit, roots, job.compilation.given, job.constants, False, expired)

    def give_up(task, *_):
        task.may_be_exact = False
        return []

    monkeypatch.setattr(quantification.Quantification, "start", start)
    monkeypatch.setattr(quantification.Quantification, "_head_start", lambda job: None)
    monkeypatch.setattr(schedule.Task, "compile", give_up)
    monkeypatch.setattr(
        compilation.Compilation, "attempt", lambda self, budget, *_: self.kept() and self.compiled(budget)
    )
    monkeypatch.setattr(bounds, "_FIRST_THRESHOLD", threshold)
    monkeypatch.setattr(bounds, "_STEEPEST_FALL", 2.0)


class Tangle:
    """A tree with many shared events, and its worlds in exact fractions. A world is the set of its failures."""

    def __init__(self, seed, *, negation=False, modes=False):
        draw = random.Random(seed)
        chances = [0.3, 0.1, 0.1, 0.02, 0.02, 1e-3, 1e-7, 0.7, 0.999, *[0.0, 1.0] * (seed % 4 == 0)]
        self.states, lines = [], []
        for place in range(7):
            p = draw.choice(chances)
            if modes and place < 2 and p < 0.5:
                lines.append(f"event e{place} ~ modes(open: {p}, short: 0.05)")
                self.states.append({f"e{place} is open": Fraction(p), f"e{place} is short": Fraction(0.05)})
            else:
                lines.append(f"event e{place} ~ {p}")
                self.states.append({f"e{place}": Fraction(p)})
        failures = [name for states in self.states for name in states]

        def terms(count):
            return [
                [(name, not (negation and draw.random() < 0.25)) for name in draw.sample(failures, draw.randint(2, 3))]
                for _ in range(count)
            ]

        self.gates = {"te": terms(7), "seen": terms(3)}
        for name, formula in self.gates.items():
            written = (" and ".join(f"{'' if holds else 'not '}{e}" for e, holds in term) for term in formula)
            lines.append(f"top {name} = {' or '.join(written)}")
        self.text = "\n".join(lines)
        choices = [[(None, 1 - sum(states.values())), *states.items()] for states in self.states]
        self.worlds = {frozenset(s for s, _ in world if s): prod(p for _, p in world) for world in product(*choices)}

    def holds(self, gate, world):
        return any(all((name in world) == holds for name, holds in term) for term in self.gates[gate])

    def mass(self, accepts):
        return sum((weight for world, weight in self.worlds.items() if accepts(world)), Fraction())
