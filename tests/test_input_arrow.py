"""Times and numbers that Arrow holds."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import depthcp

VALUES = depthcp.simulate.series(300, 1, variances=[1, 25]).data[:, 0]
TIMES = {
    "days": pd.date_range("2020", periods=300),
    "hours": pd.date_range("2020", periods=300, freq="h", tz="Europe/Paris"),
    "durations": pd.timedelta_range(0, periods=300, freq="s"),
    "months": pd.period_range("2000", periods=300, freq="M"),
}


def arrow_backed(frame):
    return pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype)


def from_csv(frame):
    return pd.read_csv(io.StringIO(frame.to_csv()), index_col=0, dtype_backend="pyarrow")


@pytest.mark.parametrize("convert", [from_csv, arrow_backed, pa.table])
@pytest.mark.parametrize("times", TIMES)
def test_newest_first_is_refused(times, convert):
    frame = pd.DataFrame({"x": VALUES}, TIMES[times].rename("when"))
    assert [change.direction for change in depthcp.detect(convert(frame)).changes] == ["rose"]
    with pytest.raises(ValueError, match="out of order: row 1"):
        depthcp.detect(convert(frame[::-1]))


@pytest.mark.parametrize("times", ["hours", "durations"])
def test_the_clock_is_used(times):
    frame = pd.DataFrame({"x": VALUES}, TIMES[times].rename("when"))
    season = "1D" if times == "hours" else "30s"
    assert depthcp.detect(arrow_backed(frame), season=season).seasons == (season,)


@pytest.mark.parametrize("convert", [pa.table, arrow_backed, lambda x: pl.from_arrow(pa.table(x))])
def test_a_column_of_periods_labels_the_rows(convert):
    result = depthcp.detect(convert(pd.DataFrame({"month": TIMES["months"], "x": VALUES})))
    assert result.columns == ("x",)
    assert result.labels.tolist() == TIMES["months"][result.change_points].tolist() != []


def test_periods_from_a_file_that_pandas_has_not_seen(tmp_path):
    pd.DataFrame({"month": TIMES["months"], "x": VALUES}).to_parquet(path := tmp_path / "x.parquet")
    code = f"""
import pyarrow.parquet, depthcp
print(depthcp.detect(pyarrow.parquet.read_table({str(path)!r})).labels.dtype)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "period[M]"


def test_integers_that_no_float_holds():
    integers = (VALUES * 1e16).astype(np.int64) + 1
    result = depthcp.detect(pa.table({"x": [*integers.tolist(), None]}), missing="drop")
    assert result.change_points.tolist() == depthcp.detect(integers).change_points.tolist() != []
