"""What is measured, on which series, and the target for each figure."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import depthcp
from depthcp.metrics import f1_score
from depthcp.simulate import Simulation

from . import ordinary, series
from .series import D, N

MARGIN = 25
Make = Callable[[int], Simulation]


@dataclass(frozen=True)
class Case:
    name: str
    make: Make
    targets: dict[str, tuple[float, float]]
    """The allowed range of each measure's mean."""
    runs: int = 400
    options: dict[str, Any] = field(default_factory=dict)
    columns: tuple[int, ...] = ()
    """The columns that change."""
    margin: int = MARGIN
    """The rows within which a change counts as found."""

    def score(self, seed: int) -> dict[str, list[float]]:
        truth = self.make(seed)
        result = depthcp.detect(truth.data, threads=1, **self.options)
        return {name: MEASURES[name](self, seed, truth, result) for name in self.targets}


def _f1(truth: Simulation, result: depthcp.Segmentation, margin: int = MARGIN) -> float:
    return f1_score(truth.change_points, result.change_points, margin=margin)


def _alarm(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    return [len(result.changes) > 0]


def _score(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    return [_f1(truth, result, case.margin)]


def _gain(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", depthcp.DependenceWarning)
        return [_f1(truth, result) - _f1(truth, depthcp.kw_pelt(truth.data, threads=1))]


def _loss(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    assert isinstance(case.make, partial)
    clean = case.make.args[0](seed)
    return [_f1(clean, depthcp.detect(clean.data, threads=1)) - _f1(truth, result)]


def _cover(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    """For every reported change, spurious ones too: does its interval hold a true one?"""
    true = truth.change_points
    return [bool(((low <= true) & (true <= high)).any()) for low, high in result.intervals]


def _named(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    """Whether the change nearest the true one names the changed columns and no others."""
    nearest = min(result.changes, key=lambda c: abs(c.position - N // 2), default=None)
    return [nearest is not None and nearest.columns == case.columns]


MEASURES = {
    "false alarms": _alarm,
    "F1": _score,
    "F1 above kw_pelt": _gain,
    "F1 lost": _loss,
    "interval coverage": _cover,
    "exactly the right columns": _named,
}
_NOMINAL = {"false alarms": (0.03, 0.065)}
_AT_MOST_NOMINAL = {"false alarms": (0, 0.065)}
_FOUND = {"F1": (0.9, 1)}
_ANY = (-math.inf, math.inf)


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
    for level in series.LEVELS:
        quiet, changing = (partial(series.dependent, level, v) for v in [(1,), (1, 2.5)])
        yield Case(f"no change, {level}", quiet, {"false alarms": (0, 0.1)})
        yield Case(f"variance x 2.5, {level}", changing, _FOUND)
    quiet, changing = (partial(series.garch, v) for v in [(1,), (1, 4)])
    options = {"dependence": "clustered"}
    yield Case('no change, GARCH, "clustered"', quiet, {"false alarms": (0, 0.12)}, 1000, options)
    yield Case('scale x 2, GARCH, "clustered"', changing, {"F1": (0.85, 1)}, 400, options)


def _changing() -> Iterator[Case]:
    targets = {"F1": _ANY, "F1 above kw_pelt": (0.03, 1), "interval coverage": (0.9, 0.99)}
    yield Case("the paper's scenario 1", series.scenario_1, targets, 3600)
    named = _FOUND | {"exactly the right columns": (0.85, 1)}
    for changed, n_columns in [(5, 50), (5, 500), (1, 100)]:
        options = {"variances": (1, 2.5), "changed_columns": range(changed)}
        name, make = (
            f"variance x 2.5 in {changed} of {n_columns} columns",
            partial(series.plain, N, n_columns, options),
        )
        yield Case(name, make, named, 200 if n_columns > 100 else 1000, columns=(*range(changed),))
    yield Case("one variance halved, one doubled", series.offsetting, named, 1000, columns=(0, 1))
    options = {"correlation": True}
    yield Case("correlation from 0.5 to -0.5", series.sign_flip, _FOUND, 1000, options)
    noise = partial(series.plain, N, D, {})
    yield Case("no change, correlation=True", noise, _NOMINAL, 2000, options)
    yield Case(
        "no change, 2% outliers", partial(series.contaminated, noise), _AT_MOST_NOMINAL, 2000
    )
    dirty = partial(series.contaminated, series.scenario_1)
    yield Case("scenario 1, 2% outliers", dirty, {"F1 lost": (-1, 0.03)}, 1800)


def _switch() -> Iterator[Case]:
    """Either side of the length at which `detect` turns to a subsample."""
    for n_rows, how in [(20_000, "exact"), (20_001, "subsample")]:
        quiet, changing = (
            partial(series.plain, n_rows, D, {"variances": v}) for v in [(1,), (1, 1.5, 1, 1.5)]
        )
        yield Case(f"no change, N = {n_rows:,} ({how})", quiet, _NOMINAL, 400)
        yield Case(f"3 changes of x 1.5, N = {n_rows:,} ({how})", changing, {"F1": _ANY}, 100)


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
    kinds = [
        _Kind("a daily cycle in scale", ordinary.daily_scale, 0.87),
        _Kind("daily cycles in scale and level, AR(1)", ordinary.daily_scale_and_level, 0.87),
        _Kind("hours of a working week", ordinary.working_week, 0.8),
        _Kind("days with a weekly profile", ordinary.weekly_profile, 0.8),
        _Kind("counts that follow the day", ordinary.daily_counts, None),
        *(_real_cycles(shared) if shared else ()),
        _Kind("10% to 20% missing", ordinary.scattered_gaps, 0.87, widths=(20,), missing="mask"),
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
    return (case for kind in kinds for case in kind.cases())


def _limits() -> Iterator[Case]:
    """Where `detect` does less well. These have no target."""
    alarms, found = {"false alarms": _ANY}, {"F1": _ANY}
    yield Case('limit: no change, GARCH, "auto"', partial(series.garch, (1,)), alarms)
    for level in series.HARD_LEVELS:
        yield Case(f"limit: no change, {level}", partial(series.dependent, level, (1,)), alarms)
    yield Case("limit: variance x 2.5, 90% zeros", series.mostly_zero, found)
    yield Case("limit: correlation from 0.5 to -0.5, by default", series.sign_flip, found)
    faster = partial(ordinary.simulate, ordinary.slowing_autoregression, 1, 1)
    yield Case("limit: no change, an AR(1) whose sampling slows, d = 1", faster, alarms)
    short = partial(series.plain, 50, D, {"variances": (1, 2.5)})
    yield Case("limit: variance x 2.5, N = 50", short, found)


def cases(shared: Path | None) -> list[Case]:
    return [
        *_independent(shared),
        *_dependent(),
        *_changing(),
        *_switch(),
        *_ordinary(shared),
        *_limits(),
    ]
