"""Monte Carlo trials on a fault tree whose events are made lognormal, against SCRAM.

usage: python benchmarks/uncertainty.py MODEL.xml [--trials N] [--timeout S]

MODEL has plain probabilities, like the Aralia tree baobab1. Each becomes the mean of a lognormal
deviate with an error factor of 3. SCRAM is timed twice: as it comes, and with its list of cut sets
held to order 1, which leaves its probabilities exact and spares it most of its report. On a tree
whose diagram does not fit, like the synthetic c2_950, pha encloses each trial. SCRAM may then not
finish, and it refuses a deviate that can exceed 1.
"""

import argparse
import json
import math
import re
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from harness import in_turn, pha, print_ratios, print_table

DEVIATE = r'<lognormal-deviate>\g<0><float value="3"/><float value="0.95"/></lognormal-deviate>'


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("model", type=Path)
    parser.add_argument("--trials", type=int, default=10_000)
    parser.add_argument("--timeout", type=float, default=600)
    arguments = parser.parse_args()
    if not shutil.which("scram"):
        parser.error("this needs `scram` on the PATH")
    with tempfile.TemporaryDirectory() as scratch:
        model, report = Path(scratch, "model.xml"), Path(scratch, "report.xml")
        model.write_text(re.sub(r"<float [^>]*/>", DEVIATE, arguments.model.read_text()))
        scram = ["scram", "--uncertainty", "true", "--num-trials", arguments.trials, "--seed", 1, "-o", report, model]
        command = pha("uncertainty", model, "--trials", arguments.trials, "--seed", 1, "--json")
        ours, theirs, brief = in_turn(
            [command, scram, [*scram, "--limit-order", 1]], repeats=5, timeout=arguments.timeout
        )
        name = arguments.model.stem
        print_ratios("SCRAM", [(name, ours, theirs), (f"{name}, SCRAM at order 1", ours, brief)])
        if not ours.ok:
            print(ours.errors, file=sys.stderr)
            return 1
        found = json.loads(ours.output)
        if found["bounds"]:
            lower, upper = found["bounds"]["mean"]
            width = (upper - lower) / found["standard_error"]
            print(f"\nAfter {found['trials']:,} trials the bounds on the mean are {width:.2g} standard errors apart.")
        if not brief.ok:
            print(brief.errors, file=sys.stderr)
            return int(not found["bounds"] or found["trials"] < arguments.trials)
        measure = {row.tag: row.get("value") for row in ElementTree.parse(report).iterfind(".//measure/*")}
    mean, deviation = float(measure["mean"]), float(measure["standard-deviation"])
    print()
    print_table(
        ["", "mean", "standard deviation"],
        [["pha", found["mean"], found["standard_deviation"]], ["SCRAM", mean, deviation]],
    )
    return int(abs(found["mean"] - mean) > 5 * math.hypot(found["standard_error"], deviation / arguments.trials**0.5))


if __name__ == "__main__":
    sys.exit(main())
