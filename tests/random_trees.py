"""Random fault trees as `.pft` text, each with its truth worked out by enumerating worlds.

A formula is a nested tuple here, so that the enumeration shares nothing with the product.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from hypothesis import strategies as st

PROBABILITIES = st.sampled_from([0.3, 0.5, 0.1, 0.01, 0.9, 0.3, 0.0, 1.0])
MODES = st.sampled_from([(0.1, 0.2), (0.5, 0.5), (0.0, 0.3), (0.25, 0.05)])
REPLICAS = (1, 2, 3)


@dataclass(frozen=True, repr=False)
class RandomTree:
    events: dict  # name -> a probability, or one for each of the modes `open` and `short`; `r` is replicated
    gates: dict  # name -> formula; those named `h...` have the index i; `te` is the top

    def __repr__(self):
        return self.text

    @cached_property
    def text(self):
        lines = [f"type T = 1..{len(REPLICAS)}"]
        for name, law in self.events.items():
            written = f"modes(open: {law[0]}, short: {law[1]})" if isinstance(law, tuple) else law
            lines.append(f"event {name}{'(T)' * (name == 'r')} ~ {written}")
        for name, formula in self.gates.items():
            lines.append(f"{'top' if name == 'te' else 'gate'} {name}{'(i: T)' * (name[0] == 'h')} = {write(formula)}")
        return "\n".join(lines)

    @cached_property
    def components(self):
        """For each component, the probability of each state. A state is named as cut sets name it, or None."""
        found = {}
        for stem, law in self.events.items():
            for name in [f"r({i})" for i in REPLICAS] if stem == "r" else [stem]:
                if isinstance(law, tuple):
                    found[name] = {None: 1 - sum(law), f"{name} is open": law[0], f"{name} is short": law[1]}
                else:
                    found[name] = {None: 1 - law, name: law}
        return found

    @cached_property
    def worlds(self):
        """Each set of failures, with its probability."""
        combinations = product(*(states.items() for states in self.components.values()))
        return {frozenset(s for s, _ in world if s): math.prod(p for _, p in world) for world in combinations}

    def holds(self, formula, failures, i=None):
        kind, *rest = formula
        if kind == "ref":
            name, index = rest
            index = {"i": i, "next": i and i % len(REPLICAS) + 1}.get(index, index)
            if name in self.gates:
                return self.holds(self.gates[name], failures, index)
            name = f"{name}({index})" if index else name
            return any(failure.split(" ")[0] == name for failure in failures)
        if kind == "is":
            return f"{rest[0]} is {rest[1]}" in failures
        if kind == "not":
            return not self.holds(rest[0], failures, i)
        number, inputs = rest
        values = []
        for item in inputs:
            if item[0] == "each":
                members = [j for j in REPLICAS if j != item[2]]
                values += [self.holds(item[1], failures, j) for j in members]
            else:
                values.append(self.holds(item, failures, i))
        failed, inputs = sum(values), len(values)
        outcomes = {"all": failed == inputs, "any": failed > 0, "xor": failed % 2 == 1}
        return {**outcomes, "atleast": failed >= number, "voting": inputs - failed < number}[kind]

    @cached_property
    def failing(self):
        return {failures for failures in self.worlds if self.holds(self.gates["te"], failures)}

    def mass(self, accepts):
        return math.fsum(p for failures, p in self.worlds.items() if accepts(failures))

    @cached_property
    def probability(self):
        return self.mass(self.failing.__contains__)

    @cached_property
    def cut_sets(self):
        """The minimal sets of failures that cause the top event when all else works, with their probabilities."""
        priors = {state: p for states in self.components.values() for state, p in states.items()}
        minimal = (a for a in self.failing if not any(b < a for b in self.failing))
        return {failures: math.prod(priors[failure] for failure in failures) for failures in minimal}


def write(formula):
    kind, *rest = formula
    if kind == "ref":
        index = {"next": f"i % {len(REPLICAS)} + 1"}.get(rest[1], rest[1])
        return f"{rest[0]}({index})" if index else rest[0]
    if kind == "is":
        return f"{rest[0]} is {rest[1]}"
    if kind == "not":
        return f"not {write(rest[0])}"
    if kind == "each":
        return f"{write(rest[0])} for i in T" + (f" if i != {rest[1]}" if rest[1] else "")
    number, inputs = rest
    return f"{kind}({f'{number}, ' * (kind in ('atleast', 'voting'))}{', '.join(map(write, inputs))})"


@st.composite
def fault_trees(draw, *, coherent=False):
    events = {f"e{number}": draw(PROBABILITIES) for number in range(draw(st.integers(1, 4)))}
    events["r"] = draw(PROBABILITIES)
    if not coherent and draw(st.booleans()):
        events["v"] = draw(MODES)
    gates = {}

    def formula(depth, indexed):
        kinds = ["any", "all", "atleast", "voting"] + ([] if coherent else ["not", "xor"])
        kind = draw(st.sampled_from(kinds + ["ref"] * (5 if depth < 2 else 0))) if depth else "ref"
        if kind == "not":
            return ("not", formula(depth - 1, indexed))
        if kind != "ref":
            inputs = [item(depth - 1, indexed) for _ in range(draw(st.integers(2, 4)))]
            return (kind, draw(st.integers(1, len(inputs))), tuple(inputs))
        name = draw(st.sampled_from([*reversed(gates), *events]))
        if name == "v" and draw(st.booleans()):
            return ("is", "v", draw(st.sampled_from(["open", "short"])))
        indices = ["i", "i", "next", 1] if indexed else REPLICAS
        return ("ref", name, draw(st.sampled_from(indices)) if name[0] in "rh" else None)

    def item(depth, indexed):
        if draw(st.integers(0, 3)) == 3:
            return ("each", formula(depth, True), draw(st.sampled_from([None, None, 2])))
        return formula(depth, indexed)

    for number in range(draw(st.integers(0, 2))):
        name = draw(st.sampled_from("gh")) + str(number)
        gates[name] = formula(draw(st.integers(1, 2)), name[0] == "h")
    gates["te"] = formula(2, False)
    return RandomTree(events, gates)
