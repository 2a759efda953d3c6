"""One run of the command: check the outputs, read, analyse, report."""

import os
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from depthcp._cli import outputs, pictures, spreadsheet, streams, tables
from depthcp._cli.analysis import analyse, narrowing, tracked
from depthcp._cli.inputs import Input, load, place_of, read
from depthcp._cli.messages import CHANGED, CommandError, describe
from depthcp._cli.sharing import shareable
from depthcp._compare import compare_groups
from depthcp._messages import for_command, is_about
from depthcp._report.pages import of_fleet, of_series
from depthcp._results.batch import KeyedBatch
from depthcp._results.segmentation import Segmentation
from depthcp._results.wording import TRANSFORMS


def _frame(
    result: Segmentation | KeyedBatch, all_series: KeyedBatch, args: Namespace
) -> pd.DataFrame:
    if args.events:
        return result.to_frame("events")
    return all_series.events() if args.false_discovery else result.to_frame()


def _write(
    result: tables.Reported, frame: Callable[[], pd.DataFrame], args: Namespace, path: str | None
) -> None:
    if args.format == "table":
        selects = any(own is not None for own in (args.false_discovery, args.since, args.direction))
        text = tables.as_table(result, args.events, only_changed=selects)
    elif args.format == "json":
        text = result.to_json(rows=False) + "\n"
    else:
        text = spreadsheet.as_csv(frame())
    outputs.deliver(text, args.format, path)


def _remark(results: Sequence[tuple[Input, Segmentation]], kind: str, batch: bool) -> None:
    """Put on standard error the warnings, and the notes that CSV has no place for."""
    places: dict[str, list[str]] = {}
    for item, result in results:
        warnings = {for_command(note) for note in result._messages if is_about(note, "dependence")}
        for line in tables.remarks(result):
            if line in warnings:
                streams.say(f"warning: {item.place}: {line}")
            elif kind == "csv":
                places.setdefault(line, []).append(item.place)
    for line, found in places.items():
        for prefix in [""] if not batch or len(found) == len(results) > 1 else found:
            streams.say(f"note: {prefix}{prefix and ': '}{line}")


def _illustrate(
    results: KeyedBatch, report: str | None, plots: Sequence[str], args: Namespace, batch: bool
) -> None:
    named = list(results._items())
    if report is not None:
        scope = (flags := narrowing(args)) and f", with {flags}"
        name, first = named[0]
        page = of_fleet(results, scope) if batch else of_series(first, f"{name}{scope}")
        outputs.write(report, page.encode())
    for path, (key, outcome) in tracked(list(zip(plots, named, strict=False)), "drawing"):
        if isinstance(outcome, Segmentation):
            titles = [str(key)] if batch else []
            if args.transform:
                titles.append(f"{TRANSFORMS[args.transform]} (the first row has none)")
            pictures.draw(outcome, path, titles)


def _compare(args: Namespace, output: str | None, plot: str | None) -> int:
    (file,) = args.files
    try:
        frame = read(file, args).frame
        notes = frame.attrs.pop("notes")
        result = compare_groups(frame, frame.columns[0], **args.options)
    except (OSError, TypeError, ValueError) as error:
        raise CommandError(f"{place_of(file)}: {describe(error)}") from None
    result = replace(result, notes=tuple(map(for_command, (*notes, *result.notes))))
    _write(result, partial(result.to_frame, "pairs"), args, output)
    if plot is not None:
        pictures.draw(result, plot)
    if not outputs.shows_notes(args.format, output):
        for line in tables.remarks(result):
            streams.say(f"note: {line}")
    return 0


def run(args: Namespace) -> int:
    plot = None if args.plot is None else os.path.expanduser(args.plot)
    report = None if args.report is None else os.path.expanduser(args.report)
    claims = outputs.Claims(args.files)
    output = claims.output(args.output)
    if report is not None:
        claims.file("--report", report)
    if plot is not None:
        pictures.check(plot)
        outputs.check_folder(plot)
    if args.method == "compare":
        if plot is not None:
            claims.file("--plot", plot)
        return _compare(args, output, plot)

    inputs = [item for file in tracked(args.files, "reading") for item in load(file, args)]
    batch = len(args.files) > 1 or args.by is not None or inputs[0].group is not None
    paths = [] if plot is None else [plot]
    if plot is not None and batch:
        paths = list(pictures.paths(plot, (item.short_name for item in inputs)))
    for path in paths:
        claims.file("--plot", path)
    analysed = analyse(inputs, args)

    results = []
    for item, (_, outcome) in zip(inputs, analysed._items(), strict=True):
        if isinstance(outcome, Exception):
            streams.say(f"error: {item.place}: {outcome}")
        else:
            results.append((item, outcome))
    if not results:
        return 1
    result = analysed if batch else results[0][1]
    _write(result, partial(_frame, result, analysed, args), args, output)
    if report is not None or paths:
        _illustrate(shareable(analysed, inputs), report, paths, args, batch)
    if not outputs.shows_notes(args.format, output):
        _remark(results, args.format, batch)
    if args.fail_on_change and analysed._changed:
        return CHANGED
    return 0 if len(results) == len(inputs) else 1
