"""A sampled log as CSV."""

from collections.abc import Iterable, Mapping

from pha.report.data import csv_lines


def log_csv(log: Mapping[str, Iterable[str]]) -> str:
    """Each state is escaped once, since a log repeats a few states millions of times."""
    columns = []
    for states in log.values():
        cells = {state: csv_lines([[state]]).removesuffix("\n") for state in set(states)}
        columns.append(map(cells.__getitem__, states))
    return csv_lines([list(log)]) + "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"
