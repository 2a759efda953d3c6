"""From the files to the series that are to be analysed."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

import pandas as pd

from depthcp import _seasons
from depthcp._batch.groups import split
from depthcp._cli.flags import NAME_LISTS, READING
from depthcp._cli.messages import CommandError, describe
from depthcp._input import Table
from depthcp._reading.api import read_frame
from depthcp._reading.options import Options
from depthcp._reading.raw import CommaList
from depthcp._reading.roles import Reading, find_columns
from depthcp._run import table_of


def place_of(file: str) -> str:
    return "standard input" if file == "-" else file


class Input(NamedTuple):
    """One series, or the reason why a file or a group gave none."""

    file: str
    group: str | None
    key: str
    """The series' name in a batch."""
    table: Table | Exception
    notes: tuple[str, ...] = ()
    """What the reader decided about the whole file."""
    since: str | None = None
    """The label that a duration in --since stands for, in a file with labels and dates."""

    @property
    def place(self) -> str:
        """How a message names it."""
        file = place_of(self.file)
        return file if self.group is None else f"{file}, series {self.group!r}"

    @property
    def short_name(self) -> str:
        """The key without the file's folder and extension."""
        if self.key == self.group:
            return self.key
        stem = "stdin" if self.file == "-" else PurePath(self.file).stem
        return stem if self.group is None else f"{stem}-{self.group}"


def reading_options(args: Namespace) -> dict[str, Any]:
    options = {name: getattr(args, name) for name in READING}
    options["threads"] = args.threads
    for name in NAME_LISTS:
        options[name] = options[name] and [CommaList(word) for word in options[name]]
    return options


def conditions(args: Namespace) -> list[CommaList]:
    return list(map(CommaList, [*(args.given or ()), *(args.categories or ())]))


def with_categories(reading: Reading, args: Namespace) -> pd.DataFrame:
    """The reading's frame, in which the columns of --categories are categorical."""
    frame = reading.frame
    codes = list(map(CommaList, args.categories or ()))
    for name in find_columns(reading.table, codes, "categories"):
        frame[name] = frame[name].convert_dtypes().astype("category")
    return frame


def read(file: str, args: Namespace) -> Reading:
    options = Options(**reading_options(args), given=conditions(args), labels=True)
    if file != "-":
        return read_frame(file, options)
    if sys.stdin is None:
        raise CommandError("it is closed. Name a file instead of -.")
    return read_frame(getattr(sys.stdin, "buffer", sys.stdin), options)


def _since(reading: Reading, text: str | None) -> str | None:
    seconds = _seasons.seconds(text or "")
    if not seconds or not isinstance(dates := reading.dates, pd.DatetimeIndex):
        return None
    if text in (labels := reading.frame.index):
        return None
    return str(labels[(dates.max() - dates).total_seconds() <= seconds].min())


def load(file: str, args: Namespace) -> Iterator[Input]:
    """Each series of a file."""
    try:
        reading = read(file, args)
        frame = with_categories(reading, args)
        given = reading.given or None
        notes = tuple(frame.attrs.pop("notes"))
        since = _since(reading, args.since)
        groups: list[str | None] = [None]
        if reading.by is None:
            tables = [table_of(frame, given)]
        else:
            keys, series = split(frame, frame.columns[0], given)
            groups = [str(key) for key in keys]
            tables = list(series)
    # Whatever is wrong with one file, the others of a batch are still reported.
    except Exception as error:
        yield Input(file, None, file, CommandError(describe(error)))
        return
    for group, table in zip(groups, tables, strict=True):
        key = file if group is None else group if len(args.files) == 1 else f"{file}:{group}"
        yield Input(file, group, key, table, notes, since)
