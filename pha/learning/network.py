"""Learn a network and a system's reliability from a log.

K2 needs the columns in an order in which causes come first: the user's, and otherwise the log's with the system last.
The reliability is the learned network's probability that the system's column is working. Its interval is Clopper and
Pearson's (1934) for that column alone: with s working rows of n and a confidence of 1 - a, from the a/2 quantile of
Beta(s, n - s + 1) to the 1 - a/2 quantile of Beta(s + 1, n - s). It is widened, if need be, to hold the reliability.

Against a known model, the rate of error is (false edges + missed edges) / true edges.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from scipy.special import betaincinv

from pha.budget import Budget, Portion
from pha.engines.bn.inference import posterior
from pha.errors import InputError, LimitError
from pha.formats.tables.logs import Log
from pha.formats.tables.words import name_key
from pha.learning.findings import Edge, EdgeErrors, Findings
from pha.learning.k2 import Column, k2
from pha.learning.observations import Observations, column_named, observe
from pha.networks.network import Network, parents_first
from pha.subjects.subject import Subject

# Grounding a known model can be stopped. Making a network of it cannot, and takes about twice as long again.
_GROUNDING_SHARE = 0.25


class Advice(NamedTuple):
    """What the user knows about a log."""

    target: str | None
    max_parents: int
    order: Sequence[str]
    require: Sequence[Edge]
    forbid: Sequence[Edge]
    working: Sequence[str]
    ignore: Sequence[str]


def learn(
    log: Log, advice: Advice, known: Subject | None, confidence: float, budget: Budget
) -> tuple[Network, Findings]:
    """Return the network, whose query is the system's failure, and what was found, compared with any `known` model."""
    named = [*advice.order, *(name for edge in advice.require for name in edge)]
    seen = observe(log, advice.target, named, advice.ignore, advice.working, budget)
    required, forbidden = (
        {(column_named(parent, log.names), column_named(child, log.names)) for parent, child in edges}
        for edges in (advice.require, advice.forbid)
    )
    _check_edges(required, forbidden, advice.max_parents)
    chosen = k2(_ordered(seen, advice.order, required), advice.max_parents, required, forbidden, budget)
    system = next(column for column in seen.columns if column.name == seen.target)
    nodes = [node._replace(role="gate") if node.name == system.name and node.parents else node for node, _ in chosen]
    network = Network(tuple(nodes), "learned", (_failure(system),))
    notes = list(seen.notes)
    if capped := [node.name for node, is_capped in chosen if is_capped]:
        notes.append(f"The log supports more parents for {', '.join(capped)}. --max-parents raises the cap.")
    parents = {column.name: network.nodes[network.places[column.name]].parents for column in seen.columns}
    comparison = None if known is None else _compared(parents, known, budget, notes)
    reliability, interval = _reliability(network, system, confidence, budget, notes)  # last, since it has a fallback
    return network, Findings(
        target=system.name,
        reliability=reliability,
        interval=interval,
        confidence=confidence,
        parents=parents,
        states={column.name: column.states for column in seen.columns},
        working={column.name: column.working for column in seen.columns},
        rows=seen.rows,
        rows_with_gaps=seen.rows_with_gaps,
        comparison=comparison,
        notes=tuple(notes),
    )


def _check_edges(required: set[Edge], forbidden: set[Edge], max_parents: int) -> None:
    if both := required & forbidden:
        raise InputError(f"the edge {' -> '.join(min(both))} is both required and forbidden.")
    children = [child for _, child in sorted(required)]
    if crowded := next((child for child in children if children.count(child) > max_parents), None):
        raise InputError(f"'{crowded}' is required to have {children.count(crowded)} parents. Raise --max-parents.")


def _ordered(seen: Observations, order: Sequence[str], required: set[Edge]) -> list[Column]:
    """The listed columns come first and the system last, and a required parent moves ahead of its child."""
    columns = {column.name: column for column in seen.columns}
    listed = [column_named(name, columns) for name in order]
    if len(set(listed)) < len(listed):
        raise InputError("--order names a column twice.")
    rest = sorted((name for name in columns if name not in listed), key=seen.target.__eq__)
    names = [*listed[:-1], *rest, seen.target] if listed[-1:] == [seen.target] else [*listed, *rest]
    earlier: dict[str, list[str]] = {name: [] for name in names}
    for parent, child in [*sorted(required), *pairwise(listed)]:
        earlier[child].append(parent)
    names, cycle = parents_first(earlier)
    if cycle:
        what = "the required edges and --order" if listed else "the required edges"
        raise InputError(f"{what} form a cycle: {' -> '.join(cycle)}. A parent must come before its child.")
    return [columns[name] for name in names]


def _failure(system: Column) -> str:
    failures = [state for state in system.states if state not in system.working]
    if len(failures) > 1 and len(system.working) == 1:
        return f"not {system.name}={system.working[0]}"
    return " or ".join(f"{system.name}={state}" for state in failures)


def _reliability(
    network: Network, system: Column, confidence: float, budget: Budget, notes: list[str]
) -> tuple[float, tuple[float, float]]:
    """The interval rests on the system's column alone, so it holds even if the structure is wrong."""
    counts = system.counts()
    working, rows = int(counts[: len(system.working)].sum()), int(counts.sum())
    lower, upper = binomial_interval(working, rows, confidence)
    try:
        value = posterior(network, network.condition(system.name, *system.working), [], budget)
    except LimitError:
        cause = (
            "Time ran out before the network was solved" if budget.expired() else "The network is too tangled to solve"
        )
        notes.append(f"{cause}, so the reliability is the share of rows that are working.")
        value = working / rows
    if not lower <= value <= upper:
        notes.append(
            f"The network does not fit the log well: '{system.name}' works in {working / rows:.6g} of the rows. "
            "The interval was widened to hold both figures."
        )
    if 2 * working < rows:
        notes.append(f"'{system.name}' is failed in most rows. If its states were misread, use --working.")
    return value, (min(lower, value), max(upper, value))


def binomial_interval(successes: int, trials: int, confidence: float) -> tuple[float, float]:
    """Return Clopper and Pearson's interval, which covers the truth at least as often as it says."""
    tail, failures = (1 - confidence) / 2, trials - successes
    lower = float(betaincinv(successes, failures + 1, tail)) if successes else 0.0
    return lower, float(betaincinv(successes + 1, failures, 1 - tail)) if failures else 1.0


def _compared(parents: Mapping[str, Sequence[str]], known: Subject, budget: Budget, notes: list[str]) -> EdgeErrors:
    """A path through variables that the log lacks, such as a tree's inner gates, counts as one edge."""
    with Portion(budget, _GROUNDING_SHARE) as part:
        network = known.whole_network(known.mission or 0.0, part).network
    places = {name_key(name): place for name, place in network.places.items()}
    columns = {network.places.get(name, places.get(name_key(name))): name for name in parents}
    if columns.keys() == {None}:
        raise InputError("the known model has none of the log's columns, so the two cannot be compared.")
    if strangers := [name for name in parents if name_key(name) not in places]:
        notes.append(f"The known model lacks {', '.join(strangers)}, so any edge of theirs counts as false.")
    nearest: list[frozenset[str]] = []  # for each variable, the logged ones that it depends on directly
    for own in network.parents:
        if budget.expired():
            raise LimitError("time ran out in the comparison with the known model. Allow more with --seconds.")
        nearest.append(frozenset().union(*({columns[p]} if p in columns else nearest[p] for p in own)))
    true = {(parent, name) for place, name in columns.items() if place is not None for parent in nearest[place]}
    learned = {(parent, child) for child, own in parents.items() for parent in own}
    rate = len(true ^ learned) / len(true) if true else None
    return EdgeErrors(tuple(sorted(learned - true)), tuple(sorted(true - learned)), len(true), rate)
