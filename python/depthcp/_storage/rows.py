"""What a result keeps of each row, as JSON and back: its label, rank, values and conditions."""

import base64
from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from depthcp._contents.series import Given, Returns, Series
from depthcp._lazy import pd
from depthcp._storage.agreement import check_series, require
from depthcp._storage.shapes import decode, encode
from depthcp._storage.values import LARGEST_EXACT, zone_name
from depthcp._types import Index

_GIVEN = {"names": [Hashable], "categories": [tuple[Hashable, ...] | None], "are_columns": bool}
_LABELS = {"names": [Hashable], "values": [Hashable]}
_DATES = {"names": [Hashable], "unit": Literal["s", "ms", "us", "ns"], "zone": str | None}
_SIZE = {"n_rows": int, "columns": [Hashable]}


def _pack(array: NDArray[Any] | None, dtype: str) -> str | None:
    if array is None:
        return None
    return base64.b64encode(array.astype(dtype, copy=False).tobytes()).decode("ascii")


def _unpack(text: str | None, dtype: str, shape: tuple[int, ...]) -> NDArray[Any] | None:
    if text is None:
        return None
    array = np.frombuffer(base64.b64decode(text, validate=True), dtype=dtype)
    return array.reshape(shape).astype(dtype[1:], copy=False)


def given_to_json(given: Given | None) -> Any:
    return given and encode(given, _GIVEN) | {"values": _pack(given.values, "<f8")}


def given_from_json(stored: dict[str, Any] | None, n_rows: int) -> Given | None:
    if stored is None:
        return None
    fields = decode(stored, _GIVEN, "given")
    count = len(fields["names"])
    require(0 < count == len(fields["categories"]), "its conditions do not match their categories")
    return Given(**fields, values=_unpack(stored["values"], "<f8", (n_rows, count)))


def index_to_json(index: Index | None) -> Any:
    if index is None:
        return None
    if not isinstance(index, pd.DatetimeIndex):
        return encode({"names": index.names, "values": index.tolist()}, _LABELS)
    ticks = (index.tz_convert(None) if index.tz else index).to_numpy().view(np.int64)
    are_exact = ((ticks >= -LARGEST_EXACT) & (ticks <= LARGEST_EXACT)).all()
    stored = encode({"names": index.names, "unit": index.unit, "zone": zone_name(index.tz)}, _DATES)
    return stored | {"ticks": ticks.tolist() if are_exact else list(map(str, ticks.tolist()))}


def index_from_json(stored: dict[str, Any] | None) -> Index | None:
    if stored is None:
        return None
    if "ticks" in stored:
        names, unit, zone = decode(stored, _DATES, "index").values()
        require(set(map(type, stored["ticks"])) <= {int, str}, "index.ticks are not all integers")
        times = np.array(stored["ticks"], dtype=np.int64).view(f"datetime64[{unit}]")
        index = pd.DatetimeIndex(times, name=names[0])
        return index.tz_localize("UTC").tz_convert(zone) if zone else index
    names, labels = decode(stored, _LABELS, "index").values()
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    flat: Index = pd.Index(list(labels), name=names[0], tupleize_cols=False)
    return flat


def series_to_json(series: Series, starts: list[int] | None) -> dict[str, Any]:
    """With all that it has of every row, or with only the labels of the segments' `starts`."""
    stored: dict[str, Any] = encode(series, _SIZE)
    if starts is not None:
        labels = index_to_json(series.labels(starts))
        return stored | {"index": labels and {"rows": starts} | labels}
    rows = None if series.labelled_rows is None else series.labelled_rows.tolist()
    stored["index"] = (labels := index_to_json(series.index)) and {"rows": rows} | labels
    return stored | {
        "doubled_ranks": _pack(series.doubled_ranks, "<u4"),
        "data": _pack(series.data, "<f8"),
        "residuals": _pack(series.residuals, "<f8"),
        "given": given_to_json(series.given),
    }


def series_from_json(stored: dict[str, Any], returns: Returns = ()) -> Series:
    n_rows, columns = decode(stored, _SIZE).values()
    index = stored["index"]
    rows = None if index is None else decode(index["rows"], tuple[int, ...] | None, "index.rows")
    series = Series(
        n_rows,
        columns,
        index_from_json(index),
        _unpack(stored.get("doubled_ranks"), "<u4", (n_rows,)),
        _unpack(stored.get("data"), "<f8", (n_rows, len(columns))),
        _unpack(stored.get("residuals"), "<f8", (n_rows, len(columns))),
        None if rows is None else np.array(rows, np.int64),
        returns,
        given_from_json(stored.get("given"), n_rows),
    )
    check_series(series)
    return series
