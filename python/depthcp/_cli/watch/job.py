"""One run of ``depthcp watch``: start or resume, and then take lines until they end."""

from __future__ import annotations

import itertools
import json
import os
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import pandas as pd

from depthcp._cli import outputs, streams
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.watch import sources, start, state
from depthcp._cli.watch.layout import filled, shown
from depthcp._messages import flag
from depthcp._monitor import Alarm, Monitor
from depthcp._storage.values import number
from depthcp._text import label_text


def _as_json(alarm: Alarm) -> str:
    def label(value: Any) -> str | None:
        return None if value is None else label_text(value)

    fields = {
        "row": alarm.row,
        "position": alarm.position,
        "time": label(alarm.time),
        "position_time": label(alarm.position_time),
        "direction": alarm.direction,
        "factor": number(alarm.factor),
        "columns": alarm.columns,
        "factors": [number(factor) for factor in alarm.factors],
        "kind": alarm.kind,
        "before": alarm.before,
        "after": alarm.after,
        "sizes": [number(size) for size in alarm.sizes],
        "back": alarm.back,
        "given_others": alarm.given_others,
    }
    return json.dumps(fields)


class _Watch:
    """Gives rows to a monitor, and reports its alarms and the lines that it cannot take."""

    def __init__(self, monitor: Monitor, kind: str) -> None:
        self.skipped = 0
        self._monitor = monitor
        self._format = _as_json if kind == "json" else str

    def skip(self, line: bytes, reason: str) -> None:
        self.skipped += 1
        streams.say(f"warning: skipped the line {shown(line)}: {reason}")

    def take(self, lines: list[bytes], frame: pd.DataFrame) -> None:
        if isinstance(frame.index, pd.RangeIndex):
            # These count the reader's rows, and not the monitor's.
            frame = frame.reset_index(drop=True)

        try:
            alarms = self._monitor.update(frame)
        except (TypeError, ValueError) as error:
            if len(lines) == 1:
                self.skip(lines[0], describe(error))
                return
            half = len(lines) // 2
            self.take(lines[:half], frame.iloc[:half])
            self.take(lines[half:], frame.iloc[half:])
        else:
            for alarm in alarms:
                streams.show(f"{self._format(alarm)}\n")


def _check_settings(monitor: Monitor, args: Namespace) -> None:
    if different := [name for name in args.given if args.options[name] != monitor._settings[name]]:
        raise CommandError(
            f"{args.state} holds a monitor with another {flag(different[0])}. Leave "
            "the flag out, or delete that file to start afresh."
        )


def run(args: Namespace) -> int:
    file = os.path.expanduser(args.file)
    path = None if args.state is None else os.path.expanduser(args.state)
    claims = outputs.Claims([file, *([args.history] if args.history else [])])
    claims.standard_output()
    if path is not None:
        claims.file("--state", path)
    try:
        is_stream = sources.is_stream(file)
    except OSError as error:
        raise CommandError(f"cannot read {args.file!r}: {error.strerror}.") from None

    current = None if path is None else state.load(path)
    is_resumed = current is not None
    place = sources.Place() if current is None else current.place
    source: Iterator[sources.Lines] = sources.follow(file, place, once=args.once)
    if current is not None:
        _check_settings(current.monitor, args)
    elif args.history is not None:
        current = start.from_file(args.history, args)
    else:
        current, rest = start.from_first_rows(source, args)
        source = itertools.chain([rest], source)
    monitor, layout, _ = current
    streams.say(f"note: watching from row {monitor.n_rows}.")

    watch = _Watch(monitor, args.format)
    # A stream may be replayed, and a file may begin within its history. Times tell what is new.
    may_repeat = is_stream if is_resumed else bool(args.history)
    seen = monitor._ends[-1] if may_repeat and monitor._ends is not None else None
    for lines, is_start, place in source:
        new = layout.without_header(filled(lines), is_start=is_start)
        if new and seen is not None:
            new = layout.later_than(seen, new)
            seen = None if new else seen
        for some, rows in layout.rows(new) if new else ():
            if isinstance(rows, str):
                watch.skip(some[0], rows)
            else:
                watch.take(some, rows)
        # Alarms are printed first, so that a kill can repeat one and cannot lose one.
        if path is not None:
            state.save(path, state.State(monitor, layout, place))
    return 1 if watch.skipped else 0
