"""Numbers, arrays, names and row labels as JSON values, and back."""

from __future__ import annotations

import base64
import datetime
import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from depthcp import _periods
from depthcp._core import __version__
from depthcp._given import Given
from depthcp._storage import shapes
from depthcp._storage.text import LARGEST_EXACT

if TYPE_CHECKING:
    import pandas as pd

FORMAT = "depthcp"
VERSION = 4


def header() -> dict[str, Any]:
    return {"format": FORMAT, "format_version": VERSION, "written_by": __version__}


def number(value: float) -> float | str:
    """JSON has no infinity or NaN, so those are text, which `float` reads."""
    return float(value) if math.isfinite(value) else str(float(value))


def pack(array: NDArray[Any] | None, dtype: str) -> str | None:
    if array is None:
        return None
    return base64.b64encode(array.astype(dtype, copy=False).tobytes()).decode("ascii")


def unpack(text: str | None, dtype: str, shape: tuple[int, ...]) -> NDArray[Any] | None:
    if text is None:
        return None
    array = np.frombuffer(base64.b64decode(text, validate=True), dtype=dtype)
    return array.reshape(shape).astype(dtype[1:], copy=False)


def _zone_name(zone: datetime.tzinfo | None) -> str | None:
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    offset = zone.utcoffset(None)
    return "UTC" if offset is None else str(datetime.timezone(offset))


def name_to_json(value: Any) -> Any:
    """A column name, key or label. One of a type that is not listed here becomes its text."""
    if isinstance(value, np.generic) and value.dtype.kind in "biufU":
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": str(value)}
    if isinstance(value, tuple):
        return {"tuple": [name_to_json(item) for item in value]}
    import pandas as pd

    if isinstance(value, datetime.datetime | np.datetime64):
        time = pd.Timestamp(value)
        return {"time": time.isoformat(), "zone": _zone_name(time.tzinfo)}
    if isinstance(value, datetime.date):
        return {"date": value.isoformat()}
    if isinstance(value, datetime.time):
        return {"time_of_day": value.isoformat()}
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return {"duration": str(pd.Timedelta(value))}
    if isinstance(value, pd.Period):
        return {"period": value.ordinal, "frequency": value.freqstr}
    return str(value)


def name_from_json(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    import pandas as pd

    match value:
        case {"float": text}:
            return float(text)
        case {"tuple": items}:
            return tuple(map(name_from_json, items))
        case {"time": str(text), "zone": str() | None as zone}:
            time: Any = pd.Timestamp(text)
            return time.tz_convert(zone) if zone else time
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"time_of_day": text}:
            return datetime.time.fromisoformat(text)
        case {"duration": text}:
            return pd.Timedelta(text)
        case {"period": ordinal, "frequency": frequency}:
            return pd.Period(ordinal=ordinal, freq=_periods.frequency(frequency))
    raise ValueError(f"{value} is not a name")


def given_to_json(given: Given) -> dict[str, Any]:
    return {
        "names": list(map(name_to_json, given.names)),
        "categories": [
            None if own is None else list(map(name_to_json, own)) for own in given.categories
        ],
        "are_columns": given.are_columns,
        "values": pack(given.values, "<f8"),
    }


def given_from_json(stored: dict[str, Any] | None, n_rows: int) -> Given | None:
    if stored is None:
        return None
    shapes.check(stored, shapes.GIVEN, "given")
    names = tuple(map(name_from_json, stored["names"]))
    categories = (
        None if own is None else tuple(map(name_from_json, own)) for own in stored["categories"]
    )
    given = Given(
        names,
        tuple(categories),
        stored["are_columns"],
        unpack(stored["values"], "<f8", (n_rows, len(names))),
    )
    if not 0 < len(names) == len(given.categories):
        raise ValueError("its conditions do not match their categories")
    return given


def index_to_json(index: pd.Index[Any]) -> dict[str, Any]:
    import pandas as pd

    names = [name_to_json(name) for name in index.names]
    if isinstance(index, pd.DatetimeIndex):
        ticks = (index.tz_convert(None) if index.tz else index).to_numpy().view(np.int64)
        are_exact = ((ticks >= -LARGEST_EXACT) & (ticks <= LARGEST_EXACT)).all()
        listed = ticks.tolist() if are_exact else list(map(str, ticks.tolist()))
        return {"names": names, "unit": index.unit, "zone": _zone_name(index.tz), "ticks": listed}
    return {"names": names, "values": [name_to_json(label) for label in index.tolist()]}


def index_from_json(stored: dict[str, Any]) -> pd.Index[Any]:
    import pandas as pd

    shapes.check(stored, shapes.INDEX, "index")
    names = [name_from_json(name) for name in stored["names"]]
    if "ticks" in stored:
        times = np.array(stored["ticks"], dtype=np.int64).view(f"datetime64[{stored['unit']}]")
        index = pd.DatetimeIndex(times, name=names[0])
        return index.tz_localize("UTC").tz_convert(stored["zone"]) if stored["zone"] else index
    labels = [name_from_json(label) for label in stored["values"]]
    if len(names) > 1:
        return pd.MultiIndex.from_tuples(labels, names=names)
    flat: pd.Index[Any] = pd.Index(labels, name=names[0], tupleize_cols=False)
    return flat
