"""Time the lifted engine against its targets, and plot time against the number of replicas for the four engines.

python benchmarks/lifted.py [PLOT.png]
"""

import json
import sys
import tempfile
import time
from pathlib import Path

from harness import Command, in_turn, pha, print_table, run

from pha import load
from pha.report.curves import Curve
from pha.report.plots import check_plot, plot_curves

MODEL = Path(__file__).resolve().parent.parent / "theories" / "multiprocessor.pft"
ENGINES = ("search", "bn", "diagram", "lifted")
SIZES = (3, 6, 10, 30, 100, 300, 1000, 3000, *(10**power for power in range(4, 10)))
PATIENCE = 20  # seconds
DESIGNS = {
    "a ring of 10^9": """
        param n = 1000000000
        type Node = 1..n
        event node(Node) ~ 1e-3
        top cut = any(node(i) and node(i % n + 1) and node((i + 1) % n + 1) for i in Node)
    """,
    "10^6 replicas in racks": """
        mission 100
        type Server = 1..1000000
        type Rack = 1..50000
        event switch(Rack) ~ exponential(1e-4)
        event server(Server) ~ exponential(9e-4)
        top down = atleast(100001, server(i) or switch((i - 1) // 20 + 1) for i in Server)
    """,
    "100,000 unlike replicas": """
        mission 100
        type Unit = 1..100000
        event unit(i: Unit) ~ exponential(7e-4 * (1 + i / 100000))
        top down = atleast(10001, unit(i) for i in Unit)
    """,
}


def needed(n: int) -> int:
    """About as many subsystems as survive the mission, which is the hardest threshold for every engine."""
    return round(0.69324 * n)


def probability(n: int, engine: str) -> Command:
    sizes = "--set", f"n={n}", "--set", f"k={needed(n)}"
    return pha("prob", MODEL, *sizes, "--engine", engine, "--seconds", PATIENCE, "--json")


def solving(n: int) -> float:
    """Return the least seconds that one new point takes within a running process."""
    model, best = load(MODEL), float("inf")
    for _ in range(200):
        start = time.perf_counter()
        model.with_params(n=n, k=needed(n)).probability(engine="lifted")
        best = min(best, time.perf_counter() - start)
    return best


def targets() -> None:
    cut_sets = pha("cutsets", MODEL, "--parametric", "--all", "--set", "n=100000", "--set", "k=99998")
    analysis = pha("analyze", MODEL, "--set", f"n={10**9}", "--set", f"k={needed(10**9)}")
    runs = in_turn([probability(1000, "lifted"), probability(10**9, "lifted"), cut_sets, analysis], repeats=5)
    if failed := next((each for each in runs if not each.ok), None):
        sys.exit(failed.errors)
    thousand, billion, classes, everything = (each.seconds for each in runs)
    rows = [
        ("10^9 subsystems, whole process, s", billion, 1),
        ("10^9 against 1,000, whole process", billion / thousand, 2),
        ("10^9 against 1,000, solving alone", solving(10**9) / solving(1000), 2),
        ("parametric cut sets for n = 100,000, k = 99,998, s", classes, 1),
        ("analyze for 10^9 subsystems, s", everything, 1),
    ]
    print_table(["measure", "value", "at most", "met"], [(*row, "yes" if row[1] <= row[2] else "NO") for row in rows])


def designs() -> None:
    """Time the designs that are not plainly replicated, each as a whole process."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / f"{number}.pft" for number in range(len(DESIGNS))]
        for path, text in zip(paths, DESIGNS.values(), strict=True):
            path.write_text(text)
        runs = in_turn([pha("prob", path, "--json") for path in paths], repeats=5)
    if failed := next((each for each in runs if not each.ok), None):
        sys.exit(failed.errors)
    rows = [
        (name, each.seconds, 2, "yes" if each.seconds <= 2 else "NO") for name, each in zip(DESIGNS, runs, strict=True)
    ]
    print_table(["design", "seconds", "at most", "met"], rows)


def exact_times(engine: str) -> dict[int, float]:
    """Return the seconds for each size, up to the first that gets no exact answer."""
    seconds = {}
    for n in SIZES:
        done = run(probability(n, engine), 2 * PATIENCE)
        if not done.ok or json.loads(done.output)["results"][0]["probability"] is None:
            break
        seconds[n] = done.seconds
    return seconds


def main() -> None:
    plot = sys.argv[1] if sys.argv[1:] else None
    if plot:
        check_plot(plot)
    targets()
    print()
    designs()
    times = {engine: exact_times(engine) for engine in ENGINES}
    print(f"\nSeconds for an exact probability, as a whole process; blank if there was none in {PATIENCE} s.\n")
    print_table(["n", *ENGINES], [[f"{n:,}", *(times[engine].get(n, "") for engine in ENGINES)] for n in SIZES])
    if plot:
        curves = [Curve(engine, list(seconds), list(seconds.values())) for engine, seconds in times.items()]
        title = "Time for the multiprocessor's exact probability"
        plot_curves(curves, plot, x_label="subsystems", y_label="seconds", title=title, log_x=True, log_y=True)


if __name__ == "__main__":
    main()
