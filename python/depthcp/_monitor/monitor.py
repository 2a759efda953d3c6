"""`Monitor`."""

from __future__ import annotations

import json
import operator
import threading
import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from depthcp import _refusals, _seasons, _settings
from depthcp._core import RECENT, Alarm as CoreAlarm, Monitor as CoreMonitor
from depthcp._input import Table
from depthcp._messages import Message, Option
from depthcp._methods import Season, detect
from depthcp._monitor import counters, history as learning
from depthcp._monitor.alarm import Alarm
from depthcp._monitor.rows import as_rows
from depthcp._run import table_of, times_of_runs
from depthcp._storage.agreement import require
from depthcp._storage.rows import given_from_json, given_to_json, index_from_json, index_to_json
from depthcp._storage.shapes import decode, encode
from depthcp._storage.values import dumps, loads
from depthcp._text import counted, printable
from depthcp._types import Axes, Floats, Index

_STORED = {"columns": [Hashable], "seasons": [_seasons.Period], "notes": [str]}

# The rows from which the core learns a new condition.
LEARNT_FROM = 200


def _for_core(settings: dict[str, Any]) -> str:
    names = ("run_length", "seed", "min_factor", "direction")
    clustered = settings["dependence"] == "clustered"
    return json.dumps({name: settings[name] for name in names} | {"clustered": clustered})


def _whole_rows(values: Floats) -> Floats:
    return np.where(np.isfinite(values).all(axis=1, keepdims=True), values, np.nan)


class Monitor:
    """Watch a live series for changes, with a known mean time between false alarms.

    It raises alarms for variability, level and correlation. Each new value is ranked among the
    earlier ones of its regime (the rows since the last change), so the rate of false alarms does
    not depend on the distribution. After an alarm the monitor learns the new regime and goes on,
    and says so if the series is soon back to the old one.

    Parameters
    ----------
    history : array or frame
        At least 50 rows, and better a few hundred. Drift, autocorrelation and seasons are learnt
        from them. If they hold a change there is a warning, and the rows after it are the baseline.
    run_length : float
        The in-control average run length: the mean number of rows between false alarms, from 100 to
        1e9.
    missing : {"raise", "mask", "drop"}
        Whether a NaN or infinity is an error, is masked alone, or has its whole row left out. Rows
        keep their numbers.
    season
        See `detect`.
    seed : int
        Fixes how ties are broken.
    min_factor : float, optional
        Ignore changes in scale by less than this factor, up or down, and steps in level of less
        than this many standard deviations of the column.
    direction : {"rose", "fell"}, optional
        Report only the alarms with this direction, and those that have both.
    dependence : {"auto", "clustered"}
        The limits allow for the dependence that the history shows. ``"clustered"`` takes
        volatility clustering for granted, which matters only where the history is too short to
        show it.
    given : column name, list of names or array, optional
        Conditions, as for `detect`. Later rows in conditions that the history lacked are left out,
        with a warning, until 200 have come.

    Examples
    --------
    >>> import depthcp
    >>> data = depthcp.simulate.series(1200, 3, variances=[1, 9], change_points=[1000]).data
    >>> monitor = depthcp.Monitor(data[:800], run_length=100_000)
    >>> (alarm,) = monitor.update(data[800:])
    >>> alarm.direction, abs(alarm.position - 1000) < 5, alarm.row < 1010
    ('rose', True, True)
    """

    def __init__(
        self,
        history: Any,
        *,
        run_length: float = 10_000,
        missing: Literal["raise", "mask", "drop"] = "raise",
        season: Season = "auto",
        seed: int = 0,
        min_factor: float | None = None,
        direction: Literal["rose", "fell"] | None = None,
        dependence: Literal["auto", "clustered"] = "auto",
        given: Any = None,
    ) -> None:
        settings = _settings.checked(Monitor.__init__, locals())
        table = table_of(history, given, "history")
        needed = {"raise": 0, "mask": 1, "drop": table.values.shape[1]}[missing]
        learning.check_length(int((np.isfinite(table.values).sum(axis=1) >= needed).sum()))
        if missing == "drop":
            table = replace(table, values=_whole_rows(table.values))
        # `detect` refuses a missing cell, and must see the history as it came to name that cell.
        if missing != "raise" or np.isfinite(table.values).all():
            table, self._counters = counters.of_history(table)
        found = detect(
            table,
            false_alarm=learning.FALSE_ALARM,
            dependence=dependence,
            missing=missing,
            season=season,
            seed=seed,
        )
        self._core = _refusals.call(
            CoreMonitor,
            table.values,
            times_of_runs(table, [0, found.n_rows], settings["season"])[0],
            table.conditions(),
            settings=_for_core(settings),
            missing=settings["missing"],
            periods=_seasons.for_core(settings["season"]),
            starts=[0, *(change.position for change in found.changes)],
        )
        self._given = table.given and replace(table.given, values=None)
        if self._given and not self._core.variables:
            raise ValueError("no condition has five rows in the history. Give fewer categories.")
        self._settings = settings
        self._columns = found.columns
        self._is_named = table.columns is not None
        self._seasons = tuple(map(_seasons.from_core, self._core.seasons()))
        self._notes = tuple(learning.notes(found, self._seasons, self._counters, table.values))
        self._lock = threading.Lock()
        # The labels of the latest rows, and the first and the last time, where there are any.
        self._labels = None if table.index is None else table.index[-RECENT:].copy(deep=True)
        self._ends = None
        if table.index is not None:
            from depthcp._monitor.labels import ends

            self._ends = ends(table.index)
        if found.changes:
            warnings.warn(learning.change_note(found), stacklevel=2)

    @property
    def n_rows(self) -> int:
        """The rows so far, with those of the history. It is the number of the next row."""
        return self._core.rows

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names of the columns, or their numbers."""
        return self._columns

    @property
    def run_length(self) -> float:
        """The mean number of rows between false alarms."""
        return float(self._settings["run_length"])

    @property
    def seasons(self) -> tuple[int | float | str, ...]:
        """The seasons that are allowed for, as in `Detection.seasons`."""
        return self._seasons

    @property
    def notes(self) -> tuple[str, ...]:
        """What was learnt from the history, in sentences."""
        return self._notes

    def update(self, rows: Any, given: Any = None) -> list[Alarm]:
        """Take the next rows, and return the alarms that they raise.

        The alarms do not depend on how the rows are cut into calls. If any row is rejected, with a
        ValueError or a TypeError, none of the call's rows is taken.

        Parameters
        ----------
        rows : array, frame, mapping or number
            One row or many, with the history's columns. A 1-D array is one row, unless the history
            has one column. Their times, if they have any, must not go back.
        given : array, optional
            The rows' conditions, if the history had any and they are not columns of `rows`.

        Returns
        -------
        list of Alarm
        """
        table = self._table(rows, given)
        if not len(table.values):
            return []
        values = self._checked(table)
        conditions = self._conditions(table)
        with self._lock:
            elapsed = clock = None
            ends = self._ends
            if ends is not None and table.index is not None:
                from depthcp._monitor.labels import continued

                (elapsed, clock), ends = continued(ends, table.index)
            elif any(isinstance(period, str) for period in self._seasons):
                raise ValueError(
                    "the rows have no dates, and the history has a calendar season. "
                    "Pass a frame with dates."
                )
            labels = table.index
            if labels is not None and self._labels is not None:
                labels = self._labels.append(labels)
            # Copied, since a slice would keep all of a long block's labels alive.
            self._labels = None if labels is None else labels[-RECENT:].copy(deep=True)
            self._ends = ends
            self._given = table.given and replace(table.given, values=None)
            values = counters.with_rises(values, self._counters)
            alarms = self._core.update(values, elapsed, clock, conditions)
            return [self._alarm(alarm, labels) for alarm in alarms]

    def _table(self, rows: Any, given: Any) -> Table:
        if self._given is None and given is not None:
            raise ValueError("the history had no conditions. Start the monitor with given=.")
        if self._given is None or getattr(rows, "shape", ())[:1] == (0,):
            return as_rows(rows, self._columns, self._is_named)
        from depthcp._monitor.conditions import with_conditions

        return with_conditions(rows, given, self._given, self._columns, self._is_named)

    def _conditions(self, table: Table) -> Any:
        """Row by row, as the core takes them."""
        if table.given is None or table.given.values is None:
            return None
        if self._settings["missing"] == "raise":
            table.check_conditions()
        conditions = table.given.values.ravel()
        unjudged = self._core.unjudged(conditions)
        if new := [row for row in unjudged if np.isfinite(table.given.values[row]).all()]:
            warnings.warn(
                f"rows like row {self.n_rows + new[0]} are not tested until {LEARNT_FROM} have "
                f"come: the history has no similar values of {table.given.in_words}.",
                stacklevel=3,
            )
        return conditions

    def _checked(self, table: Table) -> Any:
        """The values, with NaN in every cell that is masked."""
        values = table.values
        missing = self._settings["missing"]
        if missing == "drop":
            return _whole_rows(values)
        if missing == "mask" or (cell := self._core.first_refused(values)) is None:
            return values
        advice = Message(
            "Start the monitor with ", Option("missing", "mask"), " to skip such cells."
        )
        if not np.isfinite(values).all():
            raise table.not_finite(advice)
        row, column = divmod(cell, len(self._columns))
        cause = (
            f"column {self._columns[column]!r} is monitored by its log returns, but is "
            f"{values[row, column]:g} at row {row}. "
        )
        raise ValueError(Message(cause, advice))

    def _alarm(self, alarm: CoreAlarm, labels: Index | None) -> Alarm:
        def label(row: int) -> Any:
            back = self.n_rows - row
            if labels is None or back > len(labels):
                return None
            return labels[len(labels) - back :][:1].tolist()[0]

        usual = {own.column: own.usual for own in self._counters}
        shifts = [usual.get(column, 0) * (alarm.kind == "level") for column in alarm.columns]
        before, after = (
            tuple(map(operator.add, own, shifts)) for own in (alarm.before, alarm.after)
        )
        return Alarm(
            row=alarm.row,
            position=alarm.position,
            time=label(alarm.row),
            position_time=label(alarm.position),
            direction=alarm.direction,
            columns=tuple(self._columns[column] for column in alarm.columns),
            factors=tuple(alarm.factors),
            kind=alarm.kind,
            before=before,
            after=after,
            back=alarm.back,
            counters=tuple(self._columns[column] for column in alarm.columns if column in usual),
            given_others=alarm.given_others,
        )

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the statistic of the last 1,024 rows against its limit. This needs matplotlib.

        It is drawn on `ax`, or in a new figure.
        """
        from depthcp._plotting.statistics import plot_monitor

        with self._lock:
            statistics = np.array(self._core.statistics())
            return plot_monitor(statistics, self.n_rows, self._labels, self.run_length, ax)

    def to_json(self) -> str:
        """Write the monitor's whole state as JSON text, which `depthcp.from_json` restores."""
        with self._lock:
            stored = {
                "kind": "Monitor",
                "settings": self._settings,
                **encode(self, _STORED),
                "counters": encode(self._counters, [counters.Counter]),
                "named": self._is_named,
                "labels": index_to_json(self._labels),
                "ends": index_to_json(self._ends),
                "given": given_to_json(self._given),
                "state": json.loads(self._core.save()),
            }
        return dumps(stored)

    def _restore(self, stored: dict[str, Any]) -> Monitor:
        self._columns, self._seasons, self._notes = decode(stored, _STORED).values()
        self._counters = list(decode(stored["counters"], [counters.Counter], "counters"))
        _seasons.checked(self._seasons)
        self._settings = _settings.checked(Monitor.__init__, stored["settings"])
        self._core = CoreMonitor.load(json.dumps(stored["state"]))
        self._is_named = decode(stored["named"], bool, "named")
        self._lock = threading.Lock()
        self._labels = index_from_json(stored["labels"])
        self._ends = index_from_json(stored["ends"])
        self._given = given_from_json(stored.get("given"), 0)
        variables = len(self._given.names) if self._given else 0
        require(variables == self._core.variables, "its conditions do not match its state")
        require(len(self._columns) == self._core.columns, "its columns do not match its state")
        fits = (own.column < len(self._columns) and own.last is not None for own in self._counters)
        require(all(fits), "its counters do not match its columns")
        if self._ends is not None:
            from depthcp._monitor.labels import ends

            if len(self._ends) != 2 or self._ends.hasnans or ends(self._ends) is None:
                raise ValueError("its ends are not two times")
        return self

    def __getstate__(self) -> str:
        return self.to_json()

    def __setstate__(self, text: str) -> None:
        self._restore(loads(text))

    def __repr__(self) -> str:
        size = f"{counted(self.n_rows, 'row')} of {counted(len(self._columns), 'column')}"
        title = f"Monitor: {size}, with {self.run_length:,.0f} rows between false alarms"
        return "\n".join(map(printable, [title, *self._notes]))
