"""Event trees of a generic pressurised-water reactor: every top event and sequence, against SCRAM.

usage: python benchmarks/pwr.py FOLDER [--seconds S]

FOLDER holds Open-PSA files, such as those of github.com/openpra-org/generic-pwr-openpsa-model.
Each tool gets the same time for a model. Where SCRAM answers, the values are compared.
"""

import argparse
import json
import math
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from harness import pha, print_ratios, print_table, run

# Listing cut sets of order 1 only is SCRAM's fastest way to the same exact probabilities.
SCRAM = ("scram", "--probability", "true", "--ccf", "true", "--limit-order", "1")


def scram_values(report: Path) -> dict[str, float]:
    found = {}
    for _, row in ElementTree.iterparse(report):
        if row.tag == "sequence":
            found[row.attrib["name"]] = float(row.attrib["value"])
        elif row.tag == "sum-of-products" and "initiating-event" not in row.attrib:
            found[row.attrib["name"]] = float(row.attrib["probability"])
        if row.tag == "product":
            row.clear()
    return found


def disagreements(rows: list[dict], values: dict[str, float]) -> list[str]:
    """Name the queries whose value in SCRAM's six digits is missing, or outside our bounds."""
    slack = 1 + 1e-5
    return [
        r["query"] for r in rows if not r["lower"] / slack <= values.get(r["query"], math.nan) <= r["upper"] * slack
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=30)
    arguments = parser.parse_args()
    models = sorted(arguments.folder.glob("*.xml"))
    if not (models and shutil.which("scram")):
        parser.error("this needs `scram` on the PATH, and a folder of .xml files")
    timings, table, failed = [], [], False
    for model in models:
        with tempfile.TemporaryDirectory() as scratch:
            report = Path(scratch, "report.xml")
            ours = run(pha("prob", model, "--seconds", arguments.seconds, "--json"), 2 * arguments.seconds + 10)
            theirs = run([*SCRAM, "-o", report, model], arguments.seconds)
            rows = json.loads(ours.output)["results"] if ours.ok else []
            wrong = disagreements(rows, scram_values(report)) if theirs.ok else []
        widths = [(row["upper"] - row["lower"]) / row["upper"] for row in rows if row["probability"] is None]
        verdict = ", ".join(wrong) or ("none" if theirs.ok else "no answer to compare")
        timings.append((model.stem, ours, theirs))
        table.append([model.stem, len(rows), len(rows) - len(widths), max(widths, default=""), verdict])
        failed = failed or bool(wrong) or not ours.ok
    print_ratios("SCRAM", timings)
    print()
    print_table(["model", "queries", "exact", "widest bounds / upper", "disagreements with SCRAM"], table)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
