"""Each kind of result as JSON and back. One shape serves both ways."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict
from typing import Any, Literal, TypeAlias

import numpy as np

from depthcp import _seasons
from depthcp._contents.adjustment import Adjustment
from depthcp._contents.event import Event
from depthcp._contents.series import Segment, returns_of
from depthcp._contents.shared import SharedEvent
from depthcp._depths import BY_NAME
from depthcp._results.base import Result
from depthcp._results.batch import Batch, KeyedBatch
from depthcp._results.comparison import Comparison
from depthcp._results.detection import Detection
from depthcp._results.path import PenaltyPath
from depthcp._results.segmentation import Segmentation, SingleChange
from depthcp._storage.agreement import check_segments, require
from depthcp._storage.rows import series_from_json, series_to_json
from depthcp._storage.shapes import decode, encode
from depthcp._storage.values import dumps
from depthcp._text import exact_label
from depthcp._types import Amount, Chance, Ratio

_Intervals: TypeAlias = int | tuple[tuple[int, int], ...] | None
_Season: TypeAlias = _seasons.Period | tuple[_seasons.Period, ...] | None

# The options that a result uses after it is loaded. The others are only shown.
_SETTINGS = {
    "missing": Literal["raise", "drop", "mask"],
    "transform?": Literal["returns", "log-returns", "diff"] | None,
    "season?": _Season,
    "kinds?": tuple[str, ...] | None,
    "known?": tuple[Any, ...] | None,
    "intervals?": _Intervals,
    "given?": [Hashable],
    "penalty_range?": tuple[float, float],
}
_COMMON = {"method": str, "notes": [str], "conclusive": bool}
_SEGMENT = {"start": int, "stop": int, "n_rows": int, "mean_rank": float}
_SEGMENTS = {
    "change_points": [int],
    "statistic": float,
    "statistics": [float],
    "segments": [_SEGMENT | {"scale": [Ratio], "regime?": int | None}],
}
_MODELS = {"candidates?": [tuple[int, float]], "criteria?": [float]}
# Each kind of segmentation, with the methods that make it and its own fields.
_KINDS: dict[str, tuple[type[Segmentation], set[str], dict[str, Any]]] = {
    "Segmentation": (Segmentation, {"kw_pelt", "wbs", "penalty_path"}, {}),
    "SingleChange": (SingleChange, {"single_change"}, {"pvalue": Chance}),
    "Detection": (
        Detection,
        {"detect"},
        {
            "pvalue": Chance | None,
            "events": [Event],
            "changes": [Event],
            "level_changes": [Event],
            "seasons": [_seasons.Period],
            "adjustments": [Adjustment],
            "known?": [int],
        },
    ),
}
_COMPARISON = {"statistic": Amount, "pvalue": Chance, "columns": [Hashable], "notes": [str]}
_GROUP = {"group": Hashable, "n_rows": int, "mean_rank": Amount, "scale": [Ratio]}
_FAILURE = {"error": str, "error_type": Literal["TypeError", "ValueError"]}
_BATCH = {
    "method": str,
    "false_discovery?": Chance | None,
    "shared_events?": tuple[SharedEvent, ...] | None,
}


def _settings_to_json(settings: Mapping[str, Any]) -> dict[str, Any]:
    own = settings["depth"]
    depth = {"function": own} if isinstance(own, str) else {"name": own._name, **asdict(own)}
    given = {"given": encode(settings["given"], [Hashable])} if "given" in settings else {}
    return dict(settings) | {"depth": depth} | given


def _settings_from_json(stored: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = stored | decode(stored, _SETTINGS, "settings")
    options = dict(stored["depth"])
    function = decode(options.get("function"), str | None, "settings.depth.function")
    return settings | {"depth": function or type(BY_NAME[options.pop("name")])(**options)}


def _segmentation_to_json(result: Segmentation) -> dict[str, Any]:
    labels = None if result.labels is None else list(map(exact_label, result.labels))
    stored: dict[str, Any] = encode(result, _SEGMENTS | _KINDS[type(result).__name__][2])
    if result._candidates or result._criteria:
        stored |= {"candidates": result._candidates, "criteria": result._criteria}
    return stored | {"labels": labels}


def _segmentation(
    stored: dict[str, Any], kind: type[Segmentation], fields: dict[str, Any]
) -> Segmentation:
    own = decode(stored, _SEGMENTS | _MODELS)
    result = kind(
        **fields,
        change_points=np.array(own["change_points"], dtype=np.int64),
        statistic=own["statistic"],
        _candidates=own.get("candidates", ()),
        _criteria=own.get("criteria", ()),
    )
    segments = tuple(
        Segment(**part | {"scale": np.array(part["scale"])}, _series=result._series)
        for part in own["segments"]
    )
    # Segments and statistics are otherwise computed from the rows, which may not be saved.
    result.__setstate__({"segments": segments, "statistics": np.array(own["statistics"])})
    check_segments(result)
    return result


def _result_to_json(result: Result | Exception, rows: bool) -> dict[str, Any]:
    if isinstance(result, Exception):
        kind = "TypeError" if isinstance(result, TypeError) else "ValueError"
        return {"error": str(result), "error_type": kind}
    stored: dict[str, Any] = {"kind": type(result).__name__} | encode(result, _COMMON)
    if isinstance(result, Segmentation):
        solutions: tuple[Segmentation, ...] = (result,)
        stored |= _segmentation_to_json(result)
    elif isinstance(result, PenaltyPath):
        solutions = result.solutions
        stored["penalties"] = result.penalties.tolist()
        stored["solutions"] = list(map(_segmentation_to_json, solutions))
    starts = sorted({segment.start for solution in solutions for segment in solution.segments})
    stored["settings"] = _settings_to_json(result.settings)
    return stored | series_to_json(result._series, None if rows else starts)


def _result(stored: dict[str, Any]) -> Result:
    is_path = stored["kind"] == "PenaltyPath"
    kind, methods, shape = _KINDS["Segmentation" if is_path else stored["kind"]]
    fields = decode(stored, _COMMON | shape)
    require(fields["method"] in methods, "its kind does not match its method")
    fields["_settings"] = settings = _settings_from_json(stored["settings"])
    returns = returns_of(settings.get("transform"), fields.get("adjustments", ()))
    fields["_series"] = series_from_json(stored, returns)
    if not is_path:
        return _segmentation(stored, kind, fields)
    solutions = tuple(_segmentation(part, kind, fields) for part in stored["solutions"])
    penalties = np.array(decode(stored["penalties"], [tuple[float, float]], "penalties"))
    require(0 < len(solutions) == len(penalties), "it lacks one solution for each penalty")
    covers = (penalties[0, 0], penalties[-1, 1]) == settings["penalty_range"]
    in_order = (np.diff(penalties.ravel()) >= 0).all()
    require(covers and in_order, "the penalties do not cover their range in order")
    return PenaltyPath(**fields, solutions=solutions, penalties=penalties)


def _comparison_to_json(result: Comparison) -> dict[str, Any]:
    """With the pairs too, for programs that read the JSON themselves."""
    groups = zip(result.groups, result.sizes, result.mean_ranks, result.scales, strict=True)
    pairs = result.pairwise_pvalues.items()
    return {
        "method": "compare_groups",
        "kind": "Comparison",
        **encode(result, _COMPARISON),
        "groups": [encode(dict(zip(_GROUP, own, strict=True)), _GROUP) for own in groups],
        "pairs": [{"groups": encode(pair, [Hashable]), "pvalue": own} for pair, own in pairs],
        "variance": result._variance,
        "settings": _settings_to_json(result.settings),
    }


def _comparison(stored: dict[str, Any]) -> Comparison:
    fields = decode(stored, _COMPARISON)
    groups = decode(stored["groups"], [_GROUP], "groups")
    keys, sizes, ranks, scales = ([own[name] for own in groups] for name in _GROUP)
    require(len(groups) > 1 and all(sizes), "it lacks two groups with rows")
    are_whole = fields["columns"] and set(map(len, scales)) == {len(fields["columns"])}
    require(are_whole, "a group lacks one scale for each column")
    return Comparison(
        **fields,
        groups=tuple(keys),
        sizes=np.array(sizes, dtype=np.int64),
        mean_ranks=np.array(ranks),
        scales=np.array(scales),
        _variance=decode(stored["variance"], Amount, "variance"),
        _settings=_settings_from_json(stored["settings"]),
    )


def _batch_to_json(batch: Batch | KeyedBatch, rows: bool) -> dict[str, Any]:
    fields = {
        "method": batch._method,
        "false_discovery": batch._false_discovery,
        "shared_events": batch._shared_if_any(),
    }
    results = [
        {"series": encode(key, Hashable)} | _result_to_json(outcome, rows)
        for key, outcome in batch._items()
    ]
    return {"kind": type(batch).__name__, **encode(fields, _BATCH), "results": results}


def _outcome(stored: dict[str, Any], method: str) -> Result | Exception:
    if "error" in stored:
        text, kind = decode(stored, _FAILURE).values()
        return TypeError(text) if kind == "TypeError" else ValueError(text)
    require(stored["method"] == method, "its results come from another method")
    return _result(stored)


def _batch(stored: dict[str, Any]) -> Batch | KeyedBatch:
    fields = decode(stored, _BATCH | {"results": [{"series": Hashable}]})
    keys = [part["series"] for part in fields["results"]]
    require(len(set(keys)) == len(keys), "two series have the same key")
    is_keyed = stored["kind"] == "KeyedBatch"
    return (KeyedBatch if is_keyed else Batch)(
        fields["method"],
        keys if is_keyed else None,
        outcomes=[_outcome(part, fields["method"]) for part in stored["results"]],
        false_discovery=fields.get("false_discovery"),
        shared=fields.get("shared_events"),
    )


def to_json(result: Any, rows: bool) -> str:
    if isinstance(result, Comparison):
        return dumps(_comparison_to_json(result))
    if isinstance(result, Batch | KeyedBatch):
        return dumps(_batch_to_json(result, rows))
    return dumps(_result_to_json(result, rows))


def restored(stored: dict[str, Any]) -> Result | Comparison | Batch | KeyedBatch:
    """The result that JSON of today's format stands for."""
    if stored["kind"] == "Comparison":
        return _comparison(stored)
    return _batch(stored) if stored["kind"] in ("Batch", "KeyedBatch") else _result(stored)
