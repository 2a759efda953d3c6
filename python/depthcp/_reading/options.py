"""The reader's options, checked once and handed to each stage."""

from collections.abc import Iterable
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from depthcp import _checks
from depthcp._reading.dates import DATE_ORDERS
from depthcp._reading.gaps import Declared
from depthcp._reading.raw import CommaList, option, refusal

DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_CHOICES = {"decimal": ".,", "date_order": [*DATE_ORDERS], "suffixes": ["factors", "units"]}


@dataclass
class Options:
    """As `read_table` describes them."""

    columns: str | Iterable[str] | None
    exclude: str | Iterable[str] | None
    time: str | None
    by: str | None
    header: int | None
    delimiter: str | None
    decimal: str | None
    date_order: str | None
    encoding: str | None
    sheet: str | None
    missing_values: object
    sort: bool
    time_zone: str | None
    suffixes: str | None = None
    threads: int | None = None
    given: Iterable[str] | None = None
    """Columns to keep after the data, as numbers or as text."""
    labels: bool = False
    """Whether `time` may name a column of text."""

    def __post_init__(self) -> None:
        if self.header is not None and (type(self.header) is not int or self.header < 0):
            raise self._wrong("header", "a line from 1, or 0 for none")
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise self._wrong(name, " or ".join(f'"{choice}"' for choice in choices))
        if self.delimiter is not None:
            self.delimiter = mark = DELIMITER_NAMES.get(str(self.delimiter), str(self.delimiter))
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0.-+':
                raise self._wrong("delimiter", 'one character such as ";", or "tab" or "space"')
        try:
            if self.time_zone is not None:
                ZoneInfo(self.time_zone)
        except (KeyError, OSError, TypeError, ValueError):
            raise self._wrong("time_zone", 'a name such as "Europe/Berlin"') from None
        names = (self.time, self.by, self.sheet)
        self.time, self.by, self.sheet = (None if name is None else str(name) for name in names)
        self.missing = Declared.check(self.missing_values)
        # An iterator would be spent when the options are copied.
        self.missing_values = None if self.missing_values is None else self.missing.entries
        self.sort = _checks.flag("sort", self.sort)

    def _wrong(self, name: str, right: str) -> ValueError:
        return refusal(option(name), f" must be {right}, not {getattr(self, name)!r}")


def as_names(names: str | Iterable[str] | None) -> list[str]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [] if names is None else [str(names)]
    return [name if isinstance(name, CommaList) else str(name) for name in names]
