"""Random sentences of a pyparsing grammar, and random damage to them."""

import re
from functools import cache
from re import _parser as regex

import pyparsing as pp

# Characters for a class to draw from: ASCII, other scripts, odd spaces, and what word processors substitute.
ALPHABET = (
    "abefnrstuvxoAEFXZ_0123456789 \t\n\f\\'\"`+-*/%#.,:;|&~=<>!?@^$()[]{}"
    "\u00e9\u00c9\u6cf5\u0663\u00b2\u20ac\u00a0\u200b\ufeff\u2028\u2212\u2013\u2018\u2019\u201c\u201d\u201e"
)
CATEGORIES = {"CATEGORY_SPACE": r"\s", "CATEGORY_DIGIT": r"\d", "CATEGORY_WORD": r"\w", "CATEGORY_NOT_WORD": r"\W"}


@cache
def members(items):
    """The characters of the alphabet in a class. The plain ones come oftener, so that more sentences are valid."""

    def has(character, kind, value):
        if kind is regex.CATEGORY:
            return re.match(CATEGORIES[value.name], character)
        return value[0] <= ord(character) <= value[1] if kind is regex.RANGE else ord(character) == value

    negated = items[0][0] is regex.NEGATE
    found = [c for c in ALPHABET if any(has(c, *item) for item in items[negated:]) != negated]
    return found + [c for c in found if c.isalpha() or c in " -'\""] * 4


parsed = cache(regex.parse)


def matching(nodes, rng):
    """Write a text for a parsed regular expression, without regard to what it looks ahead or behind for."""
    text = ""
    for kind, value in nodes:
        if kind is regex.LITERAL:
            text += chr(value)
        elif kind is regex.IN:
            text += rng.choice(members(tuple(value)))
        elif kind in (regex.ANY, regex.NOT_LITERAL):
            text += rng.choice(ALPHABET.replace("\n", ""))
        elif kind is regex.BRANCH:
            text += matching(rng.choice(value[1]), rng)
        elif kind in (regex.SUBPATTERN, regex.ATOMIC_GROUP):
            text += matching(value[-1] if kind is regex.SUBPATTERN else value, rng)
        elif kind in (regex.MAX_REPEAT, regex.MIN_REPEAT, regex.POSSESSIVE_REPEAT):
            least, most, body = value
            text += "".join(matching(body, rng) for _ in range(min(most, least + rng.choice((0, 0, 0, 1, 1, 2)))))
    return text


@cache
def routes(start):
    """For each named production and each token's pattern, the shortest way from `start` to each of its uses."""
    found, seen, queue = {}, {id(start)}, [(start, ())]
    for element, route in queue:
        for label in labels(element):
            found.setdefault(label, []).append(route)
        for part in element.recurse():
            if id(part) not in seen and not isinstance(part, pp.NotAny):
                seen.add(id(part))
                queue.append((part, (*route, part)))
    return found


def labels(element):
    return [label for label in (element.customName, getattr(element, "pattern", None)) if label]


@cache
def is_flat(element):
    return not isinstance(element, pp.Forward) and all(map(is_flat, element.recurse()))


class Sentence:
    """One random derivation: its `tokens`, and the productions that it `used`.

    Choices made blindly seldom get far into a grammar. So the derivation heads for a production drawn at random, and
    so do a few of the phrases within it. The rest stay short.
    """

    def __init__(self, start, rng):
        self.rng, self.detours = rng, rng.choice((0, 1, 2, 4))
        self.tokens, self.used, self.skip = [], set(), False
        start.streamline()  # or the first parse would rearrange the grammar under the routes
        self.derive(start, self.route_from(start))

    def route_from(self, element):
        return self.rng.choice(self.rng.choice(list(routes(element).values())))

    def derive(self, element, route=()):
        rng = self.rng
        self.used.update(labels(element))
        if not route and self.detours and isinstance(element, pp.Forward) and rng.random() < 0.5:
            self.detours -= 1
            route = self.route_from(element)
        if isinstance(element, pp.Regex):
            self.write(element.pattern)
        elif isinstance(element, pp.FollowedBy):  # what it looks for goes before the next token, or in its place
            self.derive(element.expr, route[1:])
            self.skip = rng.random() < 0.6
        elif isinstance(element, pp.MatchFirst):
            weights = [100 if isinstance(part, pp.Forward) else 15 if is_flat(part) else 1 for part in element.exprs]
            self.derive(route[0] if route else rng.choices(element.exprs, weights)[0], route[1:])
        elif isinstance(element, pp.Opt | pp.ZeroOrMore):
            if route or rng.random() < (0.4 if is_flat(element) else 0.03 * (len(self.tokens) < 20)):
                self.derive(element.expr, route[1:])
                while isinstance(element, pp.ZeroOrMore) and rng.random() < 0.3:
                    self.derive(element.expr)
        elif not isinstance(element, pp.NotAny):
            for part in element.recurse():
                self.derive(part, route[1:] if route and part is route[0] else ())

    def write(self, pattern):
        """Mostly a space keeps words apart. Sometimes tokens touch, or have any layout between them."""
        rng, (word, *layout) = self.rng, parsed(pattern)
        text = matching([word], rng)
        if rng.random() < 0.15 or layout[0][0] is regex.LITERAL:
            text += re.sub("[%#].*", r"\g<0>\n", matching(layout, rng))  # or a comment would hide what follows
        elif rng.random() < (0.95 if text[-1:].isalnum() else 0.6):
            text += " "
        self.tokens += [] if self.skip else [text]
        self.skip = False


def split(text):
    """Cut any text into rough tokens."""
    return re.findall(r"\w+\s*|[-+*/\\<>=:.~@]+\s*|(?s:.)", text)


def mutated(tokens, vocabulary, rng):
    """Delete, insert, replace or swap a few tokens, or a few characters."""
    pieces, stock = (list(tokens), vocabulary) if rng.random() < 0.6 else (list("".join(tokens)), ALPHABET)
    for _ in range(rng.choice((1, 1, 1, 2, 3))):
        at, change = rng.randrange(len(pieces) + 1), rng.randrange(4)
        if change == 0:
            del pieces[at : at + 1]
        elif change == 1:
            pieces[at : at + 2] = reversed(pieces[at : at + 2])
        else:
            pieces[at : at + (change == 2)] = [rng.choice(stock)]
    return "".join(pieces)
