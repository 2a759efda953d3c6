"""The report on a batch."""

from collections.abc import Hashable, Iterable
from typing import Any

from depthcp._report.rendering import page
from depthcp._results.batch import Fleet
from depthcp._results.detection import Detection
from depthcp._results.segmentation import Segmentation

_INCONCLUSIVE = "no change could have been found, since the rows are too few or tie."


def _grouped(lines: Iterable[tuple[Hashable, str]]) -> list[tuple[str, list[Hashable]]]:
    """Each text, with the keys of the series that have it."""
    groups: dict[str, list[Hashable]] = {}
    for key, text in lines:
        groups.setdefault(text, []).append(key)
    return list(groups.items())


def of_fleet(batch: Fleet, scope: str = "") -> str:
    results = {key: own for key, own in batch._items() if isinstance(own, Segmentation)}
    # The paper's methods have no events, and nor have results that were saved in formats 1 and 2.
    has_events = any(isinstance(x, Detection) and x.pvalue is not None for x in results.values())
    ranked: list[Any]
    if has_events:
        ranked = list(batch._changed.values())
        ranked.sort(key=lambda own: -max(event.importance for event in own.events))
    else:
        ranked = [key for key, result in results.items() if len(result.change_points)]
        ranked.sort(key=lambda key: -results[key].statistic)
    try:
        shared: Any = [(own,) for own in batch._shared()]
    except ValueError as error:
        shared = str(error)
    failures = [(key, str(error)) for key, error in batch.errors.items()]
    failures += ((key, _INCONCLUSIVE) for key, own in results.items() if not own.conclusive)
    notes = _grouped((key, note) for key, own in results.items() for note in own.notes)
    return page(
        "fleet.html",
        f"What changed in {len(batch):,} series{scope}",
        batch=batch,
        results=results,
        has_events=has_events,
        shared=shared,
        ranked=list(enumerate(ranked, 1)),
        failures=_grouped(failures),
        notes=sorted(notes, key=lambda item: -len(item[1])),
    )
