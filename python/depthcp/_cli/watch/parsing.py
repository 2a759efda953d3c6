"""From lines to rows: which are headers, which are data, and which cannot be read."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from depthcp._cli.messages import CommandError
from depthcp._cli.watch.cells import Values, read_times
from depthcp._cli.watch.keys import Keys, RenamedError, is_value
from depthcp._cli.watch.text import shown
from depthcp._reading.headings import name_columns
from depthcp._reading.layout import extent, is_comment
from depthcp._storage.layout import Arrangement, Layout, checksum, row_key, split

_DELIMITERS = ",;\t| "
# The levels of syslog and of logging libraries, with which programs mark their messages.
_SEVERITY = re.compile(r"\W*(TRACE|DEBUG|INFO|NOTICE|WARN(ING)?|ERR(OR)?|CRIT(ICAL)?|FATAL)\b")
# So many messages may stand above a header.
_MOST_MESSAGES = 20


class Row(NamedTuple):
    line: str
    values: Sequence[float] = ()
    time: float = 0
    latest: float = 0
    """The time, if it is the second time that a local clock shows it."""
    fault: str | None = None
    stamps: Sequence[str] = ()
    """The cells of its time, until they are read."""

    @property
    def key(self) -> str:
        return row_key(self.time, self.values, self.line)


class Parser:
    """Applies a layout. A header with the history's names may move them or change the delimiter."""

    def __init__(self, layout: Layout, arrangement: Arrangement, known: set[str]) -> None:
        """`known` are the checksums of the names that the log has had. New ones are added."""
        self._layout = layout
        self._heading = layout.heading
        self._needed = layout.needed
        self._spellings = {name.casefold(): name for name in self._needed}
        self._known = known
        self._values = Values(layout)
        self.keys = Keys(layout, known)
        self._arrange(arrangement)
        self.is_at_top = False
        self._has_names = False
        # Lines at the top of a file, which are titles if a header follows.
        self._waiting: list[Row] = []
        self._most_waiting = len(self._heading.lines) + _MOST_MESSAGES * layout.is_named

    def _arrange(self, arrangement: Arrangement) -> None:
        self.arrangement = arrangement
        self._places = [arrangement.names.index(name) for name in self._needed]

    def begin(self) -> None:
        """The next line is the first of a file."""
        self.is_at_top = True
        self._has_names = False

    def rows(self, lines: list[str]) -> Iterator[Row]:
        """Raises an error where a column is renamed, after yielding the rows above."""
        batch: list[Row] = []
        try:
            for line in lines:
                row = self._row(line)
                is_row = row.fault is None
                if not is_row or self.is_at_top or self._heading.has_line(line):
                    if arrangement := self._header(line):
                        yield from self._timed(batch)
                        batch = self._above_header()
                        self._arrange(arrangement)
                        continue
                    if self._is_heading(line, is_row=is_row):
                        continue
                if self.is_at_top and not is_row and len(self._waiting) < self._most_waiting:
                    self._waiting.append(row)
                    continue
                if self.is_at_top:
                    batch += self._leave_top()
                if not is_row:
                    self._check_names(line, is_first=False)
                batch.append(row)
        except RenamedError:
            yield from self._timed(batch)
            raise
        yield from self._timed(batch)

    def rest(self) -> list[Row]:
        """The lines that were waiting, when their file has ended."""
        waiting, self._waiting = self._waiting, []
        return waiting

    def _above_header(self) -> list[Row]:
        """The waiting lines are titles if the history has as many."""
        are_titles = not self._has_names and len(self._waiting) < len(self._heading.lines)
        self._has_names = True
        rows = self.rest()
        return [] if are_titles else rows

    def _leave_top(self) -> list[Row]:
        for row in self._waiting:
            self._check_names(row.line, is_first=not self._has_names)
        self.is_at_top = False
        return self.rest()

    def _header(self, line: str) -> Arrangement | None:
        """The arrangement that a line gives, if it names all the columns that are needed."""
        if not self._layout.is_named:
            return None
        own = self._layout.arrangement
        is_marked = line.startswith("# ") and checksum("#") not in self._known
        for delimiter in dict.fromkeys(self.arrangement.delimiter + own.delimiter + _DELIMITERS):
            cells, _ = name_columns(split(line[2:] if is_marked else line, delimiter), [])
            names = [
                n if n in self._needed else self._spellings.get(n.casefold(), n) for n in cells
            ]
            if set(names).issuperset(self._needed):
                if self._heading.has_line(line):
                    return own
                is_same = delimiter == own.delimiter
                decimal = own.decimal if is_same else self._layout.options["decimal"]
                return Arrangement(names, delimiter, decimal).keeping(self._needed)
        return None

    def _is_heading(self, line: str, *, is_row: bool) -> bool:
        """Whether a line is a title, a comment or a row of units, as the history has."""
        if self._heading.has_line(line):
            return True
        cells = split(line, self.arrangement.delimiter)
        is_moved = self._has_names and self._heading.has_cells(cells)
        is_text = not self._is_other_header(line, is_first=False)
        is_title = is_text and self._heading.has_title(line)
        is_remark = is_text and is_comment(cells)
        return not is_row and (is_title or (self.is_at_top and (is_moved or is_remark)))

    def _is_other_header(self, line: str, *, is_first: bool) -> bool:
        """Whether a line names columns. Among the rows, where messages stand too, most of its names
        must be the old ones, or the time's must be in its place."""
        cells = split(line, self.arrangement.delimiter)
        words = set(filter(None, cells))
        shared = {w for w in words if w.casefold() in self._spellings or checksum(w) in self._known}
        is_prose = is_comment(cells) and self._spellings.keys().isdisjoint(map(str.casefold, words))
        is_message = any(map(_SEVERITY.match, words - shared))
        if not self._layout.is_named or is_prose or is_message or any(map(is_value, words)):
            return False
        # The first column may be an index with no name.
        is_wide = len(words) + (not cells[0]) >= len(self._needed)
        is_in_place = not shared.isdisjoint(cells[self._places[0] :][:1])
        return (is_wide and (is_first or is_in_place)) or len(shared) > max(1, len(words) / 2)

    def _check_names(self, line: str, *, is_first: bool) -> None:
        if not line.lstrip().startswith("{") and self._is_other_header(line, is_first=is_first):
            raise RenamedError(f"the header is now {shown(line)}", self._needed)

    def _row(self, line: str) -> Row:
        count = len(self._layout.times.spellings)
        try:
            if line.lstrip().startswith("{"):
                cells = self.keys.cells(line)
                arrangement = self.arrangement._replace(decimal=None, delimiter=",")
            else:
                cells = self._delimited(line)
                arrangement = self.arrangement
            values = self._values.read(cells[count:], arrangement)
        except RenamedError:
            raise
        except CommandError as error:
            return Row(line, fault=str(error))
        return Row(line, values, stamps=cells[:count])

    def _delimited(self, line: str) -> list[str]:
        names, delimiter, _ = self.arrangement
        cells = split(line, delimiter)
        width = len(names)
        # A row may lack its last cells, as in the reader, but not all of its data.
        if extent(cells) > width or len(cells) <= min(self._places[-len(self._layout.columns) :]):
            raise CommandError(f"it is not a row of {width} cells with {delimiter!r} between them")
        cells += [""] * (width - len(cells))
        return [cells[place] for place in self._places]

    def _timed(self, batch: list[Row]) -> Iterator[Row]:
        cells = [row.stamps for row in batch if row.stamps]
        times = iter(read_times(cells, self._layout.times, self.arrangement) if cells else ())
        for row in batch:
            if not row.stamps:
                yield row
            elif isinstance(time := next(times), str):
                yield Row(row.line, fault=time)
            else:
                yield Row(row.line, row.values, *time)
