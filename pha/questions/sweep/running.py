"""Run a study from its first point to its last."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager

from pha.errors import PhaError
from pha.questions.sweep.checkpoint import Checkpoint
from pha.questions.sweep.grid import Grid, Point
from pha.questions.sweep.study import Outcome, Study
from pha.questions.sweep.targets import next_points
from pha.questions.sweep.workers import Workers, WorkersLostError

Evaluator = Callable[[Sequence[Point]], Generator[Outcome, None, None]]
Progress = Callable[[int, int | None], None]  # points done, of how many; a search does not know


@contextmanager
def evaluator(study: Study, jobs: int | None, executor: Executor | None) -> Iterator[Evaluator]:
    """Provide what evaluates points: on the executor, in so many processes, or in this one."""
    if executor is not None:
        from pha.questions.sweep.pools import Dask

        yield Workers(study, executor, cluster=Dask.behind(executor)).evaluate
    elif jobs is None or jobs == 1:
        yield lambda points: (study.evaluate(point) for point in points)
    else:
        from pha.questions.sweep.pools import LocalProcesses

        with closing(LocalProcesses(jobs)) as processes:
            yield Workers(study, processes.renew(), 2 * jobs, processes.renew).evaluate


def run(
    grid: Grid, checkpoint: Checkpoint, evaluate: Evaluator, target: float | None, progress: Progress | None
) -> str:
    """Fill the checkpoint, by bisection if there is a target. Return why it stopped early, if it did.

    If no point has an answer, the first one's error is raised.
    """
    done = {point for point in checkpoint.rows if checkpoint.is_settled(point)}
    errors: dict[Point, PhaError] = {}
    try:
        while points := _points_to_try(grid, checkpoint, done, target):
            with closing(evaluate(points)) as outcomes:
                for outcome in outcomes:
                    checkpoint.add(outcome)
                    done.add(outcome.point)
                    if outcome.error:
                        errors[outcome.point] = outcome.error
                    if progress:
                        progress(len(done), grid.size if target is None else None)
    except (KeyboardInterrupt, WorkersLostError) as stop:
        if not _has_answer(checkpoint):
            raise
        return stop.message if isinstance(stop, PhaError) else "it was interrupted."
    finally:
        checkpoint.save()
    if not _has_answer(checkpoint):
        raise errors[min(errors)]
    return ""


def _points_to_try(grid: Grid, checkpoint: Checkpoint, done: set[Point], target: float | None) -> list[Point]:
    if target is not None:
        return next_points(grid, {point: checkpoint.rows[point] for point in done}, target)
    return sorted((point for point in grid if point not in done), key=lambda point: point in checkpoint.rows)


def _has_answer(checkpoint: Checkpoint) -> bool:
    return any(row.status != "failed" for rows in checkpoint.rows.values() for row in rows)
