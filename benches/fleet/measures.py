"""What is measured in one fleet, and the range for its mean over many."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import depthcp

from . import fleets


class Case(NamedTuple):
    name: str
    measure: Callable[[Generator], tuple[float, ...]]
    targets: dict[str, tuple[float, float]]
    """For each of the measure's figures."""
    fleets: int


def _discoveries(
    fleet: Callable[..., np.ndarray], changed: int, random: Generator
) -> tuple[float, float]:
    batch = depthcp.detect_many(fleet(random, changed=changed), false_discovery=0.05)
    found = batch.events()["series"].unique()
    return (found >= changed).sum() / max(len(found), 1), (found < changed).sum() / changed


def _any_discovery(random: Generator) -> tuple[float]:
    return (len(depthcp.detect_many(fleets.unchanged(random), false_discovery=0.05).events()) > 0,)


def _one_day(random: Generator) -> tuple[float, float]:
    shared = depthcp.detect_many(fleets.stepping(random)).shared_events()
    wrong = len(set(range(25)).symmetric_difference(shared["series"][0] if len(shared) else ()))
    return len(shared) == 1 and wrong <= 3, wrong


def _any_shared(series: int, rows: range, random: Generator) -> tuple[float]:
    return (len(depthcp.detect_many(fleets.unrelated(random, series, rows)).shared_events()) > 0,)


CASES = [
    Case(
        "1,500 series of 400 x 2 in t5 noise, 60 of which double their scale",
        partial(_discoveries, fleets.doubling, 60),
        {"false discoveries": (0, 0.08), "share of the 60 found": (0.9, 1)},
        100,
    ),
    *(
        Case(
            f"4,000 series of {name}, 150 of which grow sixfold",
            partial(_discoveries, fleet, 150),
            {"false discoveries": (0, 0.1), "share of the 150 found": (1 / 3, 1)},
            50,
        )
        for name, fleet in [
            ("exp(AR 0.85)", fleets.latencies),
            ("AR(0.93) with t(2.2) shocks", fleets.wild),
        ]
    ),
    Case(
        "10,000 unchanged series, a third each of noise, AR(1) and walks",
        _any_discovery,
        {"any discovery": (0, 0.1)},
        100,
    ),
    Case(
        "300 series, 25 of which step by 2 sigma on one day",
        _one_day,
        {"one shared event, with those to within three": (0.9, 1), "series wrong": (0, 3)},
        200,
    ),
    *(
        Case(
            f"{series:,} series that change at random rows from {rows.start} to {rows.stop} of 400",
            partial(_any_shared, series, rows),
            {"any shared event": (0, 0.1)},
            200,
        )
        for series, rows in [(30, range(20, 380)), (300, range(20, 380)), (1000, range(100, 300))]
    ),
]
