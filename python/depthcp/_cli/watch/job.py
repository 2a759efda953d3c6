"""One run of ``depthcp watch``: start or resume, and then take lines until they end."""

import itertools
import os
from argparse import Namespace
from collections.abc import Iterator
from functools import partial

import pandas as pd

from depthcp._cli import outputs, streams
from depthcp._cli.messages import CommandError
from depthcp._cli.watch import files, sources, start, state
from depthcp._cli.watch.feed import as_numbers
from depthcp._cli.watch.following import Follower
from depthcp._cli.watch.intake import Intake
from depthcp._cli.watch.parsing import Parser
from depthcp._cli.watch.text import Place, whole_lines


def _goes_on(saved: state.State | None, name: str) -> bool:
    """Whether a file's first date is no earlier than the last that was taken, if there are any."""
    if saved is None or not isinstance(ends := saved.monitor._ends, pd.DatetimeIndex):
        return True
    start = Place(encoding=saved.layout.options["encoding"])
    found = whole_lines([files.head(name)], start, is_finished=False)
    lines = [line for some, _ in found for line in some]
    parser = Parser(saved.layout, saved.arrangement, set(saved.names))
    parser.begin()
    first = next((row for row in parser.rows(lines) if row.fault is None), None)
    return first is None or first.latest >= as_numbers(ends)[-1]


def _states(
    source: Iterator[sources.Lines], intake: Intake, *, is_saved: bool, is_stream: bool
) -> Iterator[state.State]:
    """Take all the lines, and yield at points from which a later run could resume."""
    unsaved = 0
    for lines in source:
        intake.take(lines)
        unsaved += len(lines.lines)
        # A state lists every file, so saving it after each of many would take quadratic time.
        if lines.is_latest or unsaved >= len(lines.position.seen or ()):
            unsaved = 0
            yield intake.state
    intake.finish(is_saved=is_saved, can_read_again=not is_stream)
    yield intake.state


def run(args: Namespace) -> int:
    file = os.path.expanduser(args.file)
    path = None if args.state is None else os.path.expanduser(args.state)
    claims = outputs.Claims([file, *([args.history] if args.history else [])])
    claims.output("-")
    if path is not None:
        claims.file("--state", path)
        outputs.remove_drafts(path)
    try:
        is_stream = sources.is_stream(file)
    except OSError as error:
        raise CommandError(f"cannot read {args.file!r}: {error.strerror}.") from None

    current = None if path is None else state.load(path, args.date_order)
    current = current and start.resumed(current, args)
    position = sources.Position() if current is None else current.position
    encoding = args.encoding if current is None else current.layout.options["encoding"]
    source: Iterator[sources.Lines]
    if is_stream:
        source = sources.from_stream(file, encoding)
    else:
        follower = Follower(file, position, encoding, path, partial(_goes_on, current))
        source = follower.follow(once=args.once)
    if current is None and args.history is not None:
        current = start.from_file(args.history, args)
    elif current is None:
        current, rest = start.from_first_rows(source, args)
        source = itertools.chain([rest], source)
    streams.say(f"note: watching from row {current.monitor.n_rows}.")

    intake = Intake(current, args.format)
    saved = None
    # Alarms are printed first, so that a kill can repeat one and cannot lose one.
    for now in _states(source, intake, is_saved=path is not None, is_stream=is_stream):
        if path and saved != (progress := (now.position, now.monitor.n_rows, now.held)):
            state.save(path, now)
            saved = progress
    return 1 if intake.feed.has_failed else 0
