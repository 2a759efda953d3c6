"""Run every method on tied, constant, sorted and two-valued data, under a cap on memory.

Each size is tried with one row more too. Every call must return or raise a ValueError. The calls
that took longest for their rows are printed at the end. It needs Linux.
"""

import argparse
import resource
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import depthcp

# The numbers of rows past which some step of the core changes its way of working.
THRESHOLDS = (19, 47, 192, 499, 2400, 4096, 5000, 14_000, 20_000, 2**16, 2**17, 2**18, 2**20)
# Methods and depths that take more than linear time stop at this many rows.
QUADRATIC_ROWS = 20_001
PATTERNS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "constant": np.zeros_like,
    "two values": lambda z: z > 0,
    "rare counts": lambda z: np.maximum(np.floor(z), 0),
    "rainfall": lambda z: np.maximum(z - 0.8, 0),
    "one spike": lambda z: z == z.max(axis=0),
    "stuck": lambda z: np.concatenate([z[: len(z) // 4], np.ones_like(z[len(z) // 4 :])]),
    "one step": lambda z: np.sort(z > 0, axis=0),
    "alternating": lambda z: np.ones_like(z).cumsum(axis=0) % 2,
    "sorted": lambda z: np.sort(z, axis=0),
    "counter": lambda z: np.ones_like(z).cumsum(axis=0),
}


def _monitor(data: np.ndarray) -> Any:
    return depthcp.Monitor(data).update(data[-5000:])


def _calls(rows: int, columns: int) -> Iterator[tuple[str, Callable[[np.ndarray], Any]]]:
    yield "detect", depthcp.detect
    yield "Monitor", _monitor
    is_short = rows <= QUADRATIC_ROWS
    depth = "spatial" if columns == 1 or is_short else depthcp.Spatial(reference_size=50)
    yield "kw_pelt", partial(depthcp.kw_pelt, depth=depth)
    yield "wbs", partial(depthcp.wbs, depth=depth, intervals=3)
    yield "single_change", partial(depthcp.single_change, depth=depth)
    yield "single spell", partial(depthcp.single_change, depth=depth, alternative="epidemic")
    yield (
        "penalty_path",
        partial(depthcp.penalty_path, depth=depth, penalty_range=(rows / 50, rows)),
    )
    for name in ("mahalanobis", "mcd", "halfspace"):
        if name != "halfspace" or columns == 1 or rows <= QUADRATIC_ROWS // 4:
            yield name, partial(depthcp.depth_ranks, depth=name)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.degenerate", description=__doc__)
    parser.add_argument("rows", nargs="*", type=int, default=[*THRESHOLDS, 10**7])
    parser.add_argument("--columns", nargs="+", type=int, default=[1, 2])
    parser.add_argument("--gigabytes", type=float, default=8)
    options = parser.parse_args()
    cap = int(options.gigabytes * 2**30)
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    warnings.simplefilter("ignore")
    sizes = [size for rows in options.rows for size in (rows, rows + 1)]
    timings = []
    for rows, columns in product(sizes, options.columns):
        noise = np.random.default_rng(0).normal(size=(rows, columns))
        for pattern, make in PATTERNS.items():
            data = make(noise).astype(np.float64)
            for name, call in _calls(rows, columns):
                start = time.perf_counter()
                try:
                    call(data)
                    outcome = "returned"
                except ValueError as error:
                    outcome = f"refused: {error}"
                seconds = time.perf_counter() - start
                line = f"{name}, {pattern}, {rows:,} x {columns}: {outcome} in {seconds:.2f} s"
                timings.append((seconds / max(rows, 10**5), line))
                print(line, flush=True)
    print("\nSlowest:", *(line for _, line in sorted(timings, reverse=True)[:10]), sep="\n")


if __name__ == "__main__":
    main()
