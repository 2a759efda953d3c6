"""The file from which a stopped watch resumes: a saved monitor, with the place and the layout."""

from __future__ import annotations

import io
import json
import os
import signal
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from depthcp._cli import outputs
from depthcp._cli.interrupts import deferred
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.reading_flags import NAME_LISTS
from depthcp._cli.watch.feed import kind_of_times
from depthcp._cli.watch.files import Seen
from depthcp._cli.watch.layout import Arrangement, Layout, Times
from depthcp._cli.watch.overlap import Memory, key_of
from depthcp._cli.watch.parsing import Parser, Row
from depthcp._cli.watch.sources import Position
from depthcp._cli.watch.text import Place, whole_lines
from depthcp._loading import from_json
from depthcp._monitor import Monitor
from depthcp._reading.api import read_frame
from depthcp._reading.options import Options
from depthcp._reading.raw import CommaList

# It turns any bytes into text and back.
_CODE = "latin-1"


class State(NamedTuple):
    monitor: Monitor
    layout: Layout
    arrangement: Arrangement
    position: Position
    memory: Memory
    held: Row | None = None


def _relative(name: str, folder: str) -> str:
    """A name that still holds when the state and the files are moved together."""
    # On Windows, no path leads to another drive.
    with suppress(ValueError):
        return os.path.relpath(name, folder)
    return name


def save(path: str, state: State) -> None:
    file, place, seen, is_pattern, is_gap_open = state.position
    folder = os.path.dirname(os.path.abspath(path))
    watch = {
        "file": file and _relative(file, folder),
        "is_pattern": is_pattern,
        "is_gap_open": is_gap_open,
        "offset": place.offset,
        "tail": place.tail.decode(_CODE),
        "encoding": place.encoding,
        "seen": seen and [own._replace(name=_relative(own.name, folder)) for own in seen],
        "layout": asdict(state.layout),
        "arrangement": state.arrangement,
        "recent": list(state.memory.recent),
        "first": state.memory.first,
        "count": state.memory.count,
        # As text, since JSON has no NaN and its readers round large integers.
        "held": state.held and json.dumps(state.held),
    }
    content = json.dumps(json.loads(state.monitor.to_json()) | {"watch": watch}).encode()
    # A service that is stopped must leave no temporary file behind.
    with deferred(signal.SIGTERM):
        outputs.write(path, content, is_private=True)


def _options(stored: dict[str, Any]) -> dict[str, Any]:
    lists = {name: stored[name] and list(map(CommaList, stored[name])) for name in NAME_LISTS}
    return stored | lists


def _place(watch: dict[str, Any], encoding: str | None) -> Place:
    place = Place(int(watch["offset"]), watch["tail"].encode(_CODE), encoding)
    if place.offset < len(place.tail):
        raise LookupError
    return place


def _restored(monitor: Monitor, watch: dict[str, Any], folder: str) -> State:
    def absolute(name: str) -> str:
        return os.path.normpath(os.path.join(folder, name))

    stored = watch["layout"]
    parts = {
        "arrangement": Arrangement(*stored["arrangement"]),
        "times": Times(**stored["times"]),
        "options": _options(stored["options"]),
    }
    layout = Layout(**stored | parts)
    seen = watch["seen"]
    position = Position(
        watch["file"] and absolute(watch["file"]),
        _place(watch, watch["encoding"]),
        None if seen is None else tuple(Seen(absolute(name), *rest) for name, *rest in seen),
        watch["is_pattern"],
        watch["is_gap_open"],
    )
    kind = kind_of_times(monitor) if layout.times.spellings else None
    memory = Memory(kind, watch["recent"], watch["first"], int(watch["count"]))
    held = watch["held"] and Row(*json.loads(watch["held"]))
    arrangement = Arrangement(*watch["arrangement"])
    if not set(arrangement.names).issuperset(layout.needed):
        raise LookupError
    return State(monitor, layout, arrangement, position, memory, held)


def _from_format_2(monitor: Monitor, watch: dict[str, Any], date_order: str | None) -> State:
    """Format 2 has lines of the history in place of a layout, and no memory but the file's tail."""
    options = _options(watch["options"] | {"time_zone": None})
    options["date_order"] = options["date_order"] or date_order
    text = "\n".join([*watch["header"], *watch["sample"], ""]).encode(_CODE)
    ends = monitor._ends
    # The sample's rows are far apart, so they may not show the times, or their zone.
    known: dict[str, Any] = {"columns": list(monitor.columns)}
    if isinstance(ends, pd.DatetimeIndex):
        known["sort"] = True
    elif ends is not None:
        known["time"] = ends.name or "1"
    layout = Layout.of(read_frame(io.BytesIO(text), Options(**options | known)), options)
    if isinstance(ends, pd.DatetimeIndex) and ends.tz and not layout.times.has_offsets:
        layout = replace(layout, times=replace(layout.times, zone=str(ends.tz)))

    place = _place(watch, options["encoding"])
    found = whole_lines([place.tail], place, is_finished=True)
    lines = [line for some, _ in found for line in some]
    rows = Parser(layout, layout.arrangement).rows(lines[place.offset > len(place.tail) :])
    memory = Memory(kind_of_times(monitor) if layout.times.spellings else None, map(key_of, rows))
    return State(monitor, layout, layout.arrangement, Position(place=place), memory)


def load(path: str, options: dict[str, Any]) -> State | None:
    """None if there is no such file yet, or it is empty. `options` are the reader's in this run."""
    text = Path(path).read_bytes() if Path(path).is_file() else b""
    if not text:
        return None
    advice = "Name another file in --state, or delete it to start afresh."
    try:
        monitor = from_json(text)
    except ValueError as error:
        raise CommandError(f"{path}: {describe(error).partition('. ')[0]}. {advice}") from None
    try:
        watch = json.loads(text)["watch"]
        if "sample" in watch:
            return _from_format_2(monitor, watch, options["date_order"])
        return _restored(monitor, watch, os.path.dirname(os.path.abspath(path)))
    except ValueError as error:
        raise CommandError(f"{path}: {describe(error)}") from None
    except (AttributeError, LookupError, TypeError):
        raise CommandError(f"{path} was not written by depthcp watch. {advice}") from None
