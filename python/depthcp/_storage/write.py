"""Results to JSON."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from depthcp import _checks
from depthcp._contents.adjustment import Adjustment, LevelChange
from depthcp._contents.change import Change
from depthcp._contents.event import Event
from depthcp._contents.event_columns import EventColumn
from depthcp._contents.protocols import (
    BatchLike,
    HasChanges,
    HasPvalue,
    PenaltyPathLike,
    ResultLike,
    SegmentationLike,
)
from depthcp._contents.sentences import sentence
from depthcp._contents.series import Series
from depthcp._contents.shared import SharedEvent
from depthcp._storage.text import dumps
from depthcp._storage.values import given_to_json, header, index_to_json, name_to_json, number, pack
from depthcp._text import exact_label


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
        "lasting": change.lasting,
        "given_others": change.given_others,
        "time_scale": change.time_scale,
        "grid": [_names(ends) for ends in change.grid],
        "roughness": change.roughness,
    }


def _adjustment(adjustment: Adjustment) -> dict[str, Any]:
    return vars(adjustment) | {"column": name_to_json(adjustment.column)}


def _level_change(step: LevelChange) -> dict[str, Any]:
    return {
        "position": step.position,
        "time": name_to_json(step.time),
        "columns": _names(step.columns),
        "sizes": [number(size) for size in step.sizes],
        "pvalue": step.pvalue,
        "interval": step.interval,
    }


def _event_column(column: EventColumn) -> dict[str, Any]:
    return vars(column) | {"name": name_to_json(column.name)}


def _event(event: Event) -> dict[str, Any]:
    """With its properties and its line too, for programs that read the JSON themselves."""
    return vars(event) | {
        "time": name_to_json(event.time),
        "columns": list(map(_event_column, event.columns.all)),
        "end_time": name_to_json(event.end_time),
        "interval_times": event.interval_times and _names(event.interval_times),
        "pairs": [_names(pair) for pair in event.pairs],
        "grid": [_names(ends) for ends in event.grid],
        "kinds": event.kinds,
        "gradual": event.gradual,
        "description": sentence(event),
    }


def _segmentation(result: SegmentationLike) -> dict[str, Any]:
    labels = result.labels
    stored: dict[str, Any] = {
        "change_points": result.change_points.tolist(),
        "labels": None if labels is None else [exact_label(label) for label in labels],
        "statistic": result.statistic,
        "statistics": result.statistics.tolist(),
    }
    if isinstance(result, HasPvalue):
        stored["pvalue"] = result.pvalue
    if isinstance(result, HasChanges):
        stored["events"] = list(map(_event, result.events))
        stored["changes"] = [_change(change) for change in result.changes]
        stored["seasons"] = result.seasons
        stored["adjustments"] = list(map(_adjustment, result.adjustments))
        stored["level_changes"] = list(map(_level_change, result.level_changes))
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


def _path(path: PenaltyPathLike) -> dict[str, Any]:
    return {
        "penalties": path.penalties.tolist(),
        "solutions": [_segmentation(solution) for solution in path.solutions],
    }


def _settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    depth = settings["depth"]
    stored = dict(settings)
    stored["depth"] = (
        {"function": depth} if isinstance(depth, str) else {"name": depth._name, **asdict(depth)}
    )
    if "given" in settings:
        stored["given"] = _names(settings["given"])
    return stored


def _comparison(result: Any) -> dict[str, Any]:
    """With the pairs too, for programs that read the JSON themselves."""
    each = zip(
        result.groups, result.sizes.tolist(), result.mean_ranks.tolist(), result.scales, strict=True
    )
    return {
        "method": "compare_groups",
        "kind": "Comparison",
        "statistic": result.statistic,
        "pvalue": result.pvalue,
        "groups": [
            {
                "group": name_to_json(group),
                "n_rows": size,
                "mean_rank": rank,
                "scale": list(map(number, scales)),
            }
            for group, size, rank, scales in each
        ],
        "pairs": [
            {"groups": _names(pair), "pvalue": own} for pair, own in result.pairwise_pvalues.items()
        ],
        "columns": _names(result.columns),
        "notes": result.notes,
        "variance": result._variance,
        "settings": _settings(result.settings),
    }


def _common(
    result: ResultLike, solutions: Sequence[SegmentationLike], rows: bool
) -> dict[str, Any]:
    series = result._series
    starts = sorted({segment.start for solution in solutions for segment in solution.segments})
    stored: dict[str, Any] = {
        "kind": type(result).__name__,
        "n_rows": result.n_rows,
        "columns": _names(result.columns),
        "notes": result.notes,
        "conclusive": result.conclusive,
        "settings": _settings(result.settings),
        "index": _index(series, None if rows else starts),
    }
    if rows:
        stored["doubled_ranks"] = pack(series.doubled_ranks, "<u4")
        stored["data"] = pack(series.data, "<f8")
        stored["residuals"] = pack(series.residuals, "<f8")
        stored["given"] = series.given and given_to_json(series.given)
    return stored


def _result(result: Any, rows: bool) -> dict[str, Any]:
    if hasattr(result, "mean_ranks"):
        return _comparison(result)
    stored = {"method": result.method}
    if hasattr(result, "solutions"):
        return stored | _path(result) | _common(result, result.solutions, rows)
    return stored | _segmentation(result) | _common(result, [result], rows)


def _shared(shared: SharedEvent) -> dict[str, Any]:
    return {"pvalue": shared.pvalue, "members": [member._asdict() for member in shared.members]}


def _batch(batch: BatchLike, rows: bool) -> dict[str, Any]:
    shared = batch._shared_if_any()
    return {
        "method": batch._method,
        "kind": "KeyedBatch" if isinstance(batch, Mapping) else "Batch",
        "false_discovery": batch._false_discovery,
        "shared_events": None if shared is None else list(map(_shared, shared)),
        "results": [_outcome(key, outcome, rows) for key, outcome in batch._items()],
    }


def _outcome(key: Any, outcome: Any, rows: bool) -> dict[str, Any]:
    stored = {"series": name_to_json(key)}
    if isinstance(outcome, Exception):
        kind = "TypeError" if isinstance(outcome, TypeError) else "ValueError"
        return stored | {"error": str(outcome), "error_type": kind}
    return stored | _result(outcome, rows)


def to_json(result: Any, *, rows: bool) -> str:
    rows = _checks.flag("rows", rows)
    stored = header()
    stored |= _batch(result, rows) if isinstance(result, BatchLike) else _result(result, rows)
    return dumps(stored)
