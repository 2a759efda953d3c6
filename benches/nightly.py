"""Print the table of benchmark timings in docs/accuracy.md. They have 1% of t5 noise."""

import argparse
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import depthcp


class Case(NamedTuple):
    name: str
    measure: str
    target: tuple[float, float]
    n_rows: int
    factors: dict[int, float]
    """By which the time changes at each of these rows."""
    holds: Callable[[list[depthcp.Event]], bool]
    """Of the main events."""
    options: dict[str, Any]


def timings(seed: int, n_rows: int, factors: dict[int, float]) -> np.ndarray:
    noise = np.random.default_rng(seed).standard_t(5, n_rows)
    times = 100 * (1 + 0.01 * noise)
    for row, factor in factors.items():
        times[row:] *= factor
    return times


def _provisional(rows: int) -> Case:
    def holds(events: list[depthcp.Event]) -> bool:
        return [(own.position, own.provisional) for own in events] == [(150 - rows, True)]

    name = f"the last {rows} of 150 runs are 30% slower"
    return Case(name, "one provisional event", (0.9, 1), 150, {150 - rows: 1.3}, holds, {})


def _at(*rows: int, within: int = 0) -> Callable[[list[depthcp.Event]], bool]:
    def holds(events: list[depthcp.Event]) -> bool:
        found = [own.position for own in events if not own.provisional]
        return len(events) == len(found) == len(rows) and np.allclose(found, rows, 0, within)

    return holds


def _any_provisional(events: list[depthcp.Event]) -> bool:
    return any(own.provisional for own in events)


CASES = [
    _provisional(2),
    _provisional(4),
    Case("the last 5 are", "one ordinary event", (0.9, 1), 150, {145: 1.3}, _at(145), {}),
    Case("no change", "a provisional event", (0, 0.02), 150, {}, _any_provisional, {}),
    Case(
        "one slow run, then 20 usual ones",
        "no main event",
        (0.9, 1),
        150,
        {129: 1.3, 130: 1 / 1.3},
        _at(),
        {},
    ),
    Case(
        "steps of 30% three runs apart",
        "both at their rows",
        (0.85, 1),
        150,
        {75: 1.3, 78: 1.3},
        _at(75, 78),
        {},
    ),
    Case(
        "the same, but the second is back",
        "both at their rows",
        (0.85, 1),
        150,
        {75: 1.3, 78: 1 / 1.3},
        _at(75, 78),
        {},
    ),
    Case(
        "steps of 2% and 10%, `min_step=0.05`",
        "the second alone",
        (0.9, 1),
        300,
        {100: 1.02, 200: 1.1},
        _at(200, within=2),
        {"min_step": 0.05},
    ),
    Case(
        "a known threefold step, and one of 3% 150 runs later",
        "the second alone",
        (0.9, 1),
        400,
        {100: 3, 250: 1.03},
        _at(250, within=5),
        {"known": 100},
    ),
]


def share(case: Case, seeds: range) -> float:
    series = [timings(seed, case.n_rows, case.factors) for seed in seeds]
    results = depthcp.detect_many(series, **case.options)
    return float(np.mean([case.holds([e for e in own.events if e.main]) for own in results]))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.nightly", description=__doc__)
    parser.add_argument("--runs", type=int, default=2000, help="the series for each case")
    parser.add_argument("--seed", type=int, default=0, help="picks a separate set of series")
    options = parser.parse_args()
    first = options.seed * 10**6
    print("| timings | measure | share ± standard error |\n|---|---|--:|")
    for case in CASES:
        value = share(case, range(first, first + options.runs))
        error = math.sqrt(value * (1 - value) / options.runs)
        verdict = "" if case.target[0] <= value <= case.target[1] else ", missed"
        print(f"| {case.name} | {case.measure} | {value:.3f} ± {error:.3f}{verdict} |")


if __name__ == "__main__":
    main()
