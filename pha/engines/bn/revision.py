"""The likeliest complete states of a network whose components depend on each other (belief revision; Pearl, 1988).

All else is summed out first, and the components are then eliminated by maximum, in logarithms. That leaves a table
for each variable, which says what each of its states *loses* against the best one, given the variables eliminated
after it. So states are chosen in the reverse order, and a complete state's log probability is the best one's less
its losses.

The next best are listed by partitioning (Lawler, 1972; Nilsson, 1998). An entry of the queue forces some variables,
up to a last one, to states that are not their best, and lets the rest take their best. Its successors each force one
more variable after that last one, so every complete state comes up once, in order of total loss.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count

import numpy as np

from pha.budget import Budget
from pha.engines.bn.arrays import Array, FloatTables, spread
from pha.engines.bn.ordering import require_time
from pha.engines.bn.plan import Scope, impossible_evidence, make_plan, require_room
from pha.engines.diagram.diagnoses import require_resources
from pha.networks.network import Condition, Function, Network


class Revision:
    """The diagnoses of one network under some evidence. Making one eliminates twice: by sum, and by maximum."""

    def __init__(self, network: Network, evidence: Sequence[Condition], budget: Budget) -> None:
        self._components = [place for place, node in enumerate(network.nodes) if node.role == "component"]
        chosen = _determined_by(network, self._components, evidence)
        self._plan = make_plan(network, evidence, budget, late=chosen)
        require_room(self._plan.largest + self._plan.work // 4, budget)
        self._buckets: list[tuple[Scope, Array]] = []
        self.evidence = self._eliminate((), budget)  # its log probability
        if self.evidence == -math.inf:
            raise impossible_evidence()
        self._best = self._eliminate(chosen, budget)
        self._buckets.reverse()

    def states(self, budget: Budget) -> Iterator[tuple[dict[int, int], float]]:
        """Yield every component's state and the log posterior, likeliest first."""
        frontier: list[tuple[float, int, Mapping[int, int], int, int]] = [(0.0, 0, {}, -1, 0)]
        arrivals = count(1)
        while frontier:
            require_resources(len(frontier), budget)
            loss, _, earlier, last, other = heappop(frontier)
            forced = {**earlier, last: other}  # by position: the states that are not the best ones
            chosen: dict[int, int] = {}
            for position, (scope, table) in enumerate(self._buckets):
                logs = table[tuple([chosen[variable] for variable in scope[1:]])].tolist()
                best = chosen[scope[0]] = forced.get(position, logs.index(max(logs)))
                for state, log in enumerate(logs) if position > last else ():
                    if state != best and log > -math.inf:
                        heappush(frontier, (loss + logs[best] - log, next(arrivals), forced, position, state))
            states = {place: self._plan.states[place][chosen.get(place, 0)] for place in self._components}
            yield states, self._best - loss - self.evidence

    def _eliminate(self, maximised: Collection[int], budget: Budget) -> float:
        """Return the logarithm of the plan's result, and keep the table of each maximised variable."""
        plan, tables = self._plan, FloatTables(self._plan, {})
        results: dict[int, Array] = {}
        for number, step in enumerate(plan.steps, len(plan.sources)):
            require_time(budget)
            with np.errstate(divide="ignore"):
                left, right = (
                    results.pop(t) if t in results else np.log(tables.load(plan.sources[t])) for t in step[:2]
                )
            table = left.reshape(spread(step.shape, step.axes[0])) + right.reshape(spread(step.shape, step.axes[1]))
            if all(step.axes[2]):
                results[number] = table
            elif step.scope[0] in maximised:
                self._buckets.append((step.scope, np.moveaxis(table[..., 0], 0, -1)))
                results[number] = table.max(axis=0)
            else:
                results[number] = np.logaddexp.reduce(table)
        return float(results.popitem()[1].item())


def _determined_by(network: Network, components: Sequence[int], evidence: Sequence[Condition]) -> set[int]:
    """Add the gates that follow from the components alone. Summing those out first would join all their inputs."""
    determined = set(components)
    for place in network.ancestry([*components, *(condition.node for condition in evidence)]):
        if isinstance(network.nodes[place].table, Function) and determined.issuperset(network.parents[place]):
            determined.add(place)
    return determined
