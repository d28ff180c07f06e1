"""Large models that are easy to solve, so that their time goes on reading, checking and unfolding.

python benchmarks/reading.py [--events 100000] [--against OTHER_PHA] [--keep FOLDER] [--repeats 3]

Each tree is written both as `.pft` and in Open-PSA MEF. `--against` names another `pha` program, such as a release.
"""

import argparse
import json
import math
import random
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from harness import Run, in_turn, pha, print_ratios, print_table

EVENTS_IN_4_MB = 28_500


class Tree(NamedTuple):
    events: dict[str, tuple[float, bool]]  # a number, and whether it is a rate
    gates: dict[str, tuple[str, list[str]]]  # a kind and the inputs; the last is the top
    labelled: bool


def flat_tree(size: int) -> Tree:
    """One `or` over fixed probabilities."""
    draw = random.Random(1)
    events = {f"e{i}": (round(draw.uniform(1, 9) / size / 10, 12), False) for i in range(size)}
    return Tree(events, {"system": ("or", list(events))}, labelled=False)


def nested_tree(size: int, *, rich: bool) -> Tree:
    """Gates of two to six inputs, a few shared with a neighbour. A `rich` tree has lifetimes and labels."""
    draw = random.Random(2)
    rates = [rich and draw.random() < 0.6 for _ in range(size)]
    events = {f"e{i}": (float(f"{draw.uniform(1, 9):.3f}e-{6 if rate else 2}"), rate) for i, rate in enumerate(rates)}
    gates: dict[str, tuple[str, list[str]]] = {}
    level = list(events)
    while len(level) > 1:
        above, start = [], 0
        while start < len(level):
            end = start + draw.randint(2, 6)
            inputs = level[start : end + (not gates.keys() & level[:1] and draw.random() < 0.1)]
            kind = draw.choices(["or", "and", "atleast"], [4, 4, 2 * (len(inputs) > 2)])[0]
            above.append(f"g{len(gates)}")
            gates[above[-1]], start = (kind, inputs), end
        level = above
    return Tree(events, gates, labelled=rich)


def as_pft(tree: Tree) -> Iterator[str]:
    yield "mission 8760"
    for name, (number, is_rate) in tree.events.items():
        label = f' "Component {name} fails"' * tree.labelled
        yield f"event {name} ~ {f'exponential({number})' if is_rate else number}{label}"
    for place, (name, (kind, inputs)) in enumerate(tree.gates.items(), 1):
        if kind == "atleast":
            formula = f"atleast(2, {', '.join(inputs)})"
        else:
            formula = (
                f" {kind} ".join(inputs) if place % 4 else f"{'any' if kind == 'or' else 'all'}({', '.join(inputs)})"
            )
        label = f' "Subsystem {name} fails"' * tree.labelled
        yield f"{'top' if place == len(tree.gates) else 'gate'} {name} = {formula}{label}"


def as_mef(tree: Tree) -> Iterator[str]:
    yield '<?xml version="1.0"?>\n<opsa-mef>\n<define-fault-tree name="plant">'
    for name, (kind, inputs) in reversed(tree.gates.items()):
        yield f'<define-gate name="{name}">' + f"<label>Subsystem {name} fails</label>" * tree.labelled
        if len(inputs) > 1:
            yield '<atleast min="2">' if kind == "atleast" else f"<{kind}>"
        yield from (f'  <{"gate" if each in tree.gates else "basic-event"} name="{each}"/>' for each in inputs)
        yield f"</{kind}>\n" * (len(inputs) > 1) + "</define-gate>"
    yield "</define-fault-tree>\n<model-data>"
    for name, (number, is_rate) in tree.events.items():
        value = f'<float value="{number}"/>'
        yield f'<define-basic-event name="{name}">' + f"<label>Component {name} fails</label>" * tree.labelled
        yield f"  <exponential>{value}<system-mission-time/></exponential>" if is_rate else f"  {value}"
        yield "</define-basic-event>"
    yield "</model-data>\n</opsa-mef>"


def uncertain_facts(size: int, *, declared: bool) -> Iterator[str]:
    """The query needs every fact."""
    for i, (number, _) in enumerate(flat_tree(size).events.values()):
        yield f"prob broken(c{i}) : {number}." if declared else f"{number}::broken(c{i})."
    yield "down :- broken(X).\nquery(down)."


def table_of_facts(size: int) -> Iterator[str]:
    """The query needs a few rows of a large table."""
    draw = random.Random(3)
    yield from (f"feeds(n{draw.randrange(size // 10)}, n{i}, {draw.randint(1, 99)})." for i in range(size))
    yield "0.01::broken(X).\ndown(Y) :- feeds(Y, X, _), broken(X).\nquery(down(n1))."


def write_models(folder: Path, size: int) -> list[Path]:
    trees = {"flat": flat_tree(size), "nested": nested_tree(size, rich=False), "rich": nested_tree(size, rich=True)}
    models = {f"{name}.pft": as_pft(tree) for name, tree in trees.items()}
    models |= {f"{name}.xml": as_mef(tree) for name, tree in trees.items()}
    models |= {"facts.pl": uncertain_facts(size, declared=False), "declared.pl": uncertain_facts(size, declared=True)}
    models |= {"table.pl": table_of_facts(size), "4mb.xml": as_mef(nested_tree(EVENTS_IN_4_MB, rich=False))}
    for name, lines in models.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    return [folder / name for name in models]


def probability(result: Run) -> float:
    return json.loads(result.output)["results"][0]["lower"] if result.ok else math.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--events", type=int, default=100_000)
    parser.add_argument("--against", type=Path)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        *large, four_megabytes = write_models(folder, options.events)
        programs = [pha(), *([[options.against]] if options.against else [])]
        runs = {p.name: in_turn([[*each, "prob", p, "--json"] for each in programs], options.repeats) for p in large}
        if options.against:
            print_ratios("other", [(name, ours, theirs) for name, (ours, theirs) in runs.items()])
        else:
            rows = [[name, r.seconds if r.ok else "failed", round(r.megabytes)] for name, (r,) in runs.items()]
            print_table(["model", "pha s", "pha MB"], rows)
        if shutil.which("scram"):
            print("\nAgainst `scram --validate`, which only reads:\n")
            ours, theirs = in_turn(
                [pha("prob", four_megabytes), ["scram", "--validate", four_megabytes]], options.repeats
            )
            print_ratios("SCRAM", [(f"{four_megabytes.stat().st_size / 1e6:.1f} MB", ours, theirs)])
    for name, results in runs.items():
        if not math.isclose(probability(results[0]), probability(runs[name.replace(".xml", ".pft")][-1]), rel_tol=1e-6):
            sys.exit(f"the answers for {name} disagree")


if __name__ == "__main__":
    main()
