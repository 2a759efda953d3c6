"""pandas' periods in Arrow and Polars, which store them as integers under a type's name."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from depthcp._types import Index

_TYPE = "pandas.period"
_NO_TIME = np.iinfo(np.int64).min
# pandas 2.2 renamed these units. pandas 3 refuses the old names, and 2.1 some of the new ones.
_NEW = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_OLD = {new: old for old, new in _NEW.items()}


def _index(ordinals: Any, options: str | bytes) -> Index:
    dtype = pd.PeriodDtype(frequency(json.loads(options)["freq"]))
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals.fill_null(_NO_TIME).to_numpy(), dtype))


def of_arrow(values: Any, metadata: dict[bytes, bytes] | None = None) -> Index | None:
    """Until pandas has registered the type with Arrow, only the field's `metadata` names it."""
    if getattr(values.type, "extension_name", None) == _TYPE:
        return _index(values.cast("int64"), values.type.__arrow_ext_serialize__())
    if metadata and metadata.get(b"ARROW:extension:name") == _TYPE.encode():
        return _index(values, metadata[b"ARROW:extension:metadata"])
    return None


def of_polars(values: Any) -> Index | None:
    if hasattr(values.dtype, "ext_name") and values.dtype.ext_name() == _TYPE:
        return _index(values.ext.storage(), values.dtype.ext_metadata())
    return None


def of_pandas(values: Index | pd.Series[Any]) -> Index | None:
    if not isinstance(values.dtype, pd.ArrowDtype):
        return None
    import pyarrow as pa

    return of_arrow(pa.array(values.array))


def frequency(saved: str) -> str:
    """A name such as "A-DEC" or "15min", as the installed pandas spells it."""
    names = _OLD if pd.__version__.startswith("2.1.") else _NEW
    return re.sub(r"[A-Za-z]+", lambda unit: names.get(unit[0], unit[0]), saved, count=1)
