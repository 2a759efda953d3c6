"""One run of `depthcp compare`."""

import os
from argparse import Namespace
from dataclasses import replace

from depthcp._cli import outputs, pictures, spreadsheet, streams, tables
from depthcp._cli.inputs import place_of, read
from depthcp._cli.messages import CommandError, describe
from depthcp._compare import compare_groups
from depthcp._messages import for_command
from depthcp._results.comparison import Comparison


def _compared(file: str, args: Namespace) -> Comparison:
    try:
        frame = read(file, args).frame
        notes = frame.attrs.pop("notes")
        result = compare_groups(frame, frame.columns[0], **args.options)
    except (OSError, TypeError, ValueError) as error:
        raise CommandError(f"{place_of(file)}: {describe(error)}") from None
    return replace(result, notes=tuple(map(for_command, (*notes, *result.notes))))


def run(args: Namespace) -> int:
    claims = outputs.Claims(args.files)
    output = claims.output(args.output)
    plot = None if args.plot is None else os.path.expanduser(args.plot)
    if plot is not None:
        pictures.check(plot)
        claims.file("--plot", plot)

    result = _compared(args.files[0], args)
    if args.format == "table":
        text = tables.of_comparison(result)
    elif args.format == "json":
        text = result.to_json() + "\n"
    else:
        text = spreadsheet.as_csv(result.to_frame("pairs"))
    outputs.deliver(text, args.format, output)
    if plot is not None:
        outputs.write(plot, pictures.of_comparison(result, plot))
    if not outputs.shows_notes(args.format, output):
        for line in tables.remarks(result):
            streams.say(f"note: {line}")
    return 0
