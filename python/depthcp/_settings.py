"""Each method's options, checked and gathered as the core reads them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np

from depthcp import _checks, _depths, _seasons
from depthcp._contents.event_columns import KINDS
from depthcp._messages import Message, Option

Settings: TypeAlias = dict[str, Any]

_DROP = Option("missing", "drop")
TRANSFORMS = ("returns", "log-returns", "diff")


def _common(
    depth: Any, min_size: Any, missing: Any, transform: Any, *, can_mask: bool = False
) -> Settings:
    if not can_mask and isinstance(missing, str) and missing == "mask":
        raise ValueError(
            Message("only detect takes ", Option("missing", "mask"), ". Use it, or ", _DROP, ".")
        )
    if transform is not None:
        _checks.choice("transform", transform, TRANSFORMS)
    ways = ("raise", "drop", "mask") if can_mask else ("raise", "drop")
    return {
        "depth": _depths.resolve(depth),
        "min_size": _checks.integer("min_size", min_size, 1),
        "missing": _checks.choice("missing", missing, ways),
        "transform": transform,
    }


def _false_alarm(value: Any) -> float:
    return _checks.number("false_alarm", value, 0.001, 0.2)


def _kinds(value: Any) -> tuple[str, ...]:
    named = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not named:
        raise ValueError(Message(Option("kinds"), " is empty. Name a kind, or leave it out."))
    chosen = {_checks.choice("kinds", kind, KINDS) for kind in named}
    return tuple(kind for kind in KINDS if kind in chosen)


def detect(
    depth: Any,
    false_alarm: Any,
    dependence: Any,
    correlation: Any,
    min_size: Any,
    missing: Any,
    seed: Any,
    season: Any,
    transform: Any,
    min_factor: Any,
    max_changes: Any,
    kinds: Any,
) -> Settings:
    return _common(depth, min_size, missing, transform, can_mask=True) | {
        "false_alarm": _false_alarm(false_alarm),
        "dependence": _checks.choice("dependence", dependence, ("auto", "none", "clustered")),
        "correlation": _checks.flag("correlation", correlation),
        "seed": _checks.seed(seed),
        "season": _seasons.checked(season),
        "min_factor": None if min_factor is None else _checks.number("min_factor", min_factor, 1.0),
        "max_changes": None
        if max_changes is None
        else _checks.integer("max_changes", max_changes, 0),
        "kinds": None if kinds is None else _kinds(kinds),
    }


def false_discovery(value: Any, method: str) -> float | None:
    if value is None:
        return None
    if method != "detect":
        advice = f" applies to events, which {method} does not find. Use "
        raise ValueError(
            Message(Option("false_discovery"), advice, Option("method", "detect"), ".")
        )
    return _checks.number("false_discovery", value, 0.001, 0.5)


def monitor(
    run_length: Any,
    missing: Any,
    season: Any,
    seed: Any,
    min_factor: Any,
    direction: Any,
    dependence: Any,
) -> Settings:
    return {
        "run_length": _checks.number("run_length", run_length, 100, 1e9),
        "missing": _checks.choice("missing", missing, ("raise", "drop", "mask")),
        "season": _seasons.checked(season),
        "seed": _checks.seed(seed),
        "min_factor": None if min_factor is None else _checks.number("min_factor", min_factor, 1.0),
        "direction": None
        if direction is None
        else _checks.choice("direction", direction, ("rose", "fell")),
        "dependence": _checks.choice("dependence", dependence, ("auto", "clustered")),
    }


def kw_pelt(
    depth: Any,
    penalty: Any,
    false_alarm: Any,
    n_changes: Any,
    min_size: Any,
    missing: Any,
    transform: Any,
) -> Settings:
    if (penalty is not None) + (false_alarm is not None) + (n_changes is not None) > 1:
        raise ValueError(
            Message(
                Option("penalty"),
                ", ",
                Option("false_alarm"),
                " and ",
                Option("n_changes"),
                " each determine the number of changes. Pass only one.",
            )
        )
    return _common(depth, min_size, missing, transform) | {
        "penalty": None if penalty is None else _checks.number("penalty", penalty),
        "false_alarm": None if false_alarm is None else _false_alarm(false_alarm),
        "n_changes": None if n_changes is None else _checks.integer("n_changes", n_changes, 0),
    }


def _intervals(value: Any) -> int | tuple[tuple[int, int], ...] | None:
    if value is None:
        return None
    if np.isscalar(value):
        return _checks.integer("intervals", value, 0)
    advice = "intervals must be a count, or (start, stop) pairs of whole numbers"
    try:
        pairs = np.asarray(value)
    except ValueError:
        raise ValueError(f"{advice}, and these differ in length.") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(f"{advice}, not an array of shape {pairs.shape}.")
    if pairs.dtype.kind not in "iuf" or not (np.isfinite(pairs) & (pairs == pairs.round())).all():
        raise TypeError(f"{advice}.")
    wrong = (pairs[:, 0] < 0) | (pairs[:, 0] >= pairs[:, 1])
    if wrong.any():
        index = int(wrong.argmax())
        raise ValueError(
            f"interval {index} is {pairs[index].tolist()}, but each needs 0 <= start < stop."
        )
    return tuple((int(start), int(stop)) for start, stop in pairs.tolist())


def wbs(
    depth: Any,
    intervals: Any,
    threshold: Any,
    select: Any,
    alpha: Any,
    level: Any,
    min_size: Any,
    missing: Any,
    seed: Any,
    transform: Any,
) -> Settings:
    return _common(depth, min_size, missing, transform) | {
        "intervals": _intervals(intervals),
        "threshold": _checks.number("threshold", threshold),
        "select": _checks.choice("select", select, ("sic", "threshold", "bonferroni", "bh")),
        "alpha": _checks.number("alpha", alpha, 0.0, 100.0),
        "level": _checks.number("level", level, 0.0, 1.0),
        "seed": _checks.seed(seed),
    }


def single_change(
    depth: Any,
    test: Any,
    permutations: Any,
    min_size: Any,
    missing: Any,
    seed: Any,
    transform: Any,
    alternative: Any,
) -> Settings:
    return _common(depth, min_size, missing, transform) | {
        "test": _checks.choice("test", test, ("asymptotic", "permutation")),
        "permutations": _checks.integer("permutations", permutations, 1),
        "seed": _checks.seed(seed),
        "alternative": _checks.choice("alternative", alternative, ("step", "epidemic")),
    }


def penalty_path(
    depth: Any, penalty_range: Any, min_size: Any, missing: Any, transform: Any
) -> Settings:
    if penalty_range is not None:
        if np.shape(penalty_range) != (2,):
            raise TypeError(f"penalty_range must be a pair (low, high), not {penalty_range!r}.")
        low = _checks.number("the low end of penalty_range", penalty_range[0])
        penalty_range = (
            low,
            _checks.number("the high end of penalty_range", penalty_range[1], low),
        )
    return _common(depth, min_size, missing, transform) | {"penalty_range": penalty_range}


def check_length(settings: Settings, n_rows: int) -> None:
    """Fail if given intervals reach past a series of this length."""
    intervals = settings.get("intervals")
    if isinstance(intervals, tuple):
        for index, (start, stop) in enumerate(intervals):
            if stop > n_rows:
                raise ValueError(
                    f"interval {index} is [{start}, {stop}], but the data has {n_rows} rows. "
                    "Intervals are 0-based and half-open."
                )
