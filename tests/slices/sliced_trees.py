"""Small random time-sliced trees, and their answers by listing every history. Nothing here comes from pha."""

import math
import random
from collections import defaultdict
from itertools import pairwise, product
from typing import NamedTuple

STEP = 0.5
SIGNAL = {1: 0.0, 2: 2.0, 3: 2.0, 4: 1.0}  # by slice
PREAMBLE = "step 0.5\nsignal w = steps(0: 0, 0.75: 2, 2: 1)\n"
KINDS = {
    "hazard": ("failed",),
    "exponential": ("failed",),
    "weibull": ("failed",),
    "fixed": ("failed",),
    "modes": ("stuck", "leak"),
    "stages": ("worn", "broken"),
}


class Formula(NamedTuple):
    text: str
    holds: object  # of a tuple of states


class Component(NamedTuple):
    name: str
    kind: str
    text: str
    rates: list  # for each move, a function of the slice and the states at its start


class Tree:
    def __init__(self, seed, size=3, kinds=("hazard", "hazard", *KINDS)):
        self.random = random.Random(seed)
        self.kinds = [self.random.choice(kinds) for _ in range(size)]
        self.components = [self._component(f"c{n}", kind) for n, kind in enumerate(self.kinds)]
        self.top = self.formula(2)
        self.sliced = bool({"hazard", "modes", "stages"} & set(self.kinds))
        events = "".join(f"event {c.name} ~ {c.text}\n" for c in self.components)
        self.text = f"{PREAMBLE}{events}top te = {self.top.text}\n"

    def formula(self, depth):
        if not depth:
            n = self.random.randrange(len(self.kinds))
            states = KINDS[self.kinds[n]]
            if len(states) > 1 and self.random.random() < 0.6:
                return Formula(f"c{n} is {states[0]}", lambda x: x[n] == 1)
            return Formula(f"c{n}", lambda x: x[n] >= (2 if self.kinds[n] == "stages" else 1))
        inputs = [self.formula(self.random.randrange(depth)) for _ in range(3)]
        head, used, test = self.random.choice(
            [("any(", 2, any), ("any(", 3, any), ("all(", 2, all), ("atleast(2, ", 3, lambda v: sum(v) >= 2)] * 2
            + [("xor(", 2, lambda v: sum(v) == 1), ("not (", 1, lambda v: not v[0])]
        )
        inputs = inputs[:used]
        return Formula(f"{head}{', '.join(i.text for i in inputs)})", lambda x: test([i.holds(x) for i in inputs]))

    def _hazard(self):
        base, past = self.random.choice([0.2, 0.5]), self.formula(self.random.randrange(2))
        text, rate = self.random.choice(
            [
                (f"{base}", lambda s, x: base),
                (f"{base} * (w + time)", lambda s, x: base * (SIGNAL[s] + s * STEP)),
                (f"{base} + was({past.text})", lambda s, x: base + past.holds(x)),
                (f"{base} * (2 - was({past.text}))", lambda s, x: base * (2 - past.holds(x))),
                (
                    f"0.1 + total(w) * was({past.text})",
                    lambda s, x: 0.1 + sum(SIGNAL[n] for n in range(1, s + 1)) * past.holds(x),
                ),
            ]
        )
        return f"hazard({text})", rate

    def _component(self, name, kind):
        (first, one), (second, other) = self._hazard(), self._hazard()
        text, rates = {
            "hazard": (first, [one]),
            "exponential": ("exponential(0.4)", [lambda s, x: 0.4]),
            "weibull": ("weibull(2, 1.5)", []),
            "fixed": ("0.3", [lambda s, x: 0]),
            "modes": (f"modes(stuck: {first}, leak: {second})", [one, other]),
            "stages": (f"stages(worn: {first}, broken: {second})", [one, other]),
        }[kind]
        return Component(name, kind, text, rates)

    def histories(self, times):
        """Return the probability of each tuple of the states at the sorted times."""
        moments = sorted({0, *times, *(s * STEP for s in range(math.ceil(max(times) / STEP)))})
        starts = [[(0, 0.7), (1, 0.3)] if kind == "fixed" else [(0, 1.0)] for kind in self.kinds]
        worlds = {((x,) * (0 in times), x, x): p for x, p in _combined(starts)}
        for start, end in pairwise(moments):
            following = defaultdict(float)
            for (seen, begun, now), p in worlds.items():
                moves = [_moves(c, n, begun, now, start, end) for n, c in enumerate(self.components)]
                for x, q in _combined(moves):
                    following[seen + (x,) * (end in times), begun if end % STEP else x, x] += p * q
            worlds = following
        found = defaultdict(float)
        for (seen, _, _), p in worlds.items():
            found[seen] += p
        return found

    def probability(self, query, evidence):
        """Each goal is a test of the states, and a time. Return None if the evidence is impossible."""
        times = sorted({time for _, time in (query, *evidence)})
        totals = {False: 0.0, True: 0.0}
        for history, p in self.histories(times).items():
            at = dict(zip(times, history, strict=True))
            if all(holds(at[time]) for holds, time in evidence):
                totals[bool(query[0](at[query[1]]))] += p
        return totals[True] / sum(totals.values()) if sum(totals.values()) else None


def _combined(options):
    for picks in product(*options):
        if p := math.prod(p for _, p in picks):
            yield tuple(state for state, _ in picks), p


def _moves(component, n, begun, now, start, end):
    state, number = now[n], int(start / STEP) + 1
    if state != begun[n] or state >= (2 if component.kind == "stages" else 1):
        return [(state, 1.0)]
    if component.kind == "weibull":
        exposures = {1: (end / 2) ** 1.5 - (start / 2) ** 1.5}
    else:
        exposures = {k: rate(number, begun) * (end - start) for k, rate in enumerate(component.rates, 1)}
    if component.kind == "stages":
        exposures = {state + 1: exposures[state + 1]}
    total = sum(exposures.values())
    stay = math.exp(-total)
    return [(state, stay), *((k, (1 - stay) * each / total) for k, each in exposures.items() if each)]
