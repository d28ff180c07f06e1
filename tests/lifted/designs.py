"""Small random instances of the redundancy designs that need more than plain lifting, in many spellings.

Each function returns a model's text and some goals about single parts, for use as evidence.
"""

import random

HEAD = "mission 10\nevent ps ~ exponential(0.01)\nevent fan ~ 0.07\n"


def vote(draw, inputs, total):
    """A gate of any kind over some inputs."""
    k = draw.randint(1, total)
    few = draw.randint(1, min(3, total))
    kinds = ["any(", "any(", "all(", f"atleast({k}, ", f"atleast({few}, ", f"voting({few}, "]
    return f"{draw.choice(kinds)}{inputs})"


def top(draw, gate):
    return "top te = " + draw.choice([gate, gate, f"ps or {gate}", f"fan and {gate}", f"ps or not {gate}"]) + "\n"


def unlike(seed):
    draw = random.Random(seed)
    n, m = draw.randint(3, 9), draw.randint(2, 3)
    law = draw.choice(
        [
            "exponential(0.02 * (1 + i / 7))",
            "weibull(10 + 3 * i, 1 + i / 9)",
            "1 / (i + 1.5)",
            "ite(i < 3, 0.2, 0.01 * i)",
            "time * i / 200",
            "erlang(0.03 * i, 2)",
        ]
    )
    text = f"""{HEAD}type N = 1..{n}\ntype M = 1..{m}\ntype K = x, y
event a(i: N) ~ {law}
event b(N) ~ 0.15
event c(j: M) ~ 0.1 * j
event d(i: N, j: M) ~ {draw.choice(["0.05 * j + 0.02 * i", "0.04 * i", "0.2 * j", "0.3"])}
event e(i: N, k: K) ~ ite(k == x, 0.03, 0.05) * i
event v(i: N) ~ modes(open: exponential(0.004 * i), shut: {draw.choice(["0.01 * i", "exponential(0.01)"])})
"""
    unit = draw.choice(
        [
            "a(i)",
            "a(i) or b(i)",
            "a(i) or (b(i) and ps)",
            "a(i) and not b(i) or fan",
            f"a(i) or {vote(draw, 'd(i, j) for j in M', m)}",
            vote(draw, "d(i, j) or c(j) for j in M", m),
            "all(e(i, k) for k in K) or v(i) is open",
            "v(i) or a(i) and any(b(j) for j in N if j != i)",
            "b(i) and atleast(2, a(j) for j in N if j != i)",
        ]
    )
    gate = draw.choice(
        [
            vote(draw, "unit(i) for i in N", n),
            vote(draw, "unit(i) for i in N", n),
            vote(draw, "unit(i) for i in N, c(j) for j in M, fan", n + m + 1),
            vote(draw, "a(i) for i in N, b(i) for i in N", 2 * n),
            vote(draw, "d(i, j) for j in M for i in N", n * m),
            f"({vote(draw, 'unit(i) for i in N', n)} or {vote(draw, 'a(i) for i in N', n)})",
            f"(xor(unit(i) for i in N) and {vote(draw, 'b(i) for i in N', n)})",
        ]
    )
    return f"{text}gate unit(i: N) = {unit}\n{top(draw, gate)}", ["a(2)", "not b(1)", "unit(3)", "fan"]


def racks(seed):
    draw = random.Random(seed)
    size, first = draw.randint(2, 4), draw.choice([0, 1, 1, 3])
    n = draw.randint(2 * size + 1, 5 * size)
    count, i = -(-n // size), f"(i - {first})"
    rack = draw.choice([f"{i} // {size} + 1", f"ceil(({i} + 1) / {size})", f"floor({i} / {size}) + 1"])
    text = f"""{HEAD}type N = {first}..{first + n - 1}\ntype R = 1..{count}\ntype S = 1..{size}
type Room = 0..{(count - 1) // 2}
event c(i: N) ~ {draw.choice(["0.2", "0.2", "0.1 + i / 100", f"ite(i <= {size + 2}, 0.1, 0.3)"])}
event sw(r: R) ~ {draw.choice(["0.1", "0.1", "0.03 * r"])}
event bus(S) ~ 0.05
event ups(Room) ~ 0.04
gate down(r: R) = sw(r) or ups((r - 1) // 2)
"""
    unit = draw.choice(
        [
            f"c(i) or sw({rack})",
            f"c(i) or sw({rack}) and ps",
            f"c(i) or bus(i % {size} + 1)",
            f"c(i) or sw({rack}) or bus({i} % {size} + 1)",
            f"c(i) or down({rack})",
            f"c(i) or sw({rack}) or ups({i} // {2 * size})",
        ]
    )
    index = f"{size} * (r - 1) + s - 1 + {first}"
    within = draw.choice(
        [
            f"c(i) for i in N if {rack} == r",
            f"c(i) for i in N if {size} * (r - 1) <= {i} and {i} < {size} * r",
            f"c({index}) for s in S if {index} < {first + n}",
        ]
    )
    gate = draw.choice(
        [
            vote(draw, "unit(i) for i in N", n),
            vote(draw, "unit(i) for i in N", n),
            vote(draw, f"unit(i) for i in N if i > {first + 2}", n - 3),
            vote(draw, f"sw(r) or atleast(2, {within}) for r in R", count),
        ]
    )
    return f"{text}gate unit(i: N) = {unit}\n{top(draw, gate)}", [f"c({first + 3})", "not sw(2)", f"unit({first})"]


def groups(seed):
    draw = random.Random(seed)
    size, per_room = draw.randint(2, 3), draw.randint(2, 3)
    n = draw.randint(2 * size * per_room, 3 * size * per_room + 2)
    rack, room = f"(i - 1) // {size} + 1", f"(i - 1) // {size * per_room} + 1"
    text = f"""{HEAD}type N = 1..{n}\ntype R = 1..{-(-n // size)}\ntype Room = 1..4\ntype S = 0..{size - 1}
event c(N) ~ 0.2\nevent sw(R) ~ 0.1\nevent pdu(R) ~ modes(off: 0.1, surge: 0.02)\nevent ups(Room) ~ 0.05
event bus(S) ~ 0.03
"""
    unit = draw.choice(
        [
            f"c(i) or sw({rack})",
            f"c(i) or sw({rack}) or pdu({rack}) is off or fan",
            f"c(i) and pdu({rack}) is off or pdu({rack}) is surge",
            f"c(i) or sw({rack}) or ups({room})",
            f"c(i) and not sw({rack}) or ups({room}) and ps",
            f"c(i) or sw({rack}) or bus((i - 1) % {size})",
        ]
    )
    gate = f"atleast({draw.randint(2, n - 1)}, unit(i) for i in N{draw.choice(['', ', fan', ', sw(r) for r in R'])})"
    return f"{text}gate unit(i: N) = {unit}\n{top(draw, gate)}", ["c(3)", "not sw(2)", "unit(1)"]


def stripes(seed):
    draw = random.Random(seed)
    count, n = draw.randint(3, 5), draw.randint(6, 14)
    width = draw.randint(2, count)
    rack = draw.choice([f"(s + w) % {count} + 1", f"(2 * s + w - 1) % {count} + 1", "w"])
    text = f"""{HEAD}type S = 1..{n}\ntype R = 1..{count}\ntype W = 1..{width}
event rack(r: R) ~ {draw.choice(["0.1", "0.02 * r"])}
event d(s: S, w: W) ~ {draw.choice(["0.1", "0.04 * w", "0.01 * s"])}
gate stripe(s: S) = atleast({draw.randint(2, width)}, d(s, w) or rack({rack}) for w in W)
"""
    return text + top(draw, vote(draw, "stripe(s) for s in S", n)), ["rack(2)", "not d(1, 1)", "stripe(2)"]


def rows(seed):
    draw = random.Random(seed)
    n, width = draw.randint(12, 45), draw.randint(2, 4)
    is_ring, site = draw.random() < 0.5, draw.choice(["", "", "", "s, "])
    law = draw.choice(["0.2", "exponential(0.03)", "0.1 + i / 200", "ite(i < 9, 0.1, 0.3)"])
    text = f"""{HEAD}type N = 1..{n}\ntype W = 0..{width - 1}\ntype Site = 1..3\ntype Start = 1..{n - width + 1}
event node({site and "Site, "}i: N) ~ {law}
event link({site and "Site, "}N) ~ {draw.choice(["0.1", "modes(open: 0.1, shut: 0.05)"])}
"""

    def at(step):
        if not is_ring:
            return f"i + {step}"
        return draw.choice([f"(i + {step} - 1) % {n} + 1", f"ite(i + {step} > {n}, i + {step} - {n}, i + {step})"])

    window = draw.choice(
        [
            " and ".join(f"node({site}{at(step)})" for step in range(width)),
            f"atleast(2, node({site}{at('w')}) for w in W)",
            f"all(node({site}{at('w')}) or link({site}{at('w')}) for w in W)",
            f"link({site}i) and (node({site}{at(1)}) or ps) and node({site}i)",
            f"atleast(2, node({site}j) for j in N if {f'(j - i) % {n} < {width}' if is_ring else 'abs(i - j) <= 1'})",
            f"node({site}i) and not node({site}{at(width - 1)})",
            f"node({site}max(1, i - 1)) and node({site}min({n}, i + 1))",
            f"node({site}i) and node({site}{at(1)}) and not link({site}5)",
        ]
    )
    loop = "N" if is_ring else draw.choice(["Start", f"N if i + {width} <= {n + 1}"])
    inputs = f"window({site}i) for i in {loop}"
    gate = draw.choice(
        [
            f"any({inputs})",
            f"any({inputs})",
            f"atleast(2, {inputs}, fan)",
            f"voting(2, not {inputs})",
            f"not all(not {inputs})",
            f"xor({inputs})",
            f"(any({inputs}) or atleast(3, link({site}i) for i in N))",
        ]
    )
    text += f"gate window({site and 's: Site, '}i: N) = {window}\n"
    if site:
        text, gate = f"{text}gate row(s: Site) = {gate}\n", vote(draw, "row(s) for s in Site", 3)
    first = site and "1, "
    return text + top(draw, gate), [f"node({first}7)", f"not node({first}1)", f"window({first}3)", "ps"]


def line(draw, inputs, total):
    return draw.choice(
        [f"all({inputs})", f"atleast(2, {inputs})", f"atleast({min(3, total)}, {inputs})", f"voting(2, {inputs})"]
    )


def crossbars(seed):
    draw = random.Random(seed)
    n, m = draw.randint(3, 4), draw.randint(3, 4)
    point = draw.choice(
        ["x(i, j)", "x(i, j)", "x(i, j) or row(i) or col(j)", "x(i, j) or row(i) and ps", "x(i, j) and not col(j)"]
    )
    text = f"""{HEAD}type I = 1..{n}\ntype J = 1..{m}
event x(I, J) ~ exponential({draw.choice([0.01, 0.05, 0.2])})
event y(I, J) ~ 0.1
event row(I) ~ 0.05
event col(J) ~ 0.08
gate point(i: I, j: J) = {point}
gate across(i: I) = {line(draw, "point(i, j) for j in J", m)}{draw.choice(["", "", " or row(i)"])}
gate along(j: J) = {line(draw, f"point(i, j){draw.choice(['', '', ' or y(i, j)'])} for i in I", n)}
"""
    across, along = "across(i) for i in I", "along(j) for j in J"
    gate = draw.choice(
        [
            f"(any({across}) or any({along}))",
            f"({vote(draw, across, n)} {draw.choice(['or', 'and'])} {vote(draw, along, m)})",
            vote(draw, f"{across}, {along}", n + m),
        ]
    )
    return text + top(draw, gate), ["x(1, 2)", "not row(2)", "across(1)"]


def meshes(seed):
    draw = random.Random(seed)
    n = draw.randint(4, 6)
    extra = draw.choice(["", "", " or node(j)", " or node(i) or node(j)", " or ps and node(j)"])
    inputs = draw.choice(
        [
            f"link(i, j){extra} for j in N if i < j, link(j, i){extra} for j in N if j < i",
            f"link(min(i, j), max(i, j)){extra} for j in N if j != i",
            "edge(i, j) for j in N if j > i, edge(j, i) for j in N if j < i",
            f"link(i, j) and link(j, i){extra} for j in N if j != i",
            f"link(i, j){extra} for j in N if i < j, link(j, i) or fan for j in N if j < i",  # not symmetric
        ]
    )
    text = f"""{HEAD}type N = 1..{n}
event link(N, N) ~ exponential({draw.choice([0.01, 0.05, 0.2])})
event node(N) ~ 0.06
gate edge(a: N, b: N) = link(a, b) or node(a) or node(b)
gate cut(i: N) = {line(draw, inputs, n - 1)}{draw.choice(["", "", " and not node(i)"])}
"""
    return text + top(draw, vote(draw, "cut(i) for i in N", n)), ["link(1, 2)", "not node(3)", "cut(2)"]


def sliced(seed):
    draw = random.Random(seed)
    n = draw.randint(2, 5)
    law = draw.choice(
        [
            "hazard(0.01 * (1 + time / 10))",
            "hazard(0.01 * load * ite(i <= 2, 1, 3))",
            "hazard(ite(was(a(i)), 0.09, 0.01))",
            "stages(worn: hazard(0.1), failed: hazard(0.02 * time))",
        ]
    )
    text = f"""{HEAD}step {draw.choice([1, 3])}\nsignal load = steps(0: 1, 4: 2.5)\ntype N = 1..{n}
event a(N) ~ weibull(30, 1.5)
event w(i: N) ~ {law}
gate unit(i: N) = a(i) {draw.choice(["or", "and"])} w(i)
"""
    return text + top(draw, vote(draw, f"unit(i){draw.choice(['', ' or fan'])} for i in N", n)), ["unit(1)", "not ps"]
