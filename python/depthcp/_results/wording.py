"""The sentences that tell a user what was done to the data."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from depthcp._contents.sentences import time_text
from depthcp._contents.series import Series
from depthcp._messages import Message, Option, Wording
from depthcp._text import counted, listed

TRANSFORMS = {"returns": "Returns", "log-returns": "Log returns", "diff": "Differences"}


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def columns(numbers: Sequence[int], names: Sequence[Hashable] | None) -> str:
    texts = (repr(number if names is None else names[number]) for number in numbers)
    return f"{'columns' if len(numbers) > 1 else 'column'} {listed(texts)}"


def dependence(
    method: str, numbers: Sequence[int], names: Sequence[Hashable] | None, *, capital: bool = False
) -> Message:
    named = columns(numbers, names)
    verb = "are" if len(numbers) > 1 else "is"
    return Message(
        f"{capitalised(named) if capital else named} {verb} significantly autocorrelated, but ",
        Wording(method, method.replace("_", "-")),
        " assumes independent rows and may report changes that are not there. Use ",
        Wording("detect", "depthcp detect"),
        ", which allows for that.",
        topic="dependence",
    )


def of_inflation(inflation: float | None) -> Iterator[str]:
    if inflation and inflation > 1:
        yield (
            f"The ranks of successive rows are dependent, so the test allowed for {inflation:.3g} "
            "times the variance of independent ones."
        )


def of_rows(dropped: int, settings: Mapping[str, Any]) -> Iterator[str]:
    """The notes on a transform, and on the dropped rows other than its first."""
    is_masked = settings["missing"] == "mask"
    reason = "with no value in any column" if is_masked else "with missing or infinite values"
    if kind := settings.get("transform"):
        yield Message(
            f"{TRANSFORMS[kind]} were analysed (",
            Option("transform", kind),
            "). Each has the number and date of the later of its two rows, so row 0 has none.",
        )
        dropped -= 1
        reason = "at or just after a missing value"
    if dropped > 0:
        yield f"Dropped {counted(dropped, 'row')} {reason}."


def left_out(count: int, settings: Mapping[str, Any]) -> Message:
    names = [
        name for name in ("min_factor", "min_step", "max_changes") if settings[name] is not None
    ]
    options = [own for name in names for own in (" and ", Option(name, settings[name]))][1:]
    verb = "is a lesser one" if count == 1 else "are lesser ones"
    return Message(
        f"{counted(count, 'smaller or weaker event')} {verb}, because of ", *options, "."
    )


def known(rows: Sequence[int], places: Sequence[object] | None, series: Series) -> Iterator[str]:
    if rows:
        labels = series.labels(rows)
        names = (f"row {row}" for row in rows) if labels is None else map(time_text, labels)
        yield f"Known changes, which begin a segment and are not reported: {listed(names, 20)}."
    if (count := len(set(places or ())) - len(rows)) > 0:
        yield f"No cut was made for {counted(count, 'known change')} with no rows on one side."


def no_events(method: str) -> str:
    return f"only detect finds events, and this is a result of {method}."


def in_effect(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings without those that were left unset. A season of None is a choice.

    kw_pelt allows for no dependence unless it has a rate of false alarms.
    """
    used = {name: x for name, x in settings.items() if x is not None or name == "season"}
    if "penalty" in settings and "false_alarm" not in used:
        used.pop("dependence", None)
    return used


def footer(
    names: Sequence[Hashable], settings: Mapping[str, Any], notes: Sequence[str]
) -> list[str]:
    """The lines under a result's tables."""

    def text(name: str, value: Any) -> str:
        if name == "intervals" and isinstance(value, tuple):
            return f"{len(value):,} given"
        if name == "penalty_range":
            return f"({value[0]:.6g}, {value[1]:.6g})"
        return f"{value:.6g}" if isinstance(value, float) else repr(value)

    used = (f"{name}={text(name, value)}" for name, value in in_effect(settings).items())
    return [*notes, f"Columns: {listed(names, 20)}", f"Settings: {', '.join(used)}"]
