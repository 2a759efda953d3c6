"""Find the table among the rows of a file or sheet: titles, names, units and data."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from depthcp._messages import Excerpt, Message
from depthcp._reading.headings import changed_header, share_names, stack_names
from depthcp._reading.numeric import MISSING, is_marker, is_number, is_quantity
from depthcp._reading.options import Options
from depthcp._reading.raw import Place, Row, option, quote, refusal
from depthcp._reading.spellings import match_date

_UNIT = re.compile(
    r"[(\[].*[)\]]|units?|%|°.?|deg ?[cf]?|[a-zµ]{1,3}[23²³]?/[a-z]{1,3}[23²³]?|usd|eur|gbp|pct"
    r"|[km]?(g|pa|wh?|hz|bar)|[kcm]m|m[sva]|kv|psi|rpm|ppm|sec",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#+|%+|//|;")
_SURE_COMMENT = re.compile(rf"# |({_COMMENT.pattern})($|[a-zA-Z-]+:( |$))")
_PROSE_WORD = re.compile(r".*[,:;]|\([^)]*|the|of|at|and|from|for|by|with|is|are", re.IGNORECASE)
_REMARK = re.compile(r"#|```|.*: ")
# A list of sensors with their dates and limits, above the data, is rarely this long.
_LEAST_ROWS = 10
_VALUES = ("number", "date", "missing")
_INTEGER = re.compile(r"-?\d{1,18}")
_NUMERIC_NAME = re.compile(r"-?\d{1,18}%?|99\.9+%")


class Layout(NamedTuple):
    """Where the data starts, and the cells that name its columns (all empty if none do)."""

    start: int
    names: Row
    found: int | None
    """The row at which the names were found; None if there are none, or the user gave it."""
    headings: list[Row]
    """The rows of titles, names and units as written, each up to its last filled cell."""
    kinds: dict[int, str]
    """The positions of the columns of values, each with "number" or "date"."""
    first: Row
    """The first row of data."""
    missing: frozenset[str]
    place: Place


def cell_kind(cell: str) -> str:
    """Classify a stripped cell as "missing", "number", "date" or "word"."""
    if cell in MISSING:
        return "missing"
    if is_number(cell):
        return "number"
    return "date" if match_date(cell) else "word"


def extent(row: Sequence[str]) -> int:
    """Count the cells up to the last that is not empty."""
    return next((end for end in range(len(row), 0, -1) if row[end - 1]), 0)


def is_comment(row: Row) -> bool:
    """Tell whether a row is marked as a comment, and does not just start with #N/A or #12."""
    if not row or not _COMMENT.match(row[0]) or row[0] in MISSING:
        return False
    return bool(_SURE_COMMENT.match(row[0])) or {"number", "date"}.isdisjoint(map(cell_kind, row))


def _without_comments(rows: list[Row], missing: frozenset[str], is_spaced: bool) -> list[Row]:
    """Blank the comments, but for those that have a name for each column."""
    bare = [[] if is_comment(row) else row for row in rows]
    if bare == rows or not any(map(any, bare)):
        return rows
    sample = _Sample(bare, missing)
    first = bare[sample.body[0]]
    is_numbered = _are_row_numbers(sample.below(-1, 0))
    for i, row in enumerate(rows[: sample.body[0]]):
        stands_alone = bool(row and _COMMENT.fullmatch(row[0]))
        # "#" is a name if the rows have a cell for it. Between blanks it is often only a mark.
        has_cell = extent(row) <= len(first) and (first[0].isdigit() or not is_spaced)
        is_name = row[:1] == ["#"] and (has_cell or (is_numbered and not is_spaced))
        names = row[1:] if stands_alone and not is_name else row
        is_prose = any(map(_PROSE_WORD.fullmatch, names if stands_alone else names[:1]))
        fits = sample.width <= extent(names) and (is_name or extent(names) <= len(first))
        if is_comment(row) and fits and (not is_prose or (is_name and not is_spaced)):
            bare[i] = names
    return bare


def _cell_kinds(rows: list[Row], missing: frozenset[str]) -> list[list[str]]:
    """Classify every cell. "MM", "3M" and "95%" can be names, so their row and column decide."""
    kinds = [[cell_kind(cell) for cell in row] for row in rows]
    first = next((i for i, row in enumerate(rows) if any(cell.endswith("%") for cell in row)), 0)
    for column in (column for column, cell in enumerate(rows[first]) if cell.endswith("%")):
        below = {row[column] for row in rows[first + 1 :] if row[column:]} - {rows[first][column]}
        if any(map(is_number, below)) and "%" not in "".join(below):
            kinds[first][column] = "word"
    doubtful = [
        (i, column, "number" if is_quantity(cell) else "missing")
        for i, row in enumerate(rows)
        for column, cell in enumerate(row)
        if kinds[i][column] == "word"
        and (is_marker(cell) or is_quantity(cell) or cell.casefold() in missing)
    ]
    counts = Counter((column, kind) for _, column, kind in doubtful)
    valued = {i for i, row in enumerate(kinds) if "number" in row or "date" in row}
    dated = {i for i, row in enumerate(kinds) if "date" in row}
    for i, column, kind in doubtful:
        is_usual = counts[column, kind] > 1 or rows[i][column].casefold() in missing
        if i in dated or (is_usual and (kind == "number" or i in valued)):
            kinds[i][column] = kind
    return kinds


class _Sample:
    """The first rows of a table, and what most of them hold in each column."""

    def __init__(self, rows: list[Row], missing: frozenset[str]) -> None:
        self.rows = rows
        self.kinds = _cell_kinds(rows, missing)
        valued = [i for i, kinds in enumerate(self.kinds) if {"number", "date"} & set(kinds)]
        if sum(map(any, rows)) == 1 and not valued:
            raise ValueError("the file has column names but no rows of data.")
        if not valued:
            cause = "no rows of numbers were found at the top of the file. If it has some, name"
            other = Message(", or give the line of the column names as ", option("header"))
            raise refusal(cause, " what separates them, as in ", option("delimiter", ";"), other)
        # Later rows count for more, because export details come first and can outnumber the data.
        widths: Counter[int] = Counter()
        for rank, i in enumerate(valued, 1):
            widths[extent(rows[i])] += rank * extent(rows[i])
        self.width = widths.most_common(1)[0][0]
        self.body = [i for i in valued if extent(rows[i]) >= self.width]
        self.columns: dict[int, str] = {}
        for column in range(self.width):
            votes = Counter(self.kinds[i][column] for i in self.body[len(self.body) // 2 :])
            kind = max(("number", "date", "word"), key=votes.__getitem__)
            if kind != "word" and votes[kind]:
                self.columns[column] = kind

    def end_of_earlier_table(self) -> int | None:
        """Find the end of a narrower table above the one that most of the rows belong to.

        It counts if its rows are dated or outnumber the others. Otherwise it describes the export.
        """
        run: list[list[str]] = []
        for i, kinds in enumerate(self.kinds[: self.body[0]]):
            if "number" in kinds and kinds.count("number") + kinds.count("date") > 1:
                run.append(kinds)
                continue
            is_series = all("date" in row for row in run) or len(run) > len(self.body)
            below = range(i, self.body[0])
            if len(run) >= _LEAST_ROWS and is_series and any(map(self.is_full, below)):
                return i
            run = []
        return None

    def where(self, row: int, *kinds: str) -> list[int]:
        """List the columns of numbers or dates in which a row has one of these kinds of cell."""
        cells = self.kinds[row]
        return [column for column in self.columns if column < len(cells) and cells[column] in kinds]

    def below(self, row: int, column: int) -> list[str]:
        return [self.rows[i][column] for i in self.body if i > row]

    def could_name(self, row: int) -> bool:
        """Tell whether a row could hold the column names."""
        words = self.where(row, "word")
        values = self.where(row, "number", "date")
        cells = self.rows[row]
        if 2 * sum(map(bool, cells)) < len(self.columns) or len(cells) < self.width - 1:
            return False
        sparse = words and self.where(row, "missing") and self.is_stray(row)
        if sparse and any(map(self.is_full, range(row))):
            return False
        if not words or not values:
            return bool(words)
        if any(self.kinds[i] == self.kinds[row] for i in self.body if i > row):
            return False
        above = next((i for i in range(row - 1, -1, -1) if any(self.rows[i])), None)
        if above is not None and self.is_full(above):
            return False
        # Names can be numbers, such as maturities, wavelengths or stock codes.
        if any(self.columns[column] == "date" for column in words):
            return self.columns[words[0]] == "date"
        return len(words) > len(values) or self.counts_up(row)

    def is_full(self, row: int) -> bool:
        """Tell whether a row is wide enough, and wordy enough, to be the names beyond doubt."""
        words = self.where(row, "word")
        return extent(self.rows[row]) >= self.width and (
            len(words) >= max(1, len(self.columns) - 1)
            or any(self.columns[column] == "date" for column in words)
        )

    def counts_up(self, row: int) -> bool:
        """Tell whether a row's numbers are rising integers or percentiles above fractions."""
        columns = self.where(row, "number")
        cells = [self.rows[row][column] for column in columns]
        if not cells or not all(map(_NUMERIC_NAME.fullmatch, cells)):
            return False
        rest = [cell for column in columns for cell in self.below(row, column)]
        fractions = sum(not _NUMERIC_NAME.fullmatch(cell) for cell in rest if cell not in MISSING)
        numbers = (float(cell.rstrip("%")) for cell in cells)
        return all(a < b for a, b in pairwise(numbers)) and fractions > 0.8 * len(rest)

    def is_units(self, row: int, names: int) -> bool:
        """Tell whether a row of words says more about the columns that an earlier row named."""
        words = self.where(row, "word")
        if set(self.rows[row]) - {""} == {"-"}:
            return True
        if not words or self.where(row, "number", "date"):
            return False
        cells = [cell for cell in self.rows[row] if cell]
        if 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= len(cells):
            return True
        if self.is_stray(row):
            return False
        return len(set(cells)) < len(set(self.rows[names]) - {""})

    def is_numbered(self, row: int, names: int) -> bool:
        """Tell whether a row with no date numbers the columns that share a name, as depths do."""
        columns = self.where(row, "number")
        if row != names + 1 or "date" not in self.columns.values() or self.where(row, "date"):
            return False
        upper = [(self.rows[names] + [""] * self.width)[column] for column in columns]
        lower = [self.rows[row][column] for column in columns]
        return len(set(upper)) < len(upper) and all(map(_INTEGER.fullmatch, lower))

    def overhangs(self, row: int) -> bool:
        """Tell a logger's line about itself, which is wider than the names and data below it."""
        widest = max((len(self.rows[i]) for i in self.body if i > row), default=0)
        below = self.rows[row + 1]
        are_names = all(below) and 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in below) < widest
        return extent(self.rows[row]) > widest and len(set(below)) == widest and are_names

    def is_stray(self, row: int) -> bool:
        """Tell whether a row of words is more likely data with a bad cell than a heading."""
        words = self.where(row, "word")
        labels = (c for c, kind in enumerate(self.kinds[row][: self.width]) if kind == "word")
        if any(c not in words and self.rows[row][c] in self.below(row, c) for c in labels):
            return True
        return len(words) == 1 and self.columns[words[0]] == "number"


def find_layout(
    rows: list[Row], options: Options, place: Place, sep: str, notes: list[str]
) -> Layout:
    """Locate the names and the data."""
    header = options.header
    missing = options.missing.words()
    if header is not None and header > len(rows):
        raise refusal(option("header", header), " is past the end of the file")
    written = rows
    if header:
        if not any(rows[header - 1]):
            raise ValueError(f"{place(header - 1)} is empty, so it cannot be the header.")
        sample = _Sample([[] for _ in range(header - 1)] + rows[header - 1 :], missing)
        named: int | None = header - 1
    else:
        sample = _Sample(rows := _without_comments(rows, missing, sep == " "), missing)
        if end := sample.end_of_earlier_table():
            sample = _Sample(rows := rows[:end], missing)
        named = None if header == 0 else _find_names(sample, place)

    if named is None:
        valued = (i for i, row in enumerate(rows) if any(row) and sample.where(i, *_VALUES))
        top = start = next(i for i in valued if i in sample.body or not sample.where(i, "word"))
        names = [""] * Counter(len(rows[i]) for i in sample.body).most_common(1)[0][0]
        notes.append("No column names were found, so the columns are called 1, 2 and so on.")
    else:
        start = named + 1
        while start < len(rows) and (
            sample.is_units(start, named)
            or sample.is_numbered(start, named)
            or is_comment(written[start])
        ):
            start += 1
        names, used = (list(rows[named]), [named]) if header else _stacked(sample, named, start)
        top = used[0]
        if len(used) > 1:
            notes.append(f"The names were joined from {' and '.join(map(place, used))}.")
        for row in range(named + 1, start):
            if row not in used and any(rows[row]) and (len(used) == 1 or any(rows[row][1:])):
                shown = Excerpt(f": {show_row(rows[row])}")
                notes.append(Message(place(row).capitalize(), " was skipped as units", shown, "."))
        if len(names) == sample.width - 1 and _has_row_names(sample, named):
            names.insert(0, "")
        names[0] = names[0].removeprefix("# ")
    for row in range(top - 1) if header is None else ():
        is_table = sample.where(row + 1, "number", "date") and not is_comment(written[row])
        is_alike = share_names(written[row], names, loosely=top - row > _LEAST_ROWS)
        if is_table and is_alike and written[row] != written[top]:
            raise changed_header(place(top), row, top)
    if not header and (titles := [row for row in written[:top] if any(row)]):
        shown = Excerpt(f", starting with {show_row(titles[0])}")
        notes.append(Message(f"Text above {place(top)} was skipped", shown, "."))
    headings = [row[: extent(row)] for row in written[:start]]
    first = next(filter(any, rows[start:]), [])
    found = None if header else named
    return Layout(start, names, found, headings, sample.columns, first, missing, place)


def _stacked(sample: _Sample, named: int, start: int) -> tuple[Row, list[int]]:
    """Join the names with the rows of headings around them, where they need it."""
    top = named
    while top and any(sample.rows[top - 1]) and not sample.where(top - 1, "date"):
        top -= 1
    # Only a row that is written out to the table's width can head its columns.
    rows = {i: sample.rows[i] for i in range(top, start) if len(sample.rows[i]) >= sample.width}
    if named not in rows:
        return list(sample.rows[named]), [named]
    numeric = [column for column, kind in sample.columns.items() if kind == "number"]
    return stack_names(rows, named, set(numeric))


def show_row(row: Row) -> str:
    return quote(", ".join(filter(None, row)))


def _find_names(sample: _Sample, place: Place) -> int | None:
    first = next((i for i in sample.body if not sample.where(i, "word")), sample.body[-1])
    named = next((i for i in range(first - 1, -1, -1) if sample.could_name(i)), None)
    if named is not None:
        while named > 0 and sample.is_full(named - 1) and sample.could_name(named - 1):
            is_remark = sample.width == 1 and _REMARK.match(sample.rows[named - 1][0])
            is_below = sample.is_stray(named) or sample.is_units(named, named - 1)
            if is_remark or not is_below or sample.overhangs(named - 1):
                break
            named -= 1
        return named

    above = [i for i in range(first) if any(sample.rows[i])]
    cells = [cell for cell in sample.rows[first] if cell]
    if not any(i in sample.body for i in above) and sample.counts_up(first):
        # pandas writes 0, 1, 2 for a frame made from an array.
        if cells == [str(number) for number in range(len(cells))]:
            return first
        if len(cells) >= 3 and not sample.where(first, "date"):
            raise _names_or_data(sample, first, place)
    for row in above:
        if row in sample.body:
            raise _names_or_data(sample, row, place)
    # A row of words just above the data is taken as the names even if it is too short. The usual
    # cause is unquoted decimal commas in the data, which `Body.columns` then reports.
    if above and above[-1] == first - 1 and len(sample.where(first - 1, "word")) >= 2:
        return first - 1
    return None


def _names_or_data(sample: _Sample, row: int, place: Place) -> ValueError:
    doubt = f"{place(row)} may be column names or data: {show_row(sample.rows[row])}. Pass "
    names, data = option("header", row + 1), option("header", 0)
    return refusal(doubt, names, " if it is names, or ", data, " if it is data")


def _has_row_names(sample: _Sample, named: int) -> bool:
    """Tell whether the first column is the row names, which R's write.table leaves unnamed."""
    labels = sample.below(named, 0)
    if sample.columns.get(0) != "number":
        # If the last cells are all integers, they are probably the digits after an unquoted decimal
        # comma, as in "2024-01-01,1,5" under "date,x". Then no column is row names.
        return not all(map(_INTEGER.fullmatch, sample.below(named, sample.width - 1)))
    return _are_row_numbers(labels)


def _are_row_numbers(cells: Row) -> bool:
    return cells == [str(number) for number in range(1, len(cells) + 1)]
