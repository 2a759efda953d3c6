"""The sentences that tell a user what was done to the data."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from depthcp._messages import Message, Wording
from depthcp._text import counted, listed

Adjustment = tuple[int, str | None, bool, list[int], int]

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
    _, differences, trend, steps, order = adjustment
    removed = ["a linear trend"] if trend else []
    if steps:
        rows = "rows" if len(steps) > 1 else "row"
        removed.append(f"{counted(len(steps), 'step')} in level (at {rows} {listed(steps)})")
    if order:
        removed.append(f"autocorrelation (order {order})")
    actions = [_DIFFERENCES[differences]] if differences else []
    if removed:
        actions.append(f"had {' and '.join(removed)} removed")
    return ", and it ".join(actions)


def _adjustments(adjustments: Sequence[Adjustment], names: Sequence[Hashable]) -> list[str]:
    groups: dict[str, list[int]] = {}
    for adjustment in adjustments:
        groups.setdefault(_action(adjustment), []).append(adjustment[0])
    return [
        _capitalised(
            f"{'each of ' if len(numbers) > 1 else ''}{_columns(numbers, names)} {action}."
        )
        for action, numbers in groups.items()
    ]


def notes(
    method: str, fields: Mapping[str, Any], names: Sequence[Hashable], dropped: int
) -> tuple[str, ...]:
    lines: list[str] = []
    if dropped:
        text = f"Dropped {counted(dropped, 'row')} with missing or infinite values."
        lines.append(Message(text, topic="dropped"))
    if fields["dependent"]:
        lines.append(dependence(method, fields["dependent"], names, capital=True))
    if fields.get("scanned") == 0:
        lines.append("No interval had enough rows for this depth, so none was scanned.")
    if fields.get("adjustments"):
        lines += _adjustments(fields["adjustments"], names)
    if fields.get("inflation") is not None:
        lines.append(
            "To allow for volatility clustering, a change needed "
            f"{fields['inflation']:.1f} times the usual evidence."
        )
    if fields["reference_size"]:
        lines.append(
            f"The series is long, so depths were taken against {fields['reference_size']:,} "
            "random rows."
        )
    return tuple(lines)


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
