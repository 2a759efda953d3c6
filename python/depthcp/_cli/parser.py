"""The flags and their help. Defaults and choices are read from the library."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Iterable
from typing import Any, NoReturn, get_args, get_type_hints

from depthcp import _methods
from depthcp._cli.messages import UsageError
from depthcp._cli.streams import show
from depthcp._core import __version__
from depthcp._depths import BY_NAME, Spatial, Standardize
from depthcp._messages import flag

# Each method's summary, and examples of its arguments.
_METHODS = {
    "detect": (
        "find changes, with a known chance of a false alarm",
        [
            "sensors.csv",
            "prices.csv --columns DAX,FTSE --transform log-returns --plot changes.png",
            "readings.csv --by pump --false-alarm 0.01 --events --output events.csv",
        ],
    ),
    "kw-pelt": (
        "segment the depth ranks exactly, with a penalty for each change",
        ["returns.csv --penalty 12", "returns.csv --n-changes 3 --format json"],
    ),
    "wbs": (
        "find changes by rank wild binary segmentation",
        ["returns.csv", "returns.csv --depth mcd --intervals 200 --select bonferroni"],
    ),
    "single-change": (
        "test for one change",
        ["short.csv --test permutation", "site1.csv site2.csv --format csv"],
    ),
}
_WATCH_EXAMPLES = [
    "sensors.csv --state sensors.state",
    "- --history last-month.csv --run-length 100000 --format json",
]


def _periods(text: str) -> Any:
    """The value of --season: numbers and other words, which the library checks."""

    def period(word: str) -> float | str:
        try:
            return float(word)
        except ValueError:
            return word

    periods = [period(word) for word in text.split(",")]
    return periods if len(periods) > 1 else periods[0]


_TYPES: dict[str, Callable[[str], Any]] = {
    "PERIOD": _periods,
    **dict.fromkeys(("COUNT", "ROWS", "LINE", "SEED"), int),
    **dict.fromkeys(("NUMBER", "CHANCE"), float),
}
# Each flag's placeholder and help. The placeholder picks the type in `_TYPES`, and is None for a
# flag with choices or with no value.
_METHOD_FLAGS = {
    "penalty": ("NUMBER", "the cost of each change (default: 0.18 sqrt(rows) + 3.74)"),
    "false_alarm": ("CHANCE", "the chance of reporting any change in noise, from 0.001 to 0.2"),
    "n_changes": ("COUNT", "find exactly this many changes"),
    "dependence": (
        None,
        "auto removes autocorrelation, drift and steps in level; clustered also allows for "
        "volatility clustering; none takes the rows as independent",
    ),
    "correlation": (None, "look for changes in the correlation of each pair of columns too"),
    "intervals": ("COUNT", "the number of random intervals (default: 100 floor(log rows))"),
    "threshold": ("NUMBER", "the CUSUM statistic that a candidate must exceed"),
    "select": (
        None,
        "keep candidates by the Schwarz criterion, keep all, or test them under Bonferroni's or "
        "Benjamini and Hochberg's rule",
    ),
    "alpha": ("NUMBER", "--select sic charges log(rows) ** alpha for each change"),
    "level": ("CHANCE", "the significance level of --select bonferroni and bh"),
    "test": (None, "how to find the p-value; the asymptotic one is too large on short series"),
    "permutations": ("COUNT", "the number of random orders for --test permutation"),
    "min_size": ("ROWS", "the fewest rows in a segment"),
    "missing": (
        None,
        "stop at a missing or infinite value, skip its row or, for detect, mask that cell alone",
    ),
    "season": (
        "PERIOD",
        "cycles that are not changes: auto, none, a number of rows, a duration such as 1D or 1W, "
        "or several with commas",
    ),
    "min_factor": ("NUMBER", "keep only the changes in scale by at least this factor, up or down"),
    "max_changes": ("COUNT", "keep at most this many changes, the strongest"),
    "alternative": (None, "test for one change, or for one spell that returns to normal"),
    "seed": ("SEED", "fixes the method's random choices"),
    "threads": ("COUNT", "never changes the result (default: every processor)"),
}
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
    "missing_values": ("VALUE", "numbers or words that mean missing, such as -200 or 9999,offline"),
    "sort": (None, "order the rows by time; equal times keep the file's order"),
}
NAME_LISTS = ("columns", "exclude", "missing_values")


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag begins the same way.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(**options, allow_abbrev=False, formatter_class=layout)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")

    def print_help(self, file: Any = None) -> None:
        show(self.format_help())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        show(f"depthcp {__version__}\n")
        parser.exit()


def method_defaults(method: str) -> dict[str, Any]:
    """The method's options that have flags, with their defaults."""
    defaults: dict[str, Any] = getattr(_methods, method).__kwdefaults__
    return {name: value for name, value in defaults.items() if name in _METHOD_FLAGS}


def _add_method(parser: Parser, method: str) -> None:
    function = getattr(_methods, method)
    hints = get_type_hints(function)
    add = parser.add_argument_group("method").add_argument
    for name, default in method_defaults(method).items():
        placeholder, text = _METHOD_FLAGS[name]
        if default is False:
            add(flag(name), action="store_true", help=text)
            continue
        text += "" if default is None else " (default: %(default)s)"
        if placeholder is None:
            add(flag(name), choices=get_args(hints[name]), default=default, help=text)
        else:
            kind = _TYPES[placeholder]
            add(flag(name), type=kind, metavar=placeholder, default=default, help=text)

    add = parser.add_argument_group("depth").add_argument
    add(
        "--depth",
        choices=tuple(BY_NAME),
        default=function.__defaults__[0],
        help="how to measure how central a row is (default: %(default)s)",
    )
    add(
        "--standardize",
        choices=get_args(Standardize),
        help=f"how spatial depth scales the columns (default: {Spatial().standardize})",
    )
    add(
        "--reference-size",
        type=int,
        metavar="ROWS",
        help="take spatial depth against this many random rows, which is quicker on long series",
    )


def _add_input(parser: Parser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="CSV, TSV, xlsx, xls, ods, Parquet, npy or zip; - for standard input. "
        "Several make a batch",
    )
    add = _add_reading(parser, READING_FLAGS)
    add(
        "--transform",
        choices=("returns", "log-returns", "diff"),
        help="analyse each row's change from the row before; rows keep their numbers and dates",
    )


def _add_reading(parser: Parser, names: Iterable[str]) -> Callable[..., Any]:
    """Add a group of the reader's flags, and return the function that adds more to it."""
    about = "The layout is found from the content. An error names the flag that settles a doubt."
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
            add(flag(name), type=_TYPES.get(placeholder, str), metavar=placeholder, help=text)
    return add


def _add_watch(parser: Parser) -> None:
    parser.add_argument(
        "files", nargs="*", metavar="FILE", help="CSV or TSV that grows; - for standard input"
    )
    add = parser.add_argument_group("monitor").add_argument
    add(
        "--run-length",
        type=float,
        metavar="ROWS",
        help="the mean rows between false alarms (default: 10000)",
    )
    add(
        "--missing",
        choices=("raise", "drop", "mask"),
        help="at a missing value: skip the line with a warning (raise, the default), let its row "
        "abstain, or let that cell alone",
    )
    for name in ("season", "seed"):
        placeholder, text = _METHOD_FLAGS[name]
        add(flag(name), type=_TYPES[str(placeholder)], metavar=placeholder, help=text)
    add(
        "--min-factor",
        type=float,
        metavar="NUMBER",
        help="ignore changes in scale by less than this factor, and steps of fewer than so many "
        "standard deviations",
    )
    add("--direction", choices=("rose", "fell"), help="report only rises, or only falls")
    add(
        "--dependence",
        choices=("auto", "clustered"),
        help="clustered allows for the history's own bursts of volatility (default: auto)",
    )
    history = parser.add_argument_group("history").add_mutually_exclusive_group().add_argument
    history(
        "--history-rows",
        type=int,
        metavar="ROWS",
        default=1000,
        help="learn from this many first rows (default: %(default)s)",
    )
    history("--history", metavar="FILE", help="learn from this file, which has the same header")
    unused = {"by": None, "sort": False}
    _add_reading(parser, (name for name in READING_FLAGS if name not in unused))
    parser.set_defaults(method="watch", threads=None, **unused)
    add = parser.add_argument_group("running").add_argument
    add("--state", metavar="FILE", help="save the monitor here after new rows, and resume from it")
    add("--once", action="store_true", help="stop at the file's end, and do not wait for more")
    add("--format", choices=("text", "json"), default="text", help="of each alarm's line")


def _add_output(parser: Parser, method: str) -> None:
    add = parser.add_argument_group("output").add_argument
    parser.set_defaults(events=False)
    if method == "detect":
        add(
            "--events",
            action="store_true",
            help="list every event, lesser ones too, in place of the changes; JSON holds both",
        )
    add(
        "--format",
        choices=("table", "json", "csv"),
        help="(default: json or csv if --output ends so, otherwise table)",
    )
    add("--output", metavar="OUT", help="write the result here, not to standard output")
    add(
        "--plot",
        metavar="OUT",
        help="draw the result in a .png, .svg or .pdf file; a batch gets one for each series",
    )


def _examples(commands: list[str]) -> str:
    return "\n  depthcp ".join(["examples:", *commands])


def build() -> tuple[Parser, dict[str, Parser]]:
    """The parser of the whole command, and that of each method."""
    firsts = [f"detect {example}" for example in _METHODS["detect"][1]]
    top = Parser(
        prog="depthcp",
        usage="%(prog)s METHOD FILE... [options]",
        description="Find when the variability of a multivariate series changed.",
        epilog=f"{_examples(firsts)}\n\nStart with detect. Each method has its own --help.",
    )
    top.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    methods = top.add_subparsers(title="methods", metavar="METHOD", prog="depthcp")
    parsers = {}
    for name, (summary, examples) in _METHODS.items():
        parser = parsers[name] = methods.add_parser(
            name,
            help=summary,
            usage="%(prog)s FILE... [options]",
            description=f"{summary.capitalize()}.\n"
            "A change is reported at the first row of the new segment, counting data rows from 0.",
            epilog=_examples([f"{name} {example}" for example in examples]),
        )
        parser.set_defaults(method=name.replace("-", "_"))
        _add_method(parser, name.replace("-", "_"))
        _add_input(parser)
        _add_output(parser, name)
    parsers["watch"] = methods.add_parser(
        "watch",
        help="raise alarms as rows arrive",
        usage="%(prog)s FILE [options]",
        description="Follow a growing file, and print a line when it changes.",
        epilog=_examples([f"watch {example}" for example in _WATCH_EXAMPLES]),
    )
    _add_watch(parsers["watch"])
    return top, parsers
