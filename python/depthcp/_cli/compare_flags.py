"""The flags of `depthcp compare`."""

from argparse import ArgumentParser, Namespace

from depthcp import _checks
from depthcp._cli.depth_flags import add_depth, depth_of
from depthcp._cli.messages import UsageError, as_usage
from depthcp._cli.method_flags import METHOD_FLAGS
from depthcp._cli.reading_flags import READING_FLAGS, add_reading

COMPARE_EXAMPLES = [
    "readings.csv --by machine",
    "readings.csv --by machine --columns flow,pressure --plot machines.png",
]


def add_compare(parser: ArgumentParser) -> None:
    parser.set_defaults(method="compare", given=None, categories=None)
    parser.add_argument("files", nargs="*", metavar="FILE", help="a table; - for standard input")
    add = parser.add_argument_group("method").add_argument
    add("--by", metavar="NAME", help="the column that holds each row's group (required)")
    add(
        "--missing",
        choices=("raise", "drop"),
        default="raise",
        help="stop at a missing or infinite value, or skip its row (default: %(default)s)",
    )
    add("--seed", type=int, default=0, help=f"{METHOD_FLAGS['seed'][1]} (default: %(default)s)")
    add("--threads", type=int, metavar="COUNT", help=METHOD_FLAGS["threads"][1])
    add_depth(parser)
    add_reading(parser, (name for name in READING_FLAGS if name != "by"))
    add = parser.add_argument_group("output").add_argument
    add(
        "--format",
        choices=("table", "json", "csv"),
        help="csv has a row for each pair of groups (default: as --output ends, otherwise table)",
    )
    add("--output", metavar="OUT", help="write the result here, not to standard output")
    add("--plot", metavar="OUT", help="draw the result in a .png, .svg or .pdf file")


def for_compare(args: Namespace) -> Namespace:
    """With the `options` of `compare_groups`."""
    if args.by is None:
        raise UsageError("compare needs --by, the column that holds each row's group.")
    if len(args.files) > 1:
        raise UsageError(f"compare takes one file with a column of groups, not {len(args.files)}.")
    with as_usage():
        args.options = {
            "depth": depth_of(args),
            "missing": args.missing,
            "seed": _checks.seed(args.seed),
            "threads": _checks.threads(args.threads),
        }
    return args
