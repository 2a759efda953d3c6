"""The sentences that tell a user what was done to the data."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from depthcp._core import Adjustment, Detection
from depthcp._messages import Message, Wording
from depthcp._text import counted, listed

_DIFFERENCES = {
    "plain": "wanders like a random walk, so its differences were analysed",
    "log": "is positive and wanders as prices do, so its log returns were analysed",
}


def _capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def _columns(numbers: Sequence[int], names: Sequence[Hashable] | None) -> str:
    texts = (repr(number if names is None else names[number]) for number in numbers)
    return f"{'columns' if len(numbers) > 1 else 'column'} {listed(texts)}"


def dependence(
    method: str, numbers: Sequence[int], names: Sequence[Hashable] | None, *, capital: bool = False
) -> Message:
    columns = _columns(numbers, names)
    verb = "are" if len(numbers) > 1 else "is"
    return Message(
        f"{_capitalised(columns) if capital else columns} {verb} plainly autocorrelated, but ",
        Wording(method, method.replace("_", "-")),
        " assumes independent rows and may report changes that are not there. Use ",
        Wording("detect", "depthcp detect"),
        ", which allows for that.",
        topic="dependence",
    )


def _action(adjustment: Adjustment) -> str:
    steps = adjustment.steps
    removed = ["a linear trend"] if adjustment.trend else []
    if steps:
        rows = "rows" if len(steps) > 1 else "row"
        removed.append(f"{counted(len(steps), 'step')} in level (at {rows} {listed(steps)})")
    if adjustment.order:
        removed.append(f"autocorrelation (order {adjustment.order})")
    actions = [_DIFFERENCES[adjustment.differences]] if adjustment.differences else []
    if removed:
        actions.append(f"had {' and '.join(removed)} removed")
    return ", and it ".join(actions)


def _adjustments(adjustments: Sequence[Adjustment], names: Sequence[Hashable]) -> list[str]:
    groups: dict[str, list[int]] = {}
    for adjustment in adjustments:
        groups.setdefault(_action(adjustment), []).append(adjustment.column)
    return [
        _capitalised(
            f"{'each of ' if len(numbers) > 1 else ''}{_columns(numbers, names)} {action}."
        )
        for action, numbers in groups.items()
    ]


def dropped(count: int) -> Message:
    text = f"Dropped {counted(count, 'row')} with missing or infinite values."
    return Message(text, topic="dropped")


def detection(details: Detection, names: Sequence[Hashable]) -> list[str]:
    lines = _adjustments(details.adjustments, names)
    if details.clustering is not None:
        lines.append(
            "To allow for volatility clustering, a change needed "
            f"{details.clustering:.1f} times the usual evidence."
        )
    if details.reference_size:
        lines.append(
            f"The series is long, so depths were taken against {details.reference_size:,} "
            "random rows."
        )
    return lines


def footer(
    names: Sequence[Hashable], settings: Mapping[str, Any], notes: Sequence[str]
) -> list[str]:
    """The lines under a result's tables."""

    def text(name: str, value: Any) -> str:
        if name == "intervals" and isinstance(value, tuple):
            return f"{len(value):,} given"
        if isinstance(value, tuple):
            return f"({value[0]:.6g}, {value[1]:.6g})"
        return f"{value:.6g}" if isinstance(value, float) else repr(value)

    used = (f"{name}={text(name, value)}" for name, value in settings.items() if value is not None)
    return [*notes, f"Columns: {listed(names, 20)}", f"Settings: {', '.join(used)}"]
