"""Ordinary kinds of series, steady or with one change, each at two lengths."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from depthcp.simulate import Simulation

from .case import Case, Group
from .processes import Floats, autoregression, garch, unit_autoregression

Kind = Callable[[Generator, int], Floats]
_RUNS = 400


def noise(random: Generator, n: int, width: int = 1) -> Floats:
    return random.normal(size=(n, width))


def change_row(n: int) -> int:
    return int(0.55 * n)


def late(n: int) -> Floats:
    """A column that is true from the change on."""
    return (np.arange(n) >= change_row(n))[:, None]


def _queue(random: Generator, n: int) -> Floats:
    """Each request's time in a queue with one server, at a load of 80%."""
    service, gaps = random.exponential(0.8, n), random.exponential(1, n)
    times, wait = np.empty(n), 0.0
    for row in range(n):
        wait = max(0.0, wait + service[row] - gaps[row])
        times[row] = wait + service[row]
    return times


def _heap(random: Generator, n: int) -> Floats:
    """Memory that grows until it is collected."""
    sizes, size = np.empty(n), 0.0
    for row in range(n):
        size += random.exponential(1)
        if size > 40 + random.normal(0, 4):
            size = random.normal(5, 1)
        sizes[row] = size
    return sizes


def _decaying_spikes(random: Generator, n: int) -> Floats:
    background = random.normal(size=n)
    return background + autoregression((random.random(n) < 0.02) * random.exponential(20, n), 0.7)


def _flipped_pair(random: Generator, n: int) -> Floats:
    values, correlation = noise(random, n, 4), np.where(late(n)[:, 0], -0.5, 0.5)
    values[:, 1] = correlation * values[:, 0] + np.sqrt(1 - correlation**2) * values[:, 1]
    return values


def _sine(n: int) -> Floats:
    return np.sin(np.arange(n)[:, None] / 5.3)


STEADY: dict[str, Kind] = {
    "normal": lambda r, n: noise(r, n, 3),
    "Cauchy": lambda r, n: r.standard_cauchy((n, 2)),
    "small counts": lambda r, n: r.poisson(0.7, n),
    "lognormal": lambda r, n: np.exp(noise(r, n)),
    "two modes": lambda r, n: 10 * (r.random(n) < 0.3) + r.normal(size=n),
    "AR 0.5": lambda r, n: unit_autoregression(r, 0.5, n),
    "AR 0.95": lambda r, n: unit_autoregression(r, 0.95, n, 2),
    "AR 0.95 under noise": lambda r, n: unit_autoregression(r, 0.95, n) + noise(r, n),
    "AR 0.95 with t2 shocks": lambda r, n: autoregression(r.standard_t(2, (n, 2)), 0.95),
    "walk": lambda r, n: noise(r, n, 2).cumsum(axis=0),
    "t3 walk": lambda r, n: r.standard_t(3, n).cumsum(),
    "latency, exp(AR 0.7)": lambda r, n: np.exp(unit_autoregression(r, 0.7, n)),
    "latency, exp(AR 0.9)": lambda r, n: np.exp(unit_autoregression(r, 0.9, n)),
    "queue": _queue,
    "counts at a wandering rate": lambda r, n: r.poisson(
        np.exp(1 + 0.7 * unit_autoregression(r, 0.9, n))
    ),
    "GARCH": lambda r, n: garch(noise(r, n)),
    "slow GARCH": lambda r, n: garch(noise(r, n), 0.07, 0.91),
    "thermostat": lambda r, n: 6 * ((r.random(n) < 0.12).cumsum() % 2) + r.normal(size=n),
    "heap": _heap,
    "sine": lambda r, n: _sine(n) + 0.2 * noise(r, n),
    "moving sum": lambda r, n: np.convolve(r.normal(size=n + 19), np.ones(20), "valid"),
    "moving maximum": lambda r, n: sliding_window_view(r.exponential(1, n + 9), 10).max(axis=1),
    "rain": lambda r, n: np.maximum(unit_autoregression(r, 0.7, n) - 0.6, 0) ** 2,
    "steady trend": lambda r, n: r.normal(size=n) + np.arange(n) * 4 / n,
    "spikes that decay": _decaying_spikes,
}

CHANGED: dict[str, Kind] = {
    "scale x 1.5": lambda r, n: noise(r, n) * (1 + 0.5 * late(n)),
    "scale x 1.2, d = 4": lambda r, n: noise(r, n, 4) * (1 + 0.2 * late(n)),
    "scale x 2, Cauchy": lambda r, n: r.standard_cauchy((n, 2)) * (1 + late(n)),
    "scale x 2 in one column of 50": lambda r, n: (
        noise(r, n, 50) * (1 + late(n) * (np.arange(50) == 7))
    ),
    "scale x 1.6 in AR 0.9": lambda r, n: autoregression(noise(r, n, 2) * (1 + 0.6 * late(n)), 0.9),
    "scale x 2 in a walk": lambda r, n: (noise(r, n) * (1 + late(n))).cumsum(axis=0),
    "scale x 2 in GARCH": lambda r, n: garch(noise(r, n)) * (1 + late(n)),
    "mean + 0.5": lambda r, n: noise(r, n) + 0.5 * late(n),
    "mean + 0.5, d = 4": lambda r, n: noise(r, n, 4) + 0.5 * late(n),
    "mean + 1": lambda r, n: noise(r, n) + late(n),
    "step of 8 in AR 0.9": lambda r, n: autoregression(noise(r, n), 0.9) + 8 * late(n),
    "step of 15 in a walk": lambda r, n: noise(r, n).cumsum(axis=0) + 15 * late(n),
    "latency x 4": lambda r, n: np.exp(0.6 * unit_autoregression(r, 0.8, n)) * (1 + 3 * late(n)),
    "counts from 2 to 3": lambda r, n: r.poisson(2 + late(n)),
    "errors from 2% to 12%": lambda r, n: 1.0 * (r.random((n, 1)) < 0.02 + 0.1 * late(n)),
    "the slow mode from 20% to 50%": lambda r, n: (
        10 * (r.random((n, 1)) < 0.2 + 0.3 * late(n)) + noise(r, n)
    ),
    "one correlation flips": _flipped_pair,
    "normal to exponential": lambda r, n: np.where(
        late(n), r.exponential(1, (n, 4)) - 1, noise(r, n, 4)
    ),
    "AR 0 to 0.6": lambda r, n: np.where(late(n), unit_autoregression(r, 0.6, n), noise(r, n)),
    "period": lambda r, n: (
        np.sin(np.where(late(n), 1 / 4, 1 / 5.5).cumsum(axis=0)) + 0.2 * noise(r, n)
    ),
    "amplitude": lambda r, n: _sine(n) * (1 + late(n)) + 0.2 * noise(r, n),
}

# From a kind's name, the number of rows and a seed. A case holds the name, since a lambda cannot be
# sent to another process.
Make = Callable[[str, int, int], Simulation]


def steady(kind: Kind, n: int, seed: int) -> Simulation:
    return Simulation(kind(np.random.default_rng(seed), n), np.array([], np.int64))


def changed(kind: Kind, n: int, seed: int) -> Simulation:
    return Simulation(kind(np.random.default_rng(seed), n), np.array([change_row(n)]))


def _simulate(name: str, n: int, seed: int) -> Simulation:
    return steady(STEADY[name], n, seed) if name in STEADY else changed(CHANGED[name], n, seed)


def steady_cases(title: str, names: list[str], make: Make) -> Iterator[Case]:
    for n, mean, worst in [(1000, 0.06, 0.15), (200, 0.08, 0.3)]:
        group = Group(f"{title}, N = {n:,}", "false alarms", (0, mean))
        for name in names:
            # Its swings last for a good part of a thousand rows.
            most = 0.35 if (name, n) == ("slow GARCH", 1000) else worst
            yield Case(
                f"{group.name}: {name}",
                partial(make, name, n),
                {"false alarms": (0, most)},
                _RUNS,
                has_trend=name == "steady trend",
                group=group,
            )


def changed_cases(title: str, names: list[str], make: Make) -> Iterator[Case]:
    for n, mean, each in [(1000, 0.92, (0.7, 1)), (200, 0.45, None)]:
        group = Group(f"{title}, N = {n:,}", "F1", (mean, 1))
        for name in names:
            own = partial(make, name, n)
            yield Case(
                f"{group.name}: {name}", own, {"F1": each}, _RUNS, margin=n // 25, group=group
            )


def cases() -> Iterator[Case]:
    yield from steady_cases("steady", list(STEADY), _simulate)
    for n in (1000, 200):
        name, make = (
            f'steady, N = {n:,}: slow GARCH, "clustered"',
            partial(_simulate, "slow GARCH", n),
        )
        yield Case(name, make, {"false alarms": (0, 0.1)}, _RUNS, {"dependence": "clustered"})
    yield from changed_cases("changed", list(CHANGED), _simulate)
