"""The search for explanations with its sorted frontier, beside the same search with a heap.

    python benchmarks/frontier.py [MODEL ...]

Only the search is timed, in CPU seconds, over the same steps, and with memory to spare: a heap cannot drop its far
end. The two take turns, and the median of their ratios counts. The sorted frontier may cost at most 20% more.
"""

import argparse
import gc
import heapq
import math
import sys
import time
from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from statistics import median
from unittest.mock import patch

from harness import print_table
from theory_families import FAMILIES

import pha
from pha.budget import Budget
from pha.engines.search import explanations
from pha.engines.search.deepening import Deepening
from pha.engines.search.frontier import Frontier
from pha.formats.theory.library import program_of
from pha.formats.theory.reader import read_theory
from pha.logic.grounder import Grounder
from pha.logic.questions import query_instances
from pha.logic.theory import Query

THEORIES = Path(__file__).parent.parent / "theories"
TARGET = 1.2


class HeapFrontier:
    """As much of a `Frontier` as a search uses when its memory is not full."""

    def __init__(self, ceiling: int) -> None:
        self.ceiling = ceiling
        self._entries: list[tuple[int, int, object]] = []
        self._ages = count(0, -1)

    def __len__(self) -> int:
        return len(self._entries)

    def push(self, bound: int, item: object) -> None:
        heapq.heappush(self._entries, (bound, next(self._ages), item))

    def pop(self) -> tuple[int, object]:
        bound, _, item = heapq.heappop(self._entries)
        return bound, item


def theories(paths: list[Path]) -> Iterator[tuple[str, str]]:
    for path in paths:
        yield path.stem, pha.load(path).convert("theory1")
    if not paths:
        yield "multiprocessor n=30", pha.load(THEORIES / "multiprocessor.pft", n=30, k=20).convert("theory1")
        yield "multiprocessor n=6, Conversion 2", pha.load(THEORIES / "multiprocessor.pft", n=6, k=4).convert("theory2")
        yield "plc, Conversion 2", pha.load(THEORIES / "plc.pft").convert("theory2")
        for name in ("mesh", "contagion", "knapsack"):
            family, size = FAMILIES[name]
            yield name, "\n".join(family(size))


def timed(text: str, frontier: type, steps: int) -> tuple[float, list[object]]:
    """Return the seconds that some steps take on a theory's last query, and what each of them found."""
    program, budget = program_of(read_theory(text, "")), Budget()
    query = [statement for statement in program.theory.statements if isinstance(statement, Query)][-1]
    *_, asked = query_instances(query, Grounder(program, budget))
    goals = next(Deepening(program, (), budget).stages(asked.goal))
    with patch.object(explanations, "Frontier", frontier):
        search = explanations.ExplanationSearch(goals.formulas, goals.query)
    gc.collect()
    start = time.process_time()
    found: list[object] = list(islice(search.run(), steps))
    return time.process_time() - start, found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="*", type=Path)
    parser.add_argument("--steps", type=int, default=10_000)
    parser.add_argument("--repeats", type=int, default=7)
    options = parser.parse_args()
    rows, ratios = [], []
    for name, text in theories(options.models):
        pairs = []
        for _ in range(options.repeats):
            (first, found), (second, same) = (timed(text, kind, options.steps) for kind in (Frontier, HeapFrontier))
            if found != same:
                sys.exit(f"The two frontiers differ on {name}.")
            pairs.append((first, second))
        ours, heap = map(median, zip(*pairs, strict=True))
        ratios.append(median(first / second for first, second in pairs))
        rows.append([name, len(found), len(found) - found.count(None), ours, heap, ratios[-1]])
    print_table(["model", "steps", "explanations", "sorted s", "heap s", "ratio"], rows)
    print(f"\nGeometric mean {math.prod(ratios) ** (1 / len(ratios)):.2f}, worst {max(ratios):.2f}; target {TARGET}.")
    return max(ratios) > TARGET


if __name__ == "__main__":
    sys.exit(main())
