"""The tables of a tabled resolution: each distinct call is solved once, and its answers go to all who make it.

A table is complete when it can get no more answers. Tables that call each other complete together, as in SLG
resolution (Chen and Warren 1996); the groups are found as the calls are made, by Gabow's (2000) path-based search.
Where a proof was cut off at a horizon, the table's `more` atom records under which conditions.
"""

from typing import Any, TypeAlias

from pha.circuit.circuit import FALSE, TRUE
from pha.logic.ground import Body, Call, GroundProgram, Values
from pha.logic.program import Procedure, Step
from pha.logic.terms import Var
from pha.logic.theory import Place
from pha.logic.unification import Bindings, renamed

Trail: TypeAlias = "tuple[int, Trail] | None"  # the uncertain literals of a body so far, last first

# A clause part-way through: its next step, its own bindings, its trail, the table that it will answer, and its cost,
# which is roughly -log2 of the probability of getting this far. Last comes what it was waiting for, if anything.
Task: TypeAlias = "tuple[Step | None, Bindings, Trail, Table, float, Any]"
Consumer: TypeAlias = "tuple[Task, tuple[Var, ...]]"  # a task at a call, and the variables that the call binds
Answer = tuple[Values, int, bool, float]  # values, their atom, whether they are ground, and what they cost


def literals(trail: Trail) -> Body:
    """Return a trail as a body, in the order in which its goals were proved."""
    if trail and not trail[1]:
        return (trail[0],)
    found = []
    while trail:
        literal, trail = trail
        found.append(literal)
    return tuple(found[::-1])


def extended(bindings: Bindings, free: tuple[Var, ...], answer: Answer) -> Bindings:
    """Return a copy of some bindings, with the variables of a call bound to one of its answers."""
    values, _, ground, _ = answer
    longer = bindings.copy()
    if ground and len(free) == 1:
        longer[free[0]] = values[0]
    elif free:  # bindings only grow, so their number makes the new variables fresh
        longer.update(zip(free, values if ground else [renamed(v, len(bindings)) for v in values], strict=False))
    return longer


class Table(Call):
    """A call with the answers found so far, and the tasks that wait for more."""

    __slots__ = ("answers", "atoms", "bag", "caller", "complete", "consumers", "cost", "more", "position", "some")

    def __init__(
        self, procedure: Procedure, args: Values, arity: int, place: Place | None, caller: "Table | None", cost: float
    ) -> None:
        super().__init__(procedure, args, arity, place)
        self.caller = caller
        self.cost = cost  # of the task that first made the call
        self.answers: list[Answer] = []
        self.atoms: dict[Values, int] = {}
        self.consumers: list[Consumer] = []  # those that came before it was complete
        self.complete = False
        self.position = 0  # among the incomplete tables
        self.bag = False  # whether it keeps an answer for each proof, as findall must
        self.some = 0  # if needed, an atom that holds when any answer does
        self.more = 0  # if it was cut off, an atom that holds wherever it may have other proofs


class Completion:
    """Finds the tables that can get no more answers. Those that call each other complete together."""

    def __init__(self, ground: GroundProgram) -> None:
        self._ground = ground
        self._incomplete: list[Table] = []
        self._leaders: list[int] = []  # where each group starts, as in Gabow's algorithm for strong components

    def begin(self, table: Table) -> None:
        """Note a new call, which is a group of its own until something that it calls leads back."""
        table.position = len(self._incomplete)
        self._incomplete.append(table)
        self._leaders.append(table.position)

    def revisit(self, table: Table) -> None:
        """Note a call to an incomplete table, on which everything begun since now depends."""
        while self._leaders[-1] > table.position:
            self._leaders.pop()

    def finish(self, table: Table) -> None:
        """Note that a table's own clauses have all been tried."""
        if self._leaders[-1] != table.position:
            return
        group = self._incomplete[self._leaders.pop() :]
        del self._incomplete[table.position :]
        if table.more or (len(group) > 1 and any(member.more for member in group)):
            self._leave_open(group)
        for member in group:
            member.complete = True
            member.consumers.clear()
            if member.some:
                self._define_some(member)

    def cut(self, table: Table, trail: Trail) -> None:
        """Note that a proof was abandoned part-way."""
        table.more = table.more or self._ground.atom()
        self._ground.bodies[table.more].append(literals(trail))

    def some(self, table: Table) -> int:
        """Return a literal that holds when a call has any answer."""
        if any(atom in self._ground.certain for _, atom, _, _ in table.answers):
            return TRUE
        if table.complete and not table.more and len(table.answers) < 2:
            return table.answers[0][1] if table.answers else FALSE
        if not table.some:
            table.some = self._ground.atom((table, None))
            if table.complete:
                self._define_some(table)
        return table.some

    def _define_some(self, table: Table) -> None:
        bodies = self._ground.bodies[table.some]
        bodies += [(atom,) for _, atom, _, _ in table.answers]
        if table.more:
            bodies.append((table.more, self._ground.unknown()))

    def _leave_open(self, group: list[Table]) -> None:
        ground = self._ground
        for member in group:
            member.more = member.more or ground.atom()
        for member in group:
            for _, atom, _, _ in member.answers:
                if atom not in ground.certain:
                    ground.bodies[atom].append((member.more, ground.unknown()))
            if may_have_other_answers(member):
                for (_, _, trail, consumer, _, _), _ in member.consumers:
                    self.cut(consumer, (member.more, trail))
        for member in group:
            if not may_have_other_answers(member):
                member.more = 0


def may_have_other_answers(table: Table) -> bool:
    """Say whether what was cut off could add an answer, and not just a proof of the only one possible."""
    return bool(table.more and (table.arity or table.bag or not table.answers))
