"""Run a study from its first point to its last."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager

from pha.analysis.studies.grid import Grid, Point
from pha.analysis.studies.ledger import Ledger
from pha.analysis.studies.study import Outcome, Study
from pha.analysis.studies.targets import next_points
from pha.analysis.studies.workers import Workers, WorkersLostError
from pha.errors import PhaError

Evaluator = Callable[[Sequence[Point]], Generator[Outcome, None, None]]
Progress = Callable[[int, int | None], None]  # points done, of how many; a search does not know


@contextmanager
def evaluator(study: Study, jobs: int | None, executor: Executor | None) -> Iterator[Evaluator]:
    if executor is not None:
        yield Workers(study, executor).evaluate
    elif jobs is None or jobs == 1:
        yield lambda points: (study.evaluate(point) for point in points)
    else:
        from pha.analysis.studies.pools import LocalProcesses

        with closing(LocalProcesses(jobs)) as processes:
            yield Workers(study, processes.renew(), 2 * jobs, processes.renew).evaluate


def run(grid: Grid, ledger: Ledger, evaluate: Evaluator, target: float | None, progress: Progress | None) -> str:
    """Fill the ledger, by bisection if there is a target. Return why it stopped early, if it did.

    If no point has an answer, the first one's error is raised.
    """
    done = {point for point in ledger.rows if ledger.is_settled(point)}
    errors: dict[Point, PhaError] = {}
    try:
        while points := _points_to_try(grid, ledger, done, target):
            with closing(evaluate(points)) as outcomes:
                for outcome in outcomes:
                    ledger.add(outcome)
                    done.add(outcome.point)
                    if outcome.error:
                        errors[outcome.point] = outcome.error
                    if progress:
                        progress(len(done), grid.size if target is None else None)
    except (KeyboardInterrupt, WorkersLostError) as stop:
        if not _has_answer(ledger):
            raise
        return stop.message if isinstance(stop, PhaError) else "it was interrupted."
    finally:
        ledger.save()
    if not _has_answer(ledger):
        raise errors[min(errors)]
    return ""


def _points_to_try(grid: Grid, ledger: Ledger, done: set[Point], target: float | None) -> list[Point]:
    if target is not None:
        return next_points(grid, {point: ledger.rows[point] for point in done}, target)
    return sorted((point for point in grid if point not in done), key=lambda point: point in ledger.rows)


def _has_answer(ledger: Ledger) -> bool:
    return any(row.status != "failed" for rows in ledger.rows.values() for row in rows)
