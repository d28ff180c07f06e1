"""Tell a log, in which each row is one observation of the whole system, from tables that only look like one.

The share of rows that work is a reliability only in a log. A tally becomes one when each row is weighted by its count.
Lifetimes, periods of unequal length, changes of state, and a row for each component do not, and are refused.

A list of changes shows in that no row repeats the one before it. If n rows were in random order, and the j-th pattern
of states filled n_j of them, the sum over j of n_j (n_j - 1) / n would repeat.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pha.arrays import Floats
from pha.budget import Budget
from pha.errors import InputError, Location, warn
from pha.formats.tables.logs import Log
from pha.formats.tables.words import (
    EQUIPMENT,
    MOMENT,
    MONTHS,
    STATE_WORDS,
    is_bookkeeping,
    is_system,
    number_in,
    words_in,
)
from pha.learning.k2 import Column, in_time

States = NDArray[np.integer]  # for each column, the number of the state in each row

MAX_OBSERVATIONS = 10**12  # beyond it, the score's rounding could choose an edge
_UNEVEN = 20  # a ratio of the lengths of working and failed rows that chance does not give
_SAMPLE = 2000  # rows

_UNITS = "hours|hrs|h|days|weeks|months|years|minutes|mins|seconds|secs|cycles|miles|km"
_CASES = "counts?|tally|occurrences|observations|cases|rows|records"
# These match a heading's words, without a unit in brackets.
_COUNT = re.compile(rf"((n|no|num|number|row|total) (of )?)?({_CASES})|(number of )?times (seen|observed)")
_PERHAPS_COUNT = re.compile(r"n|freq|frequency|weight|qty|quantity|total|times|num|number|(n|no|num|number) of \w+")
_LIFETIME = re.compile(
    rf"(.* )?(life ?times?|life ?span|m?t[tb]f|survival|(time|age|{_UNITS}) (to|at|until|before|between) fail\w*"
    rf"|fail\w* (time|age))( .*)?|(service )?life( ({_UNITS}))?"
)
_AGE = re.compile(rf"(.* )?({_UNITS}|age|mileage|runtime|uptime|(run|running|operating|service) time)( .*)?")
_CLOCK = re.compile(r"(.* )?(t|ts|time|timestamp|datetime|date|hour|day|minute|week|month|cycle|when)( \w+)?")
_DURATION = re.compile(r"(.* )?(duration|dwell|elapsed|time in state|time spent)( .*)?")
_START = re.compile(r"(.* )?(start\w*|from|begin|began|since|install\w*|commission\w*)( .*)?")
_END = re.compile(r"(.* )?(end|ended|to|until|stop\w*|finish\w*|remov\w*|restor\w*|fail\w*|last seen)( .*)?")
_COMPONENT = re.compile(r"(component|subsystem|element)s?( name| id)?")
_PERHAPS_COMPONENT = re.compile(r"(device|equipment|asset|part|item|tag)( name)?")
_DEMANDS = re.compile(r"((n|no|num|number) (of )?)?(demands|tests|trials|attempts|starts|runs|units|tested|samples)")
_CENSORED = re.compile(r"(right.|un)?(censor(ed|ing)?|suspension)|cens")
_DATE = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)\b(?:\D+(\d\d?):(\d\d)(?::(\d\d))?)?")
_NAMED_MONTH = re.compile(r"(?:(\d\d?)\W+)?\b([a-z]{3})[a-z]*\W+(?(1)|(\d\d?)\W+)(?=\d\d)")

_ONE_MOMENT = "Learning needs a row for each observation of the whole system"


class _Other(NamedTuple):
    """The first rows of a column that holds something other than working and failed."""

    name: str
    heading: str  # its words
    cells: Sequence[str]
    numbers: Floats | None  # if it holds numbers, those in its filled cells
    times: Floats | None  # if it holds numbers or timestamps that can be read, likewise
    stamped: bool


def tallied(log: Log, exempt: Collection[str]) -> Log:
    """If a column, not one of the `exempt`, counts how often each row was seen, make weights of it."""
    headings = {place: _heading(name) for place, name in enumerate(log.names) if name not in exempt}
    named = [place for place, words in headings.items() if _COUNT.fullmatch(words) or _PERHAPS_COUNT.fullmatch(words)]
    found = [place for place in named if _counts_rows(log, place, bool(_COUNT.fullmatch(headings[place])))]
    if not found:
        return log
    if len(found) > 1:
        names = " and ".join(f"'{log.names[place]}'" for place in found[:2])
        raise InputError(f"both {names} may count the rows. Leave one out with --ignore.", Location(log.file))
    name, cells = log.names[found[0]], log.cells[found[0]]
    counts = np.zeros(len(log.words), dtype=np.intp)
    for number in np.unique(cells).tolist():
        word = log.words[number]
        if not re.fullmatch(r"[0-9]{1,13}", word) or word in log.grouped:
            message = f"'{name}' seems to count the rows, but this is not plainly a whole number."
            remedy = f"Write each count in digits alone or, if a row counts once, --ignore '{name}'."
            raise InputError(f"{message} {remedy}", Location(log.file, int(log.lines[np.argmax(cells == number)])))
        counts[number] = int(word)
    weights = counts[cells]
    if not 0 < weights.sum(dtype=float) <= MAX_OBSERVATIONS:
        raise InputError(f"the counts in '{name}' must add up to between 1 and 1e12.", Location(log.file))
    note = f"Counted each row as many times as '{name}' says. If a row counts once, --ignore that column."
    rest = [place for place in range(len(log.names)) if place != found[0]]
    log = log._replace(names=[log.names[place] for place in rest], cells=log.cells[rest], notes=(*log.notes, note))
    if _patterns(_stated(log.cells, log.words)).max() > 1:
        message = f"'{name}' was read as how often each row was seen, though some rows are alike."
        warn(f"{message} If it counts something else, --ignore it.", Location(log.file))
    return log._replace(weights=weights).only(weights > 0)


def _counts_rows(log: Log, place: int, plainly_named: bool) -> bool:
    """A heading such as `frequency` counts the rows only if no two of them are otherwise alike."""
    cells = [log.words[number] for number in log.cells[place, :_SAMPLE] if number]
    numbers = [number for number in map(number_in, cells) if number is not None]
    if len(log.names) < 2 or 2 * len(numbers) <= len(cells) or _is_counter(numbers):
        return False
    if {*cells} <= {"0", "1"}:
        return plainly_named and "0" not in cells
    if plainly_named or _few_and_unlike(_stated(np.delete(log.cells[:, :_SAMPLE], place, axis=0), log.words)):
        return True
    if _heading(log.names[place]) in ("n", "freq", "frequency", "weight"):
        warn(
            f"each row counts once, whatever '{log.names[place]}' says. To weight the rows, head it 'count'.",
            Location(log.file),
        )
    return False


def _stated(cells: States, words: Sequence[str]) -> States:
    """Return the first rows of the columns that have words for states, or of all if none has."""
    cells = cells[:, :_SAMPLE]
    has_states = np.fromiter(map(STATE_WORDS.__contains__, words), bool, len(words))[cells].any(axis=1)
    return cells[has_states] if has_states.any() else cells


def require_observations(
    log: Log, columns: Sequence[Column], system: Column, exempt: Collection[str], budget: Budget
) -> None:
    """Refuse a table that is not a log. `log` has every column, and `columns` are those that hold states."""
    where = Location(log.file)
    judged = [column for column in columns if column.working or column is system]
    skipped = {*exempt, *(column.name for column in judged if column.working)}
    others = [_other(log, place) for place, name in in_time(log.names, budget) if name not in skipped]
    states = np.array([column.codes[:_SAMPLE] for column in judged])
    alone = len(judged) == 1
    for other in others:
        if cause := _components(other, alone) or _demands(other, system) or _lifetimes(other, system, alone, where):
            raise InputError(f"{cause} If each row is such an observation, --ignore '{other.name}'.", where)
    if any(_CENSORED.fullmatch(word) for word in (_heading(system.name), *system.states)):
        raise InputError(f"'{system.name}' speaks of censoring, so this is a table of lifetimes. {_ONE_MOMENT}.", where)
    found = _periods(others, states, alone, where) or _changes(others, states, system, where)
    if found := found or (None if system.weights is not None else _unnamed_tally(others, states, system)):
        raise InputError(f"{found[1]} If each row is one observation, --ignore '{found[0]}'.", where)


def _components(other: _Other, alone: bool) -> str:
    """Units of one make, such as `pump 1` and `pump 2`, are so many observations of one system."""
    names = {cell for cell in other.cells if cell}
    if len(names) < 2 or other.stamped or not (alone or len(names) == len(other.cells)):
        return ""
    makes = {" ".join(words_in(name)) for name in names}
    equipment = [make for make in makes if is_system(make) or (make.count(" ") < 3 and EQUIPMENT & {*make.split()})]
    listed = len(makes) > 1 and 2 * len(equipment) > len(makes) and all(other.cells)
    headed = _PERHAPS_COMPONENT.fullmatch(other.heading) and len(makes) > 1
    if _COMPONENT.fullmatch(other.heading) or listed or (alone and headed):
        return (
            f"'{other.name}' names a component in each row, so the share of working rows is no system's reliability. "
            f"{_ONE_MOMENT}: reshape the table to a column for each component."
        )
    return ""


def _demands(other: _Other, system: Column) -> str:
    if other.numbers is None or not _DEMANDS.fullmatch(other.heading) or _is_counter(other.numbers.tolist()):
        return ""
    if other.numbers.max() <= 1 or not (system.states[0].isdigit() and _heading(system.name).endswith(("s", "ed"))):
        return ""
    return (
        f"'{system.name}' seems to count events among so many '{other.name}'. {_ONE_MOMENT}, "
        "or a row for each state with a column 'count'."
    )


def _lifetimes(other: _Other, system: Column, alone: bool, where: Location) -> str:
    if other.numbers is None or {*other.cells} <= {"", "0", "1"} or other.numbers.min() >= 1e9:  # seconds since 1970
        return ""
    cause = (
        f"'{other.name}' seems to hold lifetimes, and the share of units that failed, at whatever age, is no "
        f"reliability. {_ONE_MOMENT}, such as each unit's state at one age."
    )
    if _LIFETIME.fullmatch(other.heading) and np.ptp(other.numbers):
        return cause
    doubt = f"each row counts once, whatever '{other.name}' says. If it holds lifetimes, this is no reliability."
    aged, steps = _AGE.fullmatch(other.heading), np.diff(other.numbers)
    if not (aged or _CLOCK.fullmatch(other.heading)):
        spread = (
            len({*other.cells}) > 5 and other.numbers.max() > 3 * other.numbers.min() and not _regular(other.numbers)
        )
        if alone and spread and other.name and not (_DURATION.fullmatch(other.heading) or other.heading.endswith("id")):
            warn(doubt, where)
        return ""
    # Units that are inspected at even steps fail at even ages too, but several at each, and a few ages prove nothing.
    by_chance = alone and aged and steps.any() and (len(steps) < 4 or np.mean(steps == 0) > 0.3)
    if _DURATION.fullmatch(other.heading) or (_regular(other.numbers) and not by_chance):
        return ""
    in_order = bool((steps >= 0).all() or (steps <= 0).all())
    codes = system.codes[:_SAMPLE]
    if in_order and (
        not alone or _lists_changes(codes[None]) or _unevenness(other.numbers, codes >= len(system.working)) > _UNEVEN
    ):
        return ""  # a clock
    counts = system.counts()
    seldom_fails = 4 * counts[: len(system.working)].sum() > 3 * counts.sum()
    if alone and (aged or not (in_order and seldom_fails)):
        return cause
    warn(doubt, where)
    return ""


def _periods(others: Sequence[_Other], states: States, alone: bool, where: Location) -> tuple[str, str] | None:
    """Find rows that stand for unequal lengths of time."""
    lengths = [(o, o.numbers) for o in others if o.numbers is not None and _DURATION.fullmatch(o.heading)]
    timed = [other for other in others if other.stamped or other.numbers is not None]
    start = next((other for other in timed if _START.fullmatch(other.heading)), None)
    end = next((other for other in timed if _END.fullmatch(other.heading) and other is not start), None)
    if start and end and (start.stamped or end.heading in ("end", "to", "until", "stop", "end time")):
        if start.times is not None and end.times is not None and len(start.times) == len(end.times):
            lengths.append((end, end.times - start.times))
        else:  # an open end, or stamps that cannot be read: nothing shows that the lengths are equal
            lengths.append((end, np.array([0, np.inf])))
    if _few_and_unlike(states) or _lists_changes(states):
        aged = [o for o in others if _AGE.fullmatch(o.heading) and o.numbers is not None and not _regular(o.numbers)]
        lengths += [(o, o.numbers) for o in aged if o.numbers is not None and (np.diff(o.numbers) < 0).any()]
        alone = True
    for other, length in lengths:
        if length.max() > 1.25 * length.min():
            if alone:
                return other.name, (
                    f"by '{other.name}', the rows are periods or lifetimes of unequal length, so the share that work "
                    "is no reliability. Write a row for each hour, or other fixed step."
                )
            warn(f"each row counts once, however long '{other.name}' says that it lasted.", where)
    return None


def _changes(others: Sequence[_Other], states: States, system: Column, where: Location) -> tuple[str, str] | None:
    """Find rows that were written because something changed, and not because the time had come."""
    failed = system.codes[:_SAMPLE] >= len(system.working)
    for other in others:
        clock = other.numbers is not None and (_CLOCK.fullmatch(other.heading) or _AGE.fullmatch(other.heading))
        if not (other.stamped or clock) or (other.times is not None and _regular(other.times)):
            continue
        ratio = 1.0 if other.times is None else _unevenness(other.times, failed)
        if other.times is None and not MOMENT.fullmatch(other.cells[0]) and _is_counter(_last_numbers(other.cells)):
            continue  # as in `day 1`, `day 2`
        if _lists_changes(states) or ratio > _UNEVEN:
            return other.name, (
                f"the rows seem to be changes of state, at the uneven times in '{other.name}', so the share that work "
                "is not the share of the time. Write a row for each hour, or other fixed step."
            )
        if ratio > 4:
            warn(f"each row counts once, though by '{other.name}' working and failed rows last unequally long.", where)
    return None


def _unnamed_tally(others: Sequence[_Other], states: States, system: Column) -> tuple[str, str] | None:
    for other in others if system.working and _few_and_unlike(states) else ():
        if other.numbers is None or _CLOCK.fullmatch(other.heading) or not other.name or other.heading.endswith("id"):
            continue
        if other.numbers.max() > 3 * other.numbers.min() and not _is_counter(other.numbers.tolist()):
            return other.name, (
                f"no two rows have the same states, so '{other.name}' may say how often each was seen. "
                "If so, write it as whole numbers of observations, and head it 'count'."
            )
    return None


def _lists_changes(states: States) -> bool:
    changed = np.count_nonzero(states[:, 1:] != states[:, :-1], axis=0)
    counts = _patterns(states)
    expected = float((counts * (counts - 1)).sum() / counts.sum())
    if (changed == 0).sum() > expected / 5:
        return False
    return expected >= 3 or (len(changed) > 1 and bool(changed.mean() <= 2))


def _few_and_unlike(states: States) -> bool:
    """Say whether each row has its own pattern of states, though there are not many more patterns to have."""
    rows = states.shape[1]
    if len(states) > 16 or len(_patterns(states)) < rows or rows < 2:
        return False
    return bool(np.prod([float(len(np.unique(column))) for column in states]) <= 4 * rows)


def _patterns(states: States) -> Floats:
    """Count the rows with each pattern of states."""
    return np.array([*Counter(row.tobytes() for row in np.ascontiguousarray(states.T)).values()], dtype=float)


def _unevenness(times: Floats, failed: NDArray[np.bool_]) -> float:
    """Return how many times longer the median working row lasts than the median failed one, or the reverse."""
    if len(times) != len(failed):
        return 1.0
    steps, failed = (np.diff(times), failed[:-1]) if times[0] < times[-1] else (-np.diff(times), failed[1:])
    if (steps <= 0).any() or min(failed.sum(), (~failed).sum()) < 3:
        return 1.0
    ratio = float(np.median(steps[failed]) / np.median(steps[~failed]))
    return max(ratio, 1 / ratio)


def _regular(times: Floats) -> bool:
    """Say whether most steps are about equal, as they are in a log despite pauses and restarts."""
    steps = np.diff(times)
    steps = steps[steps != 0]
    if len(steps) < 2:
        return not len(steps)
    usual = np.sort(steps)[len(steps) // 2]
    return bool(np.mean(abs(steps - usual) <= 0.12 * abs(usual)) >= 0.7)


def _is_counter(numbers: Sequence[float]) -> bool:
    return (
        len(numbers) > 1 and (len(numbers) > 3 or numbers[0] in (0, 1)) and bool(np.mean(np.diff(numbers) == 1) >= 0.8)
    )


def _last_numbers(cells: Sequence[str]) -> list[float]:
    return [float(number) for cell in cells for number in re.findall(r"[0-9]{1,15}", cell)[-1:]]


def _heading(name: str) -> str:
    return " ".join(words_in(re.sub(r"[(\[].*", "", name)))


def _other(log: Log, place: int) -> _Other:
    cells = [log.words[number] for number in log.cells[place, :_SAMPLE].tolist()]
    filled, heading = [cell for cell in cells if cell], _heading(log.names[place])
    stamped = 2 * sum(bool(MOMENT.fullmatch(cell)) for cell in filled[:20]) > len(filled[:20])
    values = {cell: number_in(cell) for cell in {*filled}}
    found = [number for number in map(values.__getitem__, filled) if number is not None]
    numbers = np.array(found) if 2 * len(found) > len(filled) else None
    if stamped or (numbers is None and _CLOCK.fullmatch(heading) and is_bookkeeping(log.names[place], filled)):
        return _Other(log.names[place], heading, cells, None, _seconds(filled), True)
    return _Other(log.names[place], heading, cells, numbers, numbers, False)


def _seconds(stamps: Sequence[str]) -> Floats | None:
    """Read timestamps as ISO 8601, times of day, or else with the day or the month first, whichever is steadier."""
    readings = []
    for read in (_iso, _time_of_day, lambda stamp: _dated(stamp, 0), lambda stamp: _dated(stamp, 1)):
        with suppress(ValueError):
            readings.append(np.array([(read(stamp) - datetime.min).total_seconds() for stamp in stamps]))
    return min(readings, key=lambda times: abs(np.diff(times)).sum(), default=None)


def _iso(stamp: str) -> datetime:
    return datetime.fromisoformat(stamp.upper().replace("/", "-") + "-01" * (len(stamp) == 7)).replace(tzinfo=None)


def _time_of_day(stamp: str) -> datetime:
    return _iso(f"2000-01-01 {'0' * (stamp[1] == ':')}{stamp}")


def _dated(stamp: str, place_of_day: int) -> datetime:
    if (named := _NAMED_MONTH.search(stamp)) and named[2] in MONTHS:
        stamp = f"{named[1] or named[3]}/{MONTHS.index(named[2]) + 1}/{stamp[named.end() :]}"
        place_of_day = 0
    if not (found := _DATE.match(stamp)):
        raise ValueError(stamp)
    parts = [int(part or 0) for part in found.groups()]
    hour = parts[3] % 12 + 12 * stamp.endswith("pm") if stamp.endswith(("am", "pm")) else parts[3]
    return datetime(2000 + parts[2] % 100, parts[1 - place_of_day], parts[place_of_day], hour, parts[4], parts[5])
