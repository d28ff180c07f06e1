"""What cut sets, importance factors and time grids cost on a folder of Open-PSA fault trees.

python benchmarks/kernel_targets.py FOLDER [--seconds 15]

Models whose exact probability takes longer than `--seconds` are left out.
"""

import argparse
import json
import time
from collections.abc import Callable
from pathlib import Path

import numpy
from harness import in_turn, pha, print_table, run

from pha.budget import Budget
from pha.circuit.grounding import Weights
from pha.engines.diagram.compiled import Compiled, compile_circuit
from pha.subjects.loading import load_files

LARGE = 1_000_000  # nodes
TIMES = 1000


def fastest(job: Callable[[], object], repeats: int) -> float:
    def seconds() -> float:
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return min(seconds() for _ in range(repeats))


def commands(models: list[Path]) -> None:
    rows = []
    for model in models:
        asked = [["prob"], ["importance"], ["cutsets", "--top", 100]]
        probability, importance, cut_sets = in_turn([pha(*words, model, "--json") for words in asked])
        count = json.loads(cut_sets.output)["count"]
        ratio = importance.seconds / probability.seconds
        rows.append([model.stem, probability.seconds, importance.seconds, ratio, cut_sets.seconds, count])
    print_table(["model", "probability s", "importance s", "ratio", "cut sets s", "cut sets"], rows)
    probability, importance, cut_sets = (sum(row[column] for row in rows) for column in (1, 2, 4))
    print(f"\nCut-set count and top 100: {cut_sets:.1f} s in all.")
    print(
        f"Importance: {importance / probability:.2f} times the probability; at worst {max(r[3] for r in rows):.2f}.\n"
    )


def grid_row(compiled: Compiled, weights: Weights) -> list[object]:
    """Time one evaluation, and a grid on which every event ages exponentially."""
    ages = numpy.linspace(0.01, 2, TIMES)
    grid = [(working**ages, 1 - working**ages) for working, _ in weights]
    one, many = fastest(lambda: compiled.evaluate(weights), 7), fastest(lambda: compiled.evaluate_batch(grid), 3)
    return [compiled.diagram.size, one, many, many / one]


def grids(models: list[Path]) -> None:
    rows = []
    for model in models:
        subject = load_files([str(model)], {})
        grounding = subject.pose((), (), Budget()).ground(Budget())
        compiled = compile_circuit(grounding.circuit, [grounding.queries[0].literal], Budget())
        if compiled.diagram.size >= LARGE:
            rows.append([model.stem, *grid_row(compiled, grounding.weights(subject.mission))])
    print_table(["model", "nodes", "one time s", f"{TIMES} times s", "ratio"], rows)


def is_solved(model: Path, seconds: float) -> bool:
    result = run(pha("prob", model, "--json", "--seconds", seconds))
    rows = json.loads(result.output)["results"] if result.ok else []
    return len(rows) == 1 and rows[0]["probability"] is not None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seconds", type=float, default=15)
    arguments = parser.parse_args()
    models = [model for model in sorted(arguments.folder.glob("*.xml")) if is_solved(model, arguments.seconds)]
    commands(models)
    grids(models)


if __name__ == "__main__":
    main()
