"""The history that github-action-benchmark keeps in `data.js`, and offers as JSON.

Under "entries" each suite has its runs, oldest first. A run has a commit, a date in milliseconds,
and "benches" that each have a name, a value and a unit.
"""

import re
from collections import defaultdict
from typing import Any

from depthcp._reading.raw import listing, option, refusal

SCRIPT_START = re.compile(rb"\s*window\.BENCHMARK_DATA\s*=")
# Git's own abbreviation.
_DIGITS = 7

Record = dict[str, Any]


def is_history(document: Any) -> bool:
    return isinstance(document, dict) and "lastUpdate" in document and "entries" in document


def _records(suite: str, number: int, run: Any) -> list[Record]:
    try:
        shared = {"suite": suite, "commit": str(run["commit"]["id"]), "date": run["date"]}
        return [
            shared | {"name": str(own["name"]), "unit": str(own.get("unit")), "value": own["value"]}
            for own in run["benches"]
        ]
    except (AttributeError, KeyError, TypeError):
        cause = (
            f"run {number} of {suite!r} lacks a commit's id, a date, or a benchmark's name or value"
        )
        raise ValueError(f"{cause}.") from None


def records(document: Record, suite: str | None) -> list[Record]:
    """A row for each benchmark of each run. One whose unit changes is a series for each unit."""
    suites = document["entries"]
    if not isinstance(suites, dict) or not all(isinstance(own, list) for own in suites.values()):
        raise ValueError('the benchmark history has no lists of runs under "entries".')
    if suite is not None and suite not in suites:
        raise refusal(option("sheet"), f" names {suite!r}, but the suites are {listing(suites)}")
    chosen = list(suites) if suite is None else [suite]
    runs = ((name, number, run) for name in chosen for number, run in enumerate(suites[name], 1))
    found = [own for run in runs for own in _records(*run)]
    if not found:
        raise ValueError("the benchmark history has no results yet.")
    units = defaultdict(set)
    for own in found:
        units[own["suite"], own["name"]].add(own["unit"])
    commits = {own["commit"] for own in found}
    digits = _DIGITS if len({own[:_DIGITS] for own in commits}) == len(commits) else None

    def row(own: Record) -> Record:
        name = f"{own['suite']}: " * (len(chosen) > 1) + own["name"]
        name += f" ({own['unit']})" * (len(units[own["suite"], own["name"]]) > 1)
        commit = own["commit"][:digits]
        return {"benchmark": name, "commit": commit, "date": own["date"], "value": own["value"]}

    return list(map(row, found))
