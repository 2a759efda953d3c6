"""The rows of several series on one scale of time."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np

from depthcp._contents.series import Series
from depthcp._lazy import pd
from depthcp._types import Floats

_SECOND = np.timedelta64(1, "s")
_EPOCH = np.datetime64(0, "s")
_LABELS = "other labels"


def _own_times(series: Series) -> tuple[str, Floats | pd.Index]:
    """The kind of its labels, and their values or else the labels."""
    index = series.index
    if index is None:
        return "numbers", np.arange(series.n_rows, dtype=np.float64)
    from depthcp._input.indexes import instants

    if isinstance(index, pd.MultiIndex):
        # A group of a frame keeps the level that names it.
        steady = [k for k in range(index.nlevels) if index.get_level_values(k).nunique() == 1]
        index = index.droplevel(steady[: index.nlevels - 1])
    times = instants(index)
    if isinstance(times, pd.DatetimeIndex):
        if times.tz is None:
            # Local times step back when summer time ends.
            return "dates", np.maximum.accumulate((times.to_numpy() - _EPOCH) / _SECOND)
        return "dates with a time zone", (times.tz_convert(None).to_numpy() - _EPOCH) / _SECOND
    if times is not None:
        return "durations", times.to_numpy() / _SECOND
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        return "numbers", index.to_numpy(dtype=np.float64)
    return _LABELS, index.to_flat_index()


def _among(key: Hashable, labels: pd.Index, order: pd.Index) -> Floats:
    """Each label's place in `order`. One that is not there lies between its neighbours."""
    places = order.get_indexer(labels).astype(np.float64)
    known = np.flatnonzero(places >= 0)
    if not len(known):
        raise ValueError(
            f"events cannot be matched in time, since series {key!r} shares no label with the "
            "longest series. Label the rows by dates or numbers."
        )
    rows = np.arange(len(labels))
    beyond = rows - rows.clip(known[0], known[-1])
    return np.maximum.accumulate(np.interp(rows, known, places[known]) + beyond)


def common_times(fleet: Mapping[Hashable, Series]) -> list[Floats]:
    """Each series' times, which never decrease.

    Labels that are no times, such as commit hashes, are in the order of the longest series.
    """
    own = {key: _own_times(series) for key, series in fleet.items()}
    kinds = {kind: key for key, (kind, _) in own.items()}
    if len(kinds) > 1:
        (first, one), (second, other), *_ = kinds.items()
        raise ValueError(
            f"events cannot be matched in time, since the rows of series {one!r} have {first} and "
            f"those of series {other!r} have {second}. Give all series labels of one kind."
        )
    if _LABELS not in kinds:
        return [times for _, times in own.values() if isinstance(times, np.ndarray)]
    labels = {key: own for key, (_, own) in own.items() if isinstance(own, pd.Index)}
    order = max(labels.values(), key=len).unique()
    return [_among(key, own, order) for key, own in labels.items()]
