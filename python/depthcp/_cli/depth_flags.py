"""The flags that choose a depth."""

from argparse import ArgumentParser, Namespace
from typing import get_args

from depthcp._cli.messages import UsageError
from depthcp._depths import BY_NAME, Spatial, Standardize
from depthcp._messages import flag


def add_depth(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("depth").add_argument
    add(
        "--depth",
        choices=tuple(BY_NAME),
        default="spatial",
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
        help="compute spatial depth from this many random rows, which is quicker on long series",
    )


def depth_of(args: Namespace) -> Spatial | str:
    spatial = {name: getattr(args, name) for name in ("standardize", "reference_size")}
    spatial = {name: value for name, value in spatial.items() if value is not None}
    if spatial and args.depth != "spatial":
        raise UsageError(f"{flag(next(iter(spatial)))} needs --depth spatial, not {args.depth}.")
    return Spatial(**spatial) if spatial else str(args.depth)
