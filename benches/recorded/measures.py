"""What is measured on the real series, and the target for each figure."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd

import depthcp
from depthcp.metrics import f1_score

from . import coverings, files

# The plant's faults are switched on at this row, and some take an hour or two to show.
_ONSET = 160
_DATED = range(155, 221)
_TOO_EARLY = 150
# A higher mean may not be bought with a loss of over 0.08 on one set, from these coverings.
_REACHED = {
    "tcpd": 0.71,
    "tssb": 0.71,
    "skab": 0.69,
    "bee": 0.27,
    "hasc": 0.62,
    "mocap": 0.71,
    "seismic": 0.90,
    "rtt": 0.73,
    "utsa": 0.67,
    "wells": 0.43,
    "swim": 0.68,
    "gaze": 0.69,
}
_ALLOWED_LOSS = 0.08


class Figure(NamedTuple):
    name: str
    value: float
    target: tuple[float, float]

    def meets(self) -> bool:
        return self.target[0] <= self.value <= self.target[1]


def plant(shared: Path) -> Iterator[Figure]:
    results = {own.name: depthcp.detect(own.data) for own in files.labelled(shared, "plant")}
    hunting = min(results["fault 14"].changes, key=lambda own: abs(own.position - _ONSET))
    yield Figure("plant, fault 14: rows off", abs(hunting.position - _ONSET), (0, 6))
    yield Figure("plant, fault 14: factor", hunting.factor, (8, 20))
    found = {name: result.change_points for name, result in results.items()}
    early = sum(min(rows, default=_ONSET) < _TOO_EARLY for rows in found.values())
    yield Figure("plant: runs with a main event before row 150", early, (0, 1))
    yield Figure("plant, no fault: main events", len(found.pop("fault 0")), (0, 0))
    dated = sum(any(row in _DATED for row in rows) for rows in found.values())
    yield Figure("plant: faults dated from row 155 to 220, of ten", dated, (6, 10))


def steps(shared: Path) -> Iterator[Figure]:
    series = files.metrics(shared)
    series["benchmark_times"] = files.benchmark(shared, "http2_consecutive_x1_req_10b")
    for name, row in [("outage", 1767), ("scaling_group", 3753), ("benchmark_times", 207)]:
        found = depthcp.detect(series[name]).level_changes
        off = min((abs(step.position - row) for step in found), default=len(series[name]))
        yield Figure(f"the step in {name}.csv: rows off", off, (0, 2))


RERUNS: dict[str, tuple[Callable[[pd.DataFrame], depthcp.Detection], float]] = {
    "another seed": (lambda data: depthcp.detect(data, seed=1), 0.93),
    "the last row dropped": (lambda data: depthcp.detect(data[:-1]), 0.93),
    "the last 5% dropped": (lambda data: depthcp.detect(data[: len(data) * 95 // 100]), 0.85),
}


def agreement(first: depthcp.Detection, second: depthcp.Detection) -> float:
    """F1 within 25 rows, of the main events in the first 92% of the rows."""
    early = [own.change_points[own.change_points < 0.92 * first.n_rows] for own in (first, second)]
    return f1_score(early[0], early[1], margin=25)


def stability(shared: Path) -> Iterator[Figure]:
    """Each metric counts at ten lengths, from the whole down to 55%."""
    parts = [
        data[: len(data) * share // 100]
        for data in files.metrics(shared).values()
        for share in range(100, 50, -5)
    ]
    firsts = [depthcp.detect(data) for data in parts]
    for name, (rerun, least) in RERUNS.items():
        mean = fmean(map(agreement, firsts, map(rerun, parts)))
        yield Figure(f"metrics: agreement after {name}", mean, (least, 1))


def main_events(shared: Path) -> Iterator[Figure]:
    scores = {name: coverings.score(shared, coverings.main_events, name) for name in files.SETS}
    for name, score in scores.items():
        least = _REACHED[name] - _ALLOWED_LOSS
        yield Figure(f"{name}: covering of the main events", score, (least, 1))
    yield Figure("the mean covering", fmean(scores.values()), (0.66, 1))


def markets(shared: Path) -> Iterator[Figure]:
    prices = files.indices()
    for name, part in [("1999 to 2018", prices), ("2005 to 2010", prices["2005":"2010"])]:
        main = [event for event in depthcp.detect(part).events if event.main]
        yield Figure(f"two indices, {name}: main events", len(main), (1, 15))
        each = (depthcp.detect(part, seed=seed).change_points for seed in range(20))
        share = fmean("2008-09" in part.index[rows].strftime("%Y-%m") for rows in each)
        yield Figure(f"two indices, {name}: seeds with one in September 2008", share, (0.9, 1))


def stay_put(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether there are as many rows as before, each within five of where it was."""
    return len(before) == len(after) and bool((abs(before - after) <= 5).all())


def one_more_day(shared: Path) -> Iterator[Figure]:
    """The indices from 2005, ending on each of the last 60 days of 2012 and on the day before."""
    prices = files.indices()["2005":"2012"]
    old_rows = len(prices[:"2011-09"])
    ends = range(len(prices) - 60, len(prices) + 1)
    found = [depthcp.detect(prices[:n]).change_points for n in ends]
    share = fmean(stay_put(*days) for days in pairwise(rows[rows < old_rows] for rows in found))
    yield Figure("two indices: days that leave events before October 2011 alone", share, (0.9, 1))
    # Two days with no event agree too, so the first figure needs this one beside it.
    yield Figure("two indices: days with any main event", fmean(map(bool, map(len, found))), (1, 1))


MEASURES = (plant, steps, stability, main_events, markets, one_more_day)
