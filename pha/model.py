"""The Python API: a model, and a method for each question."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Unpack

from pha.engines import route as dispatch
from pha.errors import warn
from pha.formats.text import check_output, tidy
from pha.options import Goals, Limits, Options, Precision, Times, cut_set_filter, moments, pose, require_at_least
from pha.results import Analysis, CutSetClasses, CutSets, Explanation, Importance, Probability
from pha.subjects.loading import load_files, load_text, with_settings
from pha.subjects.subject import Subject

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import numpy as np
    from numpy.typing import ArrayLike, NDArray

    from pha.questions.check import CrossCheck
    from pha.questions.critical import CriticalComponents
    from pha.questions.diagnosis import Diagnoses
    from pha.questions.failure_times import FailureTimes
    from pha.questions.life.life import Life
    from pha.questions.uncertainty import Uncertainty
    from pha.subjects.signals import SignalData
    from pha.sweeps import Sweep


def load(path: str | os.PathLike[str], /, *more: str | os.PathLike[str], **params: float) -> "Model":
    """Read a model from a file, or an Open-PSA model from several. Keywords override a tree's params."""
    paths = tuple(os.fspath(file) for file in (path, *more))
    return Model(load_files(paths, params), paths, params)


def loads(text: str, format: str = "pft", /, **params: float) -> "Model":
    """Read a model from text. `format` is the extension that its file would have."""
    return Model(load_text(tidy(text), format, f"<{format}>", params), (), params)


def load_sweep(path: str | os.PathLike[str], /) -> "Sweep":
    """Open a sweep that this or an earlier release saved."""
    from pha.sweeps import read

    return read(os.fspath(path))


class Model:
    """An immutable fault tree, theory or network. Get one from `load`, `loads` or `pha.build`.

    A goal is text in the model's own notation. Without a query, a method asks about the top event
    or the theory's own query; without a time, about the mission time.
    """

    def __init__(
        self, _subject: Subject, _files: tuple[str, ...] = (), _settings: Mapping[str, float | str] = {}, /
    ) -> None:
        self._subject, self._files, self._settings = _subject, _files, dict(_settings)

    @property
    def mission(self) -> float | None:
        """The default time."""
        return self._subject.mission

    @property
    def params(self) -> Mapping[str, float]:
        """The values of a tree's params."""
        return tree.param_values() if (tree := self._subject.as_tree()) else {}

    @property
    def _inputs(self) -> list[str]:
        """Every file that the model is read from, which no output may replace."""
        named = [*self._files, *(value for value in self._settings.values() if isinstance(value, str))]
        if subject := self._subject.as_tree():
            tree = subject.written
            named += [*tree.included, *(signal.file or "" for signal in tree.signals.values())]
        return named

    def with_params(self, /, **params: float) -> "Model":
        """Return the model with other values for some params."""
        return Model(with_settings(self._subject, params), self._files, self._settings | params)

    def with_signals(self, /, **signals: "SignalData") -> "Model":
        """Return the model with other data for some signals: a value for each slice, `(times, values)` or a file."""
        from pha.subjects.signals import with_signals

        files = {name: os.fspath(data) if isinstance(data, str | os.PathLike) else "" for name, data in signals.items()}
        return Model(with_signals(self._subject, signals), self._files, self._settings | files)

    def probability(
        self, query: str | None = None, *, given: Goals = None, time: float | None = None, **options: Unpack[Precision]
    ) -> Probability:
        """Return one query's probability, or guaranteed bounds on it if the budget runs out first."""
        question, budget = pose(self._subject, query, given, time, options, Precision)
        dispatch.require_one(self._subject, question, budget)
        return dispatch.probabilities(self._subject, question, budget)[0]

    def probabilities(
        self, queries: Goals = None, *, given: Goals = None, time: Times = None, **options: Unpack[Precision]
    ) -> list[Probability]:
        """Return a row for each query and, within it, each time."""
        return dispatch.probabilities(self._subject, *pose(self._subject, queries, given, time, options, Precision))

    def unreliability(
        self, times: "ArrayLike", query: str | None = None, *, given: Goals = None, **options: Unpack[Options]
    ) -> "NDArray[np.float64]":
        """Return the probability at each time, from one compilation. Estimates bring a warning; bounds, an error."""
        import numpy as np

        grid = np.asarray(times, dtype=float)
        if not grid.size:
            return grid
        question, budget = pose(self._subject, query, given, grid.ravel().tolist(), options, Options)
        dispatch.require_one(self._subject, question.replace(times=question.times[:1]), budget)
        rows = dispatch.probabilities(self._subject, question, budget)
        if errors := [row.error for row in rows if row.error]:
            warn(f"these are estimates, with errors up to {max(errors):.1g}. `probabilities` gives each one's.")
        return np.array([float(row) for row in rows]).reshape(grid.shape)

    def anytime(
        self, query: str | None = None, *, given: Goals = None, time: float | None = None, **options: Unpack[Options]
    ) -> Iterator[Probability]:
        """Yield guaranteed bounds that tighten. Stop whenever you like."""
        return dispatch.anytime(self._subject, *pose(self._subject, query, given, time, options, Options))

    def cut_sets(
        self,
        query: str | None = None,
        *,
        time: float | None = None,
        max_order: int | None = None,
        cutoff: float | None = None,
        prime_implicants: bool = False,
        summary: bool = False,
        **options: Unpack[Options],
    ) -> CutSets:
        """Return the minimal cut sets: counted, and listed lazily from the likeliest.

        `summary` adds the counts by order, the rare-event sum and the min-cut upper bound.
        """
        filter = cut_set_filter(max_order, cutoff).replace(prime_implicants=prime_implicants, summary=summary)
        return dispatch.cut_sets(self._subject, *pose(self._subject, query, None, time, options, Options), filter)

    def parametric_cut_sets(
        self,
        query: str | None = None,
        *,
        time: float | None = None,
        max_order: int | None = None,
        cutoff: float | None = None,
        **options: Unpack[Options],
    ) -> "CutSetClasses":
        """Return the minimal cut sets in classes under renaming of replicas: counted, and likeliest first."""
        from pha.engines.lifted.cutsets.classes import parametric_cut_sets

        filter = cut_set_filter(max_order, cutoff)
        return parametric_cut_sets(self._subject, *pose(self._subject, query, None, time, options, Options), filter)

    def explanations(
        self, query: str | None = None, *, given: Goals = None, time: float | None = None, **options: Unpack[Options]
    ) -> Iterator[Explanation]:
        """Yield the minimal explanations of a goal, likeliest first."""
        return dispatch.explanations(self._subject, *pose(self._subject, query, given, time, options, Options))

    def importance(
        self, query: str | None = None, *, given: Goals = None, time: float | None = None, **options: Unpack[Options]
    ) -> Importance:
        """Return every event's posterior and importance factors."""
        return dispatch.importance(self._subject, *pose(self._subject, query, given, time, options, Options))

    def analyze(
        self,
        query: str | None = None,
        *,
        given: Goals = None,
        time: float | None = None,
        html: str | os.PathLike[str] | None = None,
        progress: Callable[[Probability], None] | None = None,
        **options: Unpack[Options],
    ) -> Analysis:
        """Return the probability, the cut sets and the importance factors together. `html` names a page to write."""
        from pha.questions.overview import analyze

        question, budget = pose(self._subject, query, given, time, options, Options)
        check_output(None if html is None else os.fspath(html), self._inputs)
        budget.progress = progress
        analysis = analyze(self._subject, question, budget)
        budget.progress = None  # the report's curve is another question
        if html is not None:
            from pha.questions.report_contents import gather_contents
            from pha.report.html.page import write_page

            write_page(gather_contents(self._subject, question, budget, analysis, self._files, self._settings), html)
        return analysis

    def critical(self, query: str | None = None, *, failed: Goals = None) -> "CriticalComponents":
        """Return the failures that decide the query when the components in `failed`, and no others, have failed."""
        from pha.questions.critical import critical_components

        return critical_components(self._subject, *pose(self._subject, query, failed, None, {}, Options))

    def diagnoses(
        self, query: str | None = None, *, given: Goals = None, time: float | None = None, **options: Unpack[Options]
    ) -> "Diagnoses":
        """Return the components' complete states, likeliest first, given the evidence or else the top event."""
        from pha.questions.diagnosis import diagnose

        return diagnose(self._subject, *pose(self._subject, query, given, time, options, Options))

    def check(
        self, queries: Goals = None, *, given: Goals = None, time: Times = None, **limits: Unpack[Limits]
    ) -> "CrossCheck":
        """Put the question to every engine that applies. The result is true only if at least two answer and agree."""
        from pha.questions.check import cross_check

        return cross_check(self._subject, *pose(self._subject, queries, given, time, limits, Limits))

    def life(
        self,
        query: str | None = None,
        *,
        given: Goals = None,
        confidence: float = 0.9,
        at: float = 0.0,
        **options: Unpack[Options],
    ) -> "Life":
        """Return the mean time to failure, and the time from `at` until the reliability falls to `confidence`.

        Evidence that names no time of its own was seen at `at`.
        """
        from pha.questions.life.life import life

        return life(self._subject, *pose(self._subject, query, given, at, options, Options), confidence)

    def failure_times(
        self,
        queries: Goals = None,
        *,
        given: Goals = None,
        time: float | None = None,
        bins: int = 5,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> "FailureTimes":
        """Return when each event and gate failed, over equal bins up to the time, given the top event or `given`."""
        from pha.questions.failure_times import failure_times

        require_at_least("seed", seed, 0)
        question, budget = pose(self._subject, queries, given, time, options, Options)
        return failure_times(self._subject, question.replace(seed=seed), budget, bins)

    def uncertainty(
        self,
        query: str | None = None,
        *,
        given: Goals = None,
        time: float | None = None,
        trials: int = 10_000,
        seed: int = 0,
        **limits: Unpack[Limits],
    ) -> "Uncertainty":
        """Return the distribution of a probability when the tree's deviates are sampled. A seed fixes the result."""
        from pha.questions.uncertainty import propagate

        return propagate(self._subject, *pose(self._subject, query, given, time, limits, Limits), trials, seed)

    def sweep(
        self,
        over: Mapping[str, Iterable[float]],
        queries: Goals = None,
        *,
        given: Goals = None,
        time: Times = None,
        bisect_to: float | None = None,
        jobs: int | None = None,
        executor: "Executor | None" = None,
        output: str | os.PathLike[str] | None = None,
        overwrite: bool = False,
        progress: Callable[[int, int | None], None] | None = None,
        **options: Unpack[Options],
    ) -> "Sweep":
        """Return the probabilities at every combination of some params' values. The limits are for each point.

        Rows are saved to `output` as they come, and the same study resumes from it. `bisect_to` visits only the
        points needed to find where the first param meets that target. `progress` is told the points done and due.
        """
        from pha.sweeps import sweep

        question, budget = pose(self._subject, queries, given, time, options, Options)
        check_output(None if output is None else os.fspath(output), self._inputs)
        return sweep(
            self._subject,
            over,
            question.replace(times=moments(time) or (None,)),
            budget,
            bisect_to=bisect_to,
            jobs=jobs,
            executor=executor,
            output=output,
            overwrite=overwrite,
            progress=progress,
        )

    def sample(self, rows: int, *, time: float | None = None, seed: int = 0) -> "dict[str, NDArray[np.object_]]":
        """Draw a log, as `pha.learn` takes one: a column of states for each component and top event."""
        from pha.questions.sampling import sample

        (moment,) = moments(time) or (self.mission,)
        return sample(self._subject, rows, moment, seed)

    def to_theory(self, time: float | None = None, *, disjoint: bool = False) -> "Model":
        """Return Conversion 1 or, with `disjoint`, Conversion 2. `str` of it reads back."""
        from pha.subjects.theory import TheorySubject

        (moment,) = moments(time) or (self.mission,)
        return Model(TheorySubject(self._subject.theory(moment, disjoint=disjoint)))

    def convert(self, to: str, *, time: float | None = None) -> str:
        """Return the model as `theory1`, `theory2`, `problog`, `bif`, `mef` or `dot` text."""
        from pha.questions.exports import convert

        return convert(self._subject, to, next(iter(moments(time)), None))

    def __repr__(self) -> str:
        return f"<pha.Model: {self._subject.describe()}>"

    def __str__(self) -> str:
        """A theory's text; for other models, a summary."""
        return self.convert("theory1") if self._subject.is_theory else self._subject.describe()

    def _repr_html_(self) -> str:
        from pha.report.html.notebook import model_html

        return model_html(self._subject)
