"""The file from which a stopped watch resumes: a saved monitor, with the place and the layout."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple

from depthcp._cli import outputs
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.watch.layout import Layout
from depthcp._cli.watch.sources import Place
from depthcp._loading import from_json
from depthcp._monitor import Monitor
from depthcp._reading.raw import CommaList

# It turns any bytes into text and back.
_CODE = "latin-1"


class State(NamedTuple):
    monitor: Monitor
    layout: Layout
    place: Place


def save(path: str, state: State) -> None:
    watch = {
        "offset": state.place.offset,
        "tail": state.place.tail.decode(_CODE),
        "header": [line.decode(_CODE) for line in state.layout.header],
        "sample": [line.decode(_CODE) for line in state.layout.sample],
        "options": state.layout.options,
    }
    outputs.write(path, json.dumps(json.loads(state.monitor.to_json()) | {"watch": watch}).encode())


def _layout(watch: dict[str, Any]) -> Layout:
    options = dict(watch["options"])
    for name in ("exclude", "missing_values"):
        options[name] = options[name] and list(map(CommaList, options[name]))
    header = [line.encode(_CODE) for line in watch["header"]]
    return Layout(header, [line.encode(_CODE) for line in watch["sample"]], options)


def load(path: str) -> State | None:
    """None if there is no such file yet, or it is empty."""
    text = Path(path).read_bytes() if Path(path).is_file() else b""
    if not text:
        return None
    advice = "Name another file in --state, or delete it to start afresh."
    try:
        monitor = from_json(text)
        watch = json.loads(text)["watch"]
        place = Place(int(watch["offset"]), watch["tail"].encode(_CODE))
        return State(monitor, _layout(watch), place)
    except ValueError as error:
        raise CommandError(f"{path}: {describe(error).partition('. ')[0]}. {advice}") from None
    except (AttributeError, LookupError, TypeError):
        raise CommandError(f"{path} was not written by depthcp watch. {advice}") from None
