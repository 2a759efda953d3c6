"""What it costs to go from a batch to its discoveries, ranked events and shared events."""

import time

import numpy as np
import pytest

import depthcp
from benches.fleet import fleets

FLEETS = {
    "1,500 series of 400 x 2, 60 of which change": fleets.doubling,
    "10,000 unchanged series": fleets.unchanged,
    "300 dated series, 25 of which step": fleets.stepping,
    "1,500 series that all change": lambda random: fleets.doubling(random, changed=1500),
}


@pytest.mark.parametrize("name", FLEETS)
def test_fleet(benchmark, report, name):
    fleet = FLEETS[name](np.random.default_rng(0))
    times = []

    def run():
        start = time.perf_counter()
        batch = depthcp.detect_many(fleet, false_discovery=0.05)
        middle = time.perf_counter()
        batch.events()
        batch.shared_events()
        times.append((time.perf_counter() - middle, middle - start))

    benchmark.pedantic(run, rounds=9, warmup_rounds=1)
    work = f"discoveries, `events()` and `shared_events()` / the batch, {name}"
    report.ratio(work, *np.median(times[1:], axis=0))
