"""Print a hash of each method's whole result on seeded inputs: ``python -m benches.fingerprints``.

A change that should leave results alone must leave this output alone. Run it on one machine before
and after, and compare.
"""

import hashlib
import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import depthcp
from depthcp.simulate import series

Shape = Callable[[np.ndarray], Any]


def _gaps(data: np.ndarray) -> np.ndarray:
    return np.where(np.random.default_rng(0).random(data.shape) < 0.02, np.nan, data)


def _rows(data: np.ndarray) -> np.ndarray:
    return np.arange(len(data))[:, None]


SHAPES: dict[str, Shape] = {
    "plain": lambda x: x,
    "autoregressive": lambda x: lfilter([1], [1, -0.7], x, axis=0),
    "walk": lambda x: x.cumsum(axis=0),
    "prices": lambda x: 100 * np.exp(0.01 * np.clip(x, -20, 20).cumsum(axis=0)),
    "trend and step": lambda x: x + _rows(x) / 50 + 6 * (_rows(x) > len(x) / 3),
    "tied": np.round,
    "tied walk": lambda x: np.round(0.5 * x.cumsum(axis=0)),
    "mostly zero": lambda x: x * (np.abs(x) > 2),
    "constant column": lambda x: np.c_[x, np.ones(len(x))],
    "faulty ends": lambda x: np.where((_rows(x) < 3) | (_rows(x) >= len(x) - 4), 1e5, x),
    "gaps": _gaps,
    "dated walk with gaps": lambda x: pd.DataFrame(
        _gaps(x.cumsum(axis=0)), pd.date_range("2020", periods=len(x), freq="h")
    ),
}
SIZES = [(7, 2), (40, 1), (150, 3), (600, 1), (600, 2), (1100, 5), (120, 30)]
CALLS: dict[str, Callable[..., Any]] = {
    "detect": depthcp.detect,
    "detect, clustered": partial(depthcp.detect, dependence="clustered", correlation=True),
    "detect, as it is": partial(depthcp.detect, depth="mahalanobis", dependence="none", min_size=3),
    "detect, variability": partial(depthcp.detect, kinds=["variability"]),
    "detect, fewer": partial(depthcp.detect, min_factor=2, max_changes=1),
    "kw_pelt": depthcp.kw_pelt,
    "kw_pelt, halfspace": partial(depthcp.kw_pelt, depth=depthcp.Halfspace(60), false_alarm=0.1),
    "kw_pelt, MCD": partial(depthcp.kw_pelt, depth="mcd", n_changes=3, min_size=2),
    "wbs": partial(depthcp.wbs, intervals=40),
    "wbs, given": partial(depthcp.wbs, depth="mahalanobis", intervals=[[0, 30]], select="bh"),
    "single_change": partial(depthcp.single_change, depth=depthcp.Spatial("moment")),
    "single_change, permuted": partial(depthcp.single_change, test="permutation", permutations=99),
    "penalty_path": partial(depthcp.penalty_path, penalty_range=(4, 40)),
}


def fingerprint(call: Callable[..., Any], data: Any) -> str:
    """The hash of the saved and the printed result, or of the error."""
    versions = {"written_by": None, "format_version": None}
    try:
        result = call(data, missing="drop")
        text = json.dumps(json.loads(result.to_json()) | versions) + str(result)
    except ValueError as error:
        text = str(error)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _noise(n_rows: int, n_columns: int, seed: int) -> np.ndarray:
    law: Any = ("normal", "t", "cauchy")[seed % 3]
    return series(n_rows, n_columns, variances=[1, 5, 2], distribution=law, seed=seed).data


def cases() -> Iterator[tuple[str, Callable[..., Any], Any]]:
    for name, shape in SHAPES.items():
        for seed, (n_rows, n_columns) in enumerate(3 * SIZES):
            data = shape(_noise(n_rows, n_columns, seed))
            for title, call in CALLS.items():
                yield f"{title}; {name}; {n_rows} x {n_columns}; seed {seed}", call, data
        for n_rows in (25_000, 210_000):
            yield f"detect; {name}; {n_rows} x 2", depthcp.detect, shape(_noise(n_rows, 2, 0))
        batch = [shape(_noise(200, 3, seed)) for seed in range(12)]
        for method in ("detect", "kw_pelt", "wbs"):
            many = partial(depthcp.detect_many, method=method)
            yield f"{method}; {name}; batch", many, batch
            yield f"{method}; {name}; lazy batch", many, iter(batch)


if __name__ == "__main__":
    warnings.simplefilter("ignore", depthcp.DependenceWarning)
    for title, call, data in cases():
        print(f"{fingerprint(call, data)}  {title}")
