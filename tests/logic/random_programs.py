"""Seeded random programs, and their meaning by enumeration of worlds. Nothing here uses pha."""

import math
import random
from functools import cached_property
from itertools import product

DOMAIN = (1, 2)
STRATA = (("p", "q"), ("r", "s"), ("t",))
MAX_WORLDS = 400


class RandomProgram:
    """Unary predicates over two constants, with cycles inside a stratum and negation of those below.

    A rule is (heads, alternatives, variables); an alternative is a list of (positive, predicate, argument).
    """

    def __init__(self, seed, *, cycles=True, extremes=True):
        self._random = rng = random.Random(seed)
        self._cycles = cycles
        self._weights = [0.1, 0.25, 0.3, 0.45] + [0.0] * extremes
        self.choices = []  # the probability of each state; the last is none of the heads
        self.ground = []  # (stratum, atom, whether it supports or vetoes, literals, choice and state)
        self.lines = ["d(1). d(2)."]
        self._declare()
        for level, names in enumerate(STRATA):
            for name in names:
                self.lines.append(f"{name}(0) :- fail.")
                for _ in range(rng.randint(1, 3)):
                    self._add_rule(level, name)
        self.queries = [(name, rng.choice(DOMAIN)) for name in ("t", *rng.sample("pqrs", 2))]
        self.evidence = [((rng.choice("pqrsh"), rng.choice(DOMAIN)), rng.random() < 0.6)] * (rng.random() < 0.5)
        self.theory = "\n".join(self.lines) + "\n"
        self.text = self.theory + "".join(
            [f"query({name}({i})).\n" for name, i in self.queries]
            + [f"evidence({name}({i}), {str(value).lower()}).\n" for (name, i), value in self.evidence]
        )

    def _declare(self):
        p = self._random.choice(self._weights)
        self.lines.append(self._random.choice([f"disjoint([h(X):{p}, other(X):{1 - p}]).", f"prob h(X) : {p}."]))
        for i in DOMAIN:
            self.ground.append((0, ("h", i), True, [], (len(self.choices), 0)))
            self.choices.append([p, 1 - p])

    def _literal(self, level, head):
        rng = self._random
        lower = ["h", *(name for names in STRATA[:level] for name in names)]
        peers = [name for name in STRATA[level] if self._cycles or name < head]
        name = rng.choice(peers if peers and rng.random() < 0.45 else lower)
        return name not in lower or rng.random() < 0.65, name, rng.choice(["X", "X", "Y", *DOMAIN])

    def _add_rule(self, level, name):
        rng = self._random
        heads = [(name, rng.choice(["X", "X", *DOMAIN]))]
        branches = [[self._literal(level, name) for _ in range(rng.randint(0, 2))]]
        if branches[0] and rng.random() < 0.25:
            branches.append([self._literal(level, name)])
        supports = rng.random() < 0.9 or any(literal[1] in STRATA[level] for body in branches for literal in body)
        weights = [rng.choice(self._weights) for _ in range(rng.choice([0, 1, 1, 2]))]
        if len(weights) == 2:
            heads.append((name, rng.choice(["X", *DOMAIN])))
        arguments = [head[1] for head in heads] + [literal[2] for body in branches for literal in body]
        names = sorted({argument for argument in arguments if argument not in DOMAIN})
        if math.prod(map(len, self.choices)) * (len(weights) + 1) ** 2 ** len(names) > MAX_WORLDS:
            heads, weights = heads[:1], []
        self.lines.append(_written(heads, weights, supports, names, branches, self._cycles))
        for values in product(DOMAIN, repeat=len(names)):
            given = dict(zip(names, values, strict=True))
            self.choices += [[*weights, 1 - sum(weights)]] * bool(weights)
            for (state, (_, argument)), body in product(enumerate(heads), branches):
                literals = [(sign, (predicate, given.get(a, a))) for sign, predicate, a in body]
                outcome = (len(self.choices) - 1, state) if weights else None
                self.ground.append((level + 1, (name, given.get(argument, argument)), supports, literals, outcome))

    def model(self, world):
        """Return the atoms that hold when each choice is in the given state."""
        true = set()
        for level in range(len(STRATA) + 1):
            rules = [r for r in self.ground if r[0] == level and (r[4] is None or world[r[4][0]] == r[4][1])]

            def fired(supports, rules=rules, true=true):
                return {r[1] for r in rules if r[2] == supports and all((a in true) == sign for sign, a in r[3])}

            vetoed = fired(False)
            while new := fired(True) - vetoed - true:
                true |= new
        return true

    @cached_property
    def worlds(self):
        return {world: self.model(world) for world in product(*(range(len(choice)) for choice in self.choices))}

    def mass(self, holds):
        return math.fsum(
            math.prod(choice[state] for choice, state in zip(self.choices, world, strict=True))
            for world, true in self.worlds.items()
            if holds(true)
        )

    @cached_property
    def posteriors(self):
        """The probability of each query given the evidence, or None if that is impossible."""

        def seen(true):
            return all((atom in true) == value for atom, value in self.evidence)

        total = self.mass(seen)
        return [self.mass(lambda true, q=q: q in true and seen(true)) / total for q in self.queries] if total else None


def _written(heads, weights, supports, names, branches, unbound):
    atoms = [("" if supports else "\\+") + f"{name}({argument})" for name, argument in heads]
    head = "; ".join(f"{p}::{atom}" for p, atom in zip(weights, atoms, strict=True)) if weights else atoms[0]
    # Goals of derived predicates may come before their variables have values.
    early = [f"{name}({a})" for sign, name, a in branches[0] if sign and name != "h" and len(branches) == 1][:1]
    bodies = [", ".join(("" if sign else "\\+") + f"{name}({a})" for sign, name, a in body) for body in branches]
    goals = early * unbound + [f"d({name})" for name in names] + [f"({' ; '.join(bodies)})"] * bool(branches[0])
    return f"{head} :- {', '.join(goals)}." if goals else f"{head}."
