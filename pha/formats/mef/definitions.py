"""From the elements of a model to its fault tree. What a plain tree does not need is imported when it is met."""

from functools import cached_property
from typing import TYPE_CHECKING

from pha.errors import InputError, Location
from pha.formats.mef.document import Element
from pha.formats.mef.formulas import FormulaReader
from pha.formats.mef.names import Model
from pha.trees.tree import Event, FaultTree, Gate, Law

if TYPE_CHECKING:
    from pha.formats.mef.expressions import Expressions

MISSION_TIME = 8760.0  # a year in hours
MISSION_ATTRIBUTE = "pha-mission-time"


class Reading:
    """The parts of a tree, as they are read."""

    def __init__(self, roots: list[Element]) -> None:
        self.model = Model(roots)
        self.definitions = list(self.model.events.definitions.items())  # the user's own events and gates
        self.formulas = FormulaReader(self.model.events)
        self.events: dict[str, Event] = {}
        self.houses: set[str] = set()
        self._roots = roots
        self._valueless: list[str] = []

    @cached_property
    def expressions(self) -> "Expressions":
        """The reader of expressions, made when the first is met."""
        from pha.formats.mef.expressions import Expressions

        return Expressions(self.model.parameters)

    def tree(self, file: str) -> FaultTree:
        """Read the groups, then the other events and the gates, then the event trees, which use them all."""
        groups: tuple[Gate, ...] = ()
        if self.model.groups:
            from pha.formats.mef.groups import read_groups

            groups = read_groups(self.model, self.expressions, self.events)
        for name, (element, scope) in self.definitions:
            if name not in self.events:
                self._define(name, element, scope)
        self.formulas.reject_cycles()
        gates = self.formulas.gates
        tops = tuple([name for name in gates if name not in self.formulas.used and name not in self.houses])
        params = self.expressions.params if self.model.parameters.definitions else {}
        tree = FaultTree(self.events, gates, tops, params, mission=self._mission(), common_causes=groups, file=file)
        if self.model.event_tree_parts:
            from pha.formats.mef.sequences import with_sequences

            tree = with_sequences(tree, self.model, self.formulas, self.expressions)
        self._check(tree)
        if "expressions" in vars(self):  # a plain tree has had no use for them
            self.expressions.warn_of_doubts()
        return tree

    def _define(self, name: str, element: Element, scope: str) -> None:
        tag, _, body, where = element
        label = ""
        if len(body) != 1 or body[0].tag in ("label", "attributes"):
            label, body = element.described()
            element.holding(1 if tag == "define-gate" else 0, 1, body)
        if tag == "define-gate":
            self.formulas.define(name, body[0], scope, label, where)
        elif tag == "define-house-event":
            self.houses.add(name)
            self.formulas.uses[name] = []
            self.formulas.gates[name] = Gate(
                name, bool(body) and body[0].expect(("constant",)).truth(), (), label, where
            )
        elif not body:
            self._valueless.append(name)
        elif body[0].tag == "float" and not body[0].children and 0 <= (probability := body[0].number()) <= 1:
            self.events[name] = Event(name, Law("probability", (probability,), body[0].where), (), label, where)
        else:
            self.events[name] = Event(name, self.expressions.law(body[0], scope), (), label, where)

    def _mission(self) -> float:
        """The format has no place for a mission time, so the writer leaves it in an attribute of the model."""
        for root in self._roots:
            for attributes in (child for child in root.children if child.tag == "attributes"):
                for attribute in attributes.children:
                    if attribute.name == MISSION_ATTRIBUTE:
                        return attribute.number()
        return MISSION_TIME

    def _check(self, tree: FaultTree) -> None:
        for name in self._valueless:
            if name in self.formulas.used:
                where = self.model.events.definitions[name][0].where
                raise InputError(f"'{name}' has no probability. Give it one, such as <float value=\"0.01\"/>.", where)
        if not tree.tops:
            message = "the model has no gate and no sequence. If they are in another file, name all of its files."
            raise InputError(message, Location(tree.file))
