"""What a monitor reports."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal

from depthcp._contents.sentences import from_to, scaled
from depthcp._core import overall_factor
from depthcp._text import label_text, listed, printable


def _place(row: int, label: Any) -> str:
    return f"row {row}" if label is None else f"row {row} ({label_text(label)})"


@dataclass(frozen=True)
class Alarm:
    """A change that a `Monitor` has noticed.

    Attributes
    ----------
    row : int
        The row that raised it, counted from the start of the history.
    position : int
        The row at which the change most likely began, counted the same way.
    time, position_time : date, label or None
        The labels of those two rows, if the rows have labels.
    direction : {"rose", "fell", "mixed"}
        ``"mixed"`` is a rise in some columns and a fall in others.
    columns : tuple
        The columns that changed.
    factors : tuple of float
        For each of those, the ratio of its scale since `position` to that before. These rest on the
        few rows that raised the alarm, and so tend to overstate the change. They are 1 unless
        `kind` is ``"variability"``.
    kind : {"level", "variability", "correlation", "silence"}
        What changed. Only ``depthcp watch`` tells a silence, which has no `columns`. Its
        `position_time` is that of the last row before it.
    before, after : tuple of float
        For each of the `columns`, in its own units: its level, or its standard deviation, which for
        a random walk is that of its increments, and for a price that of its log returns. With a
        season, both levels are those of the alarm's time in it. For a change in correlation, each
        is the mean correlation of the columns.
    back : bool
        Whether it says that the series is back to what it was before the last alarm. Then
        `before` and `after` are those of that alarm, exchanged.
    given_others : bool
        Whether the variability is that of the residuals from a regression on the other columns.
    counters : tuple
        The `columns` that count up or down. Their figures are of their rises per row.
    """

    row: int
    position: int
    time: Any
    position_time: Any
    direction: Literal["rose", "fell", "mixed"]
    columns: tuple[Hashable, ...]
    factors: tuple[float, ...]
    kind: Literal["level", "variability", "correlation", "silence"] = "variability"
    before: tuple[float, ...] = ()
    after: tuple[float, ...] = ()
    back: bool = False
    given_others: bool = False
    counters: tuple[Hashable, ...] = ()

    @property
    def factor(self) -> float:
        """One factor for all the `columns`, as in `Event.factor`."""
        return overall_factor(self.factors, self.direction == "mixed")

    @property
    def sizes(self) -> tuple[float, ...]:
        """For each of the `columns`, `after` minus `before`: for a level, its step."""
        return tuple(new - old for old, new in zip(self.before, self.after, strict=True))

    def _what(self) -> str:
        verb = "changed" if self.direction == "mixed" else self.direction
        if self.kind == "level":
            sides = zip(self.columns, self.before, self.after, strict=True)
            unit = dict.fromkeys(self.counters, " per row")
            steps = (
                f"{from_to(old, new)}{unit.get(name, '')} in {name}" for name, old, new in sides
            )
            return f"{verb} {listed(steps, 3)}"
        if self.kind == "correlation":
            old, new = self.before[0], self.after[0]
            return f"{verb} from {old:.2f} to {new:.2f} among {listed(self.columns)}"
        others = " given the others" * self.given_others
        if self.direction == "mixed":
            each = zip(map(scaled, self.factors), self.columns, strict=True)
            return listed(f"{how} in {name}" for how, name in each) + others
        return f"{scaled(self.factor, digits=3)} in {listed(self.columns)}{others}"

    def __str__(self) -> str:
        if self.kind == "silence":
            what = (
                "back to normal: rows have come again after"
                if self.back
                else "silence: no row since"
            )
            return printable(
                f"{_place(self.row, self.time)}: {what} {label_text(self.position_time)}"
            )
        is_rate = self.kind == "level" and self.counters == self.columns
        what = f"{'back to normal: ' * self.back}{'rate' if is_rate else self.kind} {self._what()}"
        since = _place(self.position, self.position_time)
        return printable(f"{_place(self.row, self.time)}: {what}, since {since}")
