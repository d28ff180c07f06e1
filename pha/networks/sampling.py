"""Draw complete states of a network by forward sampling (Henrion, 1988).

Nodes are drawn parents first, each for all the draws at once: the parents' states select a row of the table, and the
state is the number of that row's cumulative sums that a uniform number reaches. Only the ancestors of the wanted
nodes are drawn, and each is dropped after its last child.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pha.networks.network import Function, Network

States = NDArray[np.integer]


def draw(network: Network, places: Sequence[int], rows: int, seed: int) -> list[States]:
    """Return the state of some nodes in each of many independent draws."""
    generator = np.random.default_rng(seed)
    needed = network.ancestry(places)
    last_use = {parent: place for place in needed for parent in network.parents[place]}
    wanted = set(places)
    drawn: dict[int, States] = {}
    for place in needed:
        node = network.nodes[place]
        row = np.zeros(rows if node.parents else 1, dtype=np.intp)
        for parent in network.parents[place]:
            row = row * len(network.nodes[parent].states) + drawn[parent]
            if last_use[parent] == place and parent not in wanted:
                del drawn[parent]
        states = np.zeros(rows, dtype=np.min_scalar_type(len(node.states)))
        if isinstance(node.table, Function):
            states[:] = np.array(node.table.outcomes)[row]
        else:
            ends = np.cumsum(np.reshape(node.table, (-1, len(node.states))), axis=1)
            chances = generator.random(rows)
            for end in (ends / ends[:, -1:]).T[:-1]:
                states += chances >= end[row]
        drawn[place] = states
    return [drawn[place] for place in places]
