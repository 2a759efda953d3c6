"""Gives rows to the monitor, and reports its alarms and the lines that are not taken."""

import json
import warnings

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depthcp._cli import streams
from depthcp._cli.messages import describe
from depthcp._cli.watch.bulk import Block
from depthcp._cli.watch.parsing import Row
from depthcp._cli.watch.pauses import Pauses
from depthcp._cli.watch.text import shown
from depthcp._monitor.alarm import Alarm
from depthcp._monitor.labels import set_back
from depthcp._monitor.monitor import LEARNT_FROM, Monitor
from depthcp._reading.dates import as_index
from depthcp._reading.order import ticks
from depthcp._storage.layout import Layout
from depthcp._storage.shapes import encode
from depthcp._text import exact_label
from depthcp._types import Index


def _as_json(alarm: Alarm) -> str:
    times = {"time": alarm.time, "position_time": alarm.position_time}
    labels = {name: None if own is None else exact_label(own) for name, own in times.items()}
    return json.dumps(encode(alarm, Alarm) | labels)


def as_numbers(labels: Index) -> list[float]:
    """Labels as the times of rows."""
    if isinstance(labels, pd.DatetimeIndex):
        labels = labels.as_unit("us")
    return list(ticks(labels).tolist())


def kind_of_times(monitor: Monitor, layout: Layout) -> str | None:
    if monitor._ends is None or not layout.times.spellings:
        return None
    return "dates" if isinstance(monitor._ends, pd.DatetimeIndex) else "numbers"


class Feed:
    def __init__(self, monitor: Monitor, layout: Layout, pauses: Pauses, style: str) -> None:
        self.has_failed = False
        self.has_alarmed = False
        self.kind = kind_of_times(monitor, layout)
        self.pauses = pauses
        self._monitor = monitor
        self._columns = layout.columns
        # The row from which a condition that is not tested is named again.
        self._next_note = 0
        self._format = _as_json if style == "json" else str
        self._rows: list[Row] = []

    def warn(self, message: str) -> None:
        self.has_failed = True
        streams.say(f"warning: {message}.")

    def report(self, alarm: Alarm) -> None:
        self.has_alarmed |= not alarm.back
        streams.show(f"{self._format(alarm)}\n")

    @property
    def n_rows(self) -> int:
        return self._monitor.n_rows

    def newest(self) -> float:
        """The time of the monitor's last row."""
        assert self._monitor._ends is not None
        return as_numbers(self._monitor._ends)[-1]

    def skip(self, line: str, reason: str) -> None:
        self.warn(f"skipped the line {shown(line)}: {reason}")

    def take(self, row: Row) -> None:
        """The monitor gets it at the next `flush`."""
        self._rows.append(row)

    def flush(self) -> None:
        rows, self._rows = self._rows, []
        if rows:
            values, times = np.array([row.values for row in rows]), [row.time for row in rows]
            self.take_block(Block([row.line for row in rows], values, np.array(times)))

    def times(self) -> tuple[float, list[float]]:
        """The monitor's first time, and those of its latest rows."""
        ends, labels = self._monitor._ends, self._monitor._labels
        assert ends is not None
        first, last = as_numbers(ends)
        return first, [last] if labels is None else as_numbers(labels)

    def labels(self, times: ArrayLike) -> Index:
        ends = self._monitor._ends
        assert ends is not None
        times = np.asarray(times)
        if isinstance(ends, pd.DatetimeIndex):
            dates = as_index(times).rename(ends.name)
            return dates.tz_localize("UTC").tz_convert(ends.tz) if ends.tz else dates
        are_whole = ends.dtype.kind == "i" and ((times % 1 == 0) & (abs(times) < 2.0**63)).all()
        return pd.Index(times.astype(np.int64 if are_whole else np.float64), name=ends.name)

    def set_back(self, before: float) -> None:
        """Go on as if the last row had had this earlier time."""
        self.flush()
        assert self._monitor._ends is not None
        self._monitor._ends = set_back(self._monitor._ends, self.labels([before]))

    def take_block(self, block: Block) -> None:
        ends = self._monitor._ends
        try:
            labels = self.labels(block.times) if self.kind else None
            frame = pd.DataFrame(block.values, labels, self._columns)
            with warnings.catch_warnings(record=True) as untested:
                warnings.simplefilter("always", UserWarning)
                alarms = self._monitor.update(frame)
        except (OverflowError, TypeError, ValueError) as error:
            if not (half := len(block.lines) // 2):
                self.skip(block.lines[0], describe(error).rstrip("."))
                return
            self.take_block(block.part(slice(half)))
            self.take_block(block.part(slice(half, None)))
        else:
            if self.kind and ends is not None:
                self.pauses.learn(np.append(as_numbers(ends)[-1], block.times))
            if untested and self.n_rows > self._next_note:
                self._next_note = self.n_rows + LEARNT_FROM
                streams.say(f"note: {untested[0].message}")
            for alarm in alarms:
                self.report(alarm)
