"""What the tests of `depthcp watch` write, and how they see which rows were taken."""

import gzip
import os
from pathlib import Path

import numpy as np
import pandas as pd

RESUME = "watch live.csv --history-rows 60 --once --state state.json"
VALUES = np.random.default_rng(0).normal(size=(3000, 2)).round(5)
CLOCKS = {
    "dates": pd.date_range("2024-01-01", periods=len(VALUES), freq="10min"),
    "counter": range(0, 10 * len(VALUES), 10),
    "none": None,
}


def table(times, values=VALUES, sep=","):
    """A header, and a line for each row."""
    rows = [["a", "b"], *values.tolist()]
    if times is not None:
        rows = [[time, *row] for time, row in zip(["x", *times], rows, strict=False)]
    header, *lines = (sep.join(map(str, row)) + "\n" for row in rows)
    return header, lines


def write(*lines, name="live.csv", mode="w", encoding="utf-8"):
    with open(name, mode, newline="", encoding=encoding) as file:
        file.writelines(lines)


def rotate(*, pack=False):
    """As logrotate does."""
    for number in range(len(list(Path().glob("live.csv.*"))), 0, -1):
        (old,) = [*Path().glob(f"live.csv.{number}"), *Path().glob(f"live.csv.{number}.gz")]
        old.rename(old.name.replace(str(number), str(number + 1)))
    if pack:
        Path("live.csv.1.gz").write_bytes(gzip.compress(Path("live.csv").read_bytes()))
        os.remove("live.csv")
    else:
        os.rename("live.csv", "live.csv.1")


def warnings(done):
    return [line for line in done.err.splitlines() if "warning" in line]
