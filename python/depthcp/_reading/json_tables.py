"""JSON Lines, arrays of records, and the answer to a Prometheus range query."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from depthcp._reading.arrays import as_column, typed_table
from depthcp._reading.raw import RawTable, listing, option, refusal

JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[\]{])')
# Parsed JSON takes about ten times its size in memory.
_MAX_BYTES = 2**28
# Records with keys of their own make a table far larger than the file. This many fill 1 GiB.
_MAX_CELLS = 2**27
# Far beyond any export, and far below Python's limit on recursion.
_MAX_NESTING = 32
_TOO_DEEP = f"the JSON is nested more than {_MAX_NESTING} deep. Save the table as CSV."
_FILLED = re.compile(r"\S")

Record = dict[str, Any]


def read_json(data: bytes, *, decimal: str | None, by: str | None, notes: list[str]) -> RawTable:
    """Read UTF-8 that holds one JSON value, or a record on each line."""
    if len(data) > _MAX_BYTES:
        raise ValueError(f"the JSON is larger than {_MAX_BYTES >> 20} MiB. Save the table as CSV.")
    text = data.decode()
    values = dict(_values(text))
    items = list(values.values())
    if len(items) == 1:
        items = _items_in(items[0], by, notes)

    def place(row: int) -> str:
        if len(values) == 1:
            return f"record {row + 1}"
        line = text.count("\n", 0, list(values)[row]) + 1
        return f"line {line}"

    records = list(_records(items, place))
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) * len(records) > _MAX_CELLS:
        raise ValueError(f"the records have {len(keys):,} keys among them, too many for a table.")
    columns = [as_column([record.get(key) for record in records]) for key in keys]
    table = typed_table(keys, columns, decimal, notes)
    table.place = place
    return table


def flatten(record: Record, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Yield each value with its keys joined by dots. An array is one value."""
    if len(path) >= _MAX_NESTING:
        raise ValueError(_TOO_DEEP)
    for key, value in record.items():
        if isinstance(value, dict):
            yield from flatten(value, (*path, key))
        else:
            yield ".".join((*path, key)), value


def _values(text: str) -> Iterator[tuple[int, Any]]:
    """Yield each value at the top level, after the place at which it starts."""
    decoder = json.JSONDecoder()
    end = 0
    while start := _FILLED.search(text, end):
        try:
            value, end = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno} is not valid JSON ({error.msg}).") from None
        except RecursionError:
            raise ValueError(_TOO_DEEP) from None
        yield start.start(), value


def _records(items: list[Any], place: Callable[[int], str]) -> Iterator[Record]:
    for row, item in enumerate(items):
        if not isinstance(item, dict):
            raise ValueError(f'{place(row)} of the JSON is not a record like {{"a": 1.5}}.')
        if len(record := dict(pairs := list(flatten(item)))) < len(pairs):
            raise ValueError(f"{place(row)} has a key like 'a.b' both flat and nested. Rename one.")
        yield record


def _items_in(document: Any, by: str | None, notes: list[str]) -> list[Any]:
    """Find the records: the document itself, or the one array of them that it wraps."""
    if isinstance(document, list):
        return document
    fields = dict(flatten(document))
    arrays = {key: value for key, value in fields.items() if isinstance(value, list)}
    tables = [key for key, items in arrays.items() if items and isinstance(items[0], dict)]
    if len(tables) != 1:
        error = f" It reports the error {fields['error']!r:.200}." if fields.get("error") else ""
        found = f"several arrays of records: {listing(tables)}" if tables else "no array of records"
        raise ValueError(f"the JSON holds {found}.{error}")
    if tables[0].endswith("result") and "metric" in arrays[tables[0]][0]:
        return _samples(arrays[tables[0]], by)
    notes.append(f"The records under {tables[0]!r} were read.")
    return arrays[tables[0]]


def _samples(result: list[Any], by: str | None) -> list[Record]:
    """Join Prometheus series on their times. The labels that differ name the columns."""
    try:
        series = [(dict(own["metric"]), dict(own["values"])) for own in result]
        times = sorted({time for _, samples in series for time in samples})
    except (KeyError, TypeError, ValueError):
        raise ValueError("the JSON is not the answer to a range query (query_range).") from None
    keys = sorted({key for labels, _ in series for key in labels})
    if by is not None and by not in keys:
        raise refusal(option("by"), f" names {by!r}, but the labels are {listing(keys)}")
    groups = [str(labels.pop(by, "")) for labels, _ in series]
    # A label such as the instance's address, which only goes with the group, names no column.
    marks = {key: [str(labels.get(key)) for labels, _ in series] for key in keys}
    telling = [k for k in keys if len(set(zip(groups, marks[k], strict=True))) > len(set(groups))]
    # Values alone tell series apart only if all have the same labels.
    is_mixed = any(key not in labels for key in telling for labels, _ in series)
    names = [
        " ".join(f"{k}={labels[k]}" if is_mixed else str(labels[k]) for k in telling if k in labels)
        or labels.get("__name__", "value")
        for labels, _ in series
    ]
    if len(names) * len(times) > _MAX_CELLS:
        raise ValueError(f"the query has {len(names):,} series, too many for a table.")
    rows: dict[str, dict[float, Record]] = {group: {} for group in groups}
    for group, name, (_, samples) in zip(groups, names, series, strict=True):
        empty = ({by: group} if by else {}) | dict.fromkeys(names)
        for time, value in samples.items():
            if time not in rows[group]:
                rows[group][time] = {"timestamp": time} | empty
            rows[group][time][name] = value
    return [own[time] for own in rows.values() for time in times if time in own]
