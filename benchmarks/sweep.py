"""Sweeps of 10,000 points on the multiprocessor, each as a whole process. The target is 10 s."""

import tempfile
from pathlib import Path

from harness import pha, print_table, run

MODEL = Path(__file__).resolve().parent.parent / "theories" / "multiprocessor.pft"
TARGET_SECONDS = 10
GRIDS = {
    "100 sizes x 100 times": "--over n=3..102 --time 200:20000:200",
    "1,000 sizes x 10 disks": "--over n=3..1002 --over disks=1..10",
    "10,000 thresholds of 10^6": "--set n=1000000 --over k=688001..698000",
}


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "sweep.csv"
        for name, grid in GRIDS.items():
            for jobs in (1, 2):
                result = run(pha("sweep", MODEL, *grid.split(), "--jobs", jobs, "-o", output, "--overwrite"), 300)
                assert result.ok, result.errors
                assert output.read_text().count(",exact,") == 10_000
                rows.append([name, jobs, result.seconds, "yes" if result.seconds <= TARGET_SECONDS else "NO"])
    print_table(["grid", "jobs", "seconds", f"within {TARGET_SECONDS} s"], rows)


if __name__ == "__main__":
    main()
