"""From a log to what is learned from: which columns count, what their states are, and which of those is working."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pha.budget import Budget
from pha.errors import InputError, Location, suggestion, warn
from pha.formats.tables.logs import Log, row_list, uncomputed
from pha.formats.tables.words import (
    MARKS,
    STATE_WORDS,
    TOTALS,
    UNCOMPUTED,
    is_bookkeeping,
    is_flag,
    is_outcome,
    is_system,
    may_be_a_cause,
    name_key,
    number_in,
    opposite,
    state_of,
    usual_working,
)
from pha.learning.k2 import Column, in_time
from pha.learning.layout import require_observations, tallied
from pha.learning.polarity import settle_flags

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
    log: Log, target: str | None, keep: Sequence[str], ignore: Sequence[str], working: Sequence[str], budget: Budget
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
    whole = tallied(_computed(_without_totals(log), ignored), kept | ignored)
    log = _without_remarks(_with_state_columns(whole, kept, ignored, budget), budget)
    seen = {name: _states(log, place) for place, name in in_time(log.names, budget)}
    stated = _stated_working(working, seen)
    columns = [_column(log, place, seen[name], stated.get(name)) for place, name in in_time(log.names, budget)]
    guess = [] if target else [f"Took '{_system_among(columns)}' as the system. --target names another column."]
    target = target or _system_among(columns)
    system = columns[log.names.index(target)]
    if doubt := _only_marks(system, seen, bool(np.mean(log.cells == 0) > 0.1), where):
        raise InputError(" ".join([doubt, *guess]), where)
    assumed: list[str] = []
    if system.working:
        columns, assumed = settle_flags(columns, target, stated, where, budget)
        system = columns[log.names.index(target)]
    require_observations(whole.only(np.isin(whole.lines, log.lines)), columns, system, kept | ignored, budget)
    if doubt := _doubt(system, seen[target], [] if target in kept else sorted({*whole.names} - {*seen} - ignored)):
        raise InputError(" ".join([doubt, *guess]), where)
    _warn_of_carried_states(system, where)
    notes = [*log.notes, *guess, *assumed, *_odd_failures(system, seen[target]), *_rare_states(log, seen)]
    if marked := [c.name for c in columns if c.name not in {target, *kept} and _is_marked(c, seen[c.name])]:
        notes.append(
            f"Left out {', '.join(marked)}: one mark and many gaps. A gap means unknown, so fill in both states."
        )
        columns = [column for column in columns if column.name not in marked]
        log = log._replace(names=[c.name for c in columns], cells=log.cells[[n not in marked for n in log.names]])
    gaps = (log.cells == 0).any(axis=0)
    if gaps.any():
        notes.append(_gap_note(log, row_list(log.lines[gaps]), int(gaps.sum())))
    weights = np.ones(len(gaps), dtype=np.intp) if log.weights is None else log.weights
    return Observations(columns, target, int(weights.sum()), int(weights[gaps].sum()), notes)


def _without_totals(log: Log) -> Log:
    """A word for a total marks a row of totals if it is rare, and the row has no word for a state."""
    if (marked := log.holding(TOTALS)) is None:
        return log
    rows = np.asarray(marked.any(axis=0))
    if (stated := log.holding(STATE_WORDS - {"0", "1"})) is not None:
        rows &= ~stated.any(axis=0)
    return log.without(rows, "remarks or totals") if rows.sum() == 1 and rows[-1] and len(rows) > 1 else log


def _computed(log: Log, ignored: Collection[str]) -> Log:
    """Refuse formulas with no stored value, except among ids and in columns that are not read."""
    if (marked := log.holding({UNCOMPUTED})) is None:
        return log
    for place in np.flatnonzero(marked.any(axis=1)).tolist():
        if (name := log.names[place]) and name not in ignored and not is_bookkeeping(name, ["2"]):
            raise uncomputed(f"'{name}'", Location(log.file, int(log.lines[marked[place].argmax()])))
    return log._replace(cells=np.where(marked, 0, log.cells))


def _is_marked(column: Column, seen: Collection[str]) -> bool:
    """Say whether a column is mostly empty, and otherwise has one mark or one word for a failure."""
    if len(seen) > 1 or not {*seen} <= MARKS | (STATE_WORDS - {*column.working}):
        return False
    return bool(2 * np.count_nonzero(column.codes == len(column.states)) > len(column.codes))


def _only_marks(system: Column, seen: Mapping[str, Collection[str]], patchy: bool, where: Location) -> str:
    """Say so if the gaps in the system's column seem to be its other state, and warn if they may be.

    Rows without a mark are empty, and so are lost. They show in a `patchy` log that has nothing but one mark.
    """
    state, *others = seen[system.name]
    gaps = np.count_nonzero(system.codes == len(system.states))
    failure = state not in system.working and state in STATE_WORDS | MARKS
    ticked = patchy and (failure or state in MARKS) and all({*states} == {state} for states in seen.values())
    if failure and not (others or gaps or ticked):
        warn(f"'{system.name}' is {state} in every row. A list of failures alone gives no reliability.", where)
    if others or not (gaps or ticked):
        return ""
    if failure or ticked or (2 * gaps > len(system.codes) and (state in MARKS or not system.working)):
        return (
            f"'{system.name}' is {state} or has a gap, as if only failures were marked, or only successes. "
            "A gap means unknown, so write ok or failed in every cell."
        )
    if system.working:
        warn(
            f"'{system.name}' is {state} or has a gap, which means unknown. If it is the other state, write that.",
            where,
        )
    return ""


def _warn_of_carried_states(system: Column, where: Location) -> None:
    """Merged cells that are saved as CSV leave gaps. It shows if gaps follow one state more than chance allows."""
    gaps = system.codes == len(system.states)
    before = system.codes[:-1][gaps[1:] & ~gaps[:-1]]
    if len(before) and (before == before[0]).all() and np.mean(system.codes[~gaps] == before[0]) ** len(before) < 0.001:
        message = f"every gap in '{system.name}' follows '{system.states[before[0]]}', and a gap means unknown."
        warn(f"{message} If it means 'as above', fill it in: the reliability is wrong otherwise.", where)


def _doubt(system: Column, seen: Collection[str], left_out: Sequence[str]) -> str:
    """Say what keeps a column from giving the system's reliability, if anything does."""
    if not is_system(system.name) and (named := next(filter(is_system, left_out), None)):
        return f"'{named}' does not hold states such as ok and failed. Name the system's column with --target."
    if system.working:
        return ""
    question = f"which state of '{system.name}' is working? Name it with --working. Its states: {', '.join(seen)}."
    numeric = all(number_in(state) is not None for state in seen)
    return question + " If these are lifetimes or counts, write a state for each observation." * numeric


def _odd_failures(system: Column, seen: Collection[str]) -> list[str]:
    failures = [state for state in seen if state not in system.working]
    if len(failures) < 2:
        return []
    return [f"Counted as failures of '{system.name}': {', '.join(failures)}. Repeat --working if some are not."]


def _system_among(columns: Sequence[Column]) -> str:
    """Go by the headings, or else take the last. A column of unknown words that never varies is a remark."""
    if named := [column.name for column in columns if is_system(column.name)]:
        columns = [column for column in columns if column.name in named]
    elif outcomes := [place for place, column in enumerate(columns) if is_outcome(column.name) and column.working]:
        after = columns[outcomes[-1] + 1 :]  # flags for the kinds of failure may follow
        if all(is_flag(column.states) and may_be_a_cause(column.name) for column in after):
            return columns[outcomes[-1]].name
    varied = (c for c in reversed(columns) if c.working or c.states[0] in MARKS or (c.codes == 1).any())
    return next(varied, columns[-1]).name


def _states(log: Log, place: int, most: int | None = None) -> dict[str, tuple[int, int]]:
    """Return a column's states, up to `most` and commonest first, each with its word's number and its count."""
    counts = np.bincount(log.cells[place], log.weights)
    numbers = np.flatnonzero(counts[1:]) + 1
    ranked = numbers[np.argsort(-counts[numbers], kind="stable")][:most].tolist()
    return {log.words[number]: (number, int(counts[number])) for number in ranked}


def _with_state_columns(log: Log, kept: Collection[str], ignored: Collection[str], budget: Budget) -> Log:
    places: list[int] = []
    reasons: dict[str, list[str]] = {}
    rows = len(log.lines) if log.weights is None else int(log.weights.sum())
    for place, name in in_time(log.names, budget):
        states = list(_states(log, place, 8 * MAX_STATES))
        if name in kept and not 0 < len(states) <= 8 * MAX_STATES - 2:
            count = np.count_nonzero(np.unique(log.cells[place]))
            message = f"'{name}' has {count:,} different values, so it cannot be learned as a column of states."
            raise InputError(message, Location(log.file))
        if name in kept or not (name in ignored or (reason := _reason_to_leave(name, states, rows))):
            places.append(place)
        elif name not in ignored and (name or states):
            reasons.setdefault(reason, []).append(name or f"column {place + 1}")
    notes = [f"Left out {', '.join(names)}: {reason}." for reason, names in reasons.items()]
    names = [log.names[place] for place in places]
    if not names:
        advice = "A log has a state, such as ok or failed, in each cell, and not a lifetime or a count."
        raise InputError(" ".join(["no column holds states.", *notes, advice]), Location(log.file))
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


def _without_remarks(log: Log, budget: Budget) -> Log:
    """A row of totals, of units or of comment has nothing in it but words that no other row has."""
    if len(log.lines) < _FEW_ROWS or len(log.names) < 2 or log.weights is not None:
        return log
    is_state = np.fromiter(map(STATE_WORDS.__contains__, log.words), bool, len(log.words))
    ordinary = np.zeros(len(log.lines), dtype=bool)
    for place, _ in in_time(log.names, budget):
        cells = log.cells[place]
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
    return Column(name, tuple(states), working, codes[log.cells[place]], log.weights)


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
