"""How well the labelled sets are segmented, by `detect` and by its peers."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import numpy as np
import pandas as pd

import depthcp

from . import files

Method = Callable[[np.ndarray], Iterable[int]]
# The best that a method with default settings has reached on the whole of each set.
_PUBLISHED = {"tcpd": "0.72", "tssb": "0.85"}


def covering(true: list[int], found: list[int], n_rows: int) -> float:
    """Each true segment's best Jaccard index, by its length (van den Burg and Williams 2020)."""
    parts = list(pairwise(sorted({0, *found, n_rows})))

    def best(start: int, stop: int) -> float:
        return max(
            (min(stop, b) - max(start, a)) / (max(stop, b) - min(start, a)) for a, b in parts
        )

    return sum((b - a) * best(a, b) for a, b in pairwise(sorted({0, *true, n_rows}))) / n_rows


def main_events(data: np.ndarray) -> list[int]:
    return depthcp.detect(data, missing="mask").change_points.tolist()


def _shifted(seed: int, data: np.ndarray) -> list[int]:
    """The main events with another seed, and without that many first rows."""
    return (depthcp.detect(data[seed:], missing="mask", seed=seed).change_points + seed).tolist()


def _all_events(data: np.ndarray) -> list[int]:
    return [event.position for event in depthcp.detect(data, missing="mask").events]


def _nothing(data: np.ndarray) -> list[int]:
    return []


def _peer(name: str, data: np.ndarray) -> list[int]:
    """The peers take no missing values, and some depend on the units."""
    # Imported late because the tests use this module without the bench dependency group.
    from ..competitors import COMPETITORS

    frame = pd.DataFrame(data, dtype=float).interpolate(limit_direction="both")
    frame = frame.loc[:, frame.std() > 0]
    scaled = np.ascontiguousarray((frame - frame.mean()) / frame.std())
    return COMPETITORS[name](scaled).tolist()


METHODS: dict[str, Method] = {
    "main events": main_events,
    "the same, seed 1 and a row less": partial(_shifted, 1),
    "the same, seed 2 and two rows less": partial(_shifted, 2),
    "all events": _all_events,
    "nothing": _nothing,
    "ruptures": partial(_peer, "ruptures-rs"),
    "changeforest": partial(_peer, "changeforest"),
}


def score(shared: Path, method: Method, name: str) -> float:
    """The mean over the set's series of the mean over those who labelled each."""

    def of_series(own: files.Labelled) -> float:
        found = list(method(own.data))
        return fmean(covering(true, found, len(own.data)) for true in own.labels)

    return fmean(map(of_series, files.labelled(shared, name)))


def table(shared: Path) -> Iterator[str]:
    yield f"| | {' | '.join(files.SETS)} | mean |"
    yield "|---|" + "--:|" * (len(files.SETS) + 1)
    with ProcessPoolExecutor() as pool:
        for title, method in METHODS.items():
            scores = list(pool.map(partial(score, shared, method), files.SETS))
            yield f"| {title} | {' | '.join(f'{x:.2f}' for x in [*scores, fmean(scores)])} |"
    yield f"| best published | {' | '.join(_PUBLISHED.get(name, '') for name in files.SETS)} | |"
