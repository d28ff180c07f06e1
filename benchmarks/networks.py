"""A posterior on each BIF network of a folder, beside pyAgrum, both as whole processes.

usage: python benchmarks/networks.py FOLDER
"""

import json
import math
import sys
import tempfile
from pathlib import Path

from harness import in_turn, pha, print_ratios

from pha.formats.networks.bif.reader import read_bif

# pyAgrum's reader rejects some of bnlearn's state names, so it gets the same network under plain ones.
PEER = """
import sys, pyagrum
network = pyagrum.loadBN(sys.argv[1])
inference = pyagrum.LazyPropagation(network)
inference.setEvidence({name: 0 for name in sys.argv[3:]})
inference.setTargets({sys.argv[2]})
print(inference.posterior(sys.argv[2])[0])
"""


def main(folder: Path, scratch: Path) -> None:
    results = []
    for path in sorted(folder.glob("*.bif")):
        nodes = read_bif(path.read_text(), str(path)).nodes
        query, seen = nodes[0], nodes[-2:]
        goals = [f"--given={node.name}={node.states[0]}" for node in seen]
        ours = pha("prob", path, f"--query={query.name}={query.states[0]}", *goals, "--json")
        theirs = [sys.executable, "-c", PEER, path, query.name, *(node.name for node in seen)]
        if not in_turn([theirs], 1)[0].ok:
            theirs[3] = scratch / path.name
            in_turn([pha("convert", path, "--to", "bif", "-o", theirs[3])], 1)
        mine, peer = in_turn([ours, theirs], repeats=5)
        if not math.isclose(json.loads(mine.output)["results"][0]["probability"], float(peer.output), rel_tol=1e-5):
            sys.exit(f"{path.name}: the posteriors differ: {mine.output} {peer.output}")
        results.append((path.stem, mine, peer))
    print_ratios("pyAgrum", results)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
