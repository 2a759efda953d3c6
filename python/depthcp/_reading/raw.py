"""What every reader hands on: named columns of cells, and where each row came from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from depthcp._messages import Message, Option, Piece, is_about

Cells = NDArray[Any]
Row = list[str]
Place = Callable[[int], str]
"""Names a 0-based row as the user sees it, such as "line 7"."""


class CommaList(str):
    """A word of the command line: one name or value, or else several joined by commas."""


class NotDamagedError(ValueError):
    """The refusal of a file that is not damaged, raised where other errors mean that it is."""


@dataclass
class RawTable:
    """Columns of numbers, of dates (datetime64 or ASCII bytes), or of objects yet to be read."""

    columns: dict[str, Cells]
    place: Place
    notes: list[str] = field(default_factory=list)
    unnamed: frozenset[str] = frozenset()
    decimal: str | None = None
    delimiter: str | None = None
    is_european: bool = False
    """Whether semicolons or dotted dates show that 1.034 may be over a thousand."""
    heading: str = ""
    """The text above the rows of a delimited file."""
    zones: dict[str, Any] = field(default_factory=dict)
    """The time zone of each datetime64 column that has one; its values are in UTC."""
    missing: frozenset[str] = frozenset()
    """The words that the user declared to mean missing, in lower case."""
    date_orders: list[str] = field(default_factory=list)
    """The orders of day, month and year that fit the times, if their spelling needs one."""
    units: dict[str, str] = field(default_factory=dict)
    """What follows the numbers in each column whose cells have a unit."""
    measured: frozenset[str] = frozenset()
    """The columns that the format says are data."""
    roles: dict[str, str] = field(default_factory=dict)
    """The columns that the format says are `time` and `by`, unless the user names others."""
    epoch: int | None = None
    """The year from which a workbook counts its days; None for other formats."""

    def cell(self, name: str, row: int) -> str:
        """Start a message about one cell."""
        value = self.columns[name][row]
        content = "is empty" if value != value or quote(value) == "''" else f"holds {quote(value)}"
        return f"{self.place(row)}, column {name!r} {content}"

    def advise(self, *pieces: Piece) -> None:
        """Add a note that ends in an option. It adds the full stop."""
        self.notes.append(Message(*pieces, "."))

    def encoding_advice(self) -> Message:
        """Repeat any note on the encoding, for an error that a garbled word may have caused."""
        return Message(*(Message(" ", note) for note in self.notes if is_about(note, "encoding")))


def as_text(cell: object) -> str:
    """Return a cell as stripped text."""
    return (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip()


def quote(value: object) -> str:
    """Show a cell on one short line."""
    text = as_text(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(names: Iterable[str]) -> str:
    """Show the first few of many names."""
    shown = [quote(name) for name in names]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12} more" if len(shown) > 12 else "")


def option(name: str, value: str | int | tuple[str, ...] | None = None) -> Option:
    """Name an option of the reader, whose messages show the flag in Python too."""
    is_list = name in ("columns", "exclude")
    return Option(name, (value,) if is_list and isinstance(value, str) else value, with_flag=True)


def refusal(*pieces: Piece) -> ValueError:
    """An error that names the cause, and the option that is the way out. It adds the full stop."""
    return ValueError(Message(*pieces, "."))


def either(doubt: str, one: Option, other: Option) -> ValueError:
    """An error for content with two readings, and the option that chooses each."""
    return refusal(f"{doubt}. Pass ", one, " or ", other)


def one_line(error: BaseException) -> str:
    """Flatten a library's message so that it can be quoted in ours."""
    return " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
