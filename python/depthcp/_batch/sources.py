"""The ways to give many series, each turned into a stream of chunks."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from depthcp._input import Table, is_frame
from depthcp._input.arrays import as_floats, check_size
from depthcp._input.labelled import along_time, is_xarray
from depthcp._input.table import Stack
from depthcp._run import Job, table_or_error
from depthcp._types import Floats

# A chunk is a 3-D array of series of one shape, a stack, or a list of each series' table or error.
Chunk = Floats | Stack | list[Table | Exception]


class Source(NamedTuple):
    series: Iterable[Any]
    keys: list[Hashable] | None
    size: int | None
    """The number of series, or None if they come lazily."""


def open_source(series: Any, by: Hashable | None, given: Any, *, ordered: bool) -> Source:
    """If `ordered`, the series of a long frame share one order of their labels."""
    if by is not None:
        if not is_frame(series):
            raise TypeError(f"by= needs one long frame, not {type(series).__name__}.")
        from depthcp._batch.groups import split

        keys, groups = split(series, by, given, ordered=ordered)
        return Source(groups, keys, len(keys))
    source = _several(series)
    if given is None:
        return source
    return source._replace(series=(table_or_error(data, given) for data in source.series))


def _several(series: Any) -> Source:
    if isinstance(series, Mapping):
        return Source(series.values(), list(series), len(series))
    if is_frame(series):
        raise TypeError("series is one frame. Pass by= to split it by a column, or use detect.")
    if is_xarray(series) and series.ndim == 3:
        series, _ = along_time(series, axis=1)
    if hasattr(series, "__array__") and str(getattr(series, "dtype", None)) != "object":
        series = np.asanyarray(series)
        if series.ndim != 3:
            raise ValueError(
                f"an array of series must have shape (series, N, d), not {series.shape}. Use "
                "detect for one series, or array[:, :, None] for one series in each row."
            )
    if isinstance(series, str | bytes | os.PathLike | Set) or not isinstance(series, Iterable):
        raise TypeError(
            "series must be a 3-D array, an iterable or a mapping of series, or a frame with by=, "
            f"not {type(series).__name__}."
        )
    return Source(series, None, len(series) if isinstance(series, Sequence | np.ndarray) else None)


def _all_suit(stack: Stack, job: Job) -> bool:
    """Whether the settings suit every series. If any fails them, the shortest does."""
    if not len(stack):
        return False
    try:
        job.ready(stack[int(np.diff(stack.bounds).argmin())])
    except ValueError:
        return False
    return True


def chunks(source: Source, job: Job, max_series: int, max_values: int) -> Iterator[Chunk]:
    series = source.series
    as_given = job.settings["transform"] is None and not job.settings.get("known")
    if isinstance(series, np.ndarray) and series.dtype.kind in "biuf" and series.size and as_given:
        check_size(series.shape[1:], "each series")
        job.ready(Table(series[0]))
        step = max(1, min(max_series, max_values // series[0].size))
        for start in range(0, len(series), step):
            yield as_floats(series[start : start + step], "series")
        return
    if isinstance(series, Stack) and as_given and _all_suit(series, job):
        yield from series.pieces(max_series, max_values)
        return
    chunk: list[Table | Exception] = []
    values = 0
    for data in series:
        if isinstance(table := table_or_error(data, None), Table):
            values += table.values.size
            if source.size is None:
                # The values are copied, since a generator may reuse one buffer for every series.
                table = replace(table, values=table.values.copy())
        chunk.append(table)
        if len(chunk) >= max_series or values >= max_values:
            yield chunk
            chunk = []
            values = 0
    if chunk:
        yield chunk
