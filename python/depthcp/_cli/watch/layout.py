"""Reads new lines as the history's lines were read.

The reader finds a layout from content, and a few new lines show too little of it. So they are read
below the history's header and a sample of its lines.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from depthcp._cli.messages import CommandError, describe
from depthcp._reading.api import read_frame

_SAMPLE = 200
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


def read(lines: list[bytes], options: dict[str, Any]) -> pd.DataFrame:
    return read_frame(io.BytesIO(b"\n".join([*lines, b""])), **options)


def filled(lines: list[bytes]) -> list[bytes]:
    """Those that hold anything. A writer that outlives a truncation leaves zero bytes first."""
    bare = (line.removeprefix(_BYTE_ORDER_MARK).lstrip(b"\0") for line in lines)
    return [line for line in bare if line.strip(b" \t\r,;")]


def _cause(error: ValueError) -> str:
    """The reader's first sentence, less its line numbers, which count the sample too."""
    return re.sub(r"^line \d+,? | \(line \d+\)", "", describe(error)).partition(". ")[0].rstrip(".")


@dataclass(frozen=True)
class Layout:
    header: list[bytes]
    sample: list[bytes]
    options: dict[str, Any]

    @classmethod
    def of(cls, lines: list[bytes], history: pd.DataFrame, options: dict[str, Any]) -> Layout:
        """From the lines that gave the history, of which the last are one for each of its rows."""
        first = len(lines) - len(history)
        places = np.unique(np.linspace(first, len(lines) - 1, _SAMPLE).round().astype(int))
        named = {"columns": list(history.columns)}
        return cls(lines[:first], [lines[place] for place in places], options | named)

    def _frame(self, lines: list[bytes]) -> pd.DataFrame:
        frame = read([*self.header, *self.sample, *lines], self.options)
        if len(frame) != len(self.sample) + len(lines):
            raise ValueError("it is not a row of the table.")
        return frame.iloc[len(self.sample) :]

    def fits(self, history: pd.DataFrame) -> bool:
        """Whether the sample's last line, read twice as a new one, gives the history's last row."""
        try:
            rows = self._frame(self.sample[-1:] * 2).to_numpy()
        except ValueError:
            return False
        return np.array_equal(rows, history.to_numpy()[[-1, -1]], equal_nan=True)

    def rows(self, lines: list[bytes]) -> Iterator[tuple[list[bytes], pd.DataFrame | str]]:
        """Runs of the lines with their rows, or a single line with the reason why it has none."""
        try:
            frame = self._frame(lines)
        except ValueError as error:
            if len(lines) == 1:
                yield lines, _cause(error)
            else:
                yield from self.rows(lines[: len(lines) // 2])
                yield from self.rows(lines[len(lines) // 2 :])
        else:
            yield lines, frame

    def later_than(self, time: Any, lines: list[bytes]) -> list[bytes]:
        """Of lines that are in order, those after a time that is no earlier than the history's."""
        try:
            frame = read([*self.header, *self.sample, *lines], self.options | {"sort": True})
        except ValueError:
            if len(lines) == 1:
                return []
            half = len(lines) // 2
            if first := self.later_than(time, lines[:half]):
                return first + lines[half:]
            return self.later_than(time, lines[half:])
        return lines[len(lines) - int((frame.index > time).sum()) :]

    def without_header(self, lines: list[bytes], *, is_start: bool) -> list[bytes]:
        """A header may come again anywhere. Another one would give the cells another meaning."""
        if is_start and self.header and self.header[-1] not in lines:
            names = [str(name).encode() for name in self.options["columns"]]
            for line in lines[: len(self.header)]:
                if all(name in line for name in names) and isinstance(
                    next(self.rows([line]))[1], str
                ):
                    raise CommandError(
                        f"the header is now {shown(line)}, and the history's was "
                        f"{shown(self.header[-1])}. Give the columns in the history's order."
                    )
        return [line for line in lines if line not in self.header]


def shown(line: bytes) -> str:
    return repr(line[:100].decode(errors="replace"))
