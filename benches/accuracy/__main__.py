"""Print every simulated case, some of which are in docs/accuracy.md, and then the misses."""

import argparse
import math
import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from . import held_out
from .case import Case, Range
from .cases import cases
from .measure import Figure, measure, pooled


def _target(target: Range | None) -> str:
    if target is None:
        return ""
    low, high = target
    return f"≤ {high}" if low <= 0 else f"≥ {low}" if high >= 1 else f"{low} to {high}"


def _rows(every: list[Case], options: argparse.Namespace) -> Iterator[tuple[str, int, Figure]]:
    """Each figure with its series and runs. A group has its mean if all of its cases were run."""
    sizes, members = Counter(case.group for case in every), defaultdict(list)
    with ProcessPoolExecutor(options.processes) as pool:
        for case in every:
            if not re.search(options.pattern, case.name):
                continue
            first, runs = options.seed * 10**6, math.ceil(case.runs * options.runs)
            apply = partial(pool.map, chunksize=1 + runs // 40)
            figures = measure(case, range(first, first + runs), apply)
            yield from ((case.name, runs, figure) for figure in figures)
            if group := case.group:
                members[group] += [own for own in figures if own.measure == group.measure]
                if len(members[group]) == sizes[group]:
                    mean = pooled(members[group], group.target)
                    yield f"**{group.name}: mean**", runs * sizes[group], mean


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.accuracy", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="only the cases that match")
    parser.add_argument("--runs", type=float, default=1.0, help="a factor on the number of runs")
    parser.add_argument("--seed", type=int, default=0, help="picks a separate set of series")
    parser.add_argument("--held-out", action="store_true", help="the kinds kept out of tuning")
    parser.add_argument("--processes", type=int, help="by default, one for each processor")
    options = parser.parse_args()
    shared = os.environ.get("DEPTHCP_REFERENCE_DIR")
    if not shared:
        print("DEPTHCP_REFERENCE_DIR is not set, so the real files are left out.\n")
    every = list(held_out.cases()) if options.held_out else cases(Path(shared) if shared else None)
    print("| series | runs | measure | mean ± standard error | target |\n|---|--:|---|--:|--:|")
    misses = []
    for name, runs, figure in _rows(every, options):
        value, target = f"{figure.mean:.3f} ± {figure.error:.3f}", _target(figure.target)
        verdict = "" if figure.meets() else ", missed"
        print(f"| {name} | {runs:,} | {figure.measure} | {value} | {target}{verdict} |", flush=True)
        if not figure.meets():
            misses.append(f"{name}: {figure.measure} {value}, for {target}")
    print(f"\nTargets missed: {len(misses)}", *misses, sep="\n")


if __name__ == "__main__":
    main()
