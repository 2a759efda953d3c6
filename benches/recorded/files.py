"""Reads the real series from the folder that DEPTHCP_REFERENCE_DIR names."""

import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import depthcp

SETS = (
    "tcpd",
    "tssb",
    "skab",
    "bee",
    "hasc",
    "mocap",
    "seismic",
    "rtt",
    "utsa",
    "wells",
    "swim",
    "gaze",
)


class Labelled(NamedTuple):
    name: str
    data: np.ndarray
    labels: list[list[int]]
    """The change points that each annotator gave."""
    states: list[int] | None
    """That of each segment, in the sets that have them."""


def labelled(shared: Path, name: str) -> list[Labelled]:
    with np.load(shared / "data" / "labelled" / f"{name}.npz") as stored:
        about = json.loads(str(stored["about"]))
        return [
            Labelled(own["name"], stored[f"x{k}"], own["labels"], own.get("states"))
            for k, own in enumerate(about)
        ]


def metrics(shared: Path) -> dict[str, pd.DataFrame]:
    """The service and sensor metrics, each with its dates."""
    paths = sorted((shared / "data" / "metrics").glob("*.csv"))
    paths += [shared / "cases" / f"{name}.csv" for name in ("outage", "scaling_group", "idle_cpu")]
    return {path.stem: depthcp.read_table(path, sort=True) for path in paths}


def benchmark(shared: Path, name: str) -> pd.DataFrame:
    """One benchmark's time, commit by commit."""
    table = pd.read_csv(shared / "cases" / "benchmark_times.csv", index_col=0, parse_dates=True)
    return table.loc[table["benchmark"] == name, ["value"]]


def indices() -> pd.DataFrame:
    """The daily prices that the arch package ships."""
    from arch.data import nasdaq, sp500

    return pd.DataFrame(
        {"S&P 500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"]}
    )
