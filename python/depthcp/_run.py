"""One call of the core on one series."""

from __future__ import annotations

import warnings
from typing import Any, NamedTuple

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


def _times(table: Table, settings: Settings) -> Times | None:
    if not can_mask(settings):
        return None
    times = None
    if table.index is not None:
        from depthcp._input.times import of_index

        times = of_index(table.index)
    for period in _seasons.periods(settings["season"]) or ():
        if isinstance(period, str) and (times is None or times.clock is None):
            advice = " is a duration, but the rows have no dates. Give the season in rows."
            raise ValueError(Message(Option("season", period), advice))
    return None if times is None else Times(elapsed=times.elapsed, clock=times.clock)


def ready(table: Table, settings: Settings) -> Ready:
    """Check a series against the settings, and apply their transform."""
    check_length(settings, len(table.values))
    if kind := settings["transform"]:
        table = transforms.apply(kind, table, settings["missing"], can_mask=can_mask(settings))
    return Ready(table, _times(table, settings))


def run(method: str, data: Any, settings: Settings, threads: Any, progress: Any) -> Any:
    threads = _checks.threads(threads)
    table, times = ready(as_table(data), settings)
    arguments = (table.values, times, request(method, settings, keep_rows=True), threads)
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
    return build.result(method, settings, report, table.columns, table.index)
