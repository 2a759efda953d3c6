"""Brings what `depthcp watch` saved beside a monitor up to today's format."""

import io
import json
from contextlib import suppress
from dataclasses import asdict, fields
from typing import Any

import pandas as pd

from depthcp._reading.api import read_frame
from depthcp._reading.options import Options
from depthcp._reading.order import ticks
from depthcp._reading.raw import CommaList
from depthcp._reading.roles import Reading
from depthcp._storage.layout import (
    Arrangement,
    Heading,
    Layout,
    checksum,
    filled,
    json_record,
    name_marks,
    row_key,
)

# Formats 2 and 3 hold bytes as the text that this encoding makes of them.
_BYTES = "latin-1"
_UNSET = dict.fromkeys(field.name for field in fields(Options) if field.name != "given")


def _last_lines(watch: dict[str, Any]) -> list[str]:
    """The whole lines in the tail."""
    lines = watch["tail"].replace("\r", "\n").split("\n")
    return filled(lines[watch["offset"] > len(watch["tail"]) :])


def _from_version_2(watch: dict[str, Any], monitor: dict[str, Any]) -> dict[str, Any]:
    """Format 2 has lines of the history in place of a layout, and no memory but the file's tail."""
    options, ends = _UNSET | watch["options"], monitor["ends"]
    # The sample's rows are far apart, so they may not show the times, or their zone.
    known = {"columns": monitor["columns"], "exclude": None, "suffixes": "factors"}
    known["missing_values"] = options["missing_values"] and [
        CommaList(word) for word in options["missing_values"]
    ]
    if ends and "ticks" in ends:
        known["sort"] = True
    elif ends:
        known["time"] = ends["names"][0] or "1"

    def read(lines: list[str]) -> Reading:
        text = "\n".join([*watch["header"], *watch["sample"], *lines, ""])
        return read_frame(io.BytesIO(text.encode(_BYTES)), Options(**options | known))

    reading = read([])
    layout = asdict(Layout.of(reading, options))
    layout["heading"] = filled(reading.table.heading.split("\n"))
    if reading.table.delimiter is not None:
        layout["arrangement"] = [list(reading.table.columns), *layout["arrangement"][1:]]
    if ends and ends.get("zone") and not layout["times"]["has_offsets"]:
        layout["times"]["zone"] = known["time_zone"] = ends["zone"]

    recent = []
    # A bad line in the tail leaves the times alone to tell old rows from new.
    with suppress(ValueError):
        frame = read(last := _last_lines(watch)).frame
        rows = frame[len(frame) - len(last) :]
        index = rows.index.as_unit("us") if isinstance(rows.index, pd.DatetimeIndex) else rows.index
        times = ticks(index).tolist() if layout["times"]["spellings"] else [0] * len(rows)
        recent = list(map(row_key, times, rows.to_numpy().tolist()))
    return {
        "file": None,
        "is_pattern": False,
        "is_gap_open": False,
        "offset": watch["offset"],
        "tail": watch["tail"],
        "encoding": options["encoding"],
        "seen": None,
        "layout": layout,
        "arrangement": layout["arrangement"],
        "recent": recent,
        "first": [],
        "count": 0,
        "held": None,
    }


def _from_version_3(watch: dict[str, Any], monitor: dict[str, Any]) -> dict[str, Any]:
    """Format 3 has text of the log, with the columns that were not chosen, and no pauses."""
    layout = watch["layout"]
    needed = [*layout["times"]["spellings"], *layout["columns"]]
    first, latest = (Arrangement(*own["arrangement"]) for own in (layout, watch))
    keys = [key for line in _last_lines(watch) for key in json_record(line)]
    held = watch["held"] and json.loads(watch["held"])
    options = _UNSET | layout["options"] | {"exclude": None}
    # UTF-16 with no byte-order mark was guessed, and must now be named for the next file.
    if str(watch["encoding"]).startswith("utf-16"):
        options["encoding"] = watch["encoding"]
    kept = {name: watch[name] for name in watch if name not in ("tail", "is_gap_open")}
    return kept | {
        "gap": 2 if watch["is_gap_open"] else 0,
        "checksum": checksum(watch["tail"].encode(_BYTES)),
        "layout": layout
        | {
            "heading": Heading.of(layout["heading"], first.delimiter, needed),
            "arrangement": first.keeping(needed),
            "options": options,
        },
        "arrangement": latest.keeping(needed),
        "names": sorted(name_marks([*first.names, *latest.names, *keys])),
        "pauses": {"sizes": [], "holes": []},
        "held": held and json.dumps([latest.keeping(needed).chosen(held[0], needed), *held[1:]]),
    }


_STEPS = {2: _from_version_2, 3: _from_version_3}


def migrated_watch(stored: dict[str, Any], date_order: str | None) -> dict[str, Any]:
    """The `watch` of a saved state. Format 2 may not show the order of day and month."""
    watch: dict[str, Any] = stored["watch"]
    if stored["format_version"] == 2 and not watch["options"]["date_order"]:
        watch = watch | {"options": watch["options"] | {"date_order": date_order}}
    for version, step in _STEPS.items():
        if stored["format_version"] <= version:
            watch = step(watch, stored)
    return watch
