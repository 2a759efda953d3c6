"""The flags of `watch`, and their checks."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from depthcp import _checks, _settings
from depthcp._cli.messages import UsageError, describe
from depthcp._cli.method_flags import METHOD_FLAGS, TYPES
from depthcp._cli.reading_flags import READING_FLAGS, add_reading
from depthcp._messages import flag

WATCH_EXAMPLES = [
    "sensors.csv --state sensors.state",
    "'logs/*.csv' --state logs.state --time-zone Europe/Berlin",
    "- --history last-month.csv --run-length 100000 --format json",
]


def add_watch(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="CSV, TSV or JSON Lines that grows; a quoted pattern such as 'logs/*.csv'; "
        "- for standard input",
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
        help="at a missing value: skip the line with a warning (raise, the default), ignore its "
        "row (drop), or ignore only that cell (mask)",
    )
    for name in ("season", "seed"):
        placeholder, text = METHOD_FLAGS[name]
        add(flag(name), type=TYPES[str(placeholder)], metavar=placeholder, help=text)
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
    history("--history", metavar="FILE", help="learn from this file, which has the same columns")
    unused = {"by": None, "sort": False}
    add_reading(parser, (name for name in READING_FLAGS if name not in unused))
    parser.set_defaults(method="watch", threads=None, given=None, **unused)
    add = parser.add_argument_group("running").add_argument
    add("--state", metavar="FILE", help="save the monitor here after new rows, and resume from it")
    add("--once", action="store_true", help="stop at the file's end, and do not wait for more")
    add("--format", choices=("text", "json"), default="text", help="of each alarm's line")


def for_watch(args: Namespace) -> Namespace:
    """With `file`, the monitor's `options`, and the names of those that were `passed`."""
    from depthcp._monitor import Monitor
    from depthcp._monitor.history import FEWEST_ROWS

    if len(args.files) > 1:
        raise UsageError(
            "watch follows one FILE. Start it once for each, or put a pattern in quotes if they "
            "follow each other."
        )
    if args.history == "-":
        raise UsageError("--history takes a file. For the first rows, pass --history-rows.")
    (args.file,) = args.files
    defaults = dict(Monitor.__init__.__kwdefaults__ or {})
    del defaults["given"]
    args.passed = [name for name in defaults if getattr(args, name) is not None]
    try:
        _checks.integer("history_rows", args.history_rows, FEWEST_ROWS)
        args.options = _settings.monitor(
            **defaults | {name: getattr(args, name) for name in args.passed}
        )
    except (TypeError, ValueError) as error:
        raise UsageError(describe(error)) from None
    return args
