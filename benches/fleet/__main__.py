"""Print the tables of fleets in docs/accuracy.md."""

import argparse
import math

import numpy as np

import depthcp

from ..accuracy.kinds import STEADY
from .measures import CASES

_LEVELS = (1e-2, 1e-3, 1e-4, 1e-5)


def _fleets(seed: int, runs: float) -> None:
    print("| fleet | runs | measure | mean ± standard error |\n|---|--:|---|--:|")
    for case in CASES:
        count = max(2, math.ceil(case.fleets * runs))
        figures = np.array([case.measure(np.random.default_rng([seed, k])) for k in range(count)])
        for (name, (low, high)), own in zip(case.targets.items(), figures.T, strict=True):
            value = f"{own.mean():.3f} ± {own.std(ddof=1) / math.sqrt(count):.3f}"
            verdict = "" if low <= own.mean() <= high else ", missed"
            print(f"| {case.name} | {count} | {name} | {value}{verdict} |", flush=True)


def _heading(series: int) -> None:
    print(f"| of {series:,} unchanged series, p at most |", *(f"{x:g} |" for x in _LEVELS))
    print("|---|" + "--:|" * len(_LEVELS))
    print("| allowed |", *(f"{level * series:,.6g} |" for level in _LEVELS))


def _row(name: str, pvalues: np.ndarray) -> None:
    print(f"| {name} |", *(f"{(pvalues <= x).sum():,} |" for x in _LEVELS), flush=True)


def _tails(seed: int, runs: float) -> None:
    seeds = range(seed * 10**6, seed * 10**6 + math.ceil(1e5 * runs))
    _heading(len(seeds))
    for name, kind in STEADY.items():
        batch = depthcp.detect_many(kind(np.random.default_rng(own), 1000) for own in seeds)
        _row(name, batch._pvalues)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.fleet", description=__doc__)
    parser.add_argument("--tails", action="store_true", help="how often each p-value is reached")
    parser.add_argument("--runs", type=float, default=1.0, help="a factor on the number of runs")
    parser.add_argument("--seed", type=int, default=0, help="picks a separate set of series")
    options = parser.parse_args()
    if options.tails:
        _tails(options.seed, options.runs)
    else:
        _fleets(options.seed, options.runs)


if __name__ == "__main__":
    main()
