"""Circuits with extreme weights, and their importance factors by enumeration in exact fractions."""

import math
import random
import sys
from fractions import Fraction

from circuit_models import sample_of

from pha.circuit.circuit import TRUE

_RARE = (0.0, 5e-324, 3e-310, 1e-300, 1e-160, 1e-99, 1e-40, 1e-20, 1e-16, 1e-9, 1e-5, 0.01, 0.1, 0.1, 0.25)


def extreme_row(rng, states, rare=_RARE):
    """Return exact weights that sum to 1. All but the largest are doubles."""
    if states == 2 and rng.random() < 0.1:
        return [Fraction(1, 2)] * 2
    row = [Fraction(rng.choice(rare)) for _ in range(states - 1)]
    row.insert(0 if rng.random() < 0.7 else rng.randrange(states), 1 - sum(row))
    return row


class Extreme:
    """A random circuit of `circuit_models`, with other weights and perhaps evidence."""

    def __init__(self, seed, evidence=True):
        rng = random.Random(seed)
        self.sample = sample = sample_of(seed)
        rare = _RARE if seed % 5 < 2 else _RARE[6:]
        self.exact = [extreme_row(rng, len(row), rare) for row in sample.weights]
        self.weights = [list(map(float, row)) for row in self.exact]
        self.given = rng.choice((1, -1)) * rng.choice(sample.pool[-4:]) if evidence and rng.random() < 0.7 else TRUE

    def masses(self, rows=None):
        """Return P(root and evidence) and P(evidence)."""
        rows, sample = rows or self.exact, self.sample
        scales = [max(weight.denominator for weight in row) for row in rows]  # whole numbers are far quicker
        whole = [[int(weight * scale) for weight in row] for row, scale in zip(rows, scales, strict=True)]
        sums = [0, 0]
        for world in sample.worlds:
            if sample.holds(self.given, world):
                sums[sample.holds(sample.root, world)] += math.prod(map(list.__getitem__, whole, world))
        return Fraction(sums[1], math.prod(scales)), Fraction(sum(sums), math.prod(scales))

    def factors(self, choice, state):
        """Return those that are defined, of a query that is possible."""
        own = self.exact[choice]
        inside = [Fraction(other == state) for other in range(len(own))]
        outside = [weight * (other != state) for other, weight in enumerate(own)]
        if not any(outside):
            outside[0] = Fraction(1)
        (joint, seen), (failed, if_failed), (working, if_working) = (
            self.masses([*self.exact[:choice], row, *self.exact[choice + 1 :]]) for row in (own, inside, outside)
        )
        top, probability = joint / seen, own[state] * if_failed / seen
        found = {"probability": probability, "posterior": own[state] * failed / joint}
        if if_failed:
            found |= {"raw": failed / if_failed / top, "raf": failed / if_failed / top - 1}
        if if_working:
            found |= {"rrw": top * if_working / working if working else math.inf}
        if if_failed and if_working:
            birnbaum = failed / if_failed - working / if_working
            found |= {"birnbaum": birnbaum, "criticality": birnbaum * probability / top}
            found |= {"rdf": 1 - working / if_working / top}
        return found

    def fussell_vesely(self, choice, state):
        sample = self.sample
        sets = [each for each in sample.cut_sets() if (choice, state) in each]
        worlds = [world for world in sample.worlds if any(each <= set(enumerate(world)) for each in sets)]
        return sum(math.prod(map(list.__getitem__, self.exact, world)) for world in worlds) / self.masses()[0]


def agrees(found, exact, digits=9):
    """Say whether a float has the digits of an exact number, as far as a double's range allows."""
    if abs(exact) > sys.float_info.max:
        return found == (math.inf if exact > 0 else -math.inf)
    return found is not None and math.isclose(found, exact, rel_tol=10.0**-digits, abs_tol=1e-322 if exact else 0)
