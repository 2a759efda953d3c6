"""Draw time against length, for `detect` and its peers: ``python -m benches.speed.scaling OUT``."""

import argparse
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import depthcp

from .data import KINDS, RIVALS, sample

LENGTHS = np.geomspace(100, 1e6, 17).round().astype(int).tolist()
# A method gets no longer series once one has taken this many seconds.
PATIENCE = 4
# Each point is the median of this many series, or of as many as fit in `PATIENCE`.
SERIES = 9


def curve(method: Callable[..., Any], shape: Callable[..., Any]) -> Iterator[float]:
    method(shape(sample(200)))
    for n_rows in LENGTHS:
        times: list[float] = []
        while len(times) < SERIES and sum(times) < PATIENCE:
            data = shape(sample(n_rows, seed=len(times)))
            start = time.perf_counter()
            method(data)
            times.append(time.perf_counter() - start)
        yield statistics.median(times)
        if min(times) > PATIENCE:
            return


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.speed.scaling", description=__doc__)
    parser.add_argument("output", help="the picture's file")
    output = parser.parse_args().output
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    ax = figure.add_subplot(
        xscale="log", yscale="log", xlabel="rows of 5 columns", ylabel="seconds"
    )
    for name, rival in RIVALS.items():
        times = list(curve(rival, KINDS["independent"]))
        ax.plot(LENGTHS[: len(times)], times, ".--", linewidth=1, label=name)
    for (kind, shape), style in zip(KINDS.items(), ["-", "-.", ":"], strict=True):
        times = list(curve(depthcp.detect, shape))
        ax.plot(LENGTHS[: len(times)], times, style, color="black", label=f"detect, {kind}")
    ax.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(output, dpi=110)


if __name__ == "__main__":
    main()
