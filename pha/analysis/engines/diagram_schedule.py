"""Sharing a budget between hard queries, and between their exact diagrams and their bounds."""

import time
from collections.abc import Iterator, Sequence

from pha import _kernel
from pha.analysis.engines.diagram_quantification import Quantification
from pha.circuit.bounds import Interval, Refinement
from pha.circuit.limits import kernel_memory, shortage, untimed
from pha.results import Probability

_SHORTEST_SLICE = 0.05
_TOGETHER_SECONDS = 1.0  # after this, queries are also tried one by one, so that a hard one does not hold up the rest
_LEAST_BOUNDS_SHARE, _MOST_BOUNDS_SHARE = 0.1, 0.75


class Task:
    """Some queries that are compiled together."""

    def __init__(self, job: Quantification, queries: Sequence[int], compiler: _kernel.Compiler | None = None) -> None:
        self.queries = queries
        self.positions = [query * len(job.times) + column for query in queries for column in range(len(job.times))]
        self.exact_seconds = self.bounds_seconds = 0.0
        self.may_be_exact = self.may_tighten = True
        self.out_of_memory = False
        self._job = job
        self._compiler = compiler
        self._refinement: Refinement | None = None

    @property
    def seconds(self) -> float:
        return self.exact_seconds + self.bounds_seconds

    @property
    def bytes(self) -> int:
        return self._compiler.bytes if self._compiler else 0

    def abandon(self) -> None:
        if self._compiler:
            self._compiler.abandon()

    def release(self) -> None:
        self._compiler = self._refinement = None

    def compile(self, seconds: float, memory: int) -> list[Interval]:
        """Work on the exact diagram, and return its values if it is finished."""
        job, start = self._job, time.perf_counter()
        try:
            diagram = self._started().run(_kernel.Limits(seconds, memory))
        except (_kernel.ExhaustedError, MemoryError):
            self.abandon()
            self.may_be_exact, self.out_of_memory, diagram = False, True, None
        self.exact_seconds += time.perf_counter() - start
        if diagram is None:
            return []
        if len(self.queries) == len(job.problem.roots):
            job.problem.keep(diagram, job.samples)
        return [Interval(value, value) for value in diagram.evaluate_many(job.samples, False, untimed(job.budget))]

    def tighten(self, guide: int, seconds: float, memory: int) -> list[Interval]:
        """Do one more round of bounds, if there is room for it."""
        start = time.perf_counter()
        try:
            self._refinement = self._refinement or Refinement(self._started(), self._job.samples)
            if self._refinement.can_improve(seconds):
                return self._refinement.refine(guide, seconds, max(0, memory - self.bytes))
        except (_kernel.ExhaustedError, MemoryError) as error:
            if str(error) != "time" and self.bytes > memory / 4:
                self.abandon()  # bounds are sure to gain from the room, and the exact diagram is not
                self.may_be_exact, self.out_of_memory = False, True
                if self.bytes <= memory / 4:
                    return []
        finally:
            self.bounds_seconds += time.perf_counter() - start
        self.may_tighten = False
        return []

    def _started(self) -> _kernel.Compiler:
        self._compiler = self._compiler or self._job.start(self.queries)
        return self._compiler


class Schedule:
    def __init__(self, job: Quantification) -> None:
        self._job = job
        self._budget = job.budget
        self._allowed = job.budget.remaining()
        self._intervals = [Interval()] * (len(job.problem.roots) * len(job.times))
        self._together = Task(job, range(len(job.problem.roots)), job.compiler)
        self._singles: list[Task] = []
        self._out_of_memory = False
        job.compiler = None

    def states(self) -> Iterator[list[Probability]]:
        """Yield all the rows after each gain, and at the end with notes."""
        try:
            while not self._budget.expired() and (tasks := self._open_tasks()):
                if self._advance(self._next(tasks), tasks):
                    yield self._rows()
        except KeyboardInterrupt:
            self._budget.interrupted = True
        yield self._rows(final=True)

    def _is_open(self, position: int) -> bool:
        return not self._budget.satisfied_by(*self._intervals[position])

    def _is_useful(self, task: Task) -> bool:
        self._out_of_memory |= task.out_of_memory
        return (task.may_be_exact or task.may_tighten) and any(map(self._is_open, task.positions))

    def _open_tasks(self) -> list[Task]:
        together = self._together
        waited = together.seconds > min(_TOGETHER_SECONDS, self._allowed / 10) or together.out_of_memory
        if len(self._job.problem.roots) > 1 and waited and not self._singles:
            self._singles = [Task(self._job, [query]) for query in together.queries]
        singles = [task for task in self._singles if self._is_useful(task)]
        if not self._singles:
            return [together] if self._is_useful(together) else []
        for task in set(self._singles).difference(singles):
            task.release()
        if len(singles) <= len(together.queries) // 2:
            self._together = Task(self._job, [task.queries[0] for task in singles] if len(singles) > 1 else [])
            self._together.exact_seconds = together.seconds
        return [self._together, *singles] if self._is_useful(self._together) else singles

    def _next(self, tasks: list[Task]) -> Task:
        """Give a third of the time to the queries together, and equal parts of the rest to each."""
        if tasks[0] is self._together and 2 * tasks[0].seconds <= sum(task.seconds for task in self._singles):
            return tasks[0]
        return min((task for task in tasks if task is not self._together), key=lambda t: t.seconds, default=tasks[0])

    def _advance(self, task: Task, tasks: list[Task]) -> bool:
        """Give a task one turn, and say whether any bounds moved."""
        memory = self._make_room(task, tasks)
        seconds = self._budget.remaining() / (min(len(tasks), 3) if task is self._together else len(tasks))
        if task.may_tighten and not (task.may_be_exact and task.bounds_seconds > self._bounds_share() * task.seconds):
            loosest = max(filter(self._is_open, task.positions), key=lambda at: self._intervals[at].looseness())
            found = task.tighten(loosest % len(self._job.times), seconds, memory)
        else:
            slice_ = min(max(_SHORTEST_SLICE, min(seconds, task.exact_seconds / 4)), self._budget.remaining())
            found = task.compile(slice_, memory)
        before = list(self._intervals)
        for position, interval in zip(task.positions, found, strict=False):
            self._intervals[position] = self._intervals[position].within(interval)
        moved = [position for position in task.positions if self._intervals[position] != before[position]]
        if moved and self._budget.progress:
            self._budget.progress(self._job.row(moved[0], *self._intervals[moved[0]]))
        return bool(moved)

    def _bounds_share(self) -> float:
        """The longer the exact diagram takes, the less likely it is to be finished at all."""
        used = 1 - self._budget.remaining() / self._allowed
        return _MOST_BOUNDS_SHARE if self._job.eager else min(_MOST_BOUNDS_SHARE, _LEAST_BOUNDS_SHARE + used)

    def _make_room(self, task: Task, tasks: list[Task]) -> int:
        """Return the memory that a task may use, which is at least half, at the cost of the others' progress."""
        memory = kernel_memory(self._budget)
        others = sorted((other for other in tasks if other is not task), key=lambda other: other.bytes)
        held = sum(other.bytes for other in others)
        while others and held > memory / 2:
            largest = others.pop()
            held -= largest.bytes
            largest.abandon()
            held += largest.bytes
        return max(0, memory - held)

    def _rows(self, final: bool = False) -> list[Probability]:
        resource = "memory" if self._out_of_memory and not self._budget.expired() else "time"
        failure = f"The exact decision diagram could not be built {shortage(resource, self._budget)}."
        notes = {True: failure, False: "Stopped at the width that was asked for."}
        return [
            self._job.row(position, *interval, notes[self._is_open(position)] if final else "")
            for position, interval in enumerate(self._intervals)
        ]
