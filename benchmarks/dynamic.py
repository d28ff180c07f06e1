"""pha beside Storm on dynamic fault trees, as whole processes; and the cost of replicas.

usage: python benchmarks/dynamic.py FOLDER    (a folder of Galileo .dft files; needs stormpy)
"""

import json
import sys
import tempfile
from pathlib import Path

from harness import in_turn, pha, print_ratios, print_table

# The time asked about, where 1 would make failure all but certain or all but impossible.
TIMES = {"dftcalc_mcs": 0.1, "ex_cm4": 0.1, "ex_cm_1_1_3_dp_f": 0.1, "ffort_vgs_1": 10000}

# Storm with its default symmetry reduction, and either with or without modules.
STORM = """
import sys, stormpy, stormpy.dft as dft
tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(sys.argv[1]))
settings = dft.DftEnvironment()
settings.analysis_environment.use_modularisation = sys.argv[3] == "modules"
question = stormpy.parse_properties(f'Pmin=? [F<={sys.argv[2]} "failed"]')
print("\\n", dft.analyze_dft(tree, question, environment=settings)[0])
"""

REPLICAS = """
param n = 1
mission 100
type Unit = 1..n
event pump(Unit) ~ exponential(1e-3)
event standby(Unit) ~ exponential(1e-3, dormancy = 0.5)
gate unit(i: Unit) = spare(pump(i), standby(i))
top plant = atleast(1 + n // 140, unit(i) for i in Unit)
"""


def against_storm(folder: Path) -> None:
    """Storm is credited with the faster of its two settings."""
    results, differences = [], []
    for path in sorted(folder.glob("*.dft")):
        time = TIMES.get(path.stem, 1)
        storms = [[sys.executable, "-c", STORM, path, time, setting] for setting in ("modules", "whole")]
        ours, *theirs = in_turn([pha("prob", path, "--time", time, "--json"), *storms], repeats=2)
        storm = min(theirs, key=lambda run: (not run.ok, run.seconds))
        results.append((path.stem, ours, storm))
        if ours.ok and storm.ok:
            values = json.loads(ours.output)["results"][0]["probability"], float(storm.output.split()[-1])
            if abs(values[0] - values[1]) > 1e-6:
                differences.append(f"{path.stem}: pha gives {values[0]:.7g} and Storm {values[1]:.7g}")
    print_ratios("Storm", results)
    print(*differences, sep="\n")


def replicas() -> None:
    counts = [1, 1000, 10**6, 10**9]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "replicas.pft")
        path.write_text(REPLICAS)
        runs = in_turn([pha("prob", path, "--set", f"n={count}") for count in counts])
    rows = [[f"{count:,}", run.seconds, run.seconds / runs[0].seconds] for count, run in zip(counts, runs, strict=True)]
    print_table(["replicas of a spare module", "pha s", "ratio to one"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    against_storm(Path(sys.argv[1]))
    replicas()
