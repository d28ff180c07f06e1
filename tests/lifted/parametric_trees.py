"""Seeded random parametric trees, small enough to be written out.

Most of their parts are symmetric and nested. Now and then one is not: a replica is named, has its own
rate, reads its neighbour or all the others, or two indices cross.
"""

import random

SIGNATURES = {
    "g": "",
    "h": "",
    "v": "",
    "a": "A",
    "p": "A",
    "w": "A",
    "b": "B",
    "c": "C",
    "d": "AB",
    "e": "ABC",
    "l": "AA",
}
MODES = ("v", "w")


class RandomTree:
    def __init__(self, seed, *, coherent=False, noisy=True, largest=4):
        self.random = random.Random(seed)
        self.coherent, self.noisy = coherent, noisy
        self.oddness = self.random.choice([0, 0, 0.05, 0.2])
        self.members = {
            "A": range(1, self.random.randint(2, largest) + 1),
            "B": range(1, self.random.randint(2, 3) + 1),
        }
        self.members["C"] = ["x", "y"]
        self.lines = ["param more = 0, t = 2", f"type A = 1..{len(self.members['A'])} + more"]
        self.lines += [f"type B = 1..{len(self.members['B'])}", "type C = x, y"]
        self.signatures = dict(SIGNATURES)
        self.variables = 0
        for name, signature in SIGNATURES.items():
            scope = self.scope(signature)
            self.lines.append(f"event {name}{self.header(scope)} ~ {self.law(name, scope)}")
        for number in range(self.random.randint(0, 3)):
            signature = self.random.choice(["", "A", "A", "A", "AB", "B"])
            scope = self.scope(signature)
            self.lines.append(f"gate s{number}{self.header(scope)} = {self.gate(scope, self.random.randint(1, 2))}")
            self.signatures[f"s{number}"] = signature
        self.lines.append(f"top te = {self.gate([], self.random.randint(2, 3))}")
        self.text = "\n".join(self.lines)

    def odd(self):
        return self.random.random() < self.oddness

    def scope(self, signature):
        self.variables += len(signature)
        return [(f"i{self.variables - place}", kind) for place, kind in enumerate(signature)]

    def header(self, scope):
        return f"({', '.join(f'{variable}: {kind}' for variable, kind in scope)})" if scope else ""

    def law(self, name, scope):
        if name in MODES:
            return "modes(open: 0.15, short: 0.3)"
        base = self.random.choice([0.1, 0.1, 0.2, 0.01, 0.3])
        numeric = [variable for variable, kind in scope if kind != "C"]
        if numeric and self.odd():
            i, j = numeric[0], numeric[-1]
            shapes = [f"{i} / 3", f"(1 + ({i} > 2))", f"(1 + {i} % 2)", f"(1 + ({i} == {j}))", f"min({j}, 2)"]
            return f"{base} * {self.random.choice(shapes)}"
        return base

    def gate(self, scope, depth):
        kinds = ["any", "all", "atleast", "atleast", "voting"] + ["xor"] * (not self.coherent)
        kind = self.random.choice(kinds + ["noisy_or", "noisy_and"] * (self.noisy and self.random.random() < 0.5))
        weighted = kind.startswith("noisy")
        inputs = [self.item(scope, depth - 1, weighted) for _ in range(self.random.choice([1, 1, 2, 2, 3]))]
        number = f"{self.random.choice([1, 2, 't', 't', 3, 't + 2'])}, " if kind in ("atleast", "voting") else ""
        return f"{kind}({number}{', '.join(inputs)})"

    def item(self, scope, depth, weighted):
        weight = f": {self.random.choice([0.5, 0.5, 0.7, 1])}" if weighted else ""
        unused = [kind for kind in "AABC" if self.odd() or kind not in [used for _, used in scope]]
        if not unused or self.random.random() < (0.6 if scope else 0.3):
            return self.formula(scope, depth) + weight
        loops = self.scope(self.random.sample(unused, min(len(unused), self.random.choice([1, 1, 1, 2]))))
        text = self.formula(scope + loops, depth) + weight + "".join(f" for {name} in {kind}" for name, kind in loops)
        name, kind = loops[-1]
        others = [other for other, same in scope + loops[:-1] if same == kind]
        if others and self.random.random() < 0.8:
            return (
                f"{text} if {name} {self.random.choice(['!=', '!=', '==', '!=' if kind == 'C' else '<'])} {others[0]}"
            )
        if self.odd():
            return f"{text} if {name} {self.random.choice(['!= x'] if kind == 'C' else ['!= 2', '<= 2', '% 2 == 1'])}"
        return text

    def formula(self, scope, depth):
        if not self.coherent and self.random.random() < 0.1:
            return f"(not {self.formula(scope, depth)})"
        if depth > 0 and self.random.random() < 0.75:
            if self.random.random() < 0.5:
                return self.gate(scope, depth)
            left, right = self.formula(scope, depth - 1), self.formula(scope, depth - 1)
            return f"({left} {self.random.choice(['and', 'or'])} {right})"
        return self.reference(scope)

    def reference(self, scope):
        kinds = {kind for _, kind in scope}
        names = [name for name, signature in self.signatures.items() if set(signature) <= kinds or self.odd()]
        likings = [(1 + 4 * len(set(self.signatures[name]) & kinds)) * (3 if name[0] == "s" else 1) for name in names]
        (name,) = self.random.choices(names, likings)
        indices = [self.index(scope, kind) for kind in self.signatures[name]]
        mode = self.random.choice(["", " is open", " is short"]) if name in MODES else ""
        return (f"{name}({', '.join(indices)})" if indices else name) + mode

    def index(self, scope, kind):
        variables = [variable for variable, same in scope if same == kind]
        if not variables or (self.odd() and self.odd()):
            return str(self.random.choice(self.members[kind]))
        variable = self.random.choice(variables)
        return f"{variable} % {len(self.members[kind])} + 1" if kind != "C" and self.odd() and self.odd() else variable

    def goal(self):
        """Return a formula about named components and gates."""
        return self.random.choice(["", "not "]) + self.reference_to_anything()

    def reference_to_anything(self):
        name = self.random.choice(list(self.signatures))
        indices = [str(self.random.choice(self.members[kind])) for kind in self.signatures[name]]
        return f"{name}({','.join(indices)})" if indices else name
