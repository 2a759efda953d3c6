"""A function's options, checked. Its signature declares them, with their defaults and choices."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache, partial
from types import NoneType
from typing import Any, Literal, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np

from depthcp import _checks, _depths, _seasons
from depthcp._contents.event_columns import KINDS
from depthcp._messages import Message, Option
from depthcp._text import exact_label

Settings: TypeAlias = dict[str, Any]
Dependence: TypeAlias = Literal["auto", "none", "clustered"]
Function: TypeAlias = Callable[..., Any]

# The parameters that hold data, or have no bearing on the result.
_NOT_SETTINGS = ("data", "history", "given", "threads", "progress", "return")
# The options that all methods have, which lead their settings.
_COMMON = ("depth", "min_size", "missing", "transform")


def _kinds(value: Any) -> tuple[str, ...]:
    named = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not named:
        raise ValueError(Message(Option("kinds"), " is empty. Name a kind, or leave it out."))
    chosen = {_checks.choice("kinds", kind, KINDS) for kind in named}
    return tuple(kind for kind in KINDS if kind in chosen)


def _known(value: Any) -> tuple[int | float | str, ...]:
    """Each as a number or as text, so that it can be saved."""
    places = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]

    def plain(place: Any) -> int | float | str:
        if isinstance(place, bool | np.bool_) or place is None or place != place:
            raise TypeError(f"known must hold rows, times or labels, not {place!r}.")
        if isinstance(place, int | np.integer) and not isinstance(place, np.timedelta64):
            return int(place)
        return float(place) if isinstance(place, float) else exact_label(place)

    return tuple(map(plain, places))


def _intervals(value: Any) -> int | tuple[tuple[int, int], ...]:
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


def _penalty_range(value: Any) -> tuple[float, float]:
    if np.shape(value) != (2,):
        raise TypeError(f"penalty_range must be a pair (low, high), not {value!r}.")
    low = _checks.number("the low end of penalty_range", value[0])
    return low, _checks.number("the high end of penalty_range", value[1], low)


# The check of each option that is neither a choice nor a flag.
_CHECKS: dict[str, Callable[[Any], Any]] = {
    "alpha": partial(_checks.number, "alpha", high=100.0),
    "depth": _depths.resolve,
    "false_alarm": partial(_checks.number, "false_alarm", low=0.001, high=0.2),
    "intervals": _intervals,
    "kinds": _kinds,
    "known": _known,
    "level": partial(_checks.number, "level", high=1.0),
    "max_changes": partial(_checks.integer, "max_changes", low=0),
    "min_factor": partial(_checks.number, "min_factor", low=1.0),
    "min_size": partial(_checks.integer, "min_size", low=1),
    "min_step": partial(_checks.number, "min_step"),
    "n_changes": partial(_checks.integer, "n_changes", low=0),
    "penalty": partial(_checks.number, "penalty"),
    "penalty_range": _penalty_range,
    "permutations": partial(_checks.integer, "permutations", low=1),
    "run_length": partial(_checks.number, "run_length", low=100, high=1e9),
    "season": _seasons.checked,
    "seed": _checks.seed,
    "threshold": partial(_checks.number, "threshold"),
}


@cache
def _hints(function: Function) -> dict[str, Any]:
    hints = get_type_hints(function)
    names = [name for name in (*_COMMON, *hints) if name in hints and name not in _NOT_SETTINGS]
    return {name: hints[name] for name in names}


def defaults(function: Function) -> Settings:
    declared = {"depth": "spatial"} | (function.__kwdefaults__ or {})
    return {name: declared[name] for name in _hints(function)}


def choices(function: Function, name: str) -> tuple[str, ...]:
    """The values of an option that is a `Literal`, or a `Literal` or None."""
    hint = _hints(function)[name]
    return get_args(hint if get_origin(hint) is Literal else get_args(hint)[0])


@cache
def _checks_of(function: Function) -> list[tuple[str, bool, Callable[[Any], Any]]]:
    """Each option's name, whether it may be None, and its check."""

    def check(name: str, hint: Any) -> Callable[[Any], Any]:
        if hint is bool:
            return partial(_checks.flag, name)
        return _CHECKS.get(name) or partial(_checks.choice, name, allowed=choices(function, name))

    hints = _hints(function).items()
    return [(name, NoneType in get_args(hint), check(name, hint)) for name, hint in hints]


def checked(function: Function, options: Mapping[str, Any]) -> Settings:
    """The settings of a call. `options` has a value for each, and may hold other things."""
    is_masked = isinstance(options["missing"], str) and options["missing"] == "mask"
    if is_masked and "mask" not in choices(function, "missing"):
        mask, drop = Option("missing", "mask"), Option("missing", "drop")
        raise ValueError(Message("only detect takes ", mask, ". Use it, or ", drop, "."))
    rivals = ("penalty", "false_alarm", "n_changes")
    if sum(options.get(name) is not None for name in rivals) > 1:
        first, second, third = map(Option, rivals)
        advice = " each determine the number of changes. Pass only one."
        raise ValueError(Message(first, ", ", second, " and ", third, advice))
    return {
        name: None if is_optional and options[name] is None else check(options[name])
        for name, is_optional, check in _checks_of(function)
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
