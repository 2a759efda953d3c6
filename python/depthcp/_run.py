"""One call of the core on one series."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from depthcp import _checks, _refusals, _seasons
from depthcp._core import NotFinite, Times, analyse_one
from depthcp._input import Table, as_table, transforms
from depthcp._messages import Message, Option
from depthcp._progress import share_bar
from depthcp._requests import request
from depthcp._results import build, wording
from depthcp._settings import Settings, check_length


class DependenceWarning(UserWarning):
    """The rows are autocorrelated, and the method assumes that they are independent."""


class Ready(NamedTuple):
    """A series as the core takes it."""

    table: Table
    times: Times | None


def can_mask(settings: Settings) -> bool:
    """Whether these are the settings of `detect`, which alone masks cells and uses times."""
    return "season" in settings


def times_of_runs(table: Table, bounds: Sequence[int], settings: Settings) -> list[Times | None]:
    """The times of the series that lie between these rows of a table."""
    if not can_mask(settings) or table.index is None:
        _check_seasons(settings, has_clock=False)
        return [None] * (len(bounds) - 1)
    from depthcp._input.times import of_runs

    each = of_runs(table.index, np.asarray(bounds))
    _check_seasons(settings, has_clock=each[0] is not None and each[0].clock is not None)
    return [None if own is None else Times(elapsed=own.elapsed, clock=own.clock) for own in each]


def _check_seasons(settings: Settings, *, has_clock: bool) -> None:
    for period in _seasons.periods(settings.get("season")) or ():
        if isinstance(period, str) and not has_clock:
            advice = " is a duration, but the rows have no dates. Give the season in rows."
            raise ValueError(Message(Option("season", period), advice))


def ready(table: Table, settings: Settings) -> Ready:
    """Check a series against the settings, and apply their transform."""
    check_length(settings, len(table.values))
    if table.given is not None and settings["missing"] == "raise":
        from depthcp._input.conditions import check_complete

        check_complete(table)
    if kind := settings["transform"]:
        table = transforms.apply(kind, table, settings["missing"], can_mask=can_mask(settings))
    return Ready(table, times_of_runs(table, [0, len(table.values)], settings)[0])


def table_of(data: Any, given: Any, name: str = "data") -> Table:
    if given is None:
        return as_table(data, name)
    from depthcp._input.conditions import with_conditions

    return with_conditions(data, given, name)


def table_or_error(data: Any, given: Any) -> Table | Exception:
    try:
        return data if isinstance(data, Exception) else table_of(data, given)
    except (MemoryError, TypeError, ValueError) as error:
        return error.with_traceback(None)


def run(method: str, data: Any, settings: Settings, threads: Any, progress: Any) -> Any:
    threads = _checks.threads(threads)
    table, times = ready(as_table(data), settings)
    arguments = (
        table.values,
        times,
        table.conditions(),
        request(method, settings, keep_rows=True),
        threads,
    )
    try:
        if _checks.flag("progress", progress):
            with share_bar(method) as bar:
                report = _refusals.call(analyse_one, *arguments, bar)
        else:
            report = _refusals.call(analyse_one, *arguments, None)
    except NotFinite:
        raise table.not_finite(can_mask=can_mask(settings)) from None
    if report.dependent:
        message = wording.dependence(method, report.dependent, table.columns)
        warnings.warn(str(message), DependenceWarning, stacklevel=3)
    return build.result(method, settings, report, table.columns, table.index, table.given)
