"""The flags of a later run, against the monitor and the layout that were saved."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from depthcp._cli.inputs import reading_options
from depthcp._cli.messages import CommandError
from depthcp._cli.watch.state import State
from depthcp._messages import flag
from depthcp._reading.options import DELIMITER_NAMES
from depthcp._reading.raw import RawTable
from depthcp._reading.roles import find_columns
from depthcp._storage.layout import Layout


def _named(layout: Layout, words: list[str]) -> set[str] | None:
    """The columns that a flag names, or None if any is not among the chosen."""
    table = RawTable(dict.fromkeys(layout.needed, np.empty(0)), str)
    try:
        return set(find_columns(table, words, "columns"))
    except ValueError:
        return None


def _agrees(layout: Layout, option: str, value: Any) -> bool:
    """Whether an option, had it been given at the start, would have changed nothing."""
    if option == "exclude":
        return not any(_named(layout, [part]) for own in value for part in (own, *own.split(",")))
    if option == "columns":
        return {*(_named(layout, value) or ()), *layout.times.spellings} == set(layout.needed)
    if option == "time":
        return not set(layout.times.spellings).isdisjoint(_named(layout, [value]) or ())
    settled = {
        "delimiter": layout.arrangement.delimiter,
        "decimal": layout.arrangement.decimal,
        "date_order": layout.times.date_order,
        "time_zone": layout.times.zone,
    }
    return bool(DELIMITER_NAMES.get(value, value) == settled.get(option))


def resumed(saved: State, args: Namespace) -> State:
    """With the flags of this run. Those that cannot be applied any more are refused."""
    layout = saved.layout
    refused = [name for name in args.passed if args.options[name] != saved.monitor._settings[name]]
    for option, value in reading_options(args).items():
        if value is None or value == layout.options.get(option):
            continue
        if option == "missing_values":
            layout = replace(layout, options=layout.options | {option: value})
        elif option == "date_order" and layout.times.date_order is None:
            layout = replace(layout, times=replace(layout.times, date_order=value))
        elif not _agrees(layout, option, value):
            refused.append(option)
    if refused:
        raise CommandError(
            f"{args.state} holds a monitor with another {flag(refused[0])}. Leave the flag out, or "
            "delete that file to start afresh."
        )
    return saved._replace(layout=layout)
