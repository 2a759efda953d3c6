"""The parser of each command. Defaults and choices are read from the library."""

import argparse
import re
from collections.abc import Container
from typing import Any, NoReturn

from depthcp import _methods, _settings
from depthcp._cli import flags
from depthcp._cli.flags import Flags
from depthcp._cli.messages import UsageError
from depthcp._cli.streams import show
from depthcp._core import __version__
from depthcp._messages import flag
from depthcp._monitor.monitor import Monitor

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
_WATCH_EXAMPLES = [
    "sensors.csv --state sensors.state",
    "'logs/*.csv' --state logs.state --time-zone Europe/Berlin",
    "- --history last-month.csv --run-length 100000 --format json",
]
_COMPARE_EXAMPLES = [
    "readings.csv --by machine",
    "readings.csv --by machine --columns flow,pressure --plot machines.png",
]
_DETECT_TERMS = """

The changes are the main events: in level, variability, correlation or dynamics. In a restless
series, those that do not stand out are lesser events."""
# The values of flags that only some commands have.
_ABSENT = {
    **dict.fromkeys(("given", "categories", "false_discovery", "since", "direction")),
    **dict.fromkeys(("by", "threads", "report")),
    **dict.fromkeys(("sort", "events", "fail_on_change"), False),
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a later flag begins the same way.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(**options, allow_abbrev=False, formatter_class=layout)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")

    def _print_message(self, message: str, file: Any = None) -> None:
        """The help and the version. argparse's own method hides a failure to write."""
        show(message)


def _add(group: argparse._ActionsContainer, table: Flags, **defaults: Any) -> None:
    for name, (takes, text) in table.items():
        how: dict[str, Any]
        if takes is None:
            how = {"action": "store_true"}
        elif isinstance(takes, tuple):
            how = {"choices": takes}
        elif name in flags.LISTS:
            how = {"metavar": takes, "nargs": "+", "action": "append"}
        else:
            how = {"metavar": takes, "type": flags.TYPES.get(takes)}
        if takes and (default := defaults.get(name)) is not None:
            how["default"] = default
            text += f" (default: {default})"
        group.add_argument(flag(name), help=text, **how)


def _add_options(
    group: argparse._ActionsContainer, function: _settings.Function, **texts: str
) -> None:
    """Add a flag for each option in a function's signature. `texts` replace the usual help."""
    defaults = function.__kwdefaults__ or {}
    for name in filter(flags.METHOD.__contains__, defaults):
        takes, text = flags.METHOD[name]
        if takes is None and defaults[name] is not False:
            takes = _settings.choices(function, name)
        _add(group, {name: (takes, texts.get(name, text))}, **defaults)


def _add_input(parser: Parser, files: str, table: Flags, unused: Container[str] = ()) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help=files)
    about = "The layout is detected. If it is ambiguous, an error names the flag to pass."
    used = {name: own for name, own in table.items() if name not in unused}
    _add(parser.add_argument_group("input", about), used)
    # Before Python 3.14, argparse takes values such as -1e30 and -200,-999 for unknown flags.
    parser._negative_number_matcher = re.compile(r"-\.?\d")


def _add_method(parser: Parser, method: str) -> None:
    group = parser.add_argument_group
    _add_options(options := group("method"), getattr(_methods, method))
    _add(group("depth"), flags.DEPTH, depth="spatial")
    files = "CSV, TSV, JSON, xlsx, xls, ods, Parquet, npy or zip; - for standard input."
    _add_input(parser, f"{files} Several make a batch", flags.READING | flags.TRANSFORM)
    if method == "detect":
        _add(options, flags.CONDITIONS)
        _add(group("what is reported"), flags.SELECTION)
    _add(group("output"), flags.EVENTS | flags.OUTPUT if method == "detect" else flags.OUTPUT)


def _add_watch(parser: Parser) -> None:
    group = parser.add_argument_group
    _add_options(options := group("monitor"), Monitor.__init__, **flags.MONITOR_HELP)
    _add(options, flags.CONDITIONS)
    # A flag that is left out keeps the value in a saved state.
    parser.set_defaults(**dict.fromkeys(_settings.defaults(Monitor.__init__)))
    _add(group("history").add_mutually_exclusive_group(), flags.HISTORY, history_rows=1000)
    files = "CSV, TSV or JSON Lines that grows; a quoted pattern such as 'logs/*.csv';"
    _add_input(parser, f"{files} - for standard input", flags.READING, unused=("by", "sort"))
    _add(group("running"), flags.RUNNING, format="text")


def _add_compare(parser: Parser) -> None:
    group = parser.add_argument_group
    by = "the column that holds each row's group (required)"
    (options := group("method")).add_argument("--by", metavar="NAME", help=by)
    _add(options, flags.COMPARISON, missing="raise", dependence="auto", seed=0)
    _add(group("depth"), flags.DEPTH, depth="spatial")
    _add_input(parser, "a table; - for standard input", flags.READING, unused=("by",))
    _add(group("output"), flags.COMPARISON_OUTPUT)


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
    version, about = f"depthcp {__version__}", "show the version and exit"
    top.add_argument("--version", action="version", version=version, default=None, help=about)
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
        parsers[name].set_defaults(method=name.replace("-", "_"), **_ABSENT)
        return parsers[name]

    for name, (summary, examples) in _METHODS.items():
        description = (
            f"{summary.capitalize()}.\n"
            "A change is reported at the first row of the new segment, counting data rows from 0."
        )
        description += _DETECT_TERMS if name == "detect" else ""
        _add_method(add(name, summary, "FILE...", description, examples), name.replace("-", "_"))
    description = "Follow a growing file, and print a line when it changes."
    _add_watch(add("watch", "raise alarms as rows arrive", "FILE", description, _WATCH_EXAMPLES))
    summary = "test whether known groups are equally variable"
    description = "Test whether known groups of rows are equally variable."
    _add_compare(add("compare", summary, "FILE --by NAME", description, _COMPARE_EXAMPLES))
    return top, parsers
