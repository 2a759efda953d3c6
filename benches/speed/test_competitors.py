"""`detect` beside other packages, with each one's F1 on the same series."""

import statistics
import time
from functools import partial

import pytest

import depthcp
from depthcp.metrics import f1_score

from .data import RIVALS

# A rival gets no further series once it has had this many seconds.
PATIENCE = 10


def score(method, samples):
    """The median seconds and the mean F1, on as many of the samples as time allows."""
    times, scores = [], []
    for sample in samples:
        start = time.perf_counter()
        found = method(sample.data)
        times.append(time.perf_counter() - start)
        scores.append(f1_score(sample.change_points, found, margin=25))
        if sum(times) > PATIENCE:
            break
    return statistics.median(times), statistics.mean(scores), len(times)


@pytest.mark.parametrize("n_rows", [1000, 10_000])
def test_detect(race, report, n_rows):
    make = partial(depthcp.simulate.series, n_columns=5, variances=[1, 2.5, 4, 2.25])
    samples = [make(n_rows, seed=seed) for seed in range(20)]
    (ours,) = race(lambda: depthcp.detect(samples[0].data))
    for name, rival in RIVALS.items():
        rival(make(200).data)
        theirs, f1, count = score(rival, samples)
        own_f1 = score(lambda data: depthcp.detect(data).change_points, samples[:count])[1]
        work = f"{name} (F1 {f1:.2f}) / `detect` (F1 {own_f1:.2f}), N = {n_rows:,}, {count} series"
        report.ratio(work, theirs, ours, low=100 if name == "skchange" else 1)
