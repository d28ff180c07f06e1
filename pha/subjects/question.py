"""What is asked of a model."""

from pha.record import Record


class Question(Record):
    """Goals are text in the model's own notation: `d(1,2)`, `not p(1)`, `valve is open`, `X=state`."""

    queries: tuple[str, ...] = ()  # none: every top event, or a theory's own queries
    given: tuple[str, ...] = ()  # added to a theory's own evidence
    times: tuple[float | None, ...] = (None,)  # the mission time is already filled in; None if there is none
    engine: str = "auto"
    intervals: int | None = None  # fixes the grid of the discrete-time network
    seed: int | None = None  # for the engines that simulate


class CutSetFilter(Record):
    """Which cut sets to count and list."""

    max_order: int | None = None
    cutoff: float | None = None  # the least probability
    prime_implicants: bool = False
    summary: bool = False  # also work out the counts by order and the classical approximations
