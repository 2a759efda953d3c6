"""The names of the columns, from one row of a file or from several that are stacked."""

import unicodedata
from collections.abc import Collection, Sequence

from depthcp._reading.raw import Row, option, refusal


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


def share_names(row: Row, names: Row, *, loosely: bool) -> bool:
    """Tell whether two headers share most of the shorter's names and two at least, or else half."""
    one, other = ({cell.casefold() for cell in cells if cell} for cells in (row, names))
    half = min(len(one), len(other)) / 2
    return len(one & other) >= half > 0 if loosely else len(one & other) > max(1, half)


def changed_header(where: str, first: int, second: int) -> ValueError:
    cause = f"{where} is another header, and the rows below it may go on from those above."
    advice = f"{cause} Give the file one header, or read the first part with "
    one, other = option("header", first + 1), option("header", second + 1)
    return refusal(advice, one, " or the second with ", other)


def stack_names(
    rows: dict[int, Row], named: int, numeric: Collection[int]
) -> tuple[Row, list[int]]:
    """Join a row of names with its neighbours, if only together they tell the columns apart.

    `rows` holds the neighbouring rows of headings by number, and `numeric` the positions of the
    columns of numbers. Return the names, and the numbers of the rows that they come from.
    """
    width = max(len(rows[named]), max(numeric, default=-1) + 1)
    padded = {i: (row + [""] * width)[:width] for i, row in rows.items()}
    # The first column is often an index, which needs no name.
    needed = [column for column in numeric if column or rows[named][0]]

    def distinct(used: list[int]) -> int:
        names = _join([padded[i] for i in used], numeric)
        return len({names[column] for column in needed} - {""})

    used = [named]
    for i in sorted(set(rows) - {named}, key=lambda i: abs(i - named)):
        if distinct(sorted([*used, i])) > distinct(used):
            used = sorted([*used, i])
    if len(used) == 1 or distinct(used) < len(needed):
        return list(rows[named]), [named]
    names = _join([padded[i] for i in used], numeric)
    # pandas writes the name of the index on a row of its own, below the names of the levels.
    last = padded[max(rows)]
    if last[0] and not any(last[1:]):
        names[0] = last[0]
    elif 0 not in numeric:
        names[0] = rows[named][0] or names[0]
    return names, used


def _join(rows: list[Row], numeric: Collection[int]) -> Row:
    """A heading that spans several columns is written once, above the first of them."""
    filled = [list(row) for row in rows]
    for row in filled[:-1]:
        for column in range(1, len(row)):
            if not row[column] and rows[-1][column] and column - 1 in numeric:
                row[column] = row[column - 1]
    return [" ".join(dict.fromkeys(filter(None, cells))) for cells in zip(*filled, strict=True)]
