"""From a log to what is learned from: which columns count, what their states are, and which of those is working."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pha.errors import InputError, Location, suggestion
from pha.formats.tables.logs import Log, row_list
from pha.formats.tables.words import (
    STATE_WORDS,
    is_bookkeeping,
    is_system,
    layout_notes,
    name_key,
    opposite,
    state_of,
    usual_working,
)
from pha.learning.k2 import Column

MAX_STATES = 32
_FEW_ROWS = 20  # in a shorter log, a state that comes up once is nothing odd


class Observations(NamedTuple):
    """The columns that hold states, the name of the system's, and notes on all that was guessed or left out."""

    columns: Sequence[Column]
    target: str
    rows: int
    rows_with_gaps: int
    notes: Sequence[str]


def column_named(name: str, names: Collection[str], where: Location | None = None) -> str:
    """Find a column, whatever the case and the spaces around its name."""
    matches = [name] if name in names else [other for other in names if other and name_key(other) == name_key(name)]
    if len(matches) != 1:
        known = [other for other in names if other]
        listed = ", ".join(known[:40]) + ", ..." * (len(known) > 40)
        raise InputError(f"there is no column '{name}'.{suggestion(name, known)} The columns: {listed}.", where)
    return matches[0]


def observe(
    log: Log, target: str | None, keep: Sequence[str], ignore: Sequence[str], working: Sequence[str]
) -> Observations:
    """`keep` names columns that hold states whatever they look like; `working` has `STATE` or `COLUMN=STATE`."""
    where = Location(log.file)
    if not (len(log.lines) and log.names):
        raise InputError("the log has no rows to learn from.", where)
    target = None if target is None else column_named(target, log.names, where)
    kept, ignored = ({column_named(name, log.names, where) for name in names} for names in (keep, ignore))
    kept |= {target} if target else set()
    if clash := kept & ignored:
        raise InputError(f"'{min(clash)}' is ignored, so no other option can name it.")
    layout = layout_notes([name for name in log.names if name not in kept | ignored])
    log = _without_remarks(_with_state_columns(log, kept, ignored))
    notes = [*log.notes, *layout]
    seen = {name: _states(log, place) for place, name in enumerate(log.names)}
    stated = _stated_working(working, seen)
    columns = [_column(log, place, seen[name], stated.get(name)) for place, name in enumerate(log.names)]
    guess = []
    if target is None:
        target = max(reversed(columns), key=_likelihood_of_being_the_system).name
        guess = [f"Took '{target}' as the system. --target names another column."]
    system = columns[log.names.index(target)]
    if doubt := _doubt(system, seen[target]):
        raise InputError(" ".join([doubt, *guess]), where)
    gaps = (log.cells == 0).any(axis=0)
    notes += guess + _odd_failures(system, seen[target]) + _rare_states(log, seen)
    if gaps.any():
        notes.append(_gap_note(log, row_list(log.lines[gaps]), int(gaps.sum())))
    return Observations(columns, target, len(log.lines), int(gaps.sum()), notes)


def _doubt(system: Column, seen: Collection[str]) -> str:
    """Say what keeps the system's column from giving a reliability, if anything does."""
    states = ", ".join(seen)
    if len(seen) == 1 and {*seen}.isdisjoint(system.working) and 2 * (system.codes == len(system.states)).mean() > 1:
        return (
            f"'{system.name}' is {states} or has a gap, as if only failures were marked. "
            "A gap means unknown, so write ok wherever a component was working."
        )
    return (
        ""
        if system.working
        else f"which state of '{system.name}' is working? Name it with --working. Its states: {states}."
    )


def _odd_failures(system: Column, seen: Collection[str]) -> list[str]:
    failures = [state for state in seen if state not in system.working]
    if len(failures) < 2:
        return []
    return [f"Counted as failures of '{system.name}': {', '.join(failures)}. Repeat --working if some are not."]


def _likelihood_of_being_the_system(column: Column) -> tuple[bool, bool]:
    """Of equals, the last is taken. A column of unknown words that never varies is a remark."""
    return is_system(column.name), bool(column.working) or bool((column.codes == 1).any())


def _states(log: Log, place: int) -> dict[str, tuple[int, int]]:
    """Return each state in a column, commonest first, with its word's number and its count."""
    counts = np.bincount(log.cells[place])
    numbers = np.flatnonzero(counts[1:]) + 1
    ranked = numbers[np.argsort(-counts[numbers], kind="stable")].tolist()
    return {log.words[number]: (number, int(counts[number])) for number in ranked}


def _with_state_columns(log: Log, kept: Collection[str], ignored: Collection[str]) -> Log:
    places: list[int] = []
    reasons: dict[str, list[str]] = {}
    for place, name in enumerate(log.names):
        states = list(_states(log, place))
        if name in kept and not 0 < len(states) <= 8 * MAX_STATES - 2:
            message = f"'{name}' has {len(states):,} different values, so it cannot be learned as a column of states."
            raise InputError(message, Location(log.file))
        if name in kept or not (name in ignored or (reason := _reason_to_leave(name, states, len(log.lines)))):
            places.append(place)
        elif name not in ignored and (name or states):
            reasons.setdefault(reason, []).append(name or f"column {place + 1}")
    notes = [f"Left out {', '.join(names)}: {reason}." for reason, names in reasons.items()]
    names = [log.names[place] for place in places]
    if not names:
        raise InputError(" ".join(["no column holds states.", *notes]), Location(log.file))
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"two columns are called '{twice}'. Rename one.", Location(log.file))
    return log._replace(names=names, cells=log.cells[places], notes=(*log.notes, *notes))


def _reason_to_leave(name: str, states: Sequence[str], rows: int) -> str:
    if not name:
        return "no heading"
    if not states:
        return "empty"
    if is_bookkeeping(name, states):
        return "ids or timestamps"
    if len(states) > min(MAX_STATES, max(5, rows // 2)):
        return "too many different values to be states (ids, remarks or measurements)"
    return ""


def _without_remarks(log: Log) -> Log:
    """A row of totals, of units or of comment has nothing in it but words that no other row has."""
    if len(log.lines) < _FEW_ROWS or len(log.names) < 2:
        return log
    is_state = np.array([word in STATE_WORDS for word in log.words])
    ordinary = np.zeros(len(log.lines), dtype=bool)
    for cells in log.cells:
        usual = is_state | (np.bincount(cells, minlength=len(is_state)) > 1)
        usual[0] = False
        ordinary |= usual[cells]
    remarks = ~ordinary & log.cells.any(axis=0)
    return log.without(remarks, "remarks or totals") if log.cells[:, ~remarks].any(axis=1).all() else log


def _stated_working(working: Sequence[str], seen: Mapping[str, Collection[str]]) -> dict[str, list[str]]:
    """A state that is named for one column overrides those named for all."""
    general: dict[str, list[str]] = {}
    own: dict[str, list[str]] = {}
    for text in working:
        possible = {
            name: {*states, *(map(opposite, states) if len(states) == 1 else ())} for name, states in seen.items()
        }
        state, found = state_of(text), general
        if not state:
            raise InputError(f"--working '{text}': that is a gap, which means unknown. Write ok in those cells.")
        if "=" in text and not any(state in states for states in possible.values()):
            name, _, word = text.partition("=")
            name = column_named(name.strip(), seen)
            state, found, possible = state_of(word), own, {name: possible[name]}
        if not (names := [name for name, states in possible.items() if state in states]):
            known = sorted({other for name in possible for other in seen[name]})
            raise InputError(f"--working {text}: there is no such state. The states: {', '.join(known[:40])}.")
        for name in names:
            found.setdefault(name, []).append(state)
    return general | own


def _column(log: Log, place: int, seen: Mapping[str, tuple[int, int]], stated: Sequence[str] | None) -> Column:
    name = log.names[place]
    working = tuple(dict.fromkeys(stated or usual_working(name, list(seen))))
    states = list(dict.fromkeys([*working, *seen]))
    if len(states) == max(1, len(working)):  # what never failed in the log still can
        states.append(next(word for word in (opposite(states[0]), "failed", "other") if word not in states))
    codes = np.full(len(log.words), len(states), dtype=np.uint8)
    for state, (number, _) in seen.items():
        codes[number] = states.index(state)
    return Column(name, tuple(states), working, codes[log.cells[place]])


def _rare_states(log: Log, seen: Mapping[str, Mapping[str, tuple[int, int]]]) -> list[str]:
    rare = [
        f"{name}={state} ({row_list(log.lines[log.cells[place] == number])})"
        for place, (name, states) in enumerate(seen.items())
        for state, (number, count) in states.items()
        if count == 1 and len(states) > 2 and len(log.lines) >= _FEW_ROWS
    ]
    return [f"Seen only once, so check the spelling: {', '.join(rare[:10])}{', ...' * (len(rare) > 10)}."] * bool(rare)


def _gap_note(log: Log, which: str, rows: int) -> str:
    counts = {name: int(count) for name, count in zip(log.names, (log.cells == 0).sum(axis=1), strict=True) if count}
    worst = sorted(counts, key=counts.__getitem__, reverse=True)
    listed = ", ".join(f"{counts[name]:,} in {name}" for name in worst[:5]) + ", ..." * (len(worst) > 5)
    return (
        f"{rows:,} of {len(log.lines):,} rows {'has' if rows == 1 else 'have'} gaps "
        f"({which}; missing cells: {listed}). Such a row counts for each table whose columns it fills."
    )
