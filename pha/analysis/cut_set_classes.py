"""The results of the search for parametric cut sets."""

from collections.abc import Callable, Iterator

from pha.record import Record


class CutSetClass(Record):
    """Minimal cut sets that differ only in the names of their replicas. `members()` lists them."""

    events: tuple[str, ...]  # with variables: `d(I,1)`, `d(I,2)`, `p(J)`
    conditions: tuple[str, ...]  # on the variables: `I != J`
    order: int  # the number of failures in each member
    count: int | None  # None from 10^300 on
    log10_count: float
    probability: float  # of each member; it may underflow, and its logarithm does not
    log10_probability: float
    posterior: float | None  # P(member | top event); None if it is unknown or the members' differ
    share: float | None  # of the summed probabilities of all the cut sets counted
    members: Callable[[], Iterator[tuple[str, ...]]]

    def __str__(self) -> str:
        events = " ".join(f"({event})" if " " in event and len(self.events) > 1 else event for event in self.events)
        return (events or "(none)") + (f", {'; '.join(self.conditions)}" if self.conditions else "")


class CutSetClasses(Record):
    """The classes of one query's minimal cut sets. Iterating lists them lazily, likeliest member first."""

    query: str
    time: float | None
    engine: str
    count: int | None  # of the cut sets that pass the filters; None from 10^300 on, or if unknown
    log10_count: float | None  # None if unknown
    classes: int | None  # None if unknown
    stream: Callable[[], Iterator[CutSetClass]]
    probability: float | None = None  # the query's exact probability, where it is known
    note: str = ""

    def __iter__(self) -> Iterator[CutSetClass]:
        return self.stream()
