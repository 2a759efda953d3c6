"""The state that a run starts from: a new one from a history, or a saved one with today's flags."""

import io
import re
import warnings
from argparse import Namespace
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from depthcp._cli import streams
from depthcp._cli.inputs import conditions, reading_options, with_categories
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.watch.cells import in_zone
from depthcp._cli.watch.feed import as_numbers, kind_of_times
from depthcp._cli.watch.overlap import Memory
from depthcp._cli.watch.parsing import Parser, Row
from depthcp._cli.watch.pauses import Pauses
from depthcp._cli.watch.sources import Lines, Position
from depthcp._cli.watch.state import State
from depthcp._messages import flag, for_command
from depthcp._monitor.monitor import Monitor
from depthcp._reading.api import read_frame
from depthcp._reading.json_tables import JSON_START
from depthcp._reading.layout import cell_kind
from depthcp._reading.options import DELIMITER_NAMES, Options
from depthcp._reading.raw import RawTable
from depthcp._reading.roles import Reading, find_columns
from depthcp._storage.layout import Layout, Times, coded, name_marks

# A header that is longer than this is not waited for.
_ROUNDS = 20
# A rewritten file is known to go on from the lines so far by so many of their last.
_LAST_LINES = 8


def _state(reading: Reading, layout: Layout, rows: list[Row], args: Namespace) -> State:
    notes = reading.frame.attrs.pop("notes")
    history = with_categories(reading._replace(frame=coded(reading)), args)
    history = history.astype(dict.fromkeys(layout.texts, "category"))
    with warnings.catch_warnings():
        # The notes say the same.
        warnings.simplefilter("ignore", UserWarning)
        monitor = Monitor(history, **args.options, given=reading.given or None)
    for note in (*notes, *monitor.notes):
        streams.say(f"note: {for_command(note)}")
    memory = Memory(kind_of_times(monitor, layout))
    for row in rows:
        memory.add(row.key)
    pauses = Pauses()
    pauses.learn([row.time for row in rows])
    names = name_marks(reading.table.columns)
    return State(monitor, layout, layout.arrangement, names, Position(), memory, pauses)


def _rows(history: pd.DataFrame, times: Times) -> list[Row]:
    """The rows that the history would give if it were read line by line."""
    index = history.index
    if not times.spellings:
        numbers = [0.0] * len(history)
    elif isinstance(index, pd.DatetimeIndex) and times.zone not in (None, "UTC"):
        local = index.tz_localize(None).as_unit("us")
        numbers = in_zone(local, str(times.zone))[0].tolist()
    else:
        numbers = as_numbers(index)
    return [Row("", *row) for row in zip(history.to_numpy().tolist(), numbers, strict=True)]


def from_file(path: str, args: Namespace) -> State:
    options = reading_options(args)
    try:
        reading = read_frame(path, Options(**options, given=conditions(args)))
        layout = Layout.of(reading, options)
        return _state(reading, layout, _rows(coded(reading), layout.times), args)
    except (OSError, TypeError, ValueError) as error:
        raise CommandError(f"{path}: {describe(error)}") from None


def _read(lines: list[str], options: dict[str, Any]) -> Reading:
    if lines[0].lstrip().startswith("[") and JSON_START.match("".join(lines[:2]).encode()):
        raise CommandError("watch needs a record on each line, as in JSON Lines, and not an array.")
    try:
        return read_frame(io.StringIO("\n".join([*lines, ""])), Options(**options))
    except ValueError as error:
        # The reader's way out of disorder is not open to watch.
        cause, is_disorder, _ = describe(error).partition(" Pass --sort")
        if not is_disorder:
            raise
        advice = "The history must be in order. Pass fewer --history-rows, or a file in --history."
        raise CommandError(f"{cause} {advice}") from None


def _unseen(lines: list[str], more: Lines) -> list[str]:
    """The lines of a block, less those that a rewritten file shares with the lines so far."""
    last = lines[-_LAST_LINES:]
    if more.is_start and len(set(last)) == _LAST_LINES:
        for end in range(_LAST_LINES, len(more.lines) + 1):
            if more.lines[end - _LAST_LINES : end] == last:
                return more.lines[end:]
    return more.lines


def _repeats_heading(lines: list[str]) -> bool:
    """Whether the last line is a header that has come again, which the reader cannot end on."""
    cells = re.split(r'[\s,;|"{}]+', lines[-1])
    has_values = any(cell_kind(cell) in ("number", "date") for cell in cells)
    return not has_values and lines[-1] in lines[:-1]


def from_first_rows(source: Iterator[Lines], args: Namespace) -> tuple[State, Lines]:
    """The state, and the lines that came with the history's last."""
    options = reading_options(args)
    lines: list[str] = []
    last = Lines([], Position())
    count = args.history_rows
    for _ in range(_ROUNDS):
        while len(lines) < count:
            if (more := next(source, None)) is None:
                raise CommandError(
                    f"the input ends after {len(lines):,} lines, within the {args.history_rows:,} "
                    "rows of history. Pass fewer --history-rows, or a file in --history."
                )
            if more.fault is not None:
                raise CommandError(f"a line of the history was not taken: {more.fault}.")
            lines += _unseen(lines, more)
            last = more
        if _repeats_heading(lines[:count]):
            count += 1
            continue
        reading = _read(lines[:count], options | {"given": conditions(args)})
        history = coded(reading)
        if len(history) < args.history_rows:
            count += args.history_rows - len(history)
            continue
        layout = Layout.of(reading, options)
        parser = Parser(layout, layout.arrangement, name_marks(reading.table.columns))
        parser.begin()
        rows = [row for row in parser.rows(lines[:count]) if row.fault is None]
        if not np.array_equal([row.values for row in rows], history, equal_nan=True):
            break
        rest = Lines(lines[count:], last.position, is_pause=last.is_pause)
        return _state(reading, layout, rows, args), rest
    raise CommandError("watch needs one row on each line, oldest first, and nothing below them.")


def _named(layout: Layout, words: list[str]) -> set[str] | None:
    """The columns that a flag names, or None if any is not among the chosen."""
    table = RawTable(dict.fromkeys(layout.needed, np.empty(0)), str)
    try:
        return set(find_columns(table, words, "columns"))
    except ValueError:
        return None


def _agrees(layout: Layout, given: tuple[Hashable, ...], option: str, value: Any) -> bool:
    """Whether an option, had it been given at the start, would have changed nothing."""
    if option == "exclude":
        return not any(_named(layout, [part]) for own in value for part in (own, *own.split(",")))
    if option == "columns":
        return {*(_named(layout, value) or ()), *layout.times.spellings, *given} == {*layout.needed}
    if option == "time":
        return not set(layout.times.spellings).isdisjoint(_named(layout, [value]) or ())
    settled = {
        "delimiter": layout.arrangement.delimiter,
        "decimal": layout.arrangement.decimal,
        "date_order": layout.times.date_order,
        "time_zone": layout.times.zone,
    }
    return bool(DELIMITER_NAMES.get(value, value) == settled.get(option))


def resumed(saved: State, args: Namespace) -> State:
    """With the flags of this run. Those that cannot be applied any more are refused."""
    layout = saved.layout
    given = saved.monitor._given.names if saved.monitor._given else ()
    refused = [name for name in args.passed if args.options[name] != saved.monitor._settings[name]]
    for option, value in reading_options(args).items():
        if value is None or value == layout.options.get(option):
            continue
        if option == "missing_values":
            layout = replace(layout, options=layout.options | {option: value})
        elif option == "date_order" and layout.times.date_order is None:
            layout = replace(layout, times=replace(layout.times, date_order=value))
        elif not _agrees(layout, given, option, value):
            refused.append(option)
    if conditions(args) and _named(layout, [*conditions(args)]) != set(given):
        refused.append("given")
    if refused:
        raise CommandError(
            f"{args.state} holds a monitor with another {flag(refused[0])}. Leave the flag out, or "
            "delete that file to start afresh."
        )
    return saved._replace(layout=layout)
