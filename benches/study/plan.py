"""How many runs each method gets on each setting. A method with fewer takes the first ones."""

from dataclasses import dataclass

from .design import Design, Setting
from .methods import METHODS, rival

# Runs at the shortest length and at the longer ones, set to keep the whole study to about an hour.
_RUNS = {
    "detect": (100, 100),
    "kw_pelt-spatial": (100, 100),
    "kw_pelt-mahalanobis": (100, 100),
    "kw_pelt-halfspace": (100, 100),
    "kw_pelt-mcd": (100, 100),
    "kw_pelt-spatial-none": (100, 0),
    "kw_pelt-spatial-moment": (100, 0),
    "wbs-spatial": (100, 100),
    "wbs-mahalanobis": (100, 100),
    "wbs-halfspace": (1, 0),
    "wbs-mcd": (1, 0),
}
# A competitor's runs: on each setting with changes, and on each with none.
_RIVAL_RUNS = {
    "bsop": (20, 100),
    "wbsip": (5, 20),
    "e-divisive": (3, 20),
    "ruptures-kernel": (10, 20),
    "skchange": (2, 10),
    "changeforest": (2, 10),
}
_HIGH_DIMENSIONAL = ("detect", "kw_pelt-spatial", "kw_pelt-spatial-none")


@dataclass(frozen=True)
class Task:
    method: str
    setting: Setting
    runs: int


def tasks(design: Design) -> list[Task]:
    """Everything to run."""
    planned = []
    for setting in design.settings():
        limit = design.calibration_runs if setting.scenario == "calibration" else design.max_runs
        for method in METHODS:
            runs = _runs(method, setting, design.sizes[0])
            if runs:
                planned.append(Task(method, setting, min(runs, limit)))
    return planned


def _runs(method: str, setting: Setting, shortest: int) -> int:
    scenario, longer = setting.scenario, setting.n_rows > shortest
    if scenario == "calibration" or method.endswith("-critical"):
        return 100 if scenario == "calibration" and method.endswith("-critical") else 0
    if scenario == "ranks" or method == "ranks":
        return 100 if scenario == method else 0
    if method == "c1-sweep":
        return 20 if scenario == "1" else 0
    if name := rival(method):
        return 0 if longer else _rival_runs(method, scenario, *_RIVAL_RUNS[name])
    if scenario in ("wide", "sparse"):
        return 100 if method in _HIGH_DIMENSIONAL else 0
    if method in ("wbs-halfspace", "wbs-mcd") and scenario != "1":
        return 0
    return _RUNS[method][longer]


def _rival_runs(method: str, scenario: str, with_changes: int, without: int) -> int:
    if scenario == "1":
        return with_changes
    if scenario == "none" and not method.endswith("-sweep"):
        return without
    if scenario == "submatrix" and (method.endswith("-calibrated") or method == "e-divisive"):
        return with_changes
    return 0
