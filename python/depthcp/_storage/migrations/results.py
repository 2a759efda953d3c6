"""Brings a result that an earlier version saved up to today's format."""

from __future__ import annotations

import json
from typing import Any

from depthcp._core import Monitor


def _from_version_1(result: dict[str, Any]) -> dict[str, Any]:
    """What format 1 did not record is left empty or unknown."""
    added = {"conclusive": True, "seasons": [], "adjustments": [], "level_changes": []}
    unknown = {"lasting": None, "given_others": False}
    return added | result | {"changes": [unknown | own for own in result.get("changes", [])]}


def _monitor_from_version_2(monitor: dict[str, Any]) -> dict[str, Any]:
    """Format 2 has fewer options, and fewer channels, which the core learns from the last rows."""
    unset = {"min_factor": None, "direction": None}
    settings = monitor["settings"] | unset | {"dependence": "auto"}
    for_core = {name: settings[name] for name in ("run_length", "seed", *unset)}
    core = Monitor.load_format_2(
        json.dumps(monitor["state"]), json.dumps(for_core | {"clustered": False})
    )
    return monitor | {"settings": settings, "state": json.loads(core.save())}


def _from_version_2(result: dict[str, Any]) -> dict[str, Any]:
    """Format 2 has no time scales, no evidence for steps in level, and no events."""
    if result.get("kind") == "Monitor":
        return _monitor_from_version_2(result)
    unknown = {"changes": {"time_scale": None}, "level_changes": {"pvalue": None, "interval": None}}
    return result | {
        key: [unknown[key] | own for own in result[key]] for key in unknown & result.keys()
    }


def _from_version_3(result: dict[str, Any]) -> dict[str, Any]:
    """Format 4 differs only in the state of `depthcp watch`."""
    return result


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
