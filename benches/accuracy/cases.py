"""What is measured, on which series, and the target for each figure.

Where docs/accuracy.md quotes a case, its target for F1 is 0.03 under what a search for that kind of
change alone has reached.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import depthcp

from ..peers import cases as peers
from . import (
    conditions,
    dynamics,
    events,
    groups,
    kinds,
    ordinary,
    plain,
    rates,
    series,
    specialist,
)
from .case import MARGIN, Case, Range
from .series import D, N

_NOMINAL = {"false alarms": (0.03, 0.065)}
_AT_MOST_NOMINAL = {"false alarms": (0, 0.065)}
_FOUND = {"F1": (0.9, 1)}
_QUIET = {"false alarms": (0, 0.1)}
_CLUSTERED = {"dependence": "clustered"}
_SCENARIO_1 = partial(series.scenario, 1)


def _independent(shared: Path | None) -> Iterator[Case]:
    for law in ("normal", "cauchy"):
        for n_rows in (50, 1000, 10_000):
            for n_columns in (1, 4, 50):
                make = partial(series.plain, n_rows, n_columns, {"distribution": law})
                runs = 4000 if n_rows <= 1000 else 1000 if n_columns < 50 else 200
                yield Case(
                    f"no change, {law}, N = {n_rows:,}, d = {n_columns}", make, _NOMINAL, runs
                )
    for mean in (0.3, 3):
        name = f"no change, Poisson counts of mean {mean}"
        yield Case(name, partial(series.counts, mean), _AT_MOST_NOMINAL, 2000)
    for path in sorted((shared / "data").glob("*.csv")) if shared else ():
        rows = depthcp.read_table(path).dropna().to_numpy(np.float64)
        yield Case(f"{path.name}, shuffled", partial(series.shuffled, rows), _AT_MOST_NOMINAL, 2000)


def _dependent() -> Iterator[Case]:
    least = {"AR(1) at 0.9": 0.954, "prices": 0.95}
    for level in series.LEVELS:
        quiet, changing = (partial(series.dependent, level, v) for v in [(1,), (1, 2.5)])
        yield Case(f"no change, {level}", quiet, _QUIET)
        yield Case(f"variance x 2.5, {level}", changing, {"F1": (least.get(level, 0.9), 1)})
    for level in series.MOVING_LEVELS:
        quiet, changing = (partial(series.dependent, level, v) for v in [(1,), (1, 2.5)])
        yield Case(f"one variance, {level}", quiet, {"false changes": (0, 0.1)})
        yield Case(f"variance x 2.5, {level}", changing, {"F1 of changes": (0.9, 1)})


def _clustered() -> Iterator[Case]:
    quiet, changing = (partial(series.garch, v) for v in [(1,), (1, 4)])
    yield Case("no change, GARCH", quiet, _QUIET, 1000)
    yield Case(
        'no change, GARCH, "clustered"', quiet, {"false alarms": (0, 0.08)}, 1000, _CLUSTERED
    )
    yield Case('scale x 2, GARCH, "clustered"', changing, {"F1": (0.966, 1)}, 400, _CLUSTERED)
    for width in (1, 3):
        name = f"slow GARCH with t shocks, N = 3,000, d = {width}"
        quiet, changing = (partial(specialist.slow_garch, width, factor) for factor in (1, 2.5))
        yield Case(f'no change, {name}, "clustered"', quiet, _QUIET, 1000, _CLUSTERED)
        yield Case(f"scale x 2.5, {name}", changing, {"F1": (0.75, 1)}, margin=100)


def _swings() -> Iterator[Case]:
    found = {"F1 in the right direction": (0.85, 1)}
    for verb, factor, direction in [("triples", 3, "rose"), ("falls to a third", 1 / 3, "fell")]:
        make = partial(dynamics.sine, factor)
        yield Case(f"a sine's amplitude {verb}", make, found, margin=50, direction=direction)
    yield Case("AR(1) from 0 to 0.95", dynamics.more_persistent, found, margin=50)
    yield Case("no change, a resonant AR(2)", dynamics.resonant, _QUIET)
    for width in (1, 3):
        make = partial(dynamics.bursts, width)
        yield Case(f"bursts over and over, d = {width}", make, {"F1": (0.6, 1)}, margin=8)


def _steps() -> Iterator[Case]:
    for noise, size, least in [
        ("Cauchy noise", 1.2, 0.894),
        ("AR(1) at 0.9", 8, 0.9),
        ("a walk", 15, 0.9),
    ]:
        targets = {"F1 of steps": (least, 1), "interval coverage of steps": (0.85, 1)}
        yield Case(f"a step of {size} in {noise}", partial(dynamics.step, noise, size), targets)
    for noise in dynamics.WANDERING:
        # Such a walk may well move as a step would.
        targets = {"false steps": (0, 0.15 if noise == "a slow walk under noise" else 0.1)}
        yield Case(f"no step, {noise}", partial(dynamics.step, noise, 0), targets)


def _events() -> Iterator[Case]:
    level, variability = ("level",), ("variability",)
    for name, make, own, least in [
        ("a step of 1.5 sigma", partial(events.sudden, 1.5, 1), level, 0.85),
        ("a doubling", partial(events.sudden, 0, 2), variability, 0.85),
        ("a step and a doubling", partial(events.sudden, 1.5, 2), level + variability, 0.85),
        ("two doublings", events.doublings, variability, 0.85),
        ("correlations from 0.25 to 0.75", events.correlated, ("correlation",), 0.8),
        ("AR from 0 to 0.8 at one variance", events.persistent, ("dynamics",), 0.8),
    ]:
        targets = {"exactly the right main events": (least, 1.0)}
        yield Case(f"events: {name}", make, targets, kinds=own, margin=75)
    for name, make, own in [
        ("a ramp in scale from 1 to 3.5", events.ramp, variability),
        ("a slope that starts midway", events.slope, level),
    ]:
        targets = {"exactly the right main events": (0.75, 1)}
        yield Case(f"events: {name}", make, targets, kinds=own, gradual=True, margin=300)


def _changing() -> Iterator[Case]:
    targets = {"F1": (0.921, 1), "F1 above kw_pelt": (0.03, 1), "interval coverage": (0.9, 0.99)}
    yield Case("the paper's scenario 1", _SCENARIO_1, targets, 3600)
    yield Case("the paper's scenario 2", partial(series.scenario, 2), {"F1": (0.912, 1)}, 3600)
    named = _FOUND | {"exactly the right columns": (0.85, 1)}
    for changed, n_columns, least in [(5, 50, 0.9), (5, 500, 0.95), (1, 100, 0.9)]:
        options = {"variances": (1, 2.5), "changed_columns": range(changed)}
        name, make = (
            f"variance x 2.5 in {changed} of {n_columns} columns",
            partial(series.plain, N, n_columns, options),
        )
        runs = 200 if n_columns > 100 else 1000
        yield Case(name, make, named | {"F1": (least, 1)}, runs, columns=(*range(changed),))
    yield Case("one variance halved, one doubled", series.offsetting, named, 1000, columns=(0, 1))
    # Among this many columns, pairs are not looked at by default.
    options, width = {"correlation": True}, 12
    name, flip = f"d = {width}, correlation=True", partial(series.sign_flip, n_columns=width)
    yield Case(f"one correlation flips, {name}", flip, _FOUND, 1000, options)
    yield Case(f"no change, {name}", partial(series.plain, N, width, {}), _NOMINAL, 2000, options)
    noise = partial(series.plain, N, D, {})
    yield Case(
        "no change, 2% outliers", partial(series.contaminated, noise), _AT_MOST_NOMINAL, 2000
    )
    dirty = partial(series.contaminated, _SCENARIO_1)
    yield Case("scenario 1, 2% outliers", dirty, {"F1 lost": (-1, 0.03)}, 1800)


def _weak() -> Iterator[Case]:
    least = {"normal": (0.83, 0.8, 0.81), "t": (0.45, 0.41, 0.35), "cauchy": (0.25, 0.22, 0.2)}
    for law, powers in least.items():
        for width, power in zip((1, 2, 5), powers, strict=True):
            name, make = f"a weak change, {law}, d = {width}", partial(specialist.weak, law, width)
            yield Case(name, make, {"power": (power, 1)}, 2000)
            if law == "normal":
                # The Gaussian test spends all of its false alarms on variability.
                targets = {"power below the Gaussian test": (-1, 0.08)}
                yield Case(
                    f"{name}, variability only", make, targets, 2000, {"kinds": ["variability"]}
                )


def _beside_peers() -> Iterator[Case]:
    """The series of `benches.peers` that no other case has."""
    least = {
        "normal": 0.96,
        "Student's t, 3 degrees": 0.94,
        "Cauchy": 0.95,
        "2% of rows x 10": 0.95,
        "AR(1) at 0.9": 0.96,
        "GARCH(0.1, 0.8)": 0.47,
        "a daily cycle in level and scale": 0.95,
    }
    for name, noise in peers.NOISES.items():
        yield Case(
            f"up and down, {name}", partial(noise, peers.UP_AND_DOWN), {"F1": (least[name], 1)}
        )
    for name in ("Student's t, 3 degrees", "2% of rows x 10", "a daily cycle in level and scale"):
        yield Case(f"no change, {name}", partial(peers.NOISES[name], peers.STEADY), _QUIET)
    yield Case("variance x 1.3", partial(peers.NOISES["normal"], (1, 1.3)), {"F1": (0.7, 1)})


def _faults() -> Iterator[Case]:
    name = "6 to 20 sensors that agree"
    yield Case(f"no change, {name}", partial(specialist.agreeing, 1), _QUIET)
    targets = {"F1": (0.87, 1), "exactly the right columns": (0.87, 1)}
    yield Case(
        f"noise x 2 in one of {name}", partial(specialist.agreeing, 2), targets, columns=(0,)
    )
    for width in (1, 4):
        targets = {"F1": (0.75, 1)}
        make = partial(specialist.burst, width)
        yield Case(f"a burst of 20 to 25 rows, d = {width}", make, targets, 1000, margin=8)
        make = partial(specialist.stuck, width)
        yield Case(f"a value stuck for 20 rows, d = {width}", make, {"F1": (0.87, 1)}, margin=5)


def _reference() -> Iterator[Case]:
    """Depth against the reference rows that `detect` chooses, and against all rows."""
    exact = {"depth": depthcp.Spatial(reference_size=10**9)}
    yield Case("the paper's scenario 1, exact depth", _SCENARIO_1, {"F1": (0.92, 1)}, 3600, exact)
    long = partial(series.plain, 20_000, D)
    yield Case("no change, N = 20,000", partial(long, {}), _NOMINAL, 1000)
    changing = partial(long, {"variances": (1, 1.5, 1, 1.5)})
    yield Case("3 changes of x 1.5, N = 20,000", changing, {"F1": (0.89, 1)}, 100)
    yield Case(
        "3 changes of x 1.5, N = 20,000, exact depth", changing, {"F1": (0.89, 1)}, 100, exact
    )


@dataclass(frozen=True)
class _Kind:
    """A kind of ordinary series. It gives a case with no change and one with a change."""

    name: str
    shape: Callable[[ordinary.Draw], Any]
    f1: float | None
    false_alarms: float = 0.1
    factor: float = 2
    margin: int = MARGIN
    widths: tuple[int, ...] = (1, 3)
    missing: str = "raise"

    def cases(self) -> Iterator[Case]:
        options = {"missing": self.missing}
        for width in self.widths:
            make = partial(ordinary.simulate, self.shape, width)
            name = f"{self.name}, d = {width}"
            quiet = {"false alarms": (0, self.false_alarms)}
            yield Case(f"no change, {name}", partial(make, 1), quiet, 400, options)
            if self.f1:
                found = {"F1": (self.f1, 1)}
                changing = partial(make, self.factor)
                yield Case(f"a change, {name}", changing, found, 400, options, margin=self.margin)


def _real_cycles(shared: Path) -> Iterator[_Kind]:
    for name, days, in_day in [
        ("taxi", 7, 48),
        ("mentions", 1, 288),
        ("office_temperature", 1, 24),
    ]:
        shape = partial(ordinary.real_cycles, shared / "data" / "metrics" / f"{name}.csv", days)
        yield _Kind(f"the cycles of {name}.csv", shape, 0.8, factor=2.5, margin=2 * in_day)


def _ordinary(shared: Path | None) -> Iterator[Case]:
    every = [
        _Kind("a daily cycle in scale", ordinary.daily_scale, 0.87, widths=(1,)),
        _Kind("a daily cycle in scale", ordinary.daily_scale, 0.96, widths=(3,)),
        _Kind("daily cycles in scale and level, AR(1)", ordinary.daily_scale_and_level, 0.87),
        _Kind("hours of a working week", ordinary.working_week, 0.8),
        _Kind("days with a weekly profile", ordinary.weekly_profile, 0.8),
        _Kind("counts that follow the day", ordinary.daily_counts, None),
        *(_real_cycles(shared) if shared else ()),
        _Kind("10% to 20% missing", ordinary.scattered_gaps, 0.948, widths=(20,), missing="mask"),
        _Kind(
            "late and early columns", ordinary.late_and_early, 0.87, widths=(3, 20), missing="mask"
        ),
        _Kind("a walk with outages", ordinary.outages, 0.87, missing="drop"),
        _Kind("a walk whose sampling slows", ordinary.slowing, 0.87),
        _Kind("prices on trading days", ordinary.trading_days, 0.87),
        _Kind("held for 3 to 5 rows", ordinary.held, 0.8),
        _Kind("70% to 80% zeros", ordinary.mostly_zero, 0.75, margin=60),
        _Kind("interpolated over 4 to 8 rows", ordinary.interpolated, 0.7, margin=60),
        _Kind("gamma or exponential noise", ordinary.skewed, 0.87, factor=2.5),
        _Kind("a sensor that sticks", ordinary.stuck, 0.87),
        _Kind("slow and coarsely rounded", ordinary.coarse, None, 0.15),
        _Kind("a moving average", ordinary.moving_average, None, 0.15),
    ]
    return (case for kind in every for case in kind.cases())


def _limits() -> Iterator[Case]:
    """Where `detect` does less well. Their ranges only keep them from getting worse."""

    def alarms(most: float) -> dict[str, Range | None]:
        return {"false alarms": (0, most)}

    def found(least: float) -> dict[str, Range | None]:
        return {"F1": (least, 1)}

    for level in series.HARD_LEVELS:
        yield Case(
            f"limit: no change, {level}", partial(series.dependent, level, (1,)), alarms(0.12)
        )
    yield Case("limit: variance x 2.5, 90% zeros", series.mostly_zero, found(0.64))
    faster = partial(ordinary.simulate, ordinary.slowing_autoregression, 1, 1)
    yield Case("limit: no change, an AR(1) whose sampling slows, d = 1", faster, alarms(0.15))
    short = partial(series.plain, 50, D, {"variances": (1, 2.5)})
    yield Case("limit: variance x 2.5, N = 50", short, found(0.88))


def cases(shared: Path | None) -> list[Case]:
    return [
        *kinds.cases(),
        *plain.cases(),
        *_independent(shared),
        *_dependent(),
        *_clustered(),
        *_swings(),
        *_steps(),
        *_events(),
        *_changing(),
        *_weak(),
        *_beside_peers(),
        *_faults(),
        *_reference(),
        *_ordinary(shared),
        *conditions.cases(),
        *groups.cases(),
        *rates.cases(),
        *_limits(),
    ]
