"""pandas' periods in Arrow and Polars, which store them as integers under a type's name."""

from __future__ import annotations

import json
from typing import Any

import numpy as np
import pandas as pd

from depthcp import _periods

_TYPE = "pandas.period"
_NO_TIME = np.iinfo(np.int64).min


def _index(ordinals: Any, options: str | bytes) -> pd.Index[Any]:
    dtype = pd.PeriodDtype(_periods.frequency(json.loads(options)["freq"]))
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals.fill_null(_NO_TIME).to_numpy(), dtype))


def of_arrow(values: Any, metadata: dict[bytes, bytes] | None = None) -> pd.Index[Any] | None:
    """Until pandas has registered the type with Arrow, only the field's `metadata` names it."""
    if getattr(values.type, "extension_name", None) == _TYPE:
        return _index(values.cast("int64"), values.type.__arrow_ext_serialize__())
    if metadata and metadata.get(b"ARROW:extension:name") == _TYPE.encode():
        return _index(values, metadata[b"ARROW:extension:metadata"])
    return None


def of_polars(values: Any) -> pd.Index[Any] | None:
    if hasattr(values.dtype, "ext_name") and values.dtype.ext_name() == _TYPE:
        return _index(values.ext.storage(), values.dtype.ext_metadata())
    return None


def of_pandas(values: pd.Index[Any] | pd.Series[Any]) -> pd.Index[Any] | None:
    if not isinstance(values.dtype, pd.ArrowDtype):
        return None
    import pyarrow as pa

    return of_arrow(pa.array(values.array))
