"""Print the table of other packages in docs/accuracy.md."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from ..study.runner import THREAD_VARIABLES
from .cases import CASES, NOISES
from .measure import HEADER, calibrate_skchange, cells, scores

# Series with no change give a share near 5%, which needs more runs than a mean does.
MORE_ON_NOISE = 4


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.peers", description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="series for each F1 and calibration")
    parser.add_argument("--seed", type=int, default=0, help="picks a separate set of series")
    options = parser.parse_args()
    if options.runs < 20:
        parser.error("--runs must be at least 20, to calibrate for 5% false alarms")
    first = options.seed * 10**6
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    print(f"| {' | '.join(HEADER)} |\n|---|---|--:|--:|--:|--:|--:|")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        calibrated = pool.map(partial(calibrate_skchange, options.runs), NOISES)
        skchange = dict(zip(NOISES, calibrated, strict=True))
        for case in CASES:
            changes = len(case.make(0).change_points) > 0
            seeds = range(first, first + options.runs * (1 if changes else MORE_ON_NOISE))
            table = np.array([*pool.map(partial(scores, case, skchange[case.noise]), seeds)], float)
            measure = "F1" if changes else "false alarms"
            row = [case.name, measure, *cells(table, higher_is_better=changes)]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
