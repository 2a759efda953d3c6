"""What runs on each series. Every method returns a record that JSON can hold."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import depthcp

from ..competitors import COMPETITORS, calibration, covariance, cp3o

Record = dict[str, Any]

PAPER_C2, PAPER_ALPHA = 3.74, 0.9
C1_GRID = tuple(step / 100 for step in (3, 6, 9, 12, 15, 18, 21, 25, 30, 35, 40, 50))
ALPHA_GRID = (0.25, 0.5, 0.625, 0.75, 0.9, 1.0, 1.125, 1.25, 1.5, 1.75, 2.0)
THRESHOLD_GRID = tuple(2 * 1.15**step for step in range(25))
RANK_BINS = 20

DEPTHS = {
    "spatial": "spatial",
    "halfspace": "halfspace",
    "mahalanobis": "Mahalanobis",
    "mcd": "MCD",
}
RIVALS = {
    "bsop": "BSOP",
    "wbsip": "WBSIP",
    "e-divisive": "e-divisive",
    "e-cp3o": "e.cp3o_delta",
    "ks-cp3o": "ks.cp3o",
    "ruptures-kernel": "KernelCPD",
    "skchange": "skchange",
    "changeforest": "changeforest",
}
WITHOUT_THRESHOLD = {"e-cp3o": cp3o.e_cp3o_delta, "ks-cp3o": cp3o.ks_cp3o}


@dataclass(frozen=True)
class Method:
    label: str
    run: Callable[..., Record]
    calibrates: str | None = None  # The competitor whose calibrated threshold `run` takes.
    sweep: tuple[float, ...] = ()  # The values behind the record's "sweep".


def _detect(data: np.ndarray) -> Record:
    return {"found": _found(depthcp.detect(data, kinds=["variability"], threads=1))}


def _kw_pelt(depth: str, data: np.ndarray) -> Record:
    return {"found": _found(depthcp.kw_pelt(data, depth, threads=1))}


def _kw_pelt_standardized(standardize: Any, data: np.ndarray) -> Record:
    return {"found": _found(depthcp.kw_pelt(data, depthcp.Spatial(standardize), threads=1))}


def _wbs(depth: str, data: np.ndarray) -> Record:
    result = depthcp.wbs(data, depth, alpha=PAPER_ALPHA, threads=1)
    record = {"found": _found(result)}
    if depth == "mahalanobis":
        record["sweep"] = _alpha_sweep(result.models, len(data))
    return record


def _alpha_sweep(models: Any, n_rows: int) -> list[list[int]]:
    counts = np.array([len(model.change_points) for model in models])
    log_n = math.log(n_rows)
    fits = np.array([model.criterion for model in models]) - counts * log_n**PAPER_ALPHA
    return [_found(models[int(np.argmin(fits + counts * log_n**alpha))]) for alpha in ALPHA_GRID]


def _c1_sweep(data: np.ndarray) -> Record:
    penalties = [c1 * math.sqrt(len(data)) + PAPER_C2 for c1 in C1_GRID]
    path = depthcp.penalty_path(data, "spatial", penalty_range=(penalties[0], penalties[-1]))
    return {"sweep": [_found(path.at(penalty)) for penalty in penalties]}


def _ranks(data: np.ndarray) -> Record:
    """The second half's ranks: their histogram, and their standardised Wilcoxon statistic."""
    ranks = np.asarray(depthcp.depth_ranks(data, "spatial"), dtype=np.float64)
    second = ranks[len(ranks) // 2 :]
    counts, _ = np.histogram(second, RANK_BINS, (0.5, len(ranks) + 0.5))
    z = (second.mean() - ranks.mean()) / ranks.std(ddof=1) * math.sqrt(len(ranks))
    return {"histogram": counts.tolist(), "z": float(z)}


def _competitor(name: str, data: np.ndarray, threshold: float | None = None) -> Record:
    return {"found": COMPETITORS[name](data, threshold).tolist()}


def _without_threshold(name: str, data: np.ndarray) -> Record:
    return {"found": WITHOUT_THRESHOLD[name](data).tolist()}


def _critical(name: str, data: np.ndarray) -> Record:
    return {"critical": calibration.CRITICAL[name](data)}


def _threshold_sweep(name: str, data: np.ndarray) -> Record:
    find_splits = covariance.bsop_splits if name == "bsop" else covariance.wbsip_splits
    splits = find_splits(data, THRESHOLD_GRID[0])
    return {"sweep": [covariance.above(splits, level).tolist() for level in THRESHOLD_GRID]}


def _found(result: Any) -> list[int]:
    return [int(point) for point in result.change_points]


def _methods() -> dict[str, Method]:
    methods = {"detect": Method("detect", _detect)}
    for depth, label in DEPTHS.items():
        methods[f"kw_pelt-{depth}"] = Method(f"KW-PELT, {label}", partial(_kw_pelt, depth))
    for standardize in ("none", "moment"):
        methods[f"kw_pelt-spatial-{standardize}"] = Method(
            f'KW-PELT, Spatial("{standardize}")', partial(_kw_pelt_standardized, standardize)
        )
    for depth, label in DEPTHS.items():
        sweep = ALPHA_GRID if depth == "mahalanobis" else ()
        methods[f"wbs-{depth}"] = Method(f"WBS, {label}", partial(_wbs, depth), sweep=sweep)
    methods["c1-sweep"] = Method("KW-PELT, sweep of C1", _c1_sweep, sweep=C1_GRID)
    methods["ranks"] = Method("spatial depth ranks", _ranks)
    for name, label in RIVALS.items():
        if name in WITHOUT_THRESHOLD:
            methods[name] = Method(label, partial(_without_threshold, name))
            continue
        run = partial(_competitor, name)
        if name not in calibration.CRITICAL:
            methods[name] = Method(f"{label}, default (5%)", run)
            continue
        methods[name] = Method(f"{label}, default", run)
        methods[f"{name}-calibrated"] = Method(f"{label}, 5%", run, calibrates=name)
        methods[f"{name}-critical"] = Method(f"{label}, calibration", partial(_critical, name))
        if name in ("bsop", "wbsip"):
            methods[f"{name}-sweep"] = Method(
                f"{label}, hindsight", partial(_threshold_sweep, name), sweep=THRESHOLD_GRID
            )
    return methods


METHODS = _methods()


def rival(method: str) -> str | None:
    """The competitor of which `method` is a variant, if any."""
    return next((name for name in RIVALS if method.startswith(name)), None)
