"""A new monitor, from the first rows of what is watched or from another file."""

from __future__ import annotations

import os
import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from depthcp._cli import streams
from depthcp._cli.inputs import reading_options
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.watch.layout import Layout, filled, read
from depthcp._cli.watch.sources import Lines, Place
from depthcp._cli.watch.state import State
from depthcp._messages import for_command
from depthcp._monitor import Monitor
from depthcp._reading.api import read_frame

# A header that is longer than this is not waited for.
_ROUNDS = 20


def _state(history: pd.DataFrame, layout: Layout, args: Namespace) -> State:
    notes = history.attrs.pop("notes")
    with warnings.catch_warnings():
        # The notes say the same.
        warnings.simplefilter("ignore", UserWarning)
        monitor = Monitor(history, **args.options)
    for note in (*notes, *monitor.notes):
        streams.say(f"note: {for_command(note)}")
    return State(monitor, layout, Place())


def from_file(path: str, args: Namespace) -> State:
    options = reading_options(args)
    try:
        history = read_frame(path, **options)
        lines = filled(Path(os.path.expanduser(path)).read_bytes().splitlines())
        layout = Layout.of(lines, history, options) if len(lines) >= len(history) else None
        if layout is None or not layout.fits(history):
            # The history is in another format, so what is watched must be plain CSV.
            has_times = not isinstance(history.index, pd.RangeIndex)
            lines = history.to_csv(index=has_times).encode().splitlines()
            plain = {"header": None, "delimiter": ",", "decimal": ".", "encoding": None}
            layout = Layout.of(lines, history, options | plain | {"exclude": None, "sheet": None})
        return _state(history, layout, args)
    except (OSError, TypeError, ValueError) as error:
        raise CommandError(f"{path}: {describe(error)}") from None


def from_first_rows(source: Iterator[Lines], args: Namespace) -> tuple[State, Lines]:
    """The state, and the lines that came with the history's last."""
    options = reading_options(args)
    lines: list[bytes] = []
    place = Place()
    count = args.history_rows
    for _ in range(_ROUNDS):
        while len(lines) < count:
            if (more := next(source, None)) is None:
                raise CommandError(
                    f"the input ends after {len(lines):,} lines, within the {args.history_rows:,} "
                    "rows of history. Pass fewer --history-rows, or a file in --history."
                )
            lines += filled(more.lines)
            place = more.place
        history = read(lines[:count], options)
        layout = Layout.of(lines[:count], history, options)
        if len(history) >= args.history_rows and layout.fits(history):
            return _state(history, layout, args), Lines(lines[count:], False, place)
        if len(history) >= args.history_rows:
            break
        count += args.history_rows - len(history)
    raise CommandError("watch needs one row on each line, oldest first, and nothing below them.")
