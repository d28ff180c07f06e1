"""Solve a module's Markov chain.

Spares age with the calendar, so laws other than the exponential and Erlang leave the states as they are and only
make the rates depend on time. Such a chain is stepped along a grid, which gives an estimate.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from pha.arrays import Floats, sums
from pha.budget import Budget
from pha.engines.dynamic.exploration import Chain
from pha.engines.dynamic.flow import Flow, View, transition_matrices
from pha.engines.dynamic.grids import Grid
from pha.engines.dynamic.hazards import competing_increases, cumulative_hazard
from pha.engines.dynamic.limits import require_memory, require_time
from pha.engines.dynamic.tables import Masses, Table, Task

_SMALL = 40  # states: up to this, all the steps' matrices together cost less than the steps one by one
_BYTES_PER_MASS = 80  # with the copies that extrapolation and the static rest make

# From a distribution at one time, to it or a view of it at each of some later times.
Advance = Callable[[Floats, float, Sequence[float], View | None], Iterator[Floats]]


def is_homogeneous(chain: Chain) -> bool:
    """Say whether no rate changes with time, so that the chain can be solved exactly."""
    return all(life.is_memoryless for life in chain.lives)


def constant_flow(chain: Chain, budget: Budget) -> Flow:
    """Give each law its hazard over the first unit of time, which for a homogeneous chain is its rate."""
    return Flow(chain, np.array([cumulative_hazard(life, np.array(1.0)) for life in chain.lives]), budget)


def solve_chain(chain: Chain, task: Task, budget: Budget) -> Table:
    """Answer exactly if the rates are constant, and else by extrapolating from ever finer grids."""
    size = len(chain.initial)
    if is_homogeneous(chain) or not task.marks[-1]:
        return Table(_observe(chain, task, _steady(constant_flow(chain, budget)), budget), "chain", size=size)
    grid = Grid(task.module, task.marks, budget)
    best, rival, _ = grid.extrapolate(
        lambda parts: _observe(chain, task, _stepped(chain, grid.points(parts), budget), budget), 2
    )
    return Table(best, "chain", rival, size=size)


def _steady(flow: Flow) -> Advance:
    def advance(distribution: Floats, now: float, times: Sequence[float], view: View | None) -> Iterator[Floats]:
        if view:
            yield from flow.after(distribution, [time - now for time in times], view)
            return
        for time in times:
            (distribution,), now = flow.after(distribution, [time - now]), time
            yield distribution

    return advance


def _stepped(chain: Chain, points: Floats, budget: Budget) -> Advance:
    """Hold each hazard at its mean over an interval. That is symmetric in time, so the error has only even powers."""
    require_memory(len(points) * 80 * (1 + len(chain.lives)), budget)
    cumulative_hazards = competing_increases(chain.lives, points)

    def advance(distribution: Floats, now: float, times: Sequence[float], view: View | None) -> Iterator[Floats]:
        done, ends = np.searchsorted(points, now), np.searchsorted(points, times)
        matrices = transition_matrices(chain, cumulative_hazards[done : ends[-1]], budget)
        for end in ends:
            for hazards in cumulative_hazards[done:end]:
                if len(distribution) <= _SMALL:
                    distribution = distribution @ next(matrices)
                else:
                    (distribution,) = Flow(chain, hazards, budget).after(distribution, [1.0])
            done = end
            yield view(distribution) if view else distribution

    return advance


def _observe(chain: Chain, task: Task, advance: Advance, budget: Budget) -> Masses:
    """Follow each schedule through its times, and at each split the distribution by what the slot sees."""
    masses: Masses = {}
    slots = [slot for slot, mask in enumerate(task.watched) if mask]
    visits = [sorted((schedule[slot], slot) for slot in slots) for schedule in task.schedules]
    sights = {}  # a slot -> what it can see, and which of that it sees in each state
    for slot in slots:
        visible = [mask & (task.watched[slot] | task.cut_off) for mask in chain.masks]
        distinct = {mask: place for place, mask in enumerate(dict.fromkeys(visible))}
        sights[slot] = list(distinct), np.array([distinct[mask] for mask in visible])[chain.labels]

    def follow(distribution: Floats, now: float, places: Sequence[int], seen: dict[int, int]) -> None:
        def next_visit(place: int) -> tuple[float, int]:
            return visits[place][len(seen)]

        for slot in {next_visit(place)[1] for place in places}:
            masks, labels = sights[slot]
            ordered = sorted((place for place in places if next_visit(place)[1] == slot), key=next_visit)
            stops = {visit[0]: list(group) for visit, group in groupby(ordered, next_visit)}
            is_last = len(seen) + 1 == len(slots)
            view = partial(sums, labels) if is_last else None
            for (time, group), found in zip(stops.items(), advance(distribution, now, list(stops), view), strict=True):
                require_time(budget)
                for label in np.flatnonzero(found if is_last else sums(labels, found)):
                    known = seen | {slot: masks[label]}
                    if not is_last:
                        follow(np.where(labels == label, found, 0.0), time, group, known)
                        continue
                    pattern = tuple(known.get(slot, 0) for slot in range(len(task.watched)))
                    if pattern not in masses:
                        require_memory(_BYTES_PER_MASS * len(masses) * len(visits), budget)
                        masses[pattern] = np.zeros(len(visits))
                    masses[pattern][group] = min(1.0, found[label])

    follow(chain.initial, 0.0, range(len(visits)), {})
    return masses
