"""One call of the core on one series."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any, NamedTuple, TypeVar

import numpy as np

from depthcp import _checks, _depths, _refusals, _seasons
from depthcp._core import NotFinite, Request, Times, analyse_one
from depthcp._input import Table, as_table, transforms
from depthcp._messages import Message, Option
from depthcp._progress import share_bar
from depthcp._results import build, wording
from depthcp._settings import Function, Settings, check_length, checked

_CORE = import_module("depthcp._core")
_Report = TypeVar("_Report")


class DependenceWarning(UserWarning):
    """The rows are autocorrelated, and the method assumes that they are independent."""


def times_of_runs(
    table: Table, bounds: Sequence[int], season: _seasons.Setting
) -> list[Times | None]:
    """The times of the series that lie between these rows of a table."""
    each: list[Any] = [None] * (len(bounds) - 1)
    if table.index is not None:
        from depthcp._input.times import of_runs

        each = of_runs(table.index, np.asarray(bounds))
    for period in _seasons.periods(season) or ():
        if isinstance(period, str) and (each[0] is None or each[0].clock is None):
            advice = " is a duration, but the rows have no dates. Give the season in rows."
            raise ValueError(Message(Option("season", period), advice))
    return [own and Times(elapsed=own.elapsed, clock=own.clock) for own in each]


class Job(NamedTuple):
    """A method, and all that it is called with but the series."""

    method: str
    settings: Settings
    keep_rows: bool
    threads: int | None

    @property
    def is_detect(self) -> bool:
        """`detect` alone masks cells and uses the rows' times."""
        return self.method == "detect"

    def times(self, table: Table, bounds: Sequence[int]) -> list[Times | None]:
        if not self.is_detect:
            return [None] * (len(bounds) - 1)
        return times_of_runs(table, bounds, self.settings["season"])

    def ready(self, table: Table) -> tuple[Table, Times | None]:
        """Check a series against the settings. Return it after their transform, with its times."""
        missing = self.settings["missing"]
        check_length(self.settings, len(table.values))
        if table.given is not None and missing == "raise":
            table.check_conditions()
        if kind := self.settings["transform"]:
            table = transforms.apply(kind, table, missing, can_mask=self.is_detect)
        return table, self.times(table, [0, len(table.values)])[0]

    def known(self, table: Table) -> list[int]:
        """The rows of a series at which a change is known."""
        if not (places := self.settings.get("known")):
            return []
        from depthcp._input.places import known_rows

        return known_rows(table.index, len(table.values), places)

    def _request(self) -> Request:
        """The core has a class for each method's own options, such as `KwPelt` for kw_pelt."""
        own = dict(self.settings)
        missing = own.pop("missing")
        own.pop("known", None)
        moves = own.pop("transform") is not None
        if moves and missing == "raise":
            # The transform has refused any missing value. Its first row must be skipped.
            missing = "drop"
        if self.is_detect:
            own |= {"moves": moves, "periods": _seasons.for_core(own.pop("season"))}
        return Request(
            depth=_depths.for_core(own.pop("depth")),
            min_size=own.pop("min_size"),
            missing=missing,
            method=getattr(_CORE, self.method.title().replace("_", ""))(**own),
            keep_rows=self.keep_rows,
        )

    def call(self, function: Callable[..., _Report], *series: Any, progress: Any) -> _Report:
        """Call the core on the series' values, times, conditions and known changes."""
        return _refusals.call(function, *series, self._request(), self.threads, progress)


def table_of(data: Any, given: Any, name: str = "data") -> Table:
    if given is None:
        return as_table(data, name)
    from depthcp._input.beside import with_conditions

    return with_conditions(data, given, name)


def table_or_error(data: Any, given: Any) -> Table | Exception:
    try:
        return data if isinstance(data, Exception) else table_of(data, given)
    except (MemoryError, TypeError, ValueError) as error:
        return error.with_traceback(None)


def run(function: Function, arguments: Mapping[str, Any]) -> Any:
    """Do the work of one of the methods, from the arguments that it was called with."""
    settings = checked(function, arguments)
    job = Job(function.__name__, settings, True, _checks.threads(arguments["threads"]))
    table, times = job.ready(table_of(arguments["data"], arguments.get("given")))
    series = table.values, times, table.conditions(), job.known(table)
    try:
        with share_bar(job.method, _checks.flag("progress", arguments["progress"])) as bar:
            report = job.call(analyse_one, *series, progress=bar)
    except NotFinite:
        raise table.not_finite(can_mask=job.is_detect) from None
    if report.dependent:
        message = wording.dependence(job.method, report.dependent, table.columns)
        warnings.warn(str(message), DependenceWarning, stacklevel=3)
    return build.result(job.method, settings, report, table.columns, table.index, table.given)
