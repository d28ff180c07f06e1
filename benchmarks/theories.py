"""Theories beside ProbLog 2.3 with PySDD, as whole processes, with the answers compared.

    python benchmarks/theories.py [FOLDER]

FOLDER holds programs named FAMILY_SIZE.pl, of which the largest of each family is run. Without it, the programs
are those of theory_families.py. Last comes the time to read 2,000 and 20,000 clauses.
"""

import argparse
import json
import math
import re
import sys
import tempfile
from pathlib import Path

from harness import Run, in_turn, pha, print_ratios, print_table
from theory_families import FAMILIES

PROBLOG = Path(sys.executable).with_name("problog")


def largest_of_each_family(folder: Path) -> list[Path]:
    sized = [(m[1], int(m[2]), path) for path in folder.glob("*.pl") if (m := re.fullmatch(r"(.+)_(\d+)", path.stem))]
    return list({family: path for family, _, path in sorted(sized)}.values())


def generate(folder: Path) -> Path:
    for name, (family, size) in FAMILIES.items():
        (folder / f"{name}_{size}.pl").write_text("\n".join(family(size)) + "\n")
    return folder


def agree(ours: Run, theirs: Run) -> bool:
    """ProbLog prints eight digits."""
    found = {row["query"]: row["probability"] for row in json.loads(ours.output)["results"]}
    rows = (line.rpartition(":") for line in theirs.output.splitlines())
    expected = {query.replace(" ", ""): float(value) for query, _, value in rows}
    return all(
        math.isclose(found.get(query) or 0, value, rel_tol=1e-6, abs_tol=1e-12) for query, value in expected.items()
    )


def reading(folder: Path, repeats: int) -> None:
    rows = []
    for count in (2_000, 20_000):
        path = folder / f"{count}.pl"
        clauses = (f"0.1::p{i}(X,a) :- q(X,{i}), \\+ r(f(X),Y), Y > 2.\n" for i in range(count - 1))
        path.write_text("".join(clauses) + "0.5::a.\n")
        rows.append([count, in_turn([pha("prob", path, "--query", "a")], repeats)[0].seconds])
    print_table(["clauses", "pha s"], rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--timeout", type=float, default=60)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        results = []
        for path in largest_of_each_family(options.folder or generate(Path(scratch))):
            commands = [pha("prob", path, "--json"), [PROBLOG, path, "-k", "sdd"]]
            ours, theirs = in_turn(commands, options.repeats, options.timeout)
            results.append((path.stem, ours, theirs))
        print_ratios("ProbLog", results)
        wrong = [name for name, ours, theirs in results if not ours.ok or (theirs.ok and not agree(ours, theirs))]
        print(f"The answers differ on: {', '.join(wrong)}.\n" if wrong else "The answers agree.\n")
        reading(Path(scratch), options.repeats)
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())
