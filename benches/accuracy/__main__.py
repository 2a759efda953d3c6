"""Print every simulated case, some of which are in docs/accuracy.md, and then the misses."""

import argparse
import math
import os
import re
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from .cases import cases
from .measure import Figure, measure


def _target(figure: Figure) -> str:
    low, high = figure.target
    return f"≤ {high}" if low <= 0 else f"≥ {low}" if high >= 1 else f"{low} to {high}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.accuracy", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the cases that match")
    parser.add_argument("--runs", type=float, default=1.0, help="a factor on the number of runs")
    parser.add_argument("--seed", type=int, default=0, help="picks a separate set of series")
    options = parser.parse_args()
    shared = os.environ.get("DEPTHCP_REFERENCE_DIR")
    if not shared:
        print("DEPTHCP_REFERENCE_DIR is not set, so the real files are left out.\n")
    print("| series | runs | measure | mean ± standard error |\n|---|--:|---|--:|")
    misses = []
    with ProcessPoolExecutor() as pool:
        for case in cases(Path(shared) if shared else None):
            if not re.search(options.pattern, case.name):
                continue
            first, runs = options.seed * 10**6, math.ceil(case.runs * options.runs)
            apply = partial(pool.map, chunksize=1 + runs // 40)
            for figure in measure(case, range(first, first + runs), apply):
                value = f"{figure.mean:.3f} ± {figure.error:.3f}"
                cells = [case.name, f"{runs:,}", figure.measure, value]
                print(f"| {' | '.join(cells)} |", flush=True)
                if not figure.meets():
                    misses.append(f"{case.name}: {figure.measure} {value}, for {_target(figure)}")
    print(f"\nTargets missed: {len(misses)}", *misses, sep="\n")


if __name__ == "__main__":
    main()
