"""Split delimited text into cells: pandas for the bulk, the csv module to find a line."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, takewhile
from typing import Any

import numpy as np
import pandas as pd

from depthcp._reading.layout import extent
from depthcp._reading.numeric import MISSING
from depthcp._reading.raw import Cells, Row, one_line, option, refusal

# A large file is read in parallel, in pieces of about this size. A bad cell then makes pandas read
# the column as text in that piece only.
_PIECE_BYTES = 2**23
_MAX_THREADS = 8
# Before 3.1, pandas by default drops the digits after the 17th, counting leading zeros.
_IS_INEXACT = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _IS_INEXACT else {}
Types = dict[int, str]


def records(lines: Iterable[str], sep: str, skipped: int = 0) -> Iterator[tuple[int, int, Row]]:
    """Yield the first line number, the last line number and the stripped cells of each record."""
    if sep == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    first = skipped + 1
    try:
        for row in reader:
            yield first, skipped + reader.line_num, [cell.strip() for cell in row]
            first = skipped + reader.line_num + 1
    except csv.Error:
        raise _open_quote(first) from None


def _open_quote(line: int) -> ValueError:
    return ValueError(f"line {line} has a cell that never ends. Look for an unclosed quote.")


@dataclass
class Body:
    """The data rows of a file, `data[begin:end]`, which follow `skipped` lines."""

    data: bytes
    begin: int
    end: int
    skipped: int
    sep: str
    threads: int | None = None

    def records(self) -> Iterator[tuple[int, int, Row]]:
        stream = io.BytesIO(self.data)
        stream.seek(self.begin)
        lines = takewhile(lambda line: stream.tell() - len(line) < self.end, stream)
        return records(map(bytes.decode, lines), self.sep, self.skipped)

    @cached_property
    def first_lines(self) -> list[int]:
        """The line on which each row starts. Slow, and needed only if a cell spans lines."""
        return [first for first, _, _ in self.records()]

    def columns(self, named: int, decimal: str | None, types: Types) -> list[Cells]:
        """Return the first `named` columns, making sure that no row has cells beyond them."""
        width = max(named, len(next(self.records(), (0, 0, []))[2]))
        try:
            columns = self._read(named, width, decimal, types)
            if all((cells == b"").all() for cells in columns[named:]):
                return columns[:named]
        except pd.errors.ParserError as error:
            if "out of memory" in str(error):
                raise MemoryError(one_line(error)) from None
            if "EOF inside string" in str(error):
                raise _open_quote(self.first_lines[-1]) from None

        for first, _, row in self.records():
            if extent(row) > named:
                cause = f"line {first} has {extent(row)} cells, but the table is {named} wide."
                advice = f" Quote any cell that contains {self.sep!r}, or pass the right "
                raise refusal(cause, advice, option("delimiter"), " or ", option("header"))
            width = max(width, len(row))
        try:
            return self._read(named, width, decimal, types)[:named]
        except pd.errors.ParserError as error:
            raise ValueError(f"the file cannot be read as a table ({one_line(error)}).") from None

    def suspects(self) -> Iterator[tuple[int, int]]:
        """Yield the row, counted from 0 in the file, and the position of what may not be data.

        These are lines in which no cell starts like a number, and those with words that follow a
        blank line. A pattern finds them many times faster than the lines could be split into cells.
        """
        sep = re.escape(self.sep.encode())
        blank = rb'[ \t\r"%b]*' % sep
        no_number = rb'(?!(?:[^\n]*?%b)??["\t (+$-]*\.?\d)' % sep
        pattern = rb"\n(?:(?:%b\n)(?=[^\n]*(?:[A-Za-z]{2}|[\x80-\xff]))|(?!%b(?:\n|$))%b)"
        position = self.begin
        line = self.skipped
        quotes = 0
        found = re.compile(pattern % (blank, blank, no_number))
        for match in found.finditer(self.data, self.begin, self.end):
            line += self.data.count(b"\n", position, match.end())
            quotes += self.data.count(b'"', position, match.end())
            position = match.end()
            if quotes % 2 == 0:
                yield line, position

    def _row(self, start: int, end: int) -> Row:
        return next(records([self.data[start:end].decode()], self.sep))[2]

    def rows_before(self, position: int) -> Iterator[Row]:
        """Yield the rows above the line that starts at `position`, the nearest first."""
        while position > self.begin:
            end = position - 1
            position = max(self.begin, self.data.rfind(b"\n", self.begin, end) + 1)
            yield self._row(position, end)

    def rows_from(self, position: int) -> Iterator[Row]:
        while position < self.end:
            end = self.data.find(b"\n", position, self.end) + 1 or self.end
            yield self._row(position, end)
            position = end

    def _pieces(self) -> list[tuple[int, int]]:
        first, last, row = next(self.records(), (0, 0, []))
        size = max(_PIECE_BYTES, 4000 * len(row))
        bounds = [self.begin]
        while first == last and (cut := self.data.find(b"\n", bounds[-1] + size, self.end - 1)) > 0:
            bounds.append(cut + 1)
        return list(pairwise([*bounds, self.end]))

    def _read(self, named: int, width: int, decimal: str | None, types: Types) -> list[Cells]:
        types = {**types, **dict.fromkeys(range(named, width), "S1")}
        names = [f"c{position}" for position in range(width)]
        # A header of our own fixes the width, so pandas neither infers an index nor drops cells.
        top = f"{self.sep.join(names)}\n".encode()
        missing = list(MISSING)

        # Skipping blanks slows pandas down, so it is asked for only if the text shows any.
        padded = self.sep != " " and self.data.find(b" ", self.begin, self.end) >= 0

        def read(bounds: tuple[int, int]) -> list[Cells]:
            # pandas does not check the length of the first row that it reads. So each later piece
            # is given a copy of the first data row, which is dropped again below.
            later = int(bounds[0] > self.begin)
            lead = self.data[self.begin : self.data.find(b"\n", self.begin) + 1] if later else b""
            frame = pd.read_csv(
                io.BytesIO(b"".join([top, lead, memoryview(self.data)[slice(*bounds)]])),
                sep=r"\s+" if self.sep == " " else self.sep,
                decimal="," if decimal == "," and self.sep != "," else ".",
                dtype={names[position]: kind for position, kind in types.items()},
                na_values={name: [""] if i in types else missing for i, name in enumerate(names)},
                keep_default_na=False,
                skipinitialspace=padded,
                skip_blank_lines=False,
                low_memory=False,
                engine="c",
                **_EXACT_FLOATS,
            )
            return [np.asarray(frame[name], types.get(i))[later:] for i, name in enumerate(names)]

        if len(pieces := self._pieces()) > 1:
            # If a piece ends inside a quoted cell, pandas fails on it. The whole body is then read
            # as one piece.
            with suppress(pd.errors.ParserError):
                return _in_parallel(read, pieces, self.threads)
        return [_join([cells]) for cells in read((self.begin, self.end))]


def _in_parallel(
    read: Callable[[tuple[int, int]], list[Cells]],
    pieces: list[tuple[int, int]],
    threads: int | None,
) -> list[Cells]:
    if (count := min(_MAX_THREADS, threads or os.cpu_count() or 1)) > 1:
        pool = ThreadPoolExecutor(count)
        try:
            # A thread fails to start where memory is short. The pieces are then read in turn.
            with suppress(RuntimeError):
                return list(pool.map(_join, zip(*pool.map(read, pieces), strict=True)))
        finally:
            pool.shutdown(cancel_futures=True)
    return list(map(_join, zip(*map(read, pieces), strict=True)))


def _join(parts: Iterable[Cells]) -> Cells:
    # Booleans become objects, since concatenating them with numbers would turn them into 1 and 0.
    return np.concatenate([p.astype(object) if p.dtype.kind == "b" else p for p in parts])
