"""`detect` beside other packages, with each one's F1 on the same series."""

import statistics
import time

import pytest

import depthcp
from benches.accuracy.case import MARGIN
from depthcp.metrics import f1_score

from .data import RIVALS, simulation

SERIES = 20
# At 10,000 rows these take from a minute to most of an hour. `scaling` draws how their times grow.
SLOW = ("skchange", "changeforest", "ruptures")
RACES = [(1000, name) for name in RIVALS] + [(10_000, name) for name in RIVALS if name not in SLOW]


def detect(data):
    return depthcp.detect(data).change_points


def score(method, samples):
    """The median seconds and the mean F1."""
    times, scores = [], []
    for sample in samples:
        start = time.perf_counter()
        found = method(sample.data)
        times.append(time.perf_counter() - start)
        scores.append(f1_score(sample.change_points, found, margin=MARGIN))
    return statistics.median(times), statistics.mean(scores)


@pytest.mark.parametrize(("n_rows", "name"), RACES)
def test_detect(report, n_rows, name):
    samples = [simulation(n_rows, seed) for seed in range(SERIES)]
    for warm_up in (detect, RIVALS[name]):
        warm_up(simulation(200).data)
    ours, own_f1 = score(detect, samples)
    theirs, f1 = score(RIVALS[name], samples)
    work = f"{name} (F1 {f1:.2f}) / `detect` (F1 {own_f1:.2f}), N = {n_rows:,}"
    # The approximate searches of rustures are faster, and nothing here means to match them.
    report.ratio(
        work, theirs, ours, low=100 if name == "skchange" else int("rustures," not in name)
    )
