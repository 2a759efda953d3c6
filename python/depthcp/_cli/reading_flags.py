"""The flags that say how to read a file."""

import re
from argparse import ArgumentParser
from collections.abc import Callable, Iterable
from typing import Any

from depthcp._cli.method_flags import TYPES
from depthcp._messages import flag

READING_FLAGS: dict[str, tuple[str | None, str]] = {
    "columns": ("NAME", "the columns to analyse, as a,b or a b (default: all that hold data)"),
    "exclude": ("NAME", "columns to ignore, written the same way"),
    "time": ("NAME", "the column of dates or numbers that orders the rows"),
    "by": ("NAME", "the column that tells several series apart; each is analysed on its own"),
    "header": ("LINE", "the line of the column names, from 1; 0 if there are none"),
    "delimiter": ("CHARACTER", "what separates the cells: one character, tab or space"),
    "decimal": ("MARK", "the decimal mark, a point or a comma"),
    "date_order": ("ORDER", "how to read a date like 01/02/03: dmy, mdy or ymd"),
    "encoding": ("NAME", "the encoding of the text, such as cp1251"),
    "sheet": ("NAME", "the sheet of a workbook, or the file in a zip that holds several"),
    "missing_values": (
        "VALUE",
        "numbers or words that mean missing, such as -200 or 9999,offline, or none "
        "(default: customary codes such as -999, if far from the other values)",
    ),
    "sort": (None, "order the rows by time; equal times keep the file's order"),
    "time_zone": ("ZONE", "the zone of local times, such as Europe/Berlin"),
    "suffixes": ("KIND", "what the K of 293K or the B of 512B is: units or factors"),
}
NAME_LISTS = ("columns", "exclude", "missing_values")


def add_input(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="CSV, TSV, JSON, xlsx, xls, ods, Parquet, npy or zip; - for standard input. "
        "Several make a batch",
    )
    add = add_reading(parser, READING_FLAGS)
    add(
        "--transform",
        choices=("returns", "log-returns", "diff"),
        help="analyse each row's change from the row before; rows keep their numbers and dates",
    )


def add_reading(parser: ArgumentParser, names: Iterable[str]) -> Callable[..., Any]:
    """Add a group of the reader's flags, and return the function that adds more to it."""
    about = "The layout is detected. If it is ambiguous, an error names the flag to pass."
    add = parser.add_argument_group("input", about).add_argument
    # Before Python 3.14, argparse takes values such as -1e30 and -200,-999 for unknown flags.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    for name in names:
        placeholder, text = READING_FLAGS[name]
        if placeholder is None:
            add(flag(name), action="store_true", help=text)
        elif name in NAME_LISTS:
            add(flag(name), nargs="+", action="append", metavar=placeholder, help=text)
        else:
            add(flag(name), type=TYPES.get(placeholder, str), metavar=placeholder, help=text)
    return add
