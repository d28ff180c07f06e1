"""Walk event trees, and gather what each path collects.

An event tree is a program: instructions, then a fork on a functional event, a jump to a named branch, or a sequence
(Epstein and Rauzy, Open-PSA Model Exchange Format). It is run depth first along every path. What lies between two
forks is a *leg*, which is run once and shared by the paths through it.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Protocol

from pha.errors import InputError, LimitError, Location, suggestion, warn
from pha.formats.mef.document import Element, within
from pha.formats.mef.names import defined_twice
from pha.trees.tree import Expression, Formula

MAX_STEPS = 1_000_000  # forks and instructions met; named branches can make them exponential in the file's size

_PARTS = ("define-functional-event", "define-sequence", "define-branch", "initial-state")
_ENDS = ("fork", "sequence", "branch")
_INSTRUCTIONS = ("collect-formula", "collect-expression", "set-house-event", "if", "block", "rule", "event-tree")


class Position(NamedTuple):
    """How a point of an event tree was reached."""

    initiator: str
    tree: str
    states: Mapping[str, str]  # of the functional events passed in this tree
    houses: Mapping[str, bool]  # as set on the way
    entered: tuple[Element, ...] = ()  # the named branches and linked trees passed


class Leg(NamedTuple):
    """The way from one fork, or the start, to the next fork or to a sequence."""

    number: int
    previous: int | None
    functional_event: str
    state: str
    formulas: list[Formula]
    factors: list[Expression]
    sequence: Element | None  # the definition of the sequence in which it ends
    where: Location


class Meaning(Protocol):
    """What formulas and expressions are at a position."""

    def formula(self, element: Element, position: Position) -> Formula:
        """Read a collected formula, under the house events that were set on the way."""

    def expression(self, element: Element, position: Position) -> Expression:
        """Read a collected expression, with its tests of the path answered."""

    def holds(self, element: Element, position: Position) -> bool:
        """Decide the condition of an <if>."""

    def house(self, element: Element) -> str:
        """Name the house event that a <set-house-event> sets."""


class EventTrees:
    """A model's event trees, initiating events and rules."""

    def __init__(self, definitions: list[Element]) -> None:
        self._named: dict[tuple[str, str], dict[str, Element]] = {}  # by the tree that holds them, if any, and the tag
        self._initial_states: dict[str, Element] = {}
        self._steps = 0
        self.reached: set[int] = set()  # the definitions that were looked up, by identity
        for element in definitions:
            self._add("", element)
            if element.tag == "define-event-tree":
                self._add_parts(element)

    def named(self, tag: str, tree: str = "") -> dict[str, Element]:
        """Return the definitions of one kind, in one event tree or else outside all of them."""
        return self._named.get((tree, f"define-{tag}"), {})

    def defined(self, tag: str) -> list[Element]:
        """List the definitions of one kind in all trees."""
        return [element for tree in self._initial_states for element in self.named(tag, tree).values()]

    def starts(self) -> list[tuple[str, str]]:
        """Pair each initiating event with its tree. A tree that nothing leads to starts by itself."""
        starts = []
        for name, element in self.named("initiating-event").items():
            element.holding(0, 0, element.described()[1])
            if "event-tree" in element.attributes:
                starts.append((name, self._find("event-tree", "", element, "event-tree").name))
            else:
                warn(f"the initiating event '{name}' names no event tree, so it has no sequences.", element.where)
        everything = within([*self.named("event-tree").values(), *self.named("rule").values()])
        reached = {tree for _, tree in starts} | {link.name for link in everything if link.tag == "event-tree"}
        return starts + [(tree, tree) for tree in self._initial_states if tree not in reached]

    def legs(self, initiator: str, tree: str, meaning: Meaning) -> list[Leg]:
        """List the legs depth first, so that each comes after the one that leads to it."""
        legs: list[Leg] = []
        start = Position(initiator, tree, {}, {}, (self._initial_states[tree],))
        pending: list[tuple[Element, Position, int | None, str]] = [(self._initial_states[tree], start, None, "")]
        while pending:
            branch, position, previous, functional_event = pending.pop()
            state = branch.attributes.get("state", "").strip()
            leg = Leg(len(legs), previous, functional_event, state, [], [], None, branch.where)
            end, position = self._follow(branch, position, leg, meaning)
            legs.append(leg if end.tag == "fork" else leg._replace(sequence=end))
            if end.tag == "fork":
                name = self._find("functional-event", position.tree, end, "functional-event").name
                for state, path in reversed(_paths(end, name, position).items()):
                    pending.append((path, position._replace(states={**position.states, name: state}), leg.number, name))
        return legs

    def _follow(self, branch: Element, position: Position, leg: Leg, meaning: Meaning) -> tuple[Element, Position]:
        """Go through named branches and links, to a fork or to the definition of a final sequence."""
        while True:
            body = branch.described()[1]
            if not body or body[-1].tag not in _ENDS:
                raise InputError(f"<{branch.tag}> must end in a <fork>, a <sequence> or a <branch>.", branch.where)
            *instructions, end = body
            self._count(end)
            position, link = self._run(instructions, position, leg, meaning)
            if link:
                raise InputError("a link to another event tree belongs in <define-sequence>.", link.where)
            if end.tag == "fork":
                return end, position
            end.holding(0, 0)
            branch = self._find(end.tag, position.tree, end)
            if end.tag == "sequence":
                position, link = self._run(branch.described()[1], position, leg, meaning)
                if not link:
                    return branch, position
                tree = self._find("event-tree", "", link).name
                end, branch, position = link, self._initial_states[tree], position._replace(tree=tree, states={})
            if any(branch is passed for passed in position.entered):
                raise InputError(f"the {end.tag} '{end.name}' leads back to itself.", end.where)
            position = position._replace(entered=(*position.entered, branch))

    def _run(
        self, instructions: list[Element], position: Position, leg: Leg, meaning: Meaning
    ) -> tuple[Position, Element | None]:
        """Carry instructions out, and return the link among them if there is one."""
        stack: list[tuple[Iterator[Element], str]] = [(iter(instructions), "")]
        link = None
        while stack:
            if (step := next(stack[-1][0], None)) is None:
                stack.pop()
                continue
            self._count(step.expect(_INSTRUCTIONS))
            if link:
                raise InputError("nothing can follow a link to another event tree. Put the link last.", step.where)
            match step.tag:
                case "collect-formula":
                    leg.formulas.append(meaning.formula(step.holding(1, 1)[0], position))
                case "collect-expression":
                    leg.factors.append(meaning.expression(step.holding(1, 1)[0], position))
                case "set-house-event":
                    step.one_of("direction", ("forward",), "forward")
                    value = step.holding(1, 1)[0].expect(("constant",)).truth()
                    position = position._replace(houses={**position.houses, meaning.house(step): value})
                case "if":
                    condition, then, *otherwise = step.holding(2, 3)
                    stack.append((iter([then] if meaning.holds(condition, position) else otherwise), ""))
                case "block":
                    stack.append((iter(step.children), ""))
                case "rule":
                    step.holding(0, 0)
                    if any(step.name == rule for _, rule in stack):
                        raise InputError(f"the rule '{step.name}' uses itself.", step.where)
                    stack.append((iter(self._find("rule", "", step).described()[1]), step.name))
                case _:
                    step.holding(0, 0)
                    link = step
        return position, link

    def _count(self, element: Element) -> None:
        self._steps += 1
        if self._steps > MAX_STEPS:
            message = f"the event trees' paths have over {MAX_STEPS:,} steps. Analyse fewer trees at a time."
            raise LimitError(message, element.where)

    def _add(self, tree: str, element: Element) -> None:
        first = self._named.setdefault((tree, element.tag), {}).setdefault(element.name, element)
        if first is not element:
            raise defined_twice(element, first)

    def _add_parts(self, tree: Element) -> None:
        for part in tree.described()[1]:
            if part.expect(_PARTS).tag != "initial-state":
                self._add(tree.name, part)
            elif self._initial_states.setdefault(tree.name, part) is not part:
                raise InputError("an event tree has one <initial-state>, and this is a second.", part.where)
            if part.tag == "define-functional-event":
                part.holding(0, 0, part.described()[1])
        if tree.name not in self._initial_states:
            raise InputError(f"the event tree '{tree.name}' needs an <initial-state>.", tree.where)

    def _find(self, tag: str, tree: str, reference: Element, attribute: str = "name") -> Element:
        name, known = reference.attributes[attribute].strip(), self.named(tag, tree)
        if name in known:
            self.reached.add(id(known[name]))
            return known[name]
        elsewhere = [element for element in self.defined(tag) if element.name == name] if tag == "sequence" else []
        if len(elsewhere) == 1:  # trees can end in each other's sequences
            return elsewhere[0]
        place = f" in the event tree '{tree}'" if tree else ""
        raise InputError(f"the {tag} '{name}' is not defined{place}.{suggestion(name, known)}", reference.where)


def _paths(fork: Element, functional_event: str, position: Position) -> dict[str, Element]:
    if functional_event in position.states:
        raise InputError(f"this path has already forked on '{functional_event}'.", fork.where)
    paths: dict[str, Element] = {}
    for path in fork.holding(1, float("inf")):
        state = path.expect(("path",)).attributes["state"].strip()
        if paths.setdefault(state, path) is not path:
            raise InputError(f"this fork already has a path for the state '{state}'.", path.where)
    return paths
