"""`detect_many`."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Callable, Generator, Hashable
from contextlib import closing
from typing import TYPE_CHECKING, Any, Literal

from depthcp import _checks, _methods, _settings
from depthcp._batch.chunk import analysed
from depthcp._batch.sources import Chunk, Source, chunks, open_source
from depthcp._messages import Message, message_of
from depthcp._progress import count_bar
from depthcp._results.batch import Batch, KeyedBatch, Part
from depthcp._run import DependenceWarning, Job
from depthcp._text import listed

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

# A chunk ends at this many series or values: enough to keep every thread busy.
_LOCAL_CHUNK = (16_384, 2**25)
# Chunks are smaller, about 8 MB, where they are copied: from lazy input, or to an executor.
_SMALL_CHUNK = (1024, 2**20)
# The most chunks submitted to an executor at once. This keeps a large cluster busy and bounds the
# memory in use.
_IN_FLIGHT = 256
_LAZY_IN_FLIGHT = 32


def _job_settings(method: str, options: dict[str, Any]) -> _settings.Settings:
    function = getattr(_methods, method)
    defaults = _settings.defaults(function)
    if unknown := sorted(options.keys() - defaults.keys()):
        raise TypeError(
            f"{method} has no option {unknown[0]!r}. Its options are {', '.join(defaults)}."
        )
    return _settings.checked(function, defaults | options)


def _here(
    job: Job, source: Source, report: Callable[[int], None] | None
) -> Generator[Part, None, None]:
    done = 0
    series, values = _LOCAL_CHUNK
    if source.size is None:
        series = _SMALL_CHUNK[0]
        values = _SMALL_CHUNK[1] * max(1, (os.cpu_count() or 1) // 2)
    for chunk in chunks(source, job, series, values):

        def within(share: float, done: int = done, size: int = len(chunk)) -> None:
            if report:
                report(done + int(share * size))

        yield from analysed(job, chunk, within if report else None)
        done += len(chunk)


def _remote(job: Job, source: Source, executor: Executor) -> Generator[Part, None, None]:
    series, values = _SMALL_CHUNK
    if source.size is not None:
        series = max(1, min(series, source.size // 32))
    limit = _LAZY_IN_FLIGHT if source.size is None else _IN_FLIGHT
    pending: deque[tuple[Future[list[Part]], Chunk]] = deque()

    def oldest() -> list[Part]:
        future, chunk = pending.popleft()
        if future.exception() is not None:
            # A series' own errors are inside its part, so this one is the executor's. Dask's raises
            # errors of several types if a worker dies just as its result is fetched.
            future = executor.submit(analysed, job, chunk)
        return future.result()

    try:
        for chunk in chunks(source, job, series, values):
            pending.append((executor.submit(analysed, job, chunk), chunk))
            while pending and (len(pending) >= limit or pending[0][0].done()):
                yield from oldest()
        while pending:
            yield from oldest()
    finally:
        for future, _ in pending:
            future.cancel()


def detect_many(
    series: Any,
    *,
    method: Literal["detect", "kw_pelt", "wbs"] = "detect",
    by: Hashable | None = None,
    executor: Executor | None = None,
    errors: Literal["raise", "collect"] = "raise",
    progress: bool = False,
    threads: int | None = None,
    false_discovery: float | None = None,
    **options: Any,
) -> Batch | KeyedBatch:
    """Run a method on each of many series, in parallel. Each result equals that of a single call.

    Parameters
    ----------
    series
        An array of shape (series, N, d); a sequence, lazy iterable or mapping of arrays or frames
        of any lengths; or one long frame, with `by`. A lazy iterable is read a chunk at a time,
        and its results keep no copy of the data, so they offer no plots or covariances.
    method : {"detect", "kw_pelt", "wbs"}
        The function to run on each series.
    by : column name, optional
        The column that says which series each row of a long frame belongs to. Positions count
        the rows of each series.
    executor : concurrent.futures.Executor, optional
        Gets the series in chunks. For a Dask cluster pass ``client.get_executor()``.
    errors : {"raise", "collect"}
        Whether a bad series stops the run, or has its exception in place of its result.
    progress : bool
        Whether to show a progress bar.
    threads : int, optional
        As for `detect`. With an executor it is the threads for each chunk, by default one.
    false_discovery : float, optional
        The false discovery rate, from 0.001 to 0.5: a bound on the expected proportion of unchanged
        series among those that have a main event (see `Event.main`). In a series that is not
        significant at this rate, no event is main. Its result otherwise equals that of a single
        call. Only for ``method="detect"``.
    **options
        Passed to the method. `given` names columns of each series, or is one array for all of them;
        with `by` it may have a value for each row of the long frame.

    Returns
    -------
    Batch or KeyedBatch
        A list of results or, for a mapping or `by`, a dict of them.

    Examples
    --------
    >>> import depthcp
    >>> calm = depthcp.simulate.series(300, 8).data
    >>> wild = depthcp.simulate.series(300, 8, variances=[1, 100]).data
    >>> results = depthcp.detect_many({"calm": calm, "wild": wild}, false_discovery=0.05)
    >>> results.events()[["series", "position", "kinds"]]
      series  position           kinds
    0   wild       150  (variability,)
    """
    given = options.pop("given", None) if method == "detect" else None
    settings = _job_settings(
        _checks.choice("method", method, ("detect", "kw_pelt", "wbs")), options
    )
    false_discovery = _settings.false_discovery(false_discovery, method)
    _checks.choice("errors", errors, ("raise", "collect"))
    threads = _checks.threads(threads) or (None if executor is None else 1)
    if executor is not None and not all(hasattr(executor, name) for name in ("submit", "map")):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}."
        )
    if hasattr(executor, "get_executor"):
        raise TypeError("executor is a Dask client. Pass client.get_executor().")
    source = open_source(series, by, given, ordered=bool(settings.get("known")))
    job = Job(method, settings, source.size is not None, threads)

    def name(place: int) -> str:
        return repr(place if source.keys is None else source.keys[place])

    parts: list[Part] = []
    dependent: list[int] = []
    done = 0
    with count_bar(source.size, _checks.flag("progress", progress)) as report:
        stream = _here(job, source, report) if executor is None else _remote(job, source, executor)
        with closing(stream):
            for part in stream:
                if part.errors and errors == "raise":
                    place, error = min(part.errors.items())
                    message = Message(f"series {name(done + place)}: ", message_of(error))
                    if type(error) in (TypeError, ValueError):
                        raise type(error)(message)
                    if isinstance(error, MemoryError):
                        raise MemoryError(message)
                    raise RuntimeError(message) from error
                parts.append(part)
                dependent += (done + place for place in part.dependent)
                done += part.size
                if report:
                    report(done)
    if dependent:
        warnings.warn(
            f"{method} assumes independent rows, but those of series "
            f"{listed(map(name, dependent))} are significantly autocorrelated. "
            'Use method="detect", which allows for that.',
            DependenceWarning,
            stacklevel=2,
        )
    kind = Batch if source.keys is None else KeyedBatch
    return kind(method, source.keys, parts=parts, false_discovery=false_discovery)
