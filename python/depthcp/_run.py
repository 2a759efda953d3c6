"""One call of the core on one series."""

from __future__ import annotations

import warnings
from typing import Any

from depthcp import _checks, _refusals
from depthcp._core import NotFinite, analyse_one
from depthcp._input import as_table
from depthcp._progress import share_bar
from depthcp._requests import request
from depthcp._results import build, wording
from depthcp._settings import Settings, check_length


class DependenceWarning(UserWarning):
    """The rows are autocorrelated, and the method assumes that they are independent."""


def run(method: str, data: Any, settings: Settings, threads: Any, progress: Any) -> Any:
    threads = _checks.threads(threads)
    table = as_table(data)
    check_length(settings, len(table.values))
    arguments = (table.values, request(method, settings, keep_rows=True), threads)
    try:
        if _checks.flag("progress", progress):
            with share_bar(method) as bar:
                report = _refusals.call(analyse_one, *arguments, bar)
        else:
            report = _refusals.call(analyse_one, *arguments, None)
    except NotFinite:
        raise table.not_finite() from None
    if report.dependent:
        message = wording.dependence(method, report.dependent, table.columns)
        warnings.warn(str(message), DependenceWarning, stacklevel=3)
    return build.result(method, settings, report, table.columns, table.index)
