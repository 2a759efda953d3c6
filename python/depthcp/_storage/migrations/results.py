"""Brings a result that an earlier version saved up to today's format."""

from typing import Any

from depthcp._contents.event_columns import EventColumn, direction_of, ratio, rise
from depthcp._storage.migrations import monitors
from depthcp._storage.rows import series_from_json
from depthcp._storage.shapes import decode
from depthcp._storage.values import name_to_json, number


def _from_version_1(result: dict[str, Any]) -> dict[str, Any]:
    """What format 1 did not record is left empty or unknown."""
    added = {"conclusive": True, "seasons": [], "adjustments": [], "level_changes": []}
    unknown = {"lasting": None, "given_others": False}
    return added | result | {"changes": [unknown | own for own in result.get("changes", [])]}


def _from_version_2(result: dict[str, Any]) -> dict[str, Any]:
    """Format 2 has no time scales, no evidence for steps in level, and no events."""
    if result.get("kind") == "Monitor":
        return monitors.from_version_2(result)
    unknown = {"changes": {"time_scale": None}, "level_changes": {"pvalue": None, "interval": None}}
    return result | {
        key: [unknown[key] | own for own in result[key]] for key in unknown & result.keys()
    }


def _column(name: Any, kinds: list[str], **figures: Any) -> dict[str, Any]:
    sides = ("level_before", "level_after", "scale_before", "scale_after")
    return {"name": name, "kinds": kinds, **dict.fromkeys(sides), **figures}


def _change_as_event(change: dict[str, Any], names: list[Any]) -> dict[str, Any]:
    """A spell is a lesser event. A change in correlation that names no pair is in all columns."""
    paired = [name for name in names if any(name in pair for pair in change["pairs"])]
    if not change["columns"] and not paired:
        paired = names
    columns = [
        _column(name, ["variability"] + ["correlation"] * (name in paired), factor=factor)
        for name, factor in zip(change["columns"], change["factors"], strict=True)
    ]
    columns += (_column(name, ["correlation"]) for name in paired if name not in change["columns"])
    return change | {"columns": columns, "main": change["lasting"] is not False, "importance": None}


def _step_as_event(step: dict[str, Any]) -> dict[str, Any]:
    each = zip(step["columns"], step["sizes"], strict=True)
    columns = [_column(name, ["level"], size=size) for name, size in each]
    return _with_direction(step | {"columns": columns, "main": True, "importance": None})


def _with_direction(event: dict[str, Any]) -> dict[str, Any]:
    return event | {"direction": direction_of(decode(event["columns"], [EventColumn], "columns"))}


def _with_factor_and_size(column: dict[str, Any]) -> dict[str, Any]:
    factor = ratio(column["scale_before"], column["scale_after"])
    size = rise(column["level_before"], column["level_after"])
    return column | {"factor": number(factor), "size": number(size)}


def _from_version_3(result: dict[str, Any]) -> dict[str, Any]:
    """Format 3 has changes and steps as findings of their own. Each is an event in its own list."""
    if result.get("kind") == "Monitor":
        return monitors.from_version_3(result)
    if result.get("kind") != "Detection":
        return result
    changes = result["changes"]
    labels = series_from_json(result).labels([change["position"] for change in changes])
    times = [None] * len(changes) if labels is None else labels.tolist()
    return result | {
        "pvalue": result.get("pvalue"),
        "events": [
            _with_direction(own | {"columns": list(map(_with_factor_and_size, own["columns"]))})
            for own in result.get("events", [])
        ],
        "changes": [
            _change_as_event(change, result["columns"]) | {"time": name_to_json(time)}
            for change, time in zip(changes, times, strict=True)
        ],
        "level_changes": list(map(_step_as_event, result["level_changes"])),
    }


# The step from each version to the next, for one result.
_STEPS = {1: _from_version_1, 2: _from_version_2, 3: _from_version_3}


def migrated(stored: dict[str, Any]) -> dict[str, Any]:
    for version, step in _STEPS.items():
        if stored["format_version"] > version:
            continue
        if "results" in stored:
            stored = stored | {"results": list(map(step, stored["results"]))}
        else:
            stored = step(stored)
    return stored
