"""Means and standard errors over seeded runs."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .case import Case, Range


class Figure(NamedTuple):
    measure: str
    mean: float
    error: float
    target: Range | None

    def meets(self) -> bool:
        return self.target is None or self.target[0] <= self.mean <= self.target[1]


def measure(case: Case, seeds: range, apply: Callable[..., Iterable[Any]] = map) -> list[Figure]:
    scores = list(apply(case.score, seeds))
    figures = []
    for name, target in case.targets.items():
        totals = np.array([sum(score[name]) for score in scores], dtype=np.float64)
        counts = np.array([len(score[name]) for score in scores])
        mean = totals.sum() / counts.sum()
        # Values from one series are dependent, so each series counts as one draw.
        error = np.sqrt(np.square(totals - mean * counts).sum()) / counts.sum()
        figures.append(Figure(name, float(mean), float(error), target))
    return figures


def pooled(figures: Sequence[Figure], target: Range) -> Figure:
    """The mean of one measure over several cases, each of which counts the same."""
    error = np.linalg.norm([figure.error for figure in figures]) / len(figures)
    mean = np.mean([figure.mean for figure in figures])
    return Figure(figures[0].measure, float(mean), float(error), target)
