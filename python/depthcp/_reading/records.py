"""Split delimited text into cells: pandas for the bulk, the csv module to find a line."""

import csv
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from depthcp._reading.layout import Row, extent
from depthcp._reading.numeric import MISSING
from depthcp._reading.raw import Cells, one_line

_CHUNK_CELLS = 2**18
# Before 3.1, pandas by default drops the digits after the 17th, counting leading zeros.
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)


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


class _Spliced(io.RawIOBase):
    """Reads `top` and then `rest`, without a second copy of a large file."""

    def __init__(self, top: bytes, rest: memoryview) -> None:
        self._parts = [memoryview(top), rest]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        current = 0 if self._parts[0] else 1
        part = self._parts[current][: len(buffer)]
        buffer[: len(part)] = part
        self._parts[current] = self._parts[current][len(part) :]
        return len(part)


@dataclass
class Body:
    """The data rows of a file, `data[begin:end]`, which follow `skipped` lines."""

    data: bytes
    begin: int
    end: int
    skipped: int
    sep: str

    def records(self) -> Iterator[tuple[int, int, Row]]:
        lines = map(bytes.decode, io.BytesIO(self.data[self.begin : self.end]))
        return records(lines, self.sep, self.skipped)

    @cached_property
    def first_lines(self) -> list[int]:
        """The line on which each row starts. Slow, and needed only if a cell spans lines."""
        return [first for first, _, _ in self.records()]

    def has_long_cells(self, rows: int) -> bool:
        """Tell whether the rows take up more lines than there are rows."""
        quoted = self.data.find(b'"', self.begin, self.end) >= 0
        return quoted and self.data.count(b"\n", self.begin, self.end) + 1 > rows

    def columns(self, named: int, decimal: str | None, types: dict[int, str]) -> list[Cells]:
        """Return the first `named` columns, making sure that no row has cells beyond them."""
        # pandas does not check the length of a chunk's first row; a spare column does.
        width = max(named, len(self._first_row())) + 1
        try:
            columns = self._read(named, width, decimal, types)
            if all((cells == b"").all() for cells in columns[named:]):
                return columns[:named]
        except pd.errors.ParserError as error:
            if "EOF inside string" in str(error):
                raise _open_quote(self.first_lines[-1]) from None

        for first, _, row in self.records():
            if extent(row) > named:
                raise ValueError(
                    f"line {first} has {extent(row)} cells, but the table is {named} wide. "
                    f"Quote any cell that contains {self.sep!r}, or pass the right delimiter "
                    "(--delimiter) or header line (--header)."
                )
            width = max(width, len(row))
        try:
            return self._read(named, width, decimal, types)[:named]
        except pd.errors.ParserError as error:
            raise ValueError(f"the file cannot be read as a table ({one_line(error)}).") from None

    def _first_row(self) -> Row:
        stream = io.BytesIO(self.data)
        stream.seek(self.begin)
        return next(records(map(bytes.decode, stream), self.sep, self.skipped))[2]

    def _read(
        self, named: int, width: int, decimal: str | None, types: dict[int, str]
    ) -> list[Cells]:
        types = {**types, **dict.fromkeys(range(named, width), "S1")}
        names = [f"c{position}" for position in range(width)]
        # A header of our own fixes the width, so pandas neither infers an index nor drops cells.
        top = f"{self.sep.join(names)}\n".encode()
        missing = list(MISSING)
        parts: list[list[Cells]] = [[] for _ in names]
        # Chunks stay in the cache, and one bad cell turns only its own chunk into text.
        with pd.read_csv(
            io.BufferedReader(_Spliced(top, memoryview(self.data)[self.begin : self.end])),
            sep=r"\s+" if self.sep == " " else self.sep,
            decimal="," if decimal == "," and self.sep != "," else ".",
            dtype={names[position]: kind for position, kind in types.items()},
            na_values={name: [""] if i in types else missing for i, name in enumerate(names)},
            keep_default_na=False,
            skipinitialspace=self.sep != " ",
            skip_blank_lines=False,
            chunksize=max(2000, _CHUNK_CELLS // width),
            low_memory=False,
            engine="c",
            **_EXACT_FLOATS,
        ) as chunks:
            for chunk in chunks:
                for position, (_, column) in enumerate(chunk.items()):
                    parts[position].append(np.asarray(column, dtype=types.get(position)))
        return [_join(part) for part in parts]


def _join(parts: list[Cells]) -> Cells:
    # Joined to numbers, a chunk of True and False would pass as 1 and 0.
    return np.concatenate([p.astype(object) if p.dtype.kind == "b" else p for p in parts])
