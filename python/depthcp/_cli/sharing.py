"""Results as reports and plots show them. These are sent on, so they name no needless folder, and
quote no text from around the table."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath

from depthcp._cli.analysis import Outcome
from depthcp._cli.inputs import Input, place_of
from depthcp._messages import for_command, without_excerpts
from depthcp._results.batch import KeyedBatch


def _short_paths(files: Iterable[str]) -> dict[str, str]:
    """Each file's name, with as many of its last folders as tell it from the others."""
    parts = {file: PurePath(place_of(file)).parts for file in files}
    short: dict[str, str] = {}
    for depth in range(1, max(map(len, parts.values())) + 1):
        counts = Counter(own[-depth:] for own in set(parts.values()))
        for file, own in parts.items():
            if counts[own[-depth:]] == 1:
                short.setdefault(file, "/".join(own[-depth:]))
    return {file: short.get(file, file) for file in parts}


def _without_excerpts(outcome: Outcome, item: Input) -> Outcome:
    if isinstance(outcome, Exception):
        return outcome
    shorter = {for_command(note): for_command(without_excerpts(note)) for note in item.notes}
    return replace(outcome, notes=tuple(shorter.get(note, note) for note in outcome.notes))


def shareable(batch: KeyedBatch, inputs: Sequence[Input]) -> KeyedBatch:
    short = _short_paths(item.file for item in inputs)
    keys = [
        item.key if item.key == item.group else short[item.file] + item.key.removeprefix(item.file)
        for item in inputs
    ]
    return KeyedBatch(
        batch._method,
        keys,
        outcomes=map(_without_excerpts, (own for _, own in batch._items()), inputs),
        false_discovery=batch._false_discovery,
        shared=batch._known_shared,
    )
