"""More ordinary kinds, with the targets of `kinds`. No constant may be tuned on them.

They show whether what was tuned carries over, so they run only with ``--held-out``.
"""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from depthcp.simulate import Simulation

from . import kinds
from .case import Case
from .kinds import Kind, late, noise
from .processes import Floats, autoregression, unit_autoregression


def _sessions(random: Generator, n: int) -> Floats:
    """Open sessions: three start in a row, and each has a chance of 15% to end."""
    counts, count = np.empty(n), random.poisson(20)
    for row in range(n):
        counts[row] = count = random.binomial(count, 0.85) + random.poisson(3)
    return counts


def _retries(random: Generator, n: int) -> Floats:
    """Failures, each of which causes 0.6 more in the next few rows."""
    counts, pending = np.empty(n), 1.5
    for row in range(n):
        counts[row] = random.poisson(1 + pending)
        pending = 0.5 * pending + 0.3 * counts[row]
    return counts


def _hit_rate(random: Generator, n: int) -> Floats:
    """The share of a varying number of requests that a cache answers."""
    requests = 5 + random.negative_binomial(2, 0.05, n)
    return random.binomial(requests, 0.9) / requests


def _wind(random: Generator, n: int) -> Floats:
    """The speed, and the power of a turbine that has a limit."""
    speed = 5 * np.linalg.norm(unit_autoregression(random, 0.85, n, 2), axis=1)
    return np.column_stack([speed, np.clip(speed, 3, 11) ** 3 * random.normal(1, 0.03, n)])


def _bid_and_ask(random: Generator, n: int) -> Floats:
    """Two prices on a grid of cents, about one random walk."""
    middle = 50 + 0.03 * noise(random, n).cumsum(axis=0)
    return np.round(middle + random.gamma(4, 0.005, (n, 1)) * [-1, 1], 2)


def _stock(random: Generator, n: int) -> Floats:
    """Goods on a shelf, which is filled up every sixth row."""
    sold = random.poisson(8, (n // 6 + 1, 6)).cumsum(axis=1)
    return np.maximum(60 - sold, 0).ravel()[:n]


def _echo(random: Generator, n: int) -> Floats:
    """A sensor that follows another, until its link breaks."""
    source = unit_autoregression(random, 0.5, n)
    followed = np.where(late(n), unit_autoregression(random, 0.5, n), source)
    return np.hstack([source, followed + 0.5 * noise(random, n)])


def _shares(random: Generator, n: int) -> Floats:
    """Forty requests a row, on three servers."""
    return random.multinomial(40, np.where(late(n), [0.42, 0.29, 0.29], [1 / 3] * 3))


def _smoothed(values: Floats) -> Floats:
    """An exponential average that starts at the first value."""
    return values[0] + autoregression(0.3 * (values - values[0]), 0.7)


STEADY: dict[str, Kind] = {
    "open sessions": _sessions,
    "retries": _retries,
    "a cache's hit rate": _hit_rate,
    "wind and power": _wind,
    "bid and ask": _bid_and_ask,
    "goods on a shelf": _stock,
    "jitter, a difference of delays": lambda r, n: np.diff(r.gamma(2, 1, n + 1)),
    "Pareto sizes with a timeout": lambda r, n: np.minimum(1 + r.pareto(1.2, (n, 2)), 12),
}

CHANGED: dict[str, Kind] = {
    "a sensor stops following another": _echo,
    "one server's share from 33% to 42%": _shares,
    "overdispersed counts double": lambda r, n: r.poisson(r.gamma(2, 5 + 5 * late(n))),
    "a hit rate from 90% to 86%": lambda r, n: r.binomial(50, 0.9 - 0.04 * late(n)) / 50,
    "a step of 2 under an exponential average": lambda r, n: _smoothed(noise(r, n) + 2 * late(n)),
    "Laplace noise halves in one column of 3": lambda r, n: (
        r.laplace(size=(n, 3)) * (1 - late(n) * [0, 0.5, 0])
    ),
    "a rounded reading gets twice as noisy": lambda r, n: np.round(
        20 + 0.5 * noise(r, n) * (1 + late(n))
    ),
    "a resonance sets in": lambda r, n: np.where(
        late(n), lfilter([0.7], [1, -1.2, 0.7], noise(r, n), axis=0), noise(r, n)
    ),
}


def _simulate(name: str, n: int, seed: int) -> Simulation:
    if name in STEADY:
        return kinds.steady(STEADY[name], n, seed)
    return kinds.changed(CHANGED[name], n, seed)


def cases() -> Iterator[Case]:
    yield from kinds.steady_cases("held out, steady", list(STEADY), _simulate)
    yield from kinds.changed_cases("held out, changed", list(CHANGED), _simulate)
