"""Results to JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from depthcp import _checks, _core
from depthcp._input.table import label_text
from depthcp._results import Change, Detection, PenaltyPath, Segmentation, SingleChange
from depthcp._results.base import Result
from depthcp._results.series import Series
from depthcp._storage.values import FORMAT, VERSION, index_to_json, name_to_json, number, pack


def _names(names: Iterable[Any]) -> list[Any]:
    return [name_to_json(name) for name in names]


def _change(change: Change) -> dict[str, Any]:
    return {
        "position": change.position,
        "interval": change.interval,
        "pvalue": change.pvalue,
        "direction": change.direction,
        "columns": _names(change.columns),
        "factors": [number(factor) for factor in change.factors],
        "pairs": [_names(pair) for pair in change.pairs],
    }


def _segmentation(result: Segmentation) -> dict[str, Any]:
    labels = result.labels
    stored: dict[str, Any] = {
        "change_points": result.change_points.tolist(),
        "labels": None if labels is None else [label_text(label) for label in labels],
        "statistic": result.statistic,
        "statistics": result.statistics.tolist(),
    }
    if isinstance(result, SingleChange):
        stored["pvalue"] = result.pvalue
    if isinstance(result, Detection):
        stored["changes"] = [_change(change) for change in result.changes]
    if result._candidates or result._criteria:
        stored |= {"candidates": result._candidates, "criteria": result._criteria}
    stored["segments"] = [
        {
            "start": segment.start,
            "stop": segment.stop,
            "n_rows": segment.n_rows,
            "mean_rank": segment.mean_rank,
            "scale": [number(scale) for scale in segment.scale],
        }
        for segment in result.segments
    ]
    return stored


def _index(series: Series, starts: list[int] | None) -> dict[str, Any] | None:
    """The labels of the given rows, or of all that have one."""
    if starts is None and series.labelled_rows is not None:
        starts = series.labelled_rows.tolist()
    index = series.index if starts is None else series.labels(starts)
    return None if index is None else {"rows": starts} | index_to_json(index)


def _result(result: Result, rows: bool) -> dict[str, Any]:
    series, depth = result._series, result.settings["depth"]
    stored: dict[str, Any] = {"method": result.method}
    if isinstance(result, PenaltyPath):
        solutions = result.solutions
        stored["penalties"] = result.penalties.tolist()
        stored["solutions"] = [_segmentation(solution) for solution in solutions]
    else:
        assert isinstance(result, Segmentation)
        solutions = (result,)
        stored |= _segmentation(result)
    starts = sorted({segment.start for solution in solutions for segment in solution.segments})
    function = isinstance(depth, str)
    stored |= {
        "kind": type(result).__name__,
        "n_rows": result.n_rows,
        "columns": _names(result.columns),
        "notes": result.notes,
        "settings": {
            **result.settings,
            "depth": {"function": depth} if function else {"name": depth._name, **asdict(depth)},
        },
        "index": _index(series, None if rows else starts),
    }
    if rows:
        stored["doubled_ranks"] = pack(series.doubled_ranks, "<u4")
        stored["data"] = pack(series.data, "<f8")
        stored["residuals"] = pack(series.residuals, "<f8")
    return stored


def _outcome(key: Any, outcome: Any, rows: bool) -> dict[str, Any]:
    stored = {"series": name_to_json(key)}
    if isinstance(outcome, Exception):
        kind = "TypeError" if isinstance(outcome, TypeError) else "ValueError"
        return stored | {"error": str(outcome), "error_type": kind}
    return stored | _result(outcome, rows)


def to_json(result: Any, *, rows: bool) -> str:
    rows = _checks.flag("rows", rows)
    stored = {"format": FORMAT, "format_version": VERSION, "written_by": _core.__version__}
    if isinstance(result, Result):
        stored |= _result(result, rows)
    else:
        stored |= {
            "method": result._method,
            "kind": "KeyedBatch" if isinstance(result, Mapping) else "Batch",
            "results": [_outcome(key, outcome, rows) for key, outcome in result._items()],
        }
    return json.dumps(stored, allow_nan=False)
