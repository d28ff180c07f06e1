"""The words that people put in logs: for working and failed, for a gap, and above ids and timestamps."""

import re
import unicodedata
from collections.abc import Sequence

from pha.formats.text import composed, plain_typography

# Each word for working, with its usual opposite.
OPPOSITES = {
    **dict.fromkeys(("ok", "okay", "working", "works", "operational", "operating", "functional"), "failed"),
    **dict.fromkeys(("healthy", "normal", "nominal", "intact", "running"), "failed"),
    **{"up": "down", "good": "bad", "pass": "fail", "passed": "failed", "success": "failure", "w": "f"},
    **{"available": "unavailable", "online": "offline", "✓": "✗", "✔": "✘"},
}
# These mean working unless the column's name says that it records failures.
ANSWERS = {"yes": "no", "y": "n", "true": "false", "t": "f", "1": "0", "on": "off"}

_ANSWER_WORDS = frozenset({*ANSWERS, *ANSWERS.values()})
STATE_WORDS = frozenset({*OPPOSITES, *OPPOSITES.values(), *_ANSWER_WORDS, "faulty", "fault", "broken"})

_GAPS = frozenset(
    {"", "-", "--", "?", ".", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "\\n", "missing", "unknown"}
)
_ERROR = re.compile(r"#[\w/¡¿]+[!?]|#n[./]?[abdv]|#getting_data|#{3,}|err:\d{3}")  # a spreadsheet's, in any language
UNCOMPUTED = "\0"  # stands for a formula with no stored value; no file's text can hold it
DITTOS = frozenset(
    {'"', '""', "''", ",,", "\u3003", "\u2033", "»", '-"-', '- " -', "-//-", "-do-", "do.", "ditto", "ditto.", "dito"}
    | {"dto.", "idem", "as above", "same as above"}
)
MARKS = frozenset(
    {"x", "*", "\u00d7", "✓", "✔", "✗", "✘", "1", "yes", "y", "true"}
)  # that may stand beside empty cells
TOTALS = frozenset({"total", "totals", "total:", "grand total", "subtotal", "sum"})
EQUIPMENT = frozenset(
    {"valve", "pump", "sensor", "detector", "relay", "switch", "breaker", "motor", "fan", "compressor", "generator"}
    | {"battery", "controller", "transmitter", "monitor", "panel", "circuit", "server", "disk", "cpu", "bearing"}
)
# Harms, and what answers them. Before a word for equipment they name its purpose, as in `shutdown valve`.
_HARM_NAME = re.compile(
    r"(trip|alarm|shutdown|leak(age|ing|ed|y)?|over(heat|load|flow)(ed|ing)?|over(speed|pressure|temp|temperature"
    r"|current|voltage|strain)|crack(ed)?|ruptured?|burst|stuck|jam(med)?|seized|blocked|blockage|clog(ged)?|corroded"
    r"|corrosion|damaged?|worn|crash(ed|es)?|timeout|malfunction(ed|ing)?|anomaly|anomalies|abnormal|incident|accident"
    r"|problem|blackout|stoppage|reject(ed)?)s?"
)
_FAILURE_NAME = re.compile(
    r"(\w*fail(ed|ure|ing)?|faulty?|down(time)?|broken|error|outage|tripped|defect(ive)?|dead|lost|loss"
    r"|breakdown|unavailable|offline|bad|nok|ko|err|flt|ausfall|fehler|defekt|panne|falla|fallo)s?"
)
_DEFENCES = frozenset({"system", "protection", "detection", "test", "check", "tight", "proof"})
_LEGEND = re.compile(r"\b(\w+) ?[=:] ?(\w+(?: [a-z]+\b(?! ?[=:]))?)")  # as in `pump (0 = ok)`
_ID_NAMES = frozenset({"id", "uuid", "guid"})
_COUNTER_NAMES = frozenset(
    {"timestamp", "datetime", "date", "time", "ts", "index", "serial", "no", "nr", "number", "row"}
)
_PERIOD_NAMES = frozenset({"minute", "hour", "day", "week", "month", "year", "run", "trial", "sample", "cycle"})
_WHOLE = re.compile(r"(-?[0-9]+)[.,]0+")
_AMOUNT = re.compile(r"(\d[\d,' ]*\.?\d*(?:e[-+]?\d+)?) ?(?:%|\+|h|hrs?|hours|d|days|s|min|km)?", re.A)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]*\.?"
MOMENT = re.compile(
    r"\d{1,4}([-/.])(?:\d{1,2}|[a-z]{3})\1\d{1,4}(?:\b|t\d).*|\d{1,2}:\d\d\b.*|\d{4}-\d\d"
    rf"|(?:[a-z]+,? )?(?:\d\d?\.? {_MONTH}|{_MONTH} \d\d?),? \d{{4}}\b.*"
)


def tidy(cell: str) -> str:
    """Trim a cell, compose its accents, and drop the apostrophe that keeps a spreadsheet from running it."""
    text = " ".join(plain_typography(composed(cell)).split())
    return text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text


def state_of(cell: str) -> str:
    """Return a cell's state, trimmed and in lower case, or nothing for a gap."""
    text = tidy(cell).lower()
    if (plain := unicodedata.normalize("NFKC", text).rstrip(".!")) in STATE_WORDS:
        return plain
    if whole := _WHOLE.fullmatch(text):  # a spreadsheet or a data frame makes 1.0 of 1
        return whole[1]
    return "" if text in _GAPS or _ERROR.fullmatch(text) else text


def number_in(state: str) -> float | None:
    """Return roughly the amount that a cell holds, to judge its column by, or None if it holds none."""
    if not (found := _AMOUNT.fullmatch(state)):
        return None
    digits = re.sub(r"[,' ](?=\d{3}(?!\d))", "", found[1]).replace(",", ".")
    try:
        return min(float(digits), 1e100)
    except ValueError:
        return None


def is_flag(states: Sequence[str]) -> bool:
    """Say whether a column's two states are an answer and its opposite, which say nothing of failure themselves."""
    return len(states) == 2 and any({yes, no} == {*states} for yes, no in ANSWERS.items())


def says_which_way(name: str) -> bool:
    """Say whether a heading speaks of working or of failure, and so tells what a yes means below it."""
    return bool(_senses(name))


def name_key(name: str) -> str:
    """Return the form in which headings are compared, without regard to case, spacing or typography."""
    return tidy(name).casefold()


def usual_working(name: str, states: Sequence[str]) -> list[str]:
    """Return the states of a column that its words, or else its name and its answers, show to be working."""
    working = [state for state in states if state in OPPOSITES]
    others = [state for state in states if state not in _ANSWER_WORDS]
    if len(others) < len(states) and states != ["f"] and not any(map(str.isdigit, others)) and (working or not others):
        means_working = _yes_means_working(name)
        pairs = [(yes, no) for yes, no in ANSWERS.items() if yes in states or no in states]
        answers = [] if means_working is None else [yes if means_working else no for yes, no in pairs]
        return [*working, *(answer for answer in answers if answer in states or not working)]
    if working:
        return working
    if "none" in states:
        return ["none"]
    return [working for working, failed in OPPOSITES.items() if [failed] == list(states)][:1]


def _yes_means_working(name: str) -> bool | None:
    """Go by a legend in a column's name, or else by its words. Return None if they point both ways."""
    for pair in _LEGEND.findall(name.lower()):
        for answer, meaning in (pair, reversed(pair)):
            if answer in _ANSWER_WORDS and len(senses := _senses(meaning)) == 1:
                return senses.pop() == (answer in ANSWERS)
    senses = _senses(name)
    return None if len(senses) > 1 else False not in senses


def _senses(text: str) -> set[bool]:
    """Return True among them if some words speak of working, and False if some speak of failure."""
    words = words_in(re.sub(r"(?i)no\W*\d+", " ", text))  # in `pump no. 2`, that is a number
    senses = set()
    for before, word, after in zip(["", *words], words, [*words[1:], ""], strict=False):
        works = word in OPPOSITES and len(word) > 1
        harm = _HARM_NAME.fullmatch(word) and after not in EQUIPMENT and after not in _DEFENCES
        if (works or harm or _FAILURE_NAME.fullmatch(word)) and after not in ("safe", "tolerant", "detector"):
            senses.add(works != (before in ("no", "not", "non", "without") or after == "free"))
    return senses


def is_system(name: str) -> bool:
    """Say whether a heading is one that people give to the state of the whole system."""
    return " ".join(words_in(name)) in ("system", "system state", "system status", "top", "top event", "te")


def is_outcome(name: str) -> bool:
    """Say whether a heading is one for the failure of the whole, such as `Machine failure`."""
    return bool(re.fullmatch(r"((system|machine|plant|overall) )?fail(ed|ure)", " ".join(words_in(name))))


def may_be_a_cause(name: str) -> bool:
    """Say whether a heading can be that of one kind of failure, such as `TWF` or `oil leak`, and not of the whole."""
    return not _senses(name) or any(map(_HARM_NAME.fullmatch, words_in(name)))


def opposite(state: str) -> str:
    """Name the state that a column with only one must also be able to take."""
    pairs = {**OPPOSITES, **ANSWERS}
    return pairs.get(state) or next((word for word, other in pairs.items() if other == state), f"not {state}")


def is_bookkeeping(name: str, states: Sequence[str]) -> bool:
    """Say whether a column holds ids or timestamps, going by its name and the look of its cells."""
    words = words_in(name) or [""]
    if words[-1] in _ID_NAMES:
        return True
    sample = [state for state in states[:100] if state not in STATE_WORDS]
    named = words[-1] in _COUNTER_NAMES or words[0] in _ID_NAMES | _COUNTER_NAMES or " ".join(words) in _PERIOD_NAMES
    looks = [re.search(r"\d", state) if named else MOMENT.fullmatch(state) for state in sample]
    return 2 * sum(map(bool, looks)) > len(looks)


def words_in(name: str) -> list[str]:
    """Split a heading into words in lower case: `pumpFailed_2` has `pump` and `failed`."""
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
