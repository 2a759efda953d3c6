"""The file from which a stopped watch resumes: a saved monitor, with the place and the layout."""

import functools
import json
import os
import signal
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from depthcp._cli import outputs
from depthcp._cli.flags import NAME_LISTS
from depthcp._cli.interrupts import deferred
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.watch.feed import kind_of_times
from depthcp._cli.watch.files import Seen
from depthcp._cli.watch.overlap import Memory
from depthcp._cli.watch.parsing import Row
from depthcp._cli.watch.pauses import Gap, Pauses
from depthcp._cli.watch.sources import Position
from depthcp._cli.watch.text import Place
from depthcp._loading import from_json
from depthcp._monitor.monitor import Monitor
from depthcp._reading.raw import CommaList
from depthcp._storage.layout import Arrangement, Heading, Layout, Times
from depthcp._storage.migrations.watch import migrated_watch


class State(NamedTuple):
    monitor: Monitor
    layout: Layout
    arrangement: Arrangement
    names: set[str]
    """The checksums of the names and keys that the log has had."""
    position: Position
    memory: Memory
    pauses: Pauses
    held: Row | None = None
    silent_since: float | None = None
    """The time of the last row, if a silence after it has been reported."""


@functools.lru_cache(maxsize=1 << 16)
def _relative(name: str, folder: str) -> str:
    """A name that still holds when the state and the files are moved together."""
    # On Windows, no path leads to another drive.
    with suppress(ValueError):
        return os.path.relpath(name, folder)
    return name


def save(path: str, state: State) -> None:
    file, place, seen, is_pattern, gap = state.position
    folder = os.path.dirname(os.path.abspath(path))
    held, needed = state.held, state.layout.needed
    watch = {
        "file": file and _relative(file, folder),
        "is_pattern": is_pattern,
        "gap": gap,
        "offset": place.offset,
        "checksum": place.digest,
        "encoding": place.encoding,
        "seen": seen and [own._replace(name=_relative(own.name, folder)) for own in seen],
        "layout": asdict(state.layout),
        "arrangement": state.arrangement,
        "names": sorted(state.names),
        "pauses": asdict(state.pauses),
        "recent": list(state.memory.recent),
        "first": state.memory.first,
        "count": state.memory.count,
        "silent_since": None if state.silent_since is None else str(state.silent_since),
        # As text, since JSON has no NaN and its readers round large integers.
        "held": held and json.dumps([state.arrangement.chosen(held.line, needed), *held[1:-1]]),
    }
    content = json.dumps(json.loads(state.monitor.to_json()) | {"watch": watch}).encode()
    # A service that is stopped must leave no temporary file behind.
    with deferred(signal.SIGTERM):
        outputs.write(path, content, is_private=True)


def _restored(monitor: Monitor, watch: dict[str, Any], folder: str) -> State:
    def absolute(name: str) -> str:
        return os.path.normpath(os.path.join(folder, name))

    stored = watch["layout"]
    options = stored["options"]
    lists = {name: options[name] and list(map(CommaList, options[name])) for name in NAME_LISTS}
    parts = {
        "heading": Heading(*stored["heading"]),
        "arrangement": Arrangement(*stored["arrangement"]),
        "times": Times(**stored["times"]),
        "options": options | lists,
    }
    layout = Layout(**stored | parts)
    seen = watch["seen"]
    position = Position(
        watch["file"] and absolute(watch["file"]),
        Place(int(watch["offset"]), watch["checksum"], watch["encoding"]),
        None if seen is None else tuple(Seen(absolute(name), *rest) for name, *rest in seen),
        watch["is_pattern"],
        Gap(watch["gap"]),
    )
    kind = kind_of_times(monitor, layout)
    memory = Memory(kind, watch["recent"], watch["first"], int(watch["count"]))
    held = watch["held"] and Row(*json.loads(watch["held"]))
    arrangement = Arrangement(*watch["arrangement"])
    if position.place.offset < 0 or not set(arrangement.names).issuperset(layout.needed):
        raise LookupError
    names, pauses = set(watch["names"]), Pauses(**watch["pauses"])
    since = None if (text := watch.get("silent_since")) is None else int(text)
    return State(monitor, layout, arrangement, names, position, memory, pauses, held, since)


def load(path: str, date_order: str | None) -> State | None:
    """None if there is no such file yet, or it is empty."""
    text = Path(path).read_bytes() if Path(path).is_file() else b""
    if not text:
        return None
    advice = "Name another file in --state, or delete it to start afresh."
    try:
        monitor = from_json(text)
    except ValueError as error:
        raise CommandError(f"{path}: {describe(error).partition('. ')[0]}. {advice}") from None
    try:
        watch = migrated_watch(json.loads(text), date_order)
        return _restored(monitor, watch, os.path.dirname(os.path.abspath(path)))
    except ValueError as error:
        raise CommandError(f"{path}: {describe(error)}") from None
    except (AttributeError, LookupError, TypeError):
        raise CommandError(f"{path} was not written by depthcp watch. {advice}") from None
