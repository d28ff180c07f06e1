"""A failure log drawn from a static model."""

import numpy as np
from numpy.typing import NDArray

from pha.budget import Budget
from pha.errors import InputError, LimitError, warn
from pha.networks.sampling import draw
from pha.subjects.subject import Subject

MAX_CELLS = 100_000_000


def sample(subject: Subject, rows: int, time: float | None, seed: int) -> dict[str, NDArray[np.object_]]:
    """Return a column of states for each component and then each top event or query; for a network, each variable."""
    if rows < 1 or seed < 0:
        raise InputError("a sample needs at least 1 row, and a seed from 0.")
    network, tops = subject.whole_network(time, Budget())
    if network.evidence:
        warn("the rows are drawn without regard to the model's own evidence.")
    roles = ("component",) if tops else ("component", "gate")
    places = [place for place, node in enumerate(network.nodes) if node.role in roles and place not in tops] + [*tops]
    if rows * len(places) > MAX_CELLS:
        raise LimitError(f"that is over {MAX_CELLS:,} cells. Ask for at most {MAX_CELLS // len(places):,} rows.")
    return {
        network.nodes[place].name: np.array(network.nodes[place].states, dtype=object)[states]
        for place, states in zip(places, draw(network, places, rows, seed), strict=True)
    }
