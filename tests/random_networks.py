"""Seeded random networks as BIF text, each with its joint distribution worked out by enumeration."""

import math
import random
from itertools import product


class RandomNetwork:
    """Variables are X0, X1, ..., and their states s0, s1, ... Some rows are certain and some entries are 0."""

    def __init__(self, seed, size=6):
        chance = random.Random(seed)
        self.sizes = [chance.choice([2, 2, 3]) for _ in range(size)]
        self.parents = [chance.sample(range(child), min(child, chance.randint(0, 3))) for child in range(size)]
        self.tables = [
            {row: _distribution(chance, states) for row in product(*(range(self.sizes[p]) for p in parents))}
            for states, parents in zip(self.sizes, self.parents, strict=True)
        ]
        self.joint = {world: self._weight(world) for world in product(*map(range, self.sizes))}

    def mass(self, accepts):
        return math.fsum(p for world, p in self.joint.items() if accepts(world))

    @property
    def text(self):
        lines = ["network random {}"]
        for child in reversed(range(len(self.sizes))):  # children first, as a file may have them
            states = ", ".join(f"s{state}" for state in range(self.sizes[child]))
            lines.append(f"variable X{child} {{ type discrete [ {self.sizes[child]} ] {{ {states} }}; }}")
            given = " | " * bool(self.parents[child]) + ", ".join(f"X{parent}" for parent in self.parents[child])
            lines.append(f"probability ( X{child}{given} ) {{")
            for row, numbers in self.tables[child].items():
                start = f"({', '.join(f's{state}' for state in row)})" if row else "table"
                lines.append(f"  {start} {', '.join(map(repr, numbers))};")
            lines.append("}")
        return "\n".join(lines)

    def _weight(self, world):
        rows = (
            table[tuple(world[p] for p in parents)] for table, parents in zip(self.tables, self.parents, strict=True)
        )
        return math.prod(row[state] for row, state in zip(rows, world, strict=True))


def _distribution(chance, states):
    weights = [chance.random() + 0.01 for _ in range(states)]
    if chance.random() < 0.2:
        weights[chance.randrange(1, states)] = 0
    return [weight / sum(weights) for weight in weights]
