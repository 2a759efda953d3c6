"""Which existing files an output may replace: earlier outputs, and what cannot be data.

The shell turns ``--output *.csv`` into an output that is the first data file. The reader is not
asked whether that is data, since a file that it refuses or has a question about is data too.
"""

import itertools
import re

# More than any preamble above a table takes.
_HEAD = 1 << 20
# How the files that each flag writes, or wrote in any release, begin.
_OWN = {
    "--output": re.compile(
        rb'\s*\{.*?"format":\s*"depthcp"'
        rb"|(detect|kw-pelt|wbs|single-change|compare): "
        rb"|(series,)?change_point,(label,)?(lower,upper,pvalue|statistic)\b"
        rb"|(series,)?position,(time,)?description,(main,)?importance,"
        rb"|first,second,factor,pvalue\b",
        re.DOTALL,
    ),
    "--report": re.compile(rb"\s*<"),
    "--plot": re.compile(rb"\x89PNG|%PDF|\s*<"),
}
_MONITOR = re.compile(rb'"kind":\s*"Monitor"')
_NUMBER = re.compile(rb"\d[\d.]*")
# A sentence may hold a number or two.
_FEWEST_NUMBERS = 3
_DELIMITERS = b",;\t|"


def _may_be_data(head: bytes) -> bool:
    """Whether it is not plain text, holds several numbers, or begins as a table of words."""
    numbers = list(itertools.islice(_NUMBER.finditer(head), _FEWEST_NUMBERS))
    first, second, *_ = [*head.splitlines(), b"", b""]
    is_table = any(0 < first.count(mark) == second.count(mark) for mark in _DELIMITERS)
    return b"\0" in head or len(numbers) == _FEWEST_NUMBERS or is_table


def may_replace(path: str, flag: str) -> bool:
    with open(path, "rb") as file:
        head = file.read(_HEAD)
    head = head.removeprefix(b"\xef\xbb\xbf")
    is_own = _OWN[flag].match(head) and not _MONITOR.search(head)
    return bool(is_own) or not _may_be_data(head)
