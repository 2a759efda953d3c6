"""Run the method on each series, and add to its result what the command did first."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from depthcp import _methods
from depthcp._batch import detect_many
from depthcp._cli.inputs import Input
from depthcp._cli.messages import CommandError, describe
from depthcp._cli.since import first_row
from depthcp._cli.streams import is_terminal
from depthcp._contents.shared import SharedEvent
from depthcp._input import Table
from depthcp._messages import Message, Option, for_command
from depthcp._results import Detection, Segmentation
from depthcp._results.batch import KeyedBatch
from depthcp._results.selection import narrowed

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
    frame = pd.DataFrame(table.values, table.index, pd.Index(table.columns or ()), copy=False)
    try:
        result: Segmentation = getattr(_methods, method)(frame, **options, progress=progress)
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
        return CommandError(describe(outcome))
    return replace(outcome, notes=tuple(map(for_command, (*item.notes, *outcome._messages))))


def _narrowed(outcome: Outcome, args: Namespace) -> Outcome:
    flags = {name: getattr(args, name) for name in ("since", "direction")}
    options = [Option(name, value) for name, value in flags.items() if value is not None]
    if not options or not isinstance(outcome, Detection):
        return outcome
    try:
        start = 0 if args.since is None else first_row(outcome._series, args.since)
    except CommandError as error:
        return error
    why = Message(" ".join(option.command for option in options))
    return narrowed(outcome, start, args.direction, why)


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
    wanted = (outcome for _, outcome in batch(_narrowed(own, args) for own in found)._items())
    return batch(map(_annotated, wanted, inputs), shared)
