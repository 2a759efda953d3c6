"""Means and standard errors over seeded runs."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .case import Case


class Figure(NamedTuple):
    measure: str
    mean: float
    error: float
    target: tuple[float, float]

    def meets(self, errors: float = 0.0) -> bool:
        """Whether the mean is in the target range, give or take so many standard errors."""
        slack = errors * self.error
        return self.target[0] - slack <= self.mean <= self.target[1] + slack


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
