"""Top-event probabilities by pha and by SCRAM, as whole processes, on a folder of Open-PSA models.

python benchmarks/against_scram.py FOLDER_OR_FILE... [--timeout 40] [--repeats 5] [--redraw SEED]

Many published trees give all their events one probability. `--redraw` replaces each with a draw that is log-uniform
between 1e-5 and 0.1.
"""

import argparse
import json
import math
import random
import re
import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from harness import Run, in_turn, pha, print_ratios

SCRAM = ["scram", "--bdd", "--probability", "true", "-l", "1"]
SCRAM_PRECISION = 2e-5  # it prints six digits


def disagreements(ours: Run, theirs: Run) -> list[str]:
    """Compare each top event and sequence that both name. SCRAM's value must lie within our bounds."""
    report = ElementTree.fromstring(theirs.output)
    expected = {row.get("name"): row.get("probability") for row in report.iter("sum-of-products")}
    expected |= {row.get("name"): row.get("value") for row in report.iter("sequence")}
    rows = [(row, expected.get(row["query"])) for row in json.loads(ours.output)["results"]]
    compared = [(row, float(value)) for row, value in rows if value is not None]
    if not compared:
        return ["no result in common"]
    return [
        f"{row['query']}: pha [{row['lower']}, {row['upper']}], SCRAM {value}"
        for row, value in compared
        if not math.isclose(value, min(max(value, row["lower"]), row["upper"]), rel_tol=SCRAM_PRECISION, abs_tol=1e-15)
    ]


def redrawn(model: Path, seed: int, folder: Path) -> Path:
    """Copy a model whose only floats are its events' probabilities. The draws depend on the seed and its name."""
    draw, copy = random.Random(f"{seed} {model.stem}"), folder / model.name
    copy.write_text(
        re.sub(r"<float [^>]*/>", lambda _: f'<float value="{10 ** draw.uniform(-5, -1)}"/>', model.read_text())
    )
    return copy


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--timeout", type=float, default=40, help="seconds for one run; pha is given three quarters")
    parser.add_argument("--repeats", type=int, default=5, help="the fastest of this many runs counts")
    parser.add_argument("--redraw", type=int, metavar="SEED", help="draw the probabilities anew")
    parser.add_argument("--digits", type=int, default=6, help="for pha; 6 is what its tables ask for, and 9 its JSON")
    arguments = parser.parse_args()
    if not shutil.which("scram"):
        sys.exit("scram is not on the PATH")

    results, remarks, failed = [], [], False
    for model in (file for path in arguments.paths for file in (sorted(path.glob("*.xml")) or [path])):
        with tempfile.TemporaryDirectory() as scratch:
            file = model if arguments.redraw is None else redrawn(model, arguments.redraw, Path(scratch))
            command = pha("prob", file, "--json", "--digits", arguments.digits, "--seconds", arguments.timeout * 0.75)
            ours, theirs = in_turn([command, [*SCRAM, file]], arguments.repeats, arguments.timeout)
        results.append((model.stem, ours, theirs))
        faults = [ours.errors or "pha timed out"] if not ours.ok else disagreements(ours, theirs) if theirs.ok else []
        remarks += [f"{model.stem}: WRONG: {fault}" for fault in faults]
        failed |= bool(faults)
        if ours.ok and not theirs.ok:
            remarks.append(f"{model.stem}: {exactness(json.loads(ours.output)['results'])}")
    print_ratios("SCRAM", results)
    print(*remarks, sep="\n")
    return failed


def exactness(rows: list[dict]) -> str:
    bounded = [
        f"{row['query']} in [{row['lower']:.6g}, {row['upper']:.6g}]" for row in rows if row["probability"] is None
    ]
    return "; ".join([f"{len(rows) - len(bounded)} of {len(rows)} exact or certified", *bounded])


if __name__ == "__main__":
    sys.exit(main())
