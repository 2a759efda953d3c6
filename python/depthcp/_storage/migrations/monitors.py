"""Brings a monitor that an earlier version saved up to today's format.

The models, the recent readings and any alarm on probation are kept. The core learns its channels
again from those readings.
"""

import json
import math
from typing import Any

import numpy as np

from depthcp._core import RECENT, Monitor

Stored = dict[str, Any]

# Format 2 has the largest single float in a masked cell, and format 3 this in a stuck one.
_MASKED = 3e38
_STUCK = 2e30


def _period(dial: Stored) -> float:
    (period,) = dial["period"].values()
    return float(period)


def _phase(dial: Stored) -> Stored:
    """As version 0.3 starts one: it may be off by an eighth of its period."""
    of_lead = (_period(dial) / 8) ** 2
    of_rate = of_lead / RECENT**2
    unmeasured = dict.fromkeys(("lead", "rate", "rows", "score", "information"), 0)
    wander = of_rate / (1e4 * RECENT)
    return unmeasured | {"dial": dial, "covariance": [of_lead, 0, of_rate], "wander": wander}


def _cycle(cycle: Stored, dial: Stored) -> list[Stored]:
    """With the slopes over a twelfth of the period to either side."""
    levels, scales = cycle["levels"], cycle["scales"]
    reach = math.ceil(len(levels) / 12)
    rows = 2 * reach * _period(dial) / dial["phases"] if "rows" in dial["period"] else math.inf
    profiles = np.column_stack([levels, np.log(scales)])
    slopes = (np.roll(profiles, -reach, axis=0) - np.roll(profiles, reach, axis=0)) / rows
    each = zip(levels, scales, slopes.tolist(), strict=True)
    return [{"level": level, "scale": scale, "slopes": own} for level, scale, own in each]


def _column(column: Stored, dials: list[Stored]) -> Stored:
    levels = [cycle["levels"] for cycle in column["cycles"]]
    last = column["last_value"]
    return {
        **{key: column[key] for key in ("scale", "interval", "last_time")},
        "freshness": {
            "is_held": column["repeat"] == "held",
            "knot": None,
            "shortest_stuck": 8 if column["repeat"] == "stuck" else None,
            "latest": [last, None],
            "run": int(last is not None),
        },
        "model": {
            **{key: column[key] for key in ("predictor", "centre", "scale")},
            **dict.fromkeys(("quantum", "level", "slope"), 0),
            "units": {"logarithm": column["logarithm"], "centre": 0, "unit": 1},
            "profiles": [
                {"season": season, "levels": [0] * len(own), "offsets": own}
                for season, own in enumerate(levels)
            ],
        },
        "cycles": [_cycle(*own) for own in zip(column["cycles"], dials, strict=True)],
        "amplitude": math.hypot(*map(np.std, levels)),
        "late": {"readings": [], "is_watched": False} if last is None else None,
        **{"swing": 0, "first_season": 0, "is_constant": False, "alarms": [0, 0]},
    }


def _ring(ring: Stored) -> Stored:
    """Row by row, from one that is column by column."""
    cells = np.reshape(ring["cells"], (ring["width"], RECENT)).T.ravel().tolist()
    return ring | {"length": RECENT, "cells": [own if own < _MASKED else None for own in cells]}


def from_version_2(monitor: Stored) -> Stored:
    """Format 2 has fewer options, no values beside its residuals, and no channels but of sizes."""
    state, unset = monitor["state"], {"min_factor": None, "direction": None}
    settings = monitor["settings"] | unset | {"dependence": "auto"}
    recent = _ring(state["deviations"])
    recent["cells"] = [None if own is None else [own, None, 0, None, 0] for own in recent["cells"]]
    source = {
        **{key: state[key] for key in ("rows", "elapsed", "interval")},
        "seasons": list(map(_phase, state["dials"])),
        "columns": [_column(own, state["dials"]) for own in state["columns"]],
        "recent": recent,
    }
    *of_sizes, of_depth = ({"limit": limit} for limit in state["limits"])
    regime = {
        "since": state["since"],
        "signals": [{"size": own, "ignored_from": [None, None]} for own in of_sizes],
        "givens": [],
        "joint": {"depth": of_depth},
    }
    state = {
        "settings": {key: settings[key] for key in ("run_length", "seed", *unset)}
        | {"clustered": False},
        "history": RECENT,
        "source": source,
        "regime": regime,
        "probation": None,
        "statistics": _ring(state["statistics"]),
    }
    return monitor | {"settings": settings, "state": state}


def _reading(deviation: float, *others: Any) -> list[Any]:
    return [0, *others, True] if deviation == _STUCK else [deviation, *others, False]


def _source(source: Stored) -> Stored:
    def column(own: Stored) -> Stored:
        late = own["late"]
        readings = late and [{"factor": 1} | early for early in late["readings"]]
        return own | {"late": late and late | {"readings": readings}}

    cells = [own and _reading(*own) for own in source["recent"]["cells"]]
    return source | {
        "seasons": [own | {"moves": [0, 0], "moved": [None, None]} for own in source["seasons"]],
        "columns": list(map(column, source["columns"])),
        "recent": source["recent"] | {"cells": cells},
        "novel": [],
    }


def _regime(old: Stored, source: Stored, settings: Stored, starts: list[int], end: int) -> Stored:
    """The regime from the last of the `starts` to `end`. No limit falls, since the old ones
    allowed for errors in a fit to rows that are no longer known."""
    first = max(source["rows"] - RECENT, 0)
    unlearnt = {
        "settings": settings,
        "source": source | {"rows": max(end, first)},
        "givens": old["givens"],
        "starts": [max(row, first) for row in starts],
    }
    regime: Stored = json.loads(Monitor.relearn(json.dumps(unlearnt)))
    pairs = [(regime["joint"], old["joint"], "depth")] if regime["joint"] else []
    for new, signal in zip(regime["signals"], old["signals"], strict=True):
        new["ignored_from"] = signal["ignored_from"]
        pairs.append((new, signal, "size"))
    for new, earlier, name in pairs:
        new[name]["limit"] = max(new[name]["limit"], earlier[name]["limit"])
    return regime


def from_version_3(monitor: Stored) -> Stored:
    """Format 3 has other channels, which allow for less dependence."""
    old = monitor["state"]
    source, settings, probation = _source(old["source"]), old["settings"], old["probation"]
    regime = _regime(old["regime"], source, settings, [0, old["regime"]["since"]], source["rows"])
    if probation:
        former, alarm = probation["former"], probation["alarm"]
        starts = [0, min(former["since"], alarm["position"])]
        former = _regime(former, source, settings, starts, alarm["position"])
        probation = probation | {"former": former}
    state = {
        **{key: old[key] for key in ("settings", "history", "statistics")},
        "order": list(range(len(source["columns"]))),
        "state": {"source": source, "regime": regime, "probation": probation, "waiting": None},
    }
    return monitor | {"state": state, "counters": []}
