"""The keyword options of the Python API, checked and turned into a question and a budget."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypedDict

from pha.budget import Budget
from pha.errors import InputError, suggestion
from pha.formats.text import composed
from pha.results import Probability
from pha.subjects.question import CutSetFilter, Question
from pha.subjects.subject import Subject

Goals = str | Iterable[str] | None
Times = float | Iterable[float] | None


class Limits(TypedDict, total=False):
    seconds: float | None
    memory: int | None  # bytes


class Options(Limits, total=False):
    engine: str


class Precision(Options, total=False):
    """When to stop, and how to approximate."""

    error: float | None
    relative_error: float | None
    max_explanations: int | None
    intervals: int | None
    seed: int | None
    progress: Callable[[Probability], None] | None


_LEAST = {"seconds": 0, "memory": 2**20, "error": 0, "relative_error": 0, "max_explanations": 1, "intervals": 1}
_OF_QUESTION = ("engine", "intervals", "seed")


def pose(
    subject: Subject, queries: Goals, given: Goals, times: Times, options: Mapping[str, Any], allowed: type
) -> tuple[Question, Budget]:
    """Check the options against the typed dictionary that a method declares, so that none is ignored."""
    for name, value in options.items():
        if name not in allowed.__annotations__:
            raise TypeError(f"unexpected option '{name}'.{suggestion(name, allowed.__annotations__)}")
        if name in _LEAST or name == "seed":
            require_at_least(name, value, _LEAST.get(name, 0))
    question = Question(
        _goals(queries),
        _goals(given),
        moments(times) or (subject.mission,),
        **{name: value for name, value in options.items() if name in _OF_QUESTION},
    )
    return question, Budget(**{name: value for name, value in options.items() if name not in _OF_QUESTION})


def cut_set_filter(max_order: int | None, cutoff: float | None) -> CutSetFilter:
    require_at_least("max_order", max_order, 0)
    if cutoff is not None and not 0 <= cutoff <= 1:
        raise InputError(f"the cutoff is {cutoff}; it must be between 0 and 1.")
    return CutSetFilter(max_order, cutoff)


def require_at_least(name: str, value: float | None, least: float) -> None:
    if value is not None and not value >= least:
        raise InputError(f"{name.replace('_', '-')} is {value}; it must be at least {least}.")


def moments(times: Times) -> tuple[float, ...]:
    """Return one time or several as a tuple, which is empty only for None."""
    if times is None:
        return ()
    several = isinstance(times, Iterable) and not isinstance(times, str) and getattr(times, "ndim", 1) > 0
    listed = tuple(map(float, times if several else [times]))  # type: ignore[arg-type]
    if not listed:
        raise InputError("the list of times is empty.")
    for time in listed:
        if not 0 <= time < math.inf:
            raise InputError(f"the time is {time:g}; it must be finite and not negative.")
    return listed


def _goals(goals: Goals) -> tuple[str, ...]:
    listed = (goals,) if isinstance(goals, str) else tuple(goals or ())
    if not all(isinstance(goal, str) for goal in listed):
        raise TypeError("a goal is text, such as 'd(1,2)' or 'not p(1)'")
    return tuple(map(composed, listed))
