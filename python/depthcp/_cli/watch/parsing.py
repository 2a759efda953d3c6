"""From lines to rows: which are headers, which are data, and which cannot be read."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from depthcp._cli.messages import CommandError
from depthcp._cli.watch.cells import Values, read_times
from depthcp._cli.watch.layout import Arrangement, Layout
from depthcp._cli.watch.text import shown
from depthcp._reading.arrays import cell_text
from depthcp._reading.headings import name_columns, tidy_name
from depthcp._reading.json_tables import flatten
from depthcp._reading.layout import cell_kind, extent, is_comment
from depthcp._reading.records import records

_DELIMITERS = ",;\t| "
_DIGITS = re.compile(r"\d+")


class Row(NamedTuple):
    line: str
    values: Sequence[float] = ()
    time: float = 0
    latest: float = 0
    """The time, if it is the second time that a local clock shows it."""
    fault: str | None = None


class _Cells(NamedTuple):
    """A row whose time is yet to be read."""

    row: Row
    times: list[str]


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(records([line], delimiter))[2]
    except ValueError:
        return [line]


def _is_value(cell: str) -> bool:
    return cell_kind(cell) in ("number", "date") and not cell.endswith("%")


class Parser:
    """Applies a layout. A header with the history's names may move them or change the delimiter."""

    def __init__(self, layout: Layout, arrangement: Arrangement) -> None:
        self._layout = layout
        self._needed = layout.needed
        self._values = Values(layout)
        self._arrange(arrangement)
        heading = [_split(line, layout.arrangement.delimiter) for line in layout.heading]
        self._heading_cells = [sorted(filter(None, cells)) for cells in heading]
        words = {cell.casefold() for cells in (*heading, self._needed) for cell in cells}
        self._words = words - {""}
        # A title may hold a date or a page's number. Names that differ in a digit are other names.
        titles = (line for line in layout.heading if not self._header(line))
        self._titles = {_DIGITS.sub("", line) for line in titles if any(map(str.isalpha, line))}
        self.is_at_top = False
        self._has_names = False
        # Lines at the top of a file, which are titles if a header follows.
        self._waiting: list[str] = []

    def _arrange(self, arrangement: Arrangement) -> None:
        self.arrangement = arrangement
        self._places = [arrangement.names.index(name) for name in self._needed]

    def begin(self) -> None:
        """The next line is the first of a file."""
        self.is_at_top = True
        self._has_names = False

    def rows(self, lines: list[str]) -> Iterator[Row]:
        """Raises an error at a header that lacks a column, after yielding the rows above it."""
        batch: list[_Cells] = []
        for line in lines:
            cells = self._cells(line)
            is_doubtful = cells.row.fault is not None or self.is_at_top
            if is_doubtful or line in self._layout.heading:
                if arrangement := self._header(line):
                    yield from self._timed(batch)
                    batch = self._above_header()
                    self._arrange(arrangement)
                    continue
                if self._is_heading(line, is_row=cells.row.fault is None):
                    continue
            if (
                self.is_at_top
                and cells.row.fault
                and len(self._waiting) < len(self._layout.heading)
            ):
                self._waiting.append(line)
                continue
            if self.is_at_top:
                batch += self._leave_top()
            if cells.row.fault and self._is_other_header(line, is_first=False):
                yield from self._timed(batch)
                raise self._refusal(line)
            batch.append(cells)
        yield from self._timed(batch)

    def rest(self) -> list[Row]:
        """The lines that were waiting, when their file has ended."""
        waiting, self._waiting = self._waiting, []
        return [self._cells(line).row for line in waiting]

    def _above_header(self) -> list[_Cells]:
        """The waiting lines are titles if the history has as many."""
        are_titles = not self._has_names and len(self._waiting) < len(self._layout.heading)
        self._has_names = True
        rows = self.rest()
        return [] if are_titles else [_Cells(row, []) for row in rows]

    def _leave_top(self) -> list[_Cells]:
        for line in self._waiting:
            if self._is_other_header(line, is_first=not self._has_names):
                raise self._refusal(line)
        self.is_at_top = False
        return [_Cells(row, []) for row in self.rest()]

    def _header(self, line: str) -> Arrangement | None:
        """The arrangement that a line gives, if it names all the columns that are needed."""
        if not self._layout.is_named:
            return None
        own = self._layout.arrangement
        needed = {name.casefold(): name for name in self._needed}
        for delimiter in dict.fromkeys(self.arrangement.delimiter + own.delimiter + _DELIMITERS):
            is_marked = line.startswith("# ") and "#" not in own.names
            cells, _ = name_columns(_split(line[2:] if is_marked else line, delimiter), [])
            names = [n if n in self._needed else needed.get(n.casefold(), n) for n in cells]
            if set(names).issuperset(self._needed):
                if line in self._layout.heading:
                    return own
                is_same = delimiter == own.delimiter
                decimal = own.decimal if is_same else self._layout.options["decimal"]
                return Arrangement(names, delimiter, decimal)
        return None

    def _is_heading(self, line: str, *, is_row: bool) -> bool:
        """Whether a line is a title, a comment or a row of units, as the history has."""
        if line in self._layout.heading:
            return True
        cells = _split(line, self.arrangement.delimiter)
        is_moved = self._has_names and sorted(filter(None, cells)) in self._heading_cells
        is_text = not self._is_other_header(line, is_first=False)
        is_title = is_text and _DIGITS.sub("", line) in self._titles
        is_remark = is_text and is_comment(cells)
        return not is_row and (is_title or (self.is_at_top and (is_moved or is_remark)))

    def _is_other_header(self, line: str, *, is_first: bool) -> bool:
        """Whether a line names columns. Below a file's top, it must share a name to count, or have
        exactly one for each of several columns, which an error message rarely has."""
        names, delimiter, _ = self.arrangement
        cells = [cell for cell in _split(line, delimiter) if cell]
        is_sentence = delimiter == " " or f"{delimiter} " in line
        is_exact = len(set(cells)) == len(names) > 2 and not is_sentence
        # The first column may be an index with no name.
        is_wide = len(set(cells)) + (line[0] == delimiter) >= len(self._needed)
        shared = self._words.intersection(cell.casefold() for cell in cells)
        is_prose = is_comment(cells) and not shared.intersection(map(str.casefold, self._needed))
        if not self._layout.is_named or is_prose or any(map(_is_value, cells)):
            return False
        return is_exact or (is_first and is_wide) or (bool(shared) and (is_wide or len(shared) > 1))

    def _refusal(self, line: str) -> CommandError:
        return CommandError(
            f"the header is now {shown(line)}, and the history's columns are "
            f"{', '.join(map(repr, self._needed))}. Give them those names, or start afresh."
        )

    def _cells(self, line: str) -> _Cells:
        count = len(self._layout.times.spellings)
        try:
            if line.lstrip().startswith("{"):
                cells = self._record(line)
                arrangement = self.arrangement._replace(decimal=None, delimiter=",")
            else:
                cells = self._delimited(line)
                arrangement = self.arrangement
            values = self._values.read(cells[count:], arrangement)
        except CommandError as error:
            return _Cells(Row(line, fault=str(error)), [])
        return _Cells(Row(line, values), cells[:count])

    def _record(self, line: str) -> list[str]:
        with suppress(RecursionError, ValueError):
            record = {tidy_name(key): value for key, value in flatten(json.loads(line))}
            if not record.keys().isdisjoint(self._layout.columns):
                return [cell_text(record.get(name)) for name in self._needed]
        raise CommandError("it is not a JSON record with the history's keys")

    def _delimited(self, line: str) -> list[str]:
        names, delimiter, _ = self.arrangement
        cells = _split(line, delimiter)
        width = len(names)
        # A row may lack its last cells, as in the reader, but not all of its data.
        if extent(cells) > width or len(cells) <= min(self._places[-len(self._layout.columns) :]):
            raise CommandError(f"it is not a row of {width} cells with {delimiter!r} between them")
        cells += [""] * (width - len(cells))
        return [cells[place] for place in self._places]

    def _timed(self, batch: list[_Cells]) -> Iterator[Row]:
        cells = [own.times for own in batch if own.times]
        times = iter(read_times(cells, self._layout.times, self.arrangement) if cells else ())
        for row, has_time in batch:
            if not has_time:
                yield row
            elif isinstance(time := next(times), str):
                yield Row(row.line, fault=time)
            else:
                yield Row(row.line, row.values, *time)
