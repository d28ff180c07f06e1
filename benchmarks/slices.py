"""Time-sliced trees: the two targets, the growth with the number of slices, and pyAgrum on the unrolled network.

Run with `python benchmarks/slices.py`.
"""

import json
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from harness import in_turn, pha, print_ratios, print_table, run

THEORIES = Path(__file__).resolve().parent.parent / "theories"
PYAGRUM = """
import sys, pyagrum
inference = pyagrum.VariableElimination(pyagrum.loadBN(sys.argv[1]))
print(inference.posterior("down")[1])
"""


def coupled(folder: Path, size: int, *, ageing: bool) -> Path:
    """Write a tree in which every failure adds to every hazard, and no two components are alike."""
    load = " + ".join(f"was(unit({n}))" for n in range(1, size + 1))
    path = folder / f"coupled_{size}{'_ageing' * ageing}.pft"
    path.write_text(
        f"step 1\ntype Unit = 1..{size}\n"
        f"event unit(i: Unit) ~ hazard(1e-5 * (10 + i{' + time / 100' * ageing}) * (1 + {load}))\n"
        f"top down = atleast({size // 3 + 1}, unit(i) for i in Unit)\n"
    )
    return path


def question(model: Path, slices: int) -> list[str | Path | int | float]:
    return [*pha("prob", model, "--time", slices, "--engine", "chain", "--json")]


def targets(folder: Path) -> None:
    cases = [
        (THEORIES / "server_stressed.pft", 100_000, 2.0),
        (THEORIES / "server_stressed.pft", 1_000_000, None),
        (THEORIES / "server_stressed.pft", 10_000_000, None),
        (coupled(folder, 2, ageing=True), 100_000, None),
        (coupled(folder, 2, ageing=True), 1_000_000, None),
        (coupled(folder, 12, ageing=False), 1_000, 10.0),
        (coupled(folder, 12, ageing=True), 100, None),
        (coupled(folder, 12, ageing=True), 1_000, 10.0),
    ]
    runs = in_turn([question(model, slices) for model, slices, _ in cases], repeats=2)
    print_table(
        ["model", "slices", "seconds", "target", "MB"],
        [
            [
                model.stem,
                f"{slices:,}",
                result.seconds if result.ok else "failed",
                target or "",
                round(result.megabytes),
            ]
            for (model, slices, target), result in zip(cases, runs, strict=True)
        ],
    )


def against_pyagrum(folder: Path) -> None:
    results = []
    for size, slices in ((2, 1_000), (6, 100)):
        model, network = coupled(folder, size, ageing=True), folder / "unrolled.bif"
        run(pha("convert", model, "--to", "bif", "--time", slices, "-o", network))
        ours, theirs = in_turn([question(model, slices), [sys.executable, "-c", PYAGRUM, network]], repeats=2)
        if ours.ok and theirs.ok:  # pyAgrum reads single precision
            assert abs(json.loads(ours.output)["results"][0]["probability"] / float(theirs.output) - 1) < 1e-3
        results.append((f"{size} coupled, {slices:,} slices", ours, theirs))
    print_ratios("pyAgrum", results)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        targets(Path(scratch))
        if find_spec("pyagrum"):
            print()
            against_pyagrum(Path(scratch))
