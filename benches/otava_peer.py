"""Print the table of Apache Otava in docs/accuracy.md. `make otava` gives it an environment."""

import csv
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from otava.analysis import compute_change_points

import depthcp

from .nightly import timings

Method = Callable[[np.ndarray], list[int]]
# A series, and the row of its one added step or None.
Trial = tuple[np.ndarray, int | None]

METHODS: dict[str, Method] = {
    "`detect`": lambda times: depthcp.detect(times).change_points.tolist(),
    "Otava": lambda times: [int(own.index) for own in compute_change_points(times.tolist())[0]],
}
_SIMULATED = 270
_PER_HISTORY = 10
# A step is found by a change this many rows from it, or nearer.
_MARGIN = 2


def histories(shared: Path) -> list[np.ndarray]:
    times = defaultdict(list)
    with (shared / "cases" / "benchmark_times.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            times[row["benchmark"]].append(float(row["value"]))
    return list(map(np.array, times.values()))


def cases(real: list[np.ndarray]) -> Iterator[tuple[str, list[Trial]]]:
    random = np.random.default_rng(1)

    def slowed(times: np.ndarray, factor: float) -> Trial:
        row = int(random.integers(20, len(times) - 20))
        return times * np.where(np.arange(len(times)) < row, 1, factor), row

    def simulated(factors: dict[int, float]) -> list[Trial]:
        return [
            (timings(seed, 150, factors), min(factors, default=None)) for seed in range(_SIMULATED)
        ]

    yield "simulated, with no change: any reported", simulated({})
    yield "simulated, a step of 2%: found", simulated({75: 1.02})
    yield "simulated, the last 2 runs 30% slower: found", simulated({148: 1.3})
    repeated = real * _PER_HISTORY
    yield "real, shuffled: any reported", [(random.permutation(own), None) for own in repeated]
    for factor in (1.1, 1.5):
        trials = [slowed(own, factor) for own in repeated]
        yield f"real, with a step of {factor - 1:.0%} added: found", trials


def share(method: Method, trials: list[Trial]) -> float:
    def holds(times: np.ndarray, step: int | None) -> bool:
        return any(step is None or abs(row - step) <= _MARGIN for row in method(times))

    return float(np.mean([holds(*trial) for trial in trials]))


def main() -> None:
    real = histories(Path(os.environ["DEPTHCP_REFERENCE_DIR"]))
    print(f"| histories | {' | '.join(METHODS)} |\n|---|--:|--:|")
    for name, trials in cases(real):
        shares = (f"{share(method, trials):.2f}" for method in METHODS.values())
        print(f"| {name} | {' | '.join(shares)} |", flush=True)
    cells = []
    for method in METHODS.values():
        start = time.process_time()
        count = sum(len(method(times)) for times in real)
        cells.append(f"{count}; {1000 * (time.process_time() - start):.0f}")
    print(f"| real, as they are: changes; processor time in ms | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
