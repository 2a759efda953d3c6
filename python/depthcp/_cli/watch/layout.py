"""How the history was read: settled once, saved in the state, and applied to every new line."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from depthcp._cli.messages import CommandError
from depthcp._cli.watch.text import filled
from depthcp._messages import flag
from depthcp._reading.dates import are_local, has_offset, read_local, unclear_order
from depthcp._reading.options import DELIMITER_NAMES
from depthcp._reading.raw import RawTable
from depthcp._reading.roles import Reading, find_columns


class Arrangement(NamedTuple):
    """How a file's lines are cut into named cells. A new header may change it."""

    names: list[str]
    delimiter: str
    decimal: str | None


@dataclass(frozen=True)
class Times:
    """How a row's time is written."""

    spellings: dict[str, str]
    """As in the reader's `Axis`; empty if the rows have no times."""
    date_order: str | None = None
    zone: str | None = None
    """The zone of times that have no offset, if it is known."""
    has_offsets: bool = False
    has_spans: bool = False
    """Whether what looks like an offset is the end of a span, as in 09:00-09:30."""

    @classmethod
    def of(cls, reading: Reading, options: dict[str, Any]) -> Times:
        table, axis = reading.table, reading.axis
        if axis.index is None:
            return cls({})
        name = axis.names[0]
        if len(table.date_orders) > 1:
            raise unclear_order(table.cell(name, 0), *table.date_orders[:2])
        order = next(iter(table.date_orders), options["date_order"])
        has_offsets, has_spans = name in table.zones, False
        if axis.spellings[name] == "date" and table.columns[name].dtype.kind != "M":
            _, shapes = read_local(replace(table, notes=[]), name, order, sort=False)
            has_offsets = not are_local(shapes)
            has_spans = not has_offsets and any(map(has_offset, shapes))
        zone = "UTC" if axis.is_universal else options["time_zone"]
        guess = axis.index.tz if isinstance(axis.index, pd.DatetimeIndex) else None
        if zone is None and guess is not None and not has_offsets:
            zone = str(guess)
        return cls(axis.spellings, order, zone, has_offsets, has_spans)


@dataclass(frozen=True)
class Layout:
    heading: list[str]
    """The lines above the history's rows."""
    arrangement: Arrangement
    is_named: bool
    columns: list[str]
    percents: list[str]
    """The columns whose numbers have a percent sign."""
    times: Times
    options: dict[str, Any]
    """The reader's, as they were given."""

    @classmethod
    def of(cls, reading: Reading, options: dict[str, Any]) -> Layout:
        frame, table = reading.frame, reading.table
        columns = list(frame.columns)
        times = Times.of(reading, options)
        if table.delimiter is not None:
            arrangement = Arrangement(list(table.columns), table.delimiter, table.decimal)
        else:
            # The history is not delimited text. Lines with no header hold the times and the data.
            delimiter = DELIMITER_NAMES.get(options["delimiter"], options["delimiter"] or ",")
            arrangement = Arrangement([*times.spellings, *columns], delimiter, options["decimal"])
        texts = (name for name in columns if table.columns[name].dtype.kind == "O")
        percents = [name for name in texts if any("%" in str(cell) for cell in table.columns[name])]
        heading = filled(table.heading.split("\n"))
        is_named = not table.unnamed.issuperset(columns)
        return cls(heading, arrangement, is_named, columns, percents, times, options)

    @property
    def needed(self) -> list[str]:
        return [*self.times.spellings, *self.columns]

    def _agrees(self, option: str, value: Any) -> bool:
        """Whether an option, had it been given at the start, would have changed nothing."""
        if option in ("columns", "exclude", "time"):
            table = RawTable(dict.fromkeys(self.arrangement.names, np.empty(0)), str)
            names = list(find_columns(table, [value] if option == "time" else value, option))
            if option == "columns":
                return {*names, *self.times.spellings} == set(self.needed)
            if option == "time":
                return names[0] in self.times.spellings
            return set(names).isdisjoint(self.needed)
        settled = {
            "delimiter": self.arrangement.delimiter,
            "decimal": self.arrangement.decimal,
            "date_order": self.times.date_order,
            "time_zone": self.times.zone,
        }
        return bool(DELIMITER_NAMES.get(value, value) == settled.get(option))

    def resumed(self, options: dict[str, Any], state: str) -> Layout:
        """With the options of a later run. Those that cannot be applied any more are refused."""
        layout = self
        for option, value in options.items():
            if value is None or value == self.options.get(option):
                continue
            if option == "missing_values":
                layout = replace(layout, options=layout.options | {option: value})
            elif option == "date_order" and self.times.date_order is None:
                layout = replace(layout, times=replace(layout.times, date_order=value))
            elif not self._agrees(option, value):
                raise another_flag(state, option)
        return layout


def another_flag(state: str, option: str) -> CommandError:
    return CommandError(
        f"{state} holds a monitor with another {flag(option)}. Leave the flag out, or delete that "
        "file to start afresh."
    )
