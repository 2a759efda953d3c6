"""Single numbers, names and labels as JSON values, and the text of a whole document."""

import datetime
import json
import math
from typing import Any

import numpy as np

from depthcp._core import __version__
from depthcp._lazy import pd

FORMAT = "depthcp"
VERSION = 4
LARGEST_EXACT = 2**53


def number(value: float) -> float | str:
    """JSON has no infinity or NaN, so those are text, which `float` reads."""
    return float(value) if math.isfinite(value) else str(float(value))


def zone_name(zone: datetime.tzinfo | None) -> str | None:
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
    if isinstance(value, datetime.datetime | np.datetime64):
        time = pd.Timestamp(value)
        return {"time": time.isoformat(), "zone": zone_name(time.tzinfo)}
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
    from depthcp._input import periods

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
            return pd.Period(ordinal=ordinal, freq=periods.frequency(frequency))
    raise ValueError(f"{value} is not a name")


def _protected(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _protected(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_protected, value))
    if isinstance(value, int) and abs(value) > LARGEST_EXACT:
        return {"integer": str(value)}
    return value


def _restored(stored: dict[str, Any]) -> Any:
    is_integer = len(stored) == 1 and isinstance(stored.get("integer"), str)
    return int(stored["integer"]) if is_integer else stored


def dumps(stored: dict[str, Any]) -> str:
    """With the format's header. Every number survives a reader that holds numbers as doubles."""
    header = {"format": FORMAT, "format_version": VERSION, "written_by": __version__}
    return json.dumps(_protected(header | stored), allow_nan=False)


def loads(text: str | bytes) -> Any:
    return json.loads(text, object_hook=_restored)
