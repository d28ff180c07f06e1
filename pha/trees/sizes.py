"""How large a tree is at least, once the part that a goal reaches is written out. Nothing is listed to find that."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from pha.budget import Budget
from pha.errors import InputError
from pha.trees.scope import MAX_GROUND_SIZE, Scope
from pha.trees.tree import Connective, FaultTree, Formula, Input, Ref, Replicator, Variable, parts, variables_in

Ranging = Mapping[str, int]  # the variables that are sure to take all values together, and how many each has

MOST_IN_VAIN = 100_000  # members or inputs that are listed, of a tree that cannot be solved if written out in full

_SECONDS_PER_INPUT, _BYTES_PER_NODE = 2e-6, 20  # well below the true costs


class GroundSize(NamedTuple):
    """Lower bounds."""

    inputs: int  # of gates, with those that a replicator's condition rejects
    vote_nodes: int  # in the decision diagram of the widest vote, which has k (n - k) for k out of n

    def obstacle(self, budget: Budget, *, whole_diagram: bool = True) -> str:
        """Say why writing the tree out, or building its diagram, is sure to fail. If it may not, say nothing."""
        if self.inputs > MAX_GROUND_SIZE:
            return f"written out, the tree has over {MAX_GROUND_SIZE:,} inputs"
        if self.inputs * _SECONDS_PER_INPUT > max(budget.seconds, 1):
            return f"writing out the tree's {self.inputs:,} inputs takes more than the --seconds allowed"
        if whole_diagram and self.vote_nodes * _BYTES_PER_NODE > budget.memory:
            return "a vote over so many replicas has a larger diagram than the --memory allowed"
        return ""


def ground_size(tree: FaultTree, goal: Formula) -> GroundSize:
    """Count each gate for as many instances as the first reference to it is sure to reach."""
    scope, inputs, nodes = Scope(tree), 0, 0
    reached: set[str] = set()
    pending: list[tuple[Input, Ranging]] = [(goal, {})]
    while pending:
        part, ranging = pending.pop()
        copies = math.prod(ranging.values())
        if type(part) is Replicator:
            loops = {loop.variable: len(scope.members(loop.type)) for loop in part.loops}
            if part.condition is None and all(loops.values()):
                pending.append((part.input, {**ranging, **loops}))
            else:
                inputs += copies * math.prod(loops.values())
        elif type(part) is Connective:
            pending += [(item, ranging) for item in part.inputs]
            nodes = max(nodes, _vote_nodes(part, scope))
        elif type(part) is Ref:
            inputs += copies
            if part.name in tree.gates and part.name not in reached:
                reached.add(part.name)
                gate = tree.gates[part.name]
                pairs = zip(part.indices, gate.parameters, strict=True)
                passed = {index.variable: own.variable for index, own in pairs if type(index) is Variable}
                pending.append((gate.formula, {own: ranging[name] for name, own in passed.items() if name in ranging}))
    return GroundSize(inputs, nodes)


def _vote_nodes(vote: Connective, scope: Scope) -> int:
    replicators = [item for item in vote.inputs if type(item) is Replicator]
    if vote.kind not in ("atleast", "voting") or variables_in(*vote.numbers):
        return 0
    total = 0
    for item in replicators:
        read = variables_in(*(index for part in parts(item) if type(part) is Ref for index in part.indices))
        if item.condition is not None or not read >= {loop.variable for loop in item.loops}:
            return 0
        total += math.prod(len(scope.members(loop.type)) for loop in item.loops)
    try:
        threshold = scope.integer(vote.numbers[0], {})
    except InputError:  # it is reported when the gate is written out
        return 0
    return max(threshold, 0) * (total - threshold)
