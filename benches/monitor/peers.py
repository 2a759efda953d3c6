"""Other online detectors. Each watches one number a row: the sum of its squared values.

The columns are standard normal before any change, so that sum is what a Gaussian test would watch.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# It takes the next number, and tells whether that raised an alarm.
Step = Callable[[float], bool]


def _focus(threshold: float, width: int) -> Step:
    from changepoint_online import Focus, Gamma

    detector = Focus(Gamma(shape=width / 2))

    def step(value: float) -> bool:
        # A smaller value can vanish in its running sum, of whose differences it takes logarithms.
        detector.update(max(value, 1e-8))
        return bool(detector.statistic() > threshold)

    return step


def _river(detector: object) -> Step:
    def step(value: float) -> bool:
        detector.update(value)
        return detector.drift_detected

    return step


def _page_hinkley(threshold: float, width: int) -> Step:
    from river.drift import PageHinkley

    # It allows half of the fall in the mean when the scale is 0.7 times as large.
    return _river(PageHinkley(threshold=threshold, delta=0.25 * width))


def _adwin(threshold: float, width: int) -> Step:
    from river.drift import ADWIN

    # It looks at every row, since its default of every 32nd would set its delay.
    return _river(ADWIN(delta=float(np.exp(-threshold)), clock=1))


@dataclass(frozen=True)
class Peer:
    start: Callable[[float, int], Step]
    thresholds: tuple[float, float]
    """The range in which its threshold is tuned."""

    def alarms(self, threshold: float, data: np.ndarray, history: int) -> list[int]:
        """It starts afresh after each alarm. One within the history is ignored."""
        step = self.start(threshold, data.shape[1])
        rows = []
        for row, value in enumerate(np.square(data).sum(axis=1).tolist()):
            if step(value) and row >= history:
                rows.append(row)
                step = self.start(threshold, data.shape[1])
        return rows

    def tuned(self, run_length: int, width: int, history: int, runs: int) -> float:
        """The threshold that gives this run length in so many normal series, by bisection."""
        batch = np.random.default_rng(width).normal(size=(runs, history + run_length, width))
        low, high = self.thresholds
        for _ in range(8):
            middle = (low * high) ** 0.5
            too_many = sum(len(self.alarms(middle, data, history)) for data in batch) > runs
            low, high = (middle, high) if too_many else (low, middle)
        return float((low * high) ** 0.5)


PEERS = {
    "FOCuS (changepoint-online)": Peer(_focus, (6, 16)),
    "Page-Hinkley (river)": Peer(_page_hinkley, (15, 150)),
    "ADWIN (river)": Peer(_adwin, (0.02, 30)),
}
