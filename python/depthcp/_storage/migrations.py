"""Brings a result that an earlier version saved up to today's format."""

from __future__ import annotations

from typing import Any


def _from_version_1(result: dict[str, Any]) -> dict[str, Any]:
    """What format 1 did not record is left empty or unknown."""
    added = {"conclusive": True, "seasons": [], "adjustments": [], "level_changes": []}
    unknown = {"lasting": None, "given_others": False}
    return added | result | {"changes": [unknown | own for own in result.get("changes", [])]}


def _from_version_2(result: dict[str, Any]) -> dict[str, Any]:
    """Format 2 has no time scales, no evidence for steps in level, and no events."""
    unknown = {"changes": {"time_scale": None}, "level_changes": {"pvalue": None, "interval": None}}
    return result | {
        key: [unknown[key] | own for own in result[key]] for key in unknown & result.keys()
    }


# The step from each version to the next, for one result.
_STEPS = {1: _from_version_1, 2: _from_version_2}


def migrated(stored: dict[str, Any]) -> dict[str, Any]:
    for version, step in _STEPS.items():
        if stored["format_version"] > version:
            continue
        if "results" in stored:
            stored = stored | {"results": list(map(step, stored["results"]))}
        else:
            stored = step(stored)
    return stored
