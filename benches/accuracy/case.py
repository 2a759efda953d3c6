"""A case, and the measures that it can ask for."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import depthcp
from depthcp.metrics import f1_score
from depthcp.simulate import Simulation

from . import specialist
from .series import N

MARGIN = 25
Make = Callable[[int], Simulation]
Range = tuple[float, float]


class Group(NamedTuple):
    """Cases whose mean has a target of its own."""

    name: str
    measure: str
    target: Range


@dataclass(frozen=True)
class Case:
    name: str
    make: Make
    targets: dict[str, Range | None]
    """The allowed range of each measure's mean, or None where it is only shown."""
    runs: int = 400
    options: dict[str, Any] = field(default_factory=dict)
    columns: tuple[int, ...] = ()
    """The columns that change."""
    margin: int = MARGIN
    """The rows within which a change counts as found."""
    direction: str = "rose"
    """That of the one true change."""
    kinds: tuple[str, ...] = ()
    """Those of each true event."""
    gradual: bool = False
    has_trend: bool = False
    """One gradual event in level is then no false alarm."""
    group: Group | None = None

    def score(self, seed: int) -> dict[str, list[float]]:
        truth = self.make(seed)
        result = depthcp.detect(truth.data, threads=1, **self.options)
        return {name: MEASURES[name](self, seed, truth, result) for name in self.targets}


def _f1(truth: Simulation, result: depthcp.Segmentation, margin: int = MARGIN) -> float:
    return f1_score(truth.change_points, result.change_points, margin=margin)


def _alarm(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    main = [event for event in result.events if event.main]
    trends = [event for event in main if event.gradual and event.kinds == ("level",)]
    return [len(main) > (1 if case.has_trend and trends else 0)]


def _score(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    return [_f1(truth, result, case.margin)]


def _directed(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    """A change in another direction counts as spurious, wherever it is."""
    (true,) = truth.change_points
    found = any(
        abs(change.position - true) <= case.margin and change.direction == case.direction
        for change in result.changes
    )
    return [2 * found / (1 + len(result.change_points))]


def _change_alarm(
    case: Case, seed: int, truth: Simulation, result: depthcp.Detection
) -> list[float]:
    return [len(result.changes) > 0]


def _change_score(
    case: Case, seed: int, truth: Simulation, result: depthcp.Detection
) -> list[float]:
    changes = [change.position for change in result.changes]
    return [f1_score(truth.change_points, changes, margin=case.margin)]


def _step_alarm(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    return [len(result.level_changes) > 0]


def _step_score(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    steps = [step.position for step in result.level_changes]
    return [f1_score(truth.change_points, steps, margin=case.margin)]


def _step_cover(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    (true,) = truth.change_points
    intervals = [step.interval for step in result.level_changes if step.interval]
    return [low <= true <= high for low, high in intervals]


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
    return [nearest is not None and tuple(nearest.columns) == case.columns]


def _shortfall(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    critical = specialist.critical_ratio(truth.data.shape[1])
    return [(specialist.likelihood_ratio(truth.data) > critical) - (len(result.changes) > 0)]


def _events(case: Case, seed: int, truth: Simulation, result: depthcp.Detection) -> list[float]:
    """Whether the main events are the true ones, in number, place, kinds and suddenness."""
    main = [event for event in result.events if event.main]
    are_right = (
        (event.kinds, event.gradual) == (case.kinds, case.gradual)
        and abs(event.position - true) <= case.margin
        for event, true in zip(main, truth.change_points, strict=False)
    )
    return [len(main) == len(truth.change_points) and all(are_right)]


# A measure counts main events, unless it names `changes` or the steps of `level_changes`.
MEASURES = {
    "exactly the right main events": _events,
    "power": _alarm,
    "power below the Gaussian test": _shortfall,
    "false alarms": _alarm,
    "F1": _score,
    "F1 in the right direction": _directed,
    "false changes": _change_alarm,
    "F1 of changes": _change_score,
    "false steps": _step_alarm,
    "F1 of steps": _step_score,
    "interval coverage of steps": _step_cover,
    "F1 above kw_pelt": _gain,
    "F1 lost": _loss,
    "interval coverage": _cover,
    "exactly the right columns": _named,
}
