"""pha beside Storm on dynamic fault trees, as whole processes; and the cost of replicas and of large modules.

usage: python benchmarks/dynamic.py FOLDER [HARD]

FOLDER holds Galileo .dft files, for which stormpy is needed. HARD holds more that only pha is run on, such as FTPP.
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

LINES = """
param n = 12, m = 1
mission 1000
type Line = 1..n
type Spare = 1..m
event pump(Line) ~ exponential(1e-4)
event valve(Line) ~ exponential(2e-5)
event standby(Spare) ~ exponential(1e-4, dormancy = 0.5)
top dry = atleast(2, spare(pump(i), standby(j) for j in Spare) or valve(i) for i in Line)
"""

WARM_SPARES = """
param n = 20
mission 5
type Spare = 1..n
event unit(Spare) ~ exponential(1, dormancy = 0.5)
top dark = spare(unit(j) for j in Spare)
"""

SUBTREE = """
param n = 24
mission 1000
type Part = 1..n
event part(i: Part) ~ exponential(1e-4 + i * 1e-5)
event guard ~ exponential(1e-4)
top unguarded = pand(guard, any(part(i) and part(i % n + 1) for i in Part))
"""

DESIGNS = [
    *(("lines that share spares", LINES, {"n": n, "m": m}) for n in (2, 8, 9, 12, 13, 40) for m in (1, 10)),
    *(("like warm spares", WARM_SPARES, {"n": n}) for n in (20, 100)),
    *(("a static ring under pand", SUBTREE, {"n": n}) for n in (12, 24, 200)),
]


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


def large_modules(hard: list[Path]) -> None:
    """Designs whose plain chains have up to 2 ** n states, on either side of the sizes at which the method changes."""
    commands = {path.stem: pha("prob", path, "--time", 1, "--json") for path in hard}
    with tempfile.TemporaryDirectory() as scratch:
        for number, (name, text, sizes) in enumerate(DESIGNS):
            path, settings = Path(scratch, f"{number}.pft"), [f"{key}={size}" for key, size in sizes.items()]
            path.write_text(text)
            options = [word for setting in settings for word in ("--set", setting)]
            commands[", ".join([name, *settings])] = pha("prob", path, *options, "--json")
        runs = in_turn(list(commands.values()), repeats=2)
    rows = [[name, run.seconds if run.ok else "no answer"] for name, run in zip(commands, runs, strict=True)]
    print_table(["tree", "pha s"], rows)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    against_storm(Path(sys.argv[1]))
    replicas()
    large_modules([path for folder in sys.argv[2:] for path in sorted(Path(folder).glob("*.dft"))])
