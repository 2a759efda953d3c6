"""Find the table among the rows of a file or sheet: titles, names, units, data, totals."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from depthcp._messages import Message
from depthcp._reading.numeric import MISSING, is_number
from depthcp._reading.raw import option, quote
from depthcp._reading.spellings import match_date

Row = list[str]

_UNIT = re.compile(
    r"[(\[].*[)\]]|units?|%|°.?|deg ?[cf]?|[a-zµ]{1,3}[23²³]?/[a-z]{1,3}[23²³]?|usd|eur|gbp|pct"
    r"|[km]?(g|pa|wh?|hz|bar)|[kcm]m|m[sva]|kv|psi|rpm|ppm|sec",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|count|std|stdev):?",
    re.IGNORECASE,
)
_REMARK = re.compile(r"#|```|.*: ")
_INTEGER = re.compile(r"-?\d{1,18}")


@dataclass
class Layout:
    """Where the data starts, and the cells that name its columns (all empty if none do)."""

    start: int
    names: Row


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


def name_columns(cells: Sequence[str], notes: list[str]) -> tuple[list[str], frozenset[str]]:
    """Return distinct names, and those among them that stand in for an empty cell."""
    tidy = [tidy_name(cell) for cell in cells]
    reserved = set(tidy)
    names: dict[str, bool] = {}
    for position, cell in enumerate(tidy, 1):
        name = base = cell or str(position)
        copy = 1
        while name in names or (name != cell and name in reserved):
            copy += 1
            name = f"{base} ({copy})"
        if cell and name != cell:
            notes.append(f"Column {position} repeats the name {cell!r} and is called {name!r}.")
        names[name] = not cell
    return list(names), frozenset(name for name, unnamed in names.items() if unnamed)


def tidy_name(name: str) -> str:
    """Give a name the form in which a user would type it."""
    return " ".join(unicodedata.normalize("NFC", name).split())


class _Sample:
    """The first rows of a table, and what most of them hold in each column."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        self.kinds = [[cell_kind(cell) for cell in row] for row in rows]
        valued = [i for i, kinds in enumerate(self.kinds) if {"number", "date"} & set(kinds)]
        if sum(map(any, rows)) == 1 and not valued:
            raise ValueError("the file has column names but no rows of data.")
        if not valued:
            raise ValueError(
                Message(
                    "no rows of numbers were found at the top of the file. If it has some, name "
                    "what separates them, as in ",
                    option("delimiter", ";"),
                    ", or give the line of the column names as ",
                    option("header"),
                    ".",
                )
            )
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
        # Names can be numbers, such as maturities, wavelengths or stock codes.
        if any(self.columns[column] == "date" for column in words):
            return self.columns[words[0]] == "date" and not self._named_above(row)
        return not self._named_above(row) and (len(words) > len(values) or self.counts_up(row))

    def _named_above(self, row: int) -> bool:
        above = next((i for i in range(row - 1, -1, -1) if any(self.rows[i])), None)
        return above is not None and self.is_full(above)

    def is_full(self, row: int) -> bool:
        """Tell whether a row is wide enough, and wordy enough, to be the names beyond doubt."""
        words = self.where(row, "word")
        return extent(self.rows[row]) >= self.width and (
            len(words) >= max(1, len(self.columns) - 1)
            or any(self.columns[column] == "date" for column in words)
        )

    def counts_up(self, row: int) -> bool:
        """Tell whether a row's numbers are rising integers above columns of fractions."""
        columns = self.where(row, "number")
        cells = [self.rows[row][column] for column in columns]
        if not cells or not all(map(_INTEGER.fullmatch, cells)):
            return False
        rest = [cell for column in columns for cell in self.below(row, column)]
        fractions = sum(not _INTEGER.fullmatch(cell) for cell in rest if cell not in MISSING)
        return all(int(a) < int(b) for a, b in pairwise(cells)) and fractions > 0.8 * len(rest)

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

    def is_stray(self, row: int) -> bool:
        """Tell whether a row of words is more likely data with a bad cell than a heading."""
        words = self.where(row, "word")
        labels = [
            c for c, cell in enumerate(self.rows[row][: self.width]) if cell and c not in words
        ]
        if any(
            self.kinds[row][c] == "word" and self.rows[row][c] in self.below(row, c) for c in labels
        ):
            return True
        return len(words) == 1 and self.columns[words[0]] == "number"


def find_layout(
    rows: list[Row], header: int | None, place: Callable[[int], str], notes: list[str]
) -> Layout:
    """Locate the names and the data. `header` is a 1-based row, 0 for none, or None to detect."""
    if header is not None and header > len(rows):
        raise ValueError(Message(option("header", header), " is past the end of the file."))
    if header:
        if not any(rows[header - 1]):
            raise ValueError(f"{place(header - 1)} is empty, so it cannot be the header.")
        sample = _Sample([[] for _ in range(header - 1)] + rows[header - 1 :])
        named: int | None = header - 1
    else:
        sample = _Sample(rows)
        named = None if header == 0 else _find_names(sample, place)

    if named is None:
        start = next(
            i
            for i in range(len(rows))
            if sample.where(i, "number", "date", "missing")
            and any(rows[i])
            and (i in sample.body or not sample.where(i, "word"))
        )
        width = Counter(len(rows[i]) for i in sample.body).most_common(1)[0][0]
        names = [""] * width
        top = start
        notes.append("No column names were found, so the columns are called 1, 2 and so on.")
    else:
        names = list(rows[named])
        top = named
        start = named + 1
        while start < len(rows) and sample.is_units(start, named):
            notes.append(f"{place(start).capitalize()} was skipped as units: {_show(rows[start])}.")
            start += 1
        if len(names) == sample.width - 1 and _has_row_names(sample, named):
            names.insert(0, "")
        names[0] = names[0].removeprefix("# ")
    if not header and (titles := [row for row in rows[:top] if any(row)]):
        notes.append(f"Text above {place(top)} was skipped, starting with {_show(titles[0])}.")
    return Layout(start, names)


def _show(row: Row) -> str:
    return quote(", ".join(filter(None, row)))


def _find_names(sample: _Sample, place: Callable[[int], str]) -> int | None:
    first = next((i for i in sample.body if not sample.where(i, "word")), sample.body[-1])
    named = next((i for i in range(first - 1, -1, -1) if sample.could_name(i)), None)
    if named is not None:
        while named > 0 and sample.is_full(named - 1) and sample.could_name(named - 1):
            if sample.width == 1 and _REMARK.match(sample.rows[named - 1][0]):
                break
            if not (sample.is_stray(named) or sample.is_units(named, named - 1)):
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


def _names_or_data(sample: _Sample, row: int, place: Callable[[int], str]) -> ValueError:
    return ValueError(
        Message(
            f"{place(row)} may be column names or data: {_show(sample.rows[row])}. Pass ",
            option("header", row + 1),
            " if it is names, or ",
            option("header", 0),
            " if it is data.",
        )
    )


def _has_row_names(sample: _Sample, named: int) -> bool:
    """Tell whether the first column is the row names, which R's write.table leaves unnamed."""
    labels = sample.below(named, 0)
    if sample.columns.get(0) != "number":
        # If the last cells are all integers, they are probably the digits after an unquoted decimal
        # comma, as in "2024-01-01,1,5" under "date,x". Then no column is row names.
        return not all(map(_INTEGER.fullmatch, sample.below(named, sample.width - 1)))
    return labels == [str(number) for number in range(1, len(labels) + 1)]


def footer_length(tail: list[Row], head: list[Row], notes: list[str]) -> int:
    """Count the last rows that are blank, totals or remarks. `head` is the first data rows."""
    typical = [row for row in head if any(row)][: max(1, min(20, len(head) // 2))]
    width = max(map(extent, typical), default=0)
    labels = Counter(cell for row in tail for cell in row) + Counter(
        cell for row in typical for cell in row
    )
    length = 0
    for row in reversed(tail):
        cells = [cell for cell in row if cell]
        if cells:
            if row in typical or cell_kind(cells[0]) != "word":
                break
            # A word such as "Total" marks a summary row only if it occurs once. If it recurs, it is
            # the name of a group.
            total = _TOTAL.fullmatch(cells[0]) and labels[cells[0]] == 1
            remark = len(cells) == 1 and width > 1 and extent(row) < width
            if width > 1 and total:
                notes.append(f"The summary row {_show(row)} below the table was skipped.")
            elif remark or cells == ["```"]:
                notes.append(f"The text {_show(row)} below the table was skipped.")
            else:
                break
        length += 1
    return length
