"""K2 on logs of 50 columns and several lengths, beside pyAgrum's K2, both as whole processes.

usage: python benchmarks/learning.py
"""

import json
import random
import sys
import tempfile
from itertools import product
from pathlib import Path

from harness import in_turn, pha, print_ratios, print_table, run

COLUMNS, MAX_PARENTS = 50, 3
ROWS = (400_000, 200_000, 100_000)  # the last is the one compared
PATIENCE = 150  # seconds

PEER = f"""
import sys, pyagrum
learner = pyagrum.BNLearner(sys.argv[1])
learner.useK2(list(range({COLUMNS})))
learner.useScoreK2()
learner.setMaxIndegree({MAX_PARENTS})
print(learner.learnBN().sizeArcs())
"""


def known_network() -> str:
    """Each component is likelier to fail for each of its parents that has."""
    chance = random.Random(0)
    lines = [f"variable c{place} {{ type discrete [ 2 ] {{ ok, failed }}; }}" for place in range(COLUMNS)]
    for place in range(COLUMNS):
        parents = chance.sample(range(place), min(place, chance.randint(0, MAX_PARENTS)))
        lines.append(f"probability ( {' '.join(f'c{member}' for member in (place, *parents))} ) {{")
        for states in product(["ok", "failed"], repeat=len(parents)):
            failed = 0.1 + 0.25 * states.count("failed")
            lines.append(f"{'(' + ', '.join(states) + ')' if states else 'table'} {1 - failed}, {failed};")
        lines.append("}")
    return "\n".join(lines)


def main(scratch: Path) -> None:
    model, log = scratch / "known.bif", scratch / "log.csv"
    model.write_text(known_network())
    ours = pha("learn", log, "--max-parents", MAX_PARENTS, "--json")
    growth = []
    for rows in ROWS:
        run(pha("sample", model, "--rows", rows, "-o", log))
        (mine,) = in_turn([ours], repeats=2)
        growth.append([f"{rows:,}", mine.seconds, 1e6 * mine.seconds / rows, round(mine.megabytes)])
    print_table(["rows", "pha s", "s per million rows", "pha MB"], growth)
    theirs = run([sys.executable, "-c", PEER, log], timeout=PATIENCE)
    edges = sum(map(len, json.loads(mine.output)["parents"].values()))
    print(f"\nEdges found: {edges} by pha, {theirs.output.strip() or 'none in time'} by pyAgrum.\n")
    print_ratios("pyAgrum", [(f"{COLUMNS} columns, {ROWS[-1]:,} rows", mine, theirs)])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
