"""The flags of `watch`, and their checks."""

from argparse import ArgumentParser, Namespace

from depthcp import _checks, _settings
from depthcp._cli.messages import UsageError, as_usage
from depthcp._cli.method_flags import add_options
from depthcp._cli.reading_flags import READING_FLAGS, add_reading
from depthcp._monitor import Monitor
from depthcp._monitor.history import FEWEST_ROWS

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
    add_options(
        parser.add_argument_group("monitor").add_argument,
        Monitor.__init__,
        missing="at a missing value: skip the line with a warning (raise), ignore its row (drop), "
        "or ignore only that cell (mask)",
        min_factor="ignore changes in scale by less than this factor, and steps of fewer than so "
        "many standard deviations",
        dependence="clustered allows for the history's own bursts of volatility",
    )
    # A flag that is left out keeps the value in a saved state.
    parser.set_defaults(**dict.fromkeys(_settings.defaults(Monitor.__init__)))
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
    """With `file`, the monitor's `options`, and those that were `passed`."""
    if len(args.files) > 1:
        raise UsageError(
            "watch follows one FILE. Start it once for each, or put a pattern in quotes if they "
            "follow each other."
        )
    if args.history == "-":
        raise UsageError("--history takes a file. For the first rows, pass --history-rows.")
    (args.file,) = args.files
    defaults = _settings.defaults(Monitor.__init__)
    args.passed = {name: own for name in defaults if (own := getattr(args, name)) is not None}
    with as_usage():
        _checks.integer("history_rows", args.history_rows, FEWEST_ROWS)
        args.options = _settings.checked(Monitor.__init__, defaults | args.passed)
    return args
