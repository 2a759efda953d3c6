"""Run the method on each series, and keep of its result what the flags ask for."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from depthcp import _methods, _seasons
from depthcp._batch.api import detect_many
from depthcp._cli.inputs import Input
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.streams import is_terminal, say
from depthcp._contents.shared import SharedEvent
from depthcp._input import Table
from depthcp._input.indexes import instants
from depthcp._input.places import first_row
from depthcp._messages import Message, Option, for_command, is_about
from depthcp._results.batch import KeyedBatch
from depthcp._results.detection import Detection
from depthcp._results.segmentation import Segmentation
from depthcp._results.selection import narrowed
from depthcp._text import label_text

Outcome: TypeAlias = Segmentation | Exception
_Item = TypeVar("_Item")

# No progress bar is shown for fewer values than this, since a method that ranks once would finish
# before the bar could be read.
_LONG = 20_000


def tracked(items: Sequence[_Item], title: str, delay: float = 0.5) -> Iterable[_Item]:
    """The items, with a progress bar if standard error is a terminal."""
    if len(items) < 2 or not is_terminal(sys.stderr):
        return items
    from tqdm import tqdm

    return tqdm(items, desc=title, unit="", delay=delay, leave=False)


def _one(method: str, table: Table, options: dict[str, Any], progress: bool) -> Outcome:
    try:
        result: Segmentation = getattr(_methods, method)(table, **options, progress=progress)
    except (MemoryError, TypeError, ValueError) as error:
        return error
    return result


def _run(args: Namespace, tables: list[Table]) -> Iterable[Outcome]:
    method = args.method
    shown = is_terminal(sys.stderr)
    options = args.options
    if len(tables) == 1:
        repeats = method == "wbs" or options.get("test") == "permutation"
        long = repeats or tables[0].values.size >= _LONG
        return [_one(method, tables[0], options, shown and long)]
    if method == "single_change" or not tables:
        return [_one(method, table, options, False) for table in tracked(tables, "testing", 0)]
    batch: Any = detect_many(tables, method=method, errors="collect", progress=shown, **options)
    return list(batch)


def _annotated(outcome: Outcome, item: Input) -> Outcome:
    if isinstance(outcome, Exception):
        # A code such as -999 does not look missing to someone who opens the file.
        codes = [for_command(note) for note in item.notes if is_about(note, "missing")]
        cause = describe(outcome)
        return CommandError(" ".join([cause, *codes]) if "missing" in cause else cause)
    return replace(outcome, notes=tuple(map(for_command, (*item.notes, *outcome._messages))))


def narrowing(args: Namespace) -> str:
    """The flags that leave events out, as they were given."""
    flags = {name: getattr(args, name) for name in ("since", "direction")}
    return " ".join(Option(name, own).command for name, own in flags.items() if own is not None)


def _since(text: str, outcomes: Iterable[Outcome]) -> str:
    """A duration beside dates counts back from the last row of all the series, so that one which
    has stopped does not report its last events for ever."""
    indexes = (own._series.index for own in outcomes if isinstance(own, Detection))
    times = (instants(index) for index in indexes if index is not None)
    ends = [own[-1] for own in times if isinstance(own, pd.DatetimeIndex)]
    if ends and (seconds := _seasons.seconds(text)):
        with suppress(OverflowError, TypeError, ValueError):
            return str(max(ends) - pd.Timedelta(seconds=seconds))
    return text


def _narrowed(
    outcome: Outcome, item: Input, args: Namespace, since: str | None
) -> tuple[Outcome, int]:
    """What is reported of it, and from which row."""
    if not isinstance(outcome, Detection) or not (flags := narrowing(args)):
        return outcome, 0
    try:
        index = outcome._series.index
        start = 0 if since is None else first_row(index, outcome.n_rows, since, "since")
    except ValueError as error:
        return CommandError(describe(error)), 0
    if start == outcome.n_rows:
        labels = outcome._series.labels([start - 1])
        end = f"row {start - 1}" if labels is None else label_text(labels[0])
        say(f"warning: {item.place}: it ends at {end}, before --since, so nothing is reported.")
    return narrowed(outcome, start, args.direction, Message(flags)), start


def analyse(inputs: Sequence[Input], args: Namespace) -> KeyedBatch:
    """What is to be reported of each input, or its error in the command's words."""
    keys = [item.key for item in inputs]

    def batch(
        outcomes: Iterable[Outcome], shared: Sequence[SharedEvent] | None = None
    ) -> KeyedBatch:
        rate = args.false_discovery
        return KeyedBatch(args.method, keys, outcomes=outcomes, false_discovery=rate, shared=shared)

    results = iter(_run(args, [item.table for item in inputs if isinstance(item.table, Table)]))
    found = [next(results) if isinstance(item.table, Table) else item.table for item in inputs]
    # A coincidence is judged among all events: those that are left would all seem to lie close.
    shared = batch(found)._shared_if_any()
    since = args.since and _since(args.since, found)
    kept = [
        _narrowed(outcome, item, args, item.since or since)
        for outcome, item in zip(found, inputs, strict=True)
    ]
    if shared:
        shared = [own for own in shared if own.middle().position >= kept[own.middle().place][1]]
    wanted = (outcome for _, outcome in batch(own for own, _ in kept)._items())
    return batch(map(_annotated, wanted, inputs), shared)
