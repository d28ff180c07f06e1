"""Certified digits on trees that have no exact diagram, as whole processes.

python benchmarks/anytime.py FOLDER_OR_FILE... [--hard FILE] [--repeats 3]

Each tree gets a default `prob` and a default `analyze`. The targets, on OpenPRA's synthetic trees: six digits within
10 s each and 0.3 s at the median; `analyze` at most 3 times `prob`, and in 500 MB at the median. The hard tree, such as
Aralia's nus9601, gets 30 s for four digits.
"""

import argparse
import json
import re
import sys
from pathlib import Path
from statistics import median

from harness import Run, in_turn, pha, print_table, run

HARD_SECONDS, HARD_DIGITS = 30, 4


def certainty(result: Run) -> str:
    """Read from a table how well the probability is known."""
    if not result.ok:
        return "failed"
    if certified := re.search(r"certified to (\d+) digits", result.output):
        return certified[1]
    return "under 6" if "guaranteed bounds" in result.output else "exact"


def report_defaults(models: list[Path], repeats: int) -> bool:
    """Print a row for each model, and say whether all were settled."""
    rows = []
    for model in models:
        prob, analyze = in_turn([pha("prob", model), pha("analyze", model)], repeats, timeout=90)
        costs = prob.seconds, prob.megabytes, analyze.seconds, analyze.megabytes, analyze.seconds / prob.seconds
        rows.append((model.stem, certainty(prob) if analyze.ok else "analyze failed", *costs))
    medians = [median(column) for column in list(zip(*rows, strict=True))[2:]]
    header = ["model", "digits", "prob s", "prob MB", "analyze s", "analyze MB", "ratio"]
    print_table(header, [*rows, ["median", "", *medians]])
    return all(row[1] == "exact" or row[1].isdigit() for row in rows)


def report_hard(model: Path) -> bool:
    """Print the bounds that the time allows, and say whether there are any."""
    result = run(pha("prob", model, "--json", "--digits", HARD_DIGITS, "--seconds", HARD_SECONDS), 2 * HARD_SECONDS)
    if not result.ok:
        print(result.errors or f"{model.stem} timed out", file=sys.stderr)
        return False
    rows = [
        [model.stem, f"[{row['lower']:.7g}, {row['upper']:.7g}]", 1 - row["lower"] / row["upper"]]
        for row in json.loads(result.output)["results"]
    ]
    print_table(
        ["model", "bounds", "relative width", "s", "MB"],
        [[*row, result.seconds, round(result.megabytes)] for row in rows],
    )
    return True


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="*", type=Path)
    parser.add_argument("--hard", type=Path, help="a tree on which to see how far the bounds get")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest of this many runs counts")
    arguments = parser.parse_args()
    models = [file for path in arguments.paths for file in (sorted(path.glob("*.xml")) or [path])]
    if not models and not arguments.hard:
        parser.error("name a model, a folder or --hard")
    passed = report_defaults(models, arguments.repeats) if models else True
    if arguments.hard:
        print()
        passed &= report_hard(arguments.hard)
    return not passed


if __name__ == "__main__":
    sys.exit(main())
