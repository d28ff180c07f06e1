"""Print each package's branch coverage, and fail if one is too low. Usage: by_package.py REPORT.json"""

import json
import sys
from collections import Counter
from pathlib import Path

LEAST = 90  # percent, of a package's branches and of its statements


def main(report: str) -> int:
    """Return the exit status."""
    totals: dict[str, Counter[str]] = {}
    for name, file in json.loads(Path(report).read_text())["files"].items():
        counts = {key: count for key, count in file["summary"].items() if isinstance(count, int)}
        totals.setdefault(Path(name).parent.as_posix(), Counter()).update(counts)
    print(f"{'package':<32}{'branches':>10}{'statements':>12}")
    low = False
    for package, total in sorted(totals.items()):
        pairs = [("covered_branches", "num_branches"), ("covered_lines", "num_statements")]
        branches, statements = (100 * total[some] / total[every] if total[every] else 100 for some, every in pairs)
        is_low = min(branches, statements) < LEAST
        print(f"{package:<32}{branches:>9.1f}%{statements:>11.1f}%{f'  below {LEAST}%' * is_low}")
        low |= is_low
    return int(low)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
