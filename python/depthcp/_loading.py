"""JSON to results."""

from __future__ import annotations

from typing import Any

import numpy as np

from depthcp._contents.event_columns import Columns
from depthcp._contents.series import Series, returns_of
from depthcp._contents.shared import Member, SharedEvent
from depthcp._depths import BY_NAME
from depthcp._monitor import Monitor
from depthcp._results import (
    Adjustment,
    Change,
    Detection,
    Event,
    EventColumn,
    LevelChange,
    PenaltyPath,
    Segment,
    Segmentation,
    SingleChange,
)
from depthcp._results.base import Result
from depthcp._results.batch import Batch, KeyedBatch, assemble
from depthcp._results.comparison import Comparison
from depthcp._storage import agreement, shapes
from depthcp._storage.migrations import migrated
from depthcp._storage.text import loads
from depthcp._storage.values import (
    FORMAT,
    VERSION,
    given_from_json,
    index_from_json,
    name_from_json,
    unpack,
)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def _names(stored: list[Any]) -> Any:
    return tuple(map(name_from_json, stored))


def _settings(stored: dict[str, Any]) -> dict[str, Any]:
    options = dict(stored["depth"])
    depth = options.get("function") or type(BY_NAME[options.pop("name")])(**options)
    given = {"given": _names(stored["given"])} if "given" in stored else {}
    return {name: _tuples(value) for name, value in stored.items()} | {"depth": depth} | given


def _series(stored: dict[str, Any]) -> Series:
    adjustments = map(_adjustment, stored["adjustments"] if stored["kind"] == "Detection" else ())
    n_rows = int(stored["n_rows"])
    columns = _names(stored["columns"])
    index = stored["index"]
    labels = None if index is None else index_from_json(index)
    rows = None if index is None or index["rows"] is None else np.array(index["rows"], np.int64)
    series = Series(
        n_rows,
        columns,
        labels,
        unpack(stored.get("doubled_ranks"), "<u4", (n_rows,)),
        unpack(stored.get("data"), "<f8", (n_rows, len(columns))),
        unpack(stored.get("residuals"), "<f8", (n_rows, len(columns))),
        rows,
        returns_of(stored["settings"].get("transform"), adjustments),
        given_from_json(stored.get("given"), n_rows),
    )
    agreement.check_series(series)
    return series


def _change(stored: dict[str, Any]) -> Change:
    return Change(
        stored["position"],
        _tuples(stored["interval"]),
        float(stored["pvalue"]),
        stored["direction"],
        _names(stored["columns"]),
        tuple(map(float, stored["factors"])),
        tuple(map(_names, stored["pairs"])),
        stored["lasting"],
        stored["given_others"],
        stored["time_scale"],
        tuple(map(_names, stored.get("grid", []))),
        stored.get("roughness", False),
    )


def _adjustment(stored: dict[str, Any]) -> Adjustment:
    fields = {name: _tuples(value) for name, value in stored.items()}
    return Adjustment(**fields | {"column": name_from_json(stored["column"])})


def _level_change(stored: dict[str, Any]) -> LevelChange:
    return LevelChange(
        stored["position"],
        name_from_json(stored["time"]),
        _names(stored["columns"]),
        tuple(map(float, stored["sizes"])),
        stored["pvalue"],
        _tuples(stored["interval"]),
    )


def _event_column(stored: dict[str, Any]) -> EventColumn:
    fields = {name: _tuples(value) for name, value in stored.items()}
    return EventColumn(**fields | {"name": name_from_json(stored["name"])})


def _event(stored: dict[str, Any]) -> Event:
    return Event(
        position=stored["position"],
        time=name_from_json(stored["time"]),
        interval=_tuples(stored["interval"]),
        pvalue=float(stored["pvalue"]),
        columns=Columns(tuple(map(_event_column, stored["columns"]))),
        importance=float(stored["importance"]),
        main=stored["main"],
        end=stored["end"],
        end_time=name_from_json(stored["end_time"]),
        interval_times=stored["interval_times"] and _names(stored["interval_times"]),
        correlation=_tuples(stored["correlation"]),
        pairs=tuple(map(_names, stored["pairs"])),
        given_others=stored["given_others"],
        grid=tuple(map(_names, stored.get("grid", []))),
        roughness=stored.get("roughness", False),
    )


def _segmentation(stored: dict[str, Any], kind: str, common: dict[str, Any]) -> Segmentation:
    series = common["_series"]
    segments = tuple(
        Segment(
            int(part["start"]),
            int(part["stop"]),
            int(part["n_rows"]),
            float(part["mean_rank"]),
            np.array([float(scale) for scale in part["scale"]]),
            series,
        )
        for part in stored["segments"]
    )
    fields = common | {
        "change_points": np.array(stored["change_points"], dtype=np.int64),
        "statistic": float(stored["statistic"]),
        "_candidates": _tuples(stored.get("candidates", [])),
        "_criteria": _tuples(stored.get("criteria", [])),
    }
    if kind == "Detection":
        fields["changes"] = tuple(map(_change, stored["changes"]))
        fields["seasons"] = tuple(stored["seasons"])
        fields["adjustments"] = tuple(map(_adjustment, stored["adjustments"]))
        fields["level_changes"] = tuple(map(_level_change, stored["level_changes"]))
        fields["events"] = tuple(map(_event, stored.get("events", [])))
        fields["pvalue"] = stored.get("pvalue")
    elif kind == "SingleChange":
        fields["pvalue"] = float(stored["pvalue"])
    kinds = {"Segmentation": Segmentation, "Detection": Detection, "SingleChange": SingleChange}
    result: Segmentation = kinds[kind](**fields)
    statistics = np.array(stored["statistics"], dtype=np.float64)
    # These are otherwise computed from the rows, which need not have been saved.
    result.__setstate__({"segments": segments, "statistics": statistics})
    agreement.check_segments(result)
    agreement.require(len(statistics) == len(segments) - 1, "it lacks one statistic per change")
    return result


def _result(stored: dict[str, Any]) -> Result | Exception:
    if "error" in stored:
        shapes.check(stored, shapes.FAILURE)
        return (TypeError if stored["error_type"] == "TypeError" else ValueError)(stored["error"])
    shapes.check(stored, shapes.RESULTS[stored["kind"]])
    common: dict[str, Any] = {
        "method": stored["method"],
        "notes": tuple(stored["notes"]),
        "conclusive": bool(stored["conclusive"]),
        "_settings": _settings(stored["settings"]),
        "_series": _series(stored),
    }
    if stored["kind"] != "PenaltyPath":
        return _segmentation(stored, stored["kind"], common)
    solutions = tuple(_segmentation(part, "Segmentation", common) for part in stored["solutions"])
    agreement.require(solutions, "it has no solution")
    penalties = np.array(stored["penalties"], dtype=np.float64).reshape(len(solutions), 2)
    covers = (penalties[0, 0], penalties[-1, 1]) == common["_settings"]["penalty_range"]
    in_order = (np.diff(penalties.ravel()) >= 0).all()
    agreement.require(covers and in_order, "the penalties do not cover their range in order")
    return PenaltyPath(**common, solutions=solutions, penalties=penalties)


def _comparison(stored: dict[str, Any]) -> Comparison:
    shapes.check(stored, shapes.COMPARISON)
    groups = stored["groups"]
    agreement.require(
        len(groups) > 1 and all(own["n_rows"] for own in groups), "it lacks two groups with rows"
    )
    are_whole = stored["columns"] and all(
        len(own["scale"]) == len(stored["columns"]) for own in groups
    )
    agreement.require(are_whole, "a group lacks one scale for each column")
    return Comparison(
        statistic=float(stored["statistic"]),
        pvalue=float(stored["pvalue"]),
        groups=_names([own["group"] for own in groups]),
        sizes=np.array([own["n_rows"] for own in groups], dtype=np.int64),
        mean_ranks=np.array([own["mean_rank"] for own in groups], dtype=np.float64),
        scales=np.array([list(map(float, own["scale"])) for own in groups]),
        columns=_names(stored["columns"]),
        notes=tuple(stored["notes"]),
        _variance=float(stored["variance"]),
        _settings=_settings(stored["settings"]),
    )


def _shared_event(stored: dict[str, Any]) -> SharedEvent:
    members = tuple(Member(own["place"], own["position"]) for own in stored["members"])
    return SharedEvent(members, stored["pvalue"])


def _batch(stored: dict[str, Any]) -> Batch | KeyedBatch:
    shapes.check(stored, shapes.BATCH)
    parts = stored["results"]
    keys = [name_from_json(part["series"]) for part in parts]
    agreement.require(len(set(keys)) == len(keys), "two series have the same key")
    outcomes = list(map(_result, parts))
    methods = {part["method"] for part in parts if "error" not in part}
    agreement.require(methods <= {stored["method"]}, "its results come from another method")
    shared = None
    if (found := stored.get("shared_events")) is not None:
        shapes.check(found, shapes.SHARED_EVENTS, "shared_events")
        shared = list(map(_shared_event, found))
    named = None if stored["kind"] == "Batch" else keys
    return assemble(stored["method"], named, outcomes, stored.get("false_discovery"), shared)


def from_json(text: str | bytes) -> Any:
    """Read a result that ``to_json``, or the command's ``--format json``, wrote.

    Parameters
    ----------
    text : str or bytes
        The JSON itself, from this or any earlier version of depthcp.

    Returns
    -------
    Segmentation, Detection, SingleChange, PenaltyPath, Batch, KeyedBatch, Comparison or Monitor

    Examples
    --------
    >>> import depthcp
    >>> result = depthcp.detect(depthcp.simulate.series(300, 2, variances=[1, 9]).data)
    >>> depthcp.from_json(result.to_json()) == result
    True
    """
    advice = "Pass the text that to_json returned; for a file, Path(name).read_text()."
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(f"from_json takes text, not {type(text).__name__}. {advice}")
    try:
        stored = loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"this is not JSON ({error}). {advice}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"this JSON is not a depthcp result. {advice}")
    if not isinstance(version := stored.get("format_version"), int) or version < 1:
        raise ValueError(f"this saved result is damaged: its format version is {version}.")
    if version > VERSION:
        raise ValueError(
            f"this result has format version {version}, and this depthcp reads up to {VERSION}. "
            "Upgrade depthcp."
        )
    try:
        stored = migrated(stored)
        if stored["kind"] == "Monitor":
            return Monitor._restored(stored)
        if stored["kind"] == "Comparison":
            return _comparison(stored)
        if stored["kind"] in ("Batch", "KeyedBatch"):
            return _batch(stored)
        agreement.require("error" not in stored, "it holds an error, not a result")
        return _result(stored)
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"this saved result is damaged: {cause}.") from error
