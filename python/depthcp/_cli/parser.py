"""The flags and their help. Defaults and choices are read from the library."""

import argparse
from typing import Any, NoReturn

from depthcp import _methods
from depthcp._cli.compare_flags import COMPARE_EXAMPLES, add_compare
from depthcp._cli.depth_flags import add_depth
from depthcp._cli.messages import UsageError
from depthcp._cli.method_flags import add_options
from depthcp._cli.reading_flags import add_input
from depthcp._cli.streams import show
from depthcp._cli.watch_flags import WATCH_EXAMPLES, add_watch
from depthcp._core import __version__

# Each method's summary, and examples of its arguments.
_METHODS = {
    "detect": (
        "find changes, with a known false-alarm probability",
        [
            "sensors.csv",
            "prices.csv --columns DAX,FTSE --transform log-returns --plot changes.png",
            "readings.csv --by pump --false-discovery 0.05 --report pumps.html",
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
        "test for one change, or for one temporary change",
        ["short.csv --test permutation", "site1.csv site2.csv --format csv"],
    ),
}


_DETECT_TERMS = """

The changes are the main events: in level, variability, correlation or dynamics. In a restless
series, those that do not stand out are lesser events."""
_CONDITIONS = {
    "--given": "columns of conditions (covariates), such as a load or a product; each row is "
    "compared with rows in similar conditions",
    "--categories": "the same, for conditions whose numbers are codes and not quantities",
}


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


def _add_method(parser: Parser, method: str) -> None:
    add = parser.add_argument_group("method").add_argument
    add_options(add, getattr(_methods, method))
    parser.set_defaults(given=None, categories=None)
    for name, text in _CONDITIONS.items() if method == "detect" else ():
        add(name, nargs="+", action="append", metavar="NAME", help=text)
    add_depth(parser)


def _add_selection(parser: Parser, method: str) -> None:
    parser.set_defaults(false_discovery=None, since=None, direction=None, fail_on_change=False)
    if method != "detect":
        return
    add = parser.add_argument_group("what is reported").add_argument
    add(
        "--false-discovery",
        type=float,
        metavar="CHANCE",
        help="in a batch, the false discovery rate among the series with a main event",
    )
    add(
        "--since",
        metavar="TIME",
        help="report only what happened at this date or row, or later",
    )
    add(
        "--direction",
        choices=("rose", "fell"),
        help="report only rises or falls; of the level, for an event that shifts it",
    )
    add(
        "--fail-on-change",
        action="store_true",
        help="exit with status 3 if a main event is reported",
    )


def _add_output(parser: Parser, method: str) -> None:
    add = parser.add_argument_group("output").add_argument
    parser.set_defaults(events=False)
    if method == "detect":
        add(
            "--events",
            action="store_true",
            help="list the lesser events too, with all their figures; JSON always has them",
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
    add("--report", metavar="OUT", help="write a report with pictures, as one HTML file")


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
    parsers: dict[str, Parser] = {}

    def add(name: str, summary: str, usage: str, description: str, examples: list[str]) -> Parser:
        parsers[name] = methods.add_parser(
            name,
            help=summary,
            usage=f"%(prog)s {usage} [options]",
            description=description,
            epilog=_examples([f"{name} {example}" for example in examples]),
        )
        return parsers[name]

    for name, (summary, examples) in _METHODS.items():
        description = (
            f"{summary.capitalize()}.\n"
            "A change is reported at the first row of the new segment, counting data rows from 0."
            + _DETECT_TERMS
            * (name == "detect")
        )
        parser = add(name, summary, "FILE...", description, examples)
        parser.set_defaults(method=name.replace("-", "_"))
        _add_method(parser, name.replace("-", "_"))
        add_input(parser)
        _add_selection(parser, name)
        _add_output(parser, name)
    description = "Follow a growing file, and print a line when it changes."
    add_watch(add("watch", "raise alarms as rows arrive", "FILE", description, WATCH_EXAMPLES))
    summary = "test whether known groups are equally variable"
    description = "Test whether known groups of independent rows are equally variable."
    add_compare(add("compare", summary, "FILE --by NAME", description, COMPARE_EXAMPLES))
    return top, parsers
