"""One run of ``depthcp watch``: start or resume, and then take lines until they end."""

import itertools
import os
from argparse import Namespace
from collections.abc import Iterable, Iterator
from functools import partial

import pandas as pd

from depthcp._cli import outputs, streams
from depthcp._cli.messages import CHANGED, CommandError
from depthcp._cli.watch import files, sources, start, state
from depthcp._cli.watch.feed import as_numbers
from depthcp._cli.watch.following import Follower
from depthcp._cli.watch.intake import Intake
from depthcp._cli.watch.parsing import Parser
from depthcp._cli.watch.silence import Silence, with_ticks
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
    source: Iterable[sources.Lines | None],
    intake: Intake,
    silence: Silence | None,
    args: Namespace,
) -> Iterator[state.State]:
    """Take all the lines, and yield at points from which a later run could resume."""

    def looked(*, is_idle: bool) -> state.State:
        if silence is None:
            return intake.state
        silence.look(is_idle=is_idle)
        return intake.state._replace(silent_since=silence.since)

    unsaved = 0
    has_begun = False
    for lines in source:
        if lines is None:
            # Until its first lines, a pipe may be starting up.
            yield looked(is_idle=has_begun or bool(silence and silence.is_ripe()))
        else:
            has_begun = True
            intake.take(lines)
            unsaved += len(lines.lines)
            # A state lists every file, so saving it after each of many would take quadratic time.
            if lines.is_latest or unsaved >= len(lines.position.seen or ()):
                unsaved = 0
                yield looked(is_idle=False)
        has_paused = lines is None or lines.is_pause
        if args.fail_on_change and intake.feed.has_alarmed and has_paused and not args.once:
            break
    intake.finish(is_saved=args.state is not None, can_read_again=not args.is_stream)
    yield looked(is_idle=True)


def run(args: Namespace) -> int:
    file = os.path.expanduser(args.file)
    path = None if args.state is None else os.path.expanduser(args.state)
    claims = outputs.Claims([file, *([args.history] if args.history else [])])
    claims.output("-")
    if path is not None:
        claims.file("--state", path)
        outputs.remove_drafts(path)
    try:
        args.is_stream = sources.is_stream(file)
    except OSError as error:
        raise CommandError(f"cannot read {args.file!r}: {error.strerror}.") from None

    current = None if path is None else state.load(path, args.date_order)
    current = current and start.resumed(current, args)
    position = sources.Position() if current is None else current.position
    encoding = args.encoding if current is None else current.layout.options["encoding"]
    source: Iterator[sources.Lines]
    if args.is_stream:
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
    silence = None
    if args.max_silence is not None:
        silence = Silence(intake.feed, current.layout.times, args.max_silence, current.silent_since)
    waits = silence is not None and (args.is_stream or not args.once)
    saved = None
    # Alarms are printed first, so that a kill can repeat one and cannot lose one.
    for now in _states(with_ticks(source) if waits else source, intake, silence, args):
        progress = (now.position, now.monitor.n_rows, now.held, now.silent_since)
        if path and saved != progress:
            state.save(path, now)
            saved = progress
    if silence:
        silence.remind(current.silent_since)
    if args.fail_on_change and intake.feed.has_alarmed:
        return CHANGED
    return 1 if intake.feed.has_failed else 0
