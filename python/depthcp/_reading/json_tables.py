"""JSON Lines, arrays of records, and the answer to a Prometheus range query."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from depthcp._reading import benchmarks
from depthcp._reading.arrays import as_column, typed_table
from depthcp._reading.options import Options, as_names
from depthcp._reading.raw import Cells, Place, RawTable, listing, option, quote, refusal

JSON_START = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[\]{])')
# Parsed JSON takes about ten times its size in memory.
_MAX_BYTES = 2**28
# Records with keys of their own make a table far larger than the file. It may have so many cells
# for each value, which keeps its size linear in the file's, or else fill 32 MiB.
_CELLS_PER_VALUE = 64
_ALWAYS_ALLOWED = 2**22
# Far beyond any export, and far below Python's limit on recursion.
_MAX_NESTING = 32
_TOO_DEEP = f"the JSON is nested more than {_MAX_NESTING} deep. Save the table as CSV."
_FILLED = re.compile(r"\S")

Sparse = dict[int, Any]
"""A column's cells by row."""
Named = tuple[str, Sparse]


def read_json(data: bytes, array: str | None, options: Options, notes: list[str]) -> RawTable:
    """Read one JSON value, or a record on each line, in UTF-8. `array` picks one of several."""
    if len(data) > _MAX_BYTES:
        raise ValueError(f"the JSON is larger than {_MAX_BYTES >> 20} MiB. Save the table as CSV.")
    text = data.decode()
    values = dict(_values(text))
    items = list(values.values())
    roles = {}
    if len(items) == 1 and benchmarks.is_history(items[0]):
        items = benchmarks.records(items[0], array)
        roles = {"time": "commit", "by": "benchmark"}
    elif len(items) == 1:
        items, is_query = _items_in(items[0], array, notes)
        if is_query:
            return _query(items, options, notes)

    def place(row: int) -> str:
        if len(values) == 1:
            return f"record {row + 1}"
        return "line " + str(text.count("\n", 0, list(values)[row]) + 1)

    columns: dict[str, Sparse] = defaultdict(dict)
    for row, item in enumerate(items):
        if not isinstance(item, dict):
            raise ValueError(f'{place(row)} of the JSON is not a record like {{"a": 1.5}}.')
        for key, value in flatten(item):
            if row in (cells := columns[key]):
                raise ValueError(f"{place(row)} has {key!r} both flat and nested. Rename one.")
            cells[row] = value
    table = _table(list(columns.items()), len(items), place, options, notes)
    return replace(table, roles=roles, measured=frozenset(["value"] if roles else []))


def _table(
    columns: list[Named], count: int, place: Place, options: Options, notes: list[str]
) -> RawTable:
    """Fill the columns out to `count` rows."""
    limit = max(_ALWAYS_ALLOWED, _CELLS_PER_VALUE * sum(len(cells) for _, cells in columns))
    if len(columns) * count > limit and options.columns is not None:
        named = set(",".join(as_names(options.columns)).casefold().split(","))
        least = count / _CELLS_PER_VALUE
        columns = [own for own in columns if own[0].casefold() in named or len(own[1]) >= least]
    if len(columns) * count > limit:
        cause = f"the JSON has {len(columns):,} keys or series, and each row only a few of them."
        raise refusal(f"{cause} Name those to read in ", option("columns"))
    dense = [_dense(name, cells, count, place) for name, cells in columns]
    table = typed_table([name for name, _ in columns], dense, options.decimal, notes)
    return replace(table, place=place)


def _dense(name: str, cells: Sparse, count: int, place: Place) -> Cells:
    values = as_column(list(cells.values()))
    # `_values` gives the word Infinity as text, so a float that is infinite was written in digits.
    if values.dtype.kind != "i" and (huge := (values == np.inf) | (values == -np.inf)).any():
        where = f"{place(list(cells)[int(np.argmax(huge))])}, column {name!r}"
        raise ValueError(f"{where} holds too large a number. Fix it, or write null.")
    if len(cells) == count:
        return values
    column = np.full(count, "" if values.dtype.kind == "O" else np.nan, np.result_type(values, 0.0))
    column[list(cells)] = values
    return column


def flatten(record: dict[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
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
    decoder = json.JSONDecoder(parse_constant=lambda word: np.nan if word == "NaN" else word)
    end = 0
    while start := _FILLED.search(text, end):
        try:
            value, end = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise ValueError(f"line {error.lineno} is not valid JSON ({error.msg}).") from None
        except ValueError:
            raise ValueError("the JSON holds a number with thousands of digits. Fix it.") from None
        except RecursionError:
            raise ValueError(_TOO_DEEP) from None
        yield start.start(), value


def _items_in(document: Any, array: str | None, notes: list[str]) -> tuple[list[Any], bool]:
    """Find the records, which the document is or wraps, and say if they are a query's series."""
    if isinstance(document, list):
        return document, False
    fields = dict(flatten(document))
    if document.get("status") == "error" and "error" in fields:
        raise ValueError(f"the JSON reports an error: {str(fields['error'])[:500]!r}.")
    arrays = {key: value for key, value in fields.items() if isinstance(value, list)}
    tables = [key for key, items in arrays.items() if items and isinstance(items[0], dict)]
    results = [arrays[key] for key in arrays if key.split(".")[-1] == "result"]
    if results and ("data.resultType" in fields or (tables and "metric" in arrays[tables[0]][0])):
        for remark in (*arrays.get("warnings", ()), *arrays.get("infos", ())):
            notes.append(f"The server remarks: {str(remark)[:500]!r}.")
        return results[0], True
    tables = [array] if array in tables else tables
    if len(tables) == 1:
        notes.append(f"The records under {tables[0]!r} were read.")
        return arrays[tables[0]], False
    if not tables and len(fields) > 2 * len(arrays) and not fields.get("error"):
        return [document], False
    error = f" It reports the error {fields['error']!r:.200}." if fields.get("error") else ""
    if tables:
        cause = f"the JSON holds several arrays of records: {listing(tables)}.{error}"
        raise refusal(f"{cause} Choose one, as in ", option("sheet", tables[0]))
    raise ValueError(f"the JSON holds no array of records.{error}")


def _query(result: list[Any], options: Options, notes: list[str]) -> RawTable:
    """Join Prometheus series on their times, within each group of `by`."""
    if not result:
        raise ValueError("the query returned no series.")
    if found := [own for own in result if isinstance(own, dict) and "histogram" in "".join(own)]:
        cause = f"the series {quote(found[0].get('metric'))} holds histograms."
        raise ValueError(f"{cause} Query a number, such as histogram_quantile or histogram_count.")
    try:
        labels = [{key: str(own) for key, own in series["metric"].items()} for series in result]
        samples = [{float(at): _sample(own) for at, own in series["values"]} for series in result]
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        raise ValueError("the JSON is not the answer to a range query (query_range).") from None
    by = options.by
    if by is not None and by not in (keys := sorted(set().union(*labels))):
        raise refusal(option("by"), f" names {by!r}, but the labels are {listing(keys)}")
    groups = [own.pop(by, "") for own in labels]
    times: dict[str, set[float]] = defaultdict(set)
    for group, own in zip(groups, samples, strict=True):
        times[group].update(own)
    stamps = [(group, time) for group, own in times.items() for time in sorted(own)]
    rows = {stamp: row for row, stamp in enumerate(stamps)}
    columns: dict[tuple[str, int], Sparse] = defaultdict(dict)
    copies: Counter[tuple[str, str]] = Counter()
    for group, name, own in zip(groups, _names(labels, groups), samples, strict=True):
        copies[group, name] += 1
        columns[name, copies[group, name]].update((rows[group, at], own[at]) for at in own)

    def place(row: int) -> str:
        return f"the sample at {stamps[row][1]:.15g}"

    named: list[Named] = [("timestamp", {row: time for row, (_, time) in enumerate(stamps)})]
    named += [(by, {row: group for row, (group, _) in enumerate(stamps)})] if by else []
    series = [(name, cells) for (name, _), cells in columns.items()]
    table = _table(named + series, len(stamps), place, options, notes)
    return replace(table, decimal=".", measured=frozenset(list(table.columns)[len(named) :]))


def _sample(text: str) -> float | str:
    """Leave as text what is infinite, to be told from a number that is too large."""
    return text if abs(value := float(text)) == np.inf else value


def _names(labels: list[dict[str, str]], groups: list[str]) -> list[str]:
    """Name each series by the labels that differ within a group."""
    sizes = Counter(groups)
    members = zip(groups, labels, strict=True)
    pairs = Counter((group, *pair) for group, own in members for pair in own.items())
    telling = {key for (group, key, _), count in pairs.items() if count < sizes[group]}
    marks = [tuple(sorted((key, own[key]) for key in own if key in telling)) for own in labels]
    names = [" ".join(value for _, value in own) for own in marks]
    # Values alone must tell the series apart, and say what they are values of.
    if len(set(names)) < len(set(marks)) or any(len(own) < len(telling) for own in marks):
        names = [" ".join(map("=".join, own)) for own in marks]
    return [name or own.get("__name__", "value") for name, own in zip(names, labels, strict=True)]
