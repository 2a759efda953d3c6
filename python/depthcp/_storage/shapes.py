"""What each value in a saved result must look like, so that damage is refused on loading.

A shape is a function that tells whether a value fits, a list with the shape of its items, or a
dict with the shape under each key. A key that ends in "?" may be absent.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from depthcp import _seasons
from depthcp._contents.event_columns import KINDS

Test = Callable[[Any], bool]


def check(value: Any, shape: Any, place: str = "") -> None:
    """Raise a ValueError that names the first place at which the value does not fit."""
    if isinstance(shape, dict) and isinstance(value, dict):
        for key, inner in shape.items():
            name = key.rstrip("?")
            if name in value:
                check(value[name], inner, f"{place}.{name}".lstrip("."))
            elif name == key:
                raise ValueError(f"{place or 'it'} has no {name!r}")
    elif isinstance(shape, list) and isinstance(value, list):
        for number, item in enumerate(value):
            check(item, shape[0], f"{place}[{number}]")
    elif not callable(shape) or not shape(value):
        raise ValueError(f"{place} cannot be {value!r:.60}")


def _anything(value: Any) -> bool:
    return True


def _text(value: Any) -> bool:
    return isinstance(value, str)


def _flag(value: Any) -> bool:
    return isinstance(value, bool)


def _count(value: Any) -> bool:
    return type(value) is int and value >= 0


def _finite(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _number(value: Any) -> bool:
    return _finite(value) or value in ("inf", "-inf", "nan")


def _size(value: Any) -> bool:
    return _number(value) and not float(value) < 0


def _amount(value: Any) -> bool:
    return _finite(value) and value >= 0


def _chance(value: Any) -> bool:
    return _finite(value) and 0 <= value <= 1


def _name(value: Any) -> bool:
    """An object is checked as it is decoded."""
    return not isinstance(value, list)


def _period(value: Any) -> bool:
    return bool(_seasons.seconds(value)) if _text(value) else _finite(value) and value >= 2


def _one_of(*choices: Any) -> Test:
    return lambda value: value in choices


def _optional(test: Test) -> Test:
    return lambda value: value is None or test(value)


def _each(test: Test) -> Test:
    return lambda value: isinstance(value, list) and all(map(test, value))


def _pair(first: Test, second: Test) -> Test:
    return lambda x: isinstance(x, list) and len(x) == 2 and first(x[0]) and second(x[1])


def _either(*tests: Test) -> Test:
    return lambda value: any(test(value) for test in tests)


_SETTINGS = {
    "depth": {"name?": _text, "function?": _text},
    "missing": _one_of("raise", "drop", "mask"),
    "transform?": _one_of(None, "returns", "log-returns", "diff"),
    "min_size?": _count,
    "seed?": _count,
    "false_alarm?": _optional(_chance),
    "penalty?": _optional(_finite),
    "threshold?": _finite,
    "season?": _either(_one_of(None, "auto"), _period, _each(_period)),
    "intervals?": _either(_optional(_count), _each(_pair(_count, _count))),
    "given?": [_name],
    "penalty_range?": _pair(_finite, _finite),
}
_COMMON = {
    "n_rows": _count,
    "columns": [_name],
    "notes": [_text],
    "conclusive": _flag,
    "settings": _SETTINGS,
    "index": _anything,
    "doubled_ranks?": _optional(_text),
    "data?": _optional(_text),
    "residuals?": _optional(_text),
}
_SEGMENTS = {
    "change_points": [_count],
    "statistic": _finite,
    "statistics": [_finite],
    "segments": [
        {"start": _count, "stop": _count, "n_rows": _count, "mean_rank": _finite, "scale": [_size]}
    ],
    "candidates?": [_pair(_count, _finite)],
    "criteria?": [_finite],
}
_CHANGE = {
    "position": _count,
    "interval": _pair(_count, _count),
    "pvalue": _chance,
    "direction": _one_of("rose", "fell", "mixed", "correlation"),
    "columns": [_name],
    "factors": [_size],
    "pairs": [_pair(_name, _name)],
    "lasting": _optional(_flag),
    "given_others": _flag,
    "time_scale": _optional(_count),
    "grid?": [_pair(_name, _name)],
    "roughness?": _flag,
}
_ADJUSTMENT = {
    "column": _name,
    "seasons": [_period],
    "seasonal_level": _flag,
    "logarithm": _flag,
    "differenced": _flag,
    "trend": _flag,
    "steps": [_count],
    "autoregression": _count,
    "masked": _count,
    "repeats": _one_of(None, "held", "interpolated", "mostly_constant", "coarse"),
    "usual_value": _optional(_finite),
    "stuck": [_pair(_count, _count)],
    "paced": _flag,
}
_LEVEL_CHANGE = {
    "position": _count,
    "time": _name,
    "columns": [_name],
    "sizes": [_number],
    "pvalue": _optional(_chance),
    "interval": _optional(_pair(_count, _count)),
}
_EVENT_COLUMN = {
    "name": _name,
    "kinds": [_one_of(*KINDS)],
    "level_before": _optional(_finite),
    "level_after": _optional(_finite),
    "scale_before": _optional(_amount),
    "scale_after": _optional(_amount),
    "slopes": _optional(_pair(_finite, _finite)),
    "slower": _optional(_flag),
}
_EVENT = {
    "position": _count,
    "time": _name,
    "interval": _pair(_count, _count),
    "pvalue": _chance,
    "columns": [_EVENT_COLUMN],
    "importance": _amount,
    "main": _flag,
    "end": _optional(_count),
    "end_time": _name,
    "interval_times": _optional(_pair(_name, _name)),
    "correlation": _optional(_pair(_finite, _finite)),
    "pairs": [_pair(_name, _name)],
    "given_others": _flag,
    "grid?": [_pair(_name, _name)],
    "roughness?": _flag,
}
_DETECTION = {
    "events?": [_EVENT],
    "pvalue?": _optional(_chance),
    "changes": [_CHANGE],
    "seasons": [_period],
    "adjustments": [_ADJUSTMENT],
    "level_changes": [_LEVEL_CHANGE],
}

RESULTS: dict[str, dict[str, Any]] = {
    "Segmentation": {"method": _one_of("kw_pelt", "wbs", "penalty_path")} | _COMMON | _SEGMENTS,
    "Detection": {"method": _one_of("detect")} | _COMMON | _SEGMENTS | _DETECTION,
    "SingleChange": {"method": _one_of("single_change"), "pvalue": _chance} | _COMMON | _SEGMENTS,
    "PenaltyPath": _COMMON
    | {
        "method": _one_of("penalty_path"),
        "settings": _SETTINGS | {"penalty_range": _anything},
        "penalties": [_pair(_finite, _finite)],
        "solutions": [_SEGMENTS],
    },
}
INDEX = {
    "names": [_name],
    "rows?": _optional(_each(_count)),
    "unit?": _one_of("s", "ms", "us", "ns"),
    "zone?": _optional(_text),
    "ticks?": _each(lambda tick: type(tick) in (int, str)),
    "values?": _each(_name),
}
GIVEN = {
    "names": [_name],
    "categories": [_optional(_each(_name))],
    "are_columns": _flag,
    "values": _optional(_text),
}
COMPARISON = {
    "statistic": _amount,
    "pvalue": _chance,
    "groups": [{"group": _name, "n_rows": _count, "mean_rank": _amount, "scale": [_size]}],
    "columns": [_name],
    "notes": [_text],
    "variance": _amount,
    "settings": _SETTINGS,
}
FAILURE = {"error": _text, "error_type": _one_of("TypeError", "ValueError")}
BATCH = {"method": _text, "results": [{"series": _name}], "false_discovery?": _optional(_chance)}
SHARED_EVENTS = [{"pvalue": _chance, "members": [{"place": _count, "position": _count}]}]
MONITOR = {"columns": [_name], "named": _flag, "seasons": [_period], "notes": [_text]}
