"""Results as tables for a person to read."""

from collections.abc import Iterator
from typing import Any

from depthcp._depths import Spatial
from depthcp._messages import Option, flag
from depthcp._results.batch import KeyedBatch
from depthcp._results.comparison import Comparison
from depthcp._results.detection import Detection
from depthcp._results.display import Page, as_text
from depthcp._results.events import listing
from depthcp._results.segmentation import Segmentation
from depthcp._results.wording import in_effect

Reported = Segmentation | Comparison | KeyedBatch


def remarks(result: Segmentation | Comparison) -> list[str]:
    """What a reader must know beside the changes: the notes, and every column that was used."""
    return [*result.notes, f"Columns: {', '.join(map(str, result.columns))}"]


def _flags(settings: dict[str, Any]) -> Iterator[str]:
    depth = settings.pop("depth")
    chosen = {"depth": depth._name}
    if isinstance(depth, Spatial):
        chosen |= {"standardize": depth.standardize, "reference_size": depth.reference_size}
    derived = any(settings.get(name) is not None for name in ("false_alarm", "n_changes"))
    penalty = settings.pop("penalty", None) if derived else None
    for name, value in in_effect(chosen | settings).items():
        if name == "season" and not isinstance(value, str | int | float):
            yield f"{flag(name)} {','.join(map(str, value or ['none']))}"
        elif name in ("given", "kinds", "known"):
            yield Option(name, tuple(value)).command
        elif name == "min_step":
            yield f"{flag(name)} {100 * value:.6g}%"
        elif value is True:
            yield flag(name)
        elif value is not False:
            yield f"{flag(name)} {value:{'.6g' if isinstance(value, float) else ''}}"
    if penalty is not None:
        yield f"(a penalty of {penalty:.6g})"


def _renamed(page: Page) -> Page:
    method, _, rest = page.title.partition(":")
    return page._replace(title=f"{method.removesuffix('_groups').replace('_', '-')}:{rest}")


def _page(result: Segmentation | Comparison, events: bool) -> Page:
    """With `events`, it lists them all and leaves out the grids."""
    footer = [*remarks(result), f"Settings: {' '.join(_flags(dict(result.settings)))}"]
    if isinstance(result, Comparison):
        return _renamed(result._page())._replace(footer=[*result._omissions(), *footer])
    page = _renamed(result._page("--events"))
    if events and isinstance(result, Detection):
        return Page(page.title, [], footer, listing(result.events, len(result.columns)))
    return page._replace(footer=footer)


def _batch_pages(batch: KeyedBatch, events: bool, only_changed: bool) -> Iterator[Page]:
    """What leads, a line for each series, the changes of each, and what holds for them all."""
    results = {key: own for key, own in batch._items() if isinstance(own, Segmentation)}
    overview = _renamed(batch._page())
    if only_changed:
        overview = overview._replace(grids=overview.grids[:1])
    if only_changed and not batch._changed:
        overview = overview._replace(lead=[*overview.lead, "No series has a main event to report."])
    if only_changed and not events:
        results = {own.key: results[own.key] for own in batch._changed.values()}
    yield overview
    pages = {key: _page(result, events) for key, result in results.items()}
    footers = [page.footer for page in pages.values()]
    shared = [line for first in footers[:1] for line in first if all(line in f for f in footers)]
    for key, page in pages.items():
        own = [line for line in page.footer if line not in shared]
        changes = [grid for grid in page.grids if grid.header[0] == "row"]
        yield Page(f"{key}:{page.title.partition(':')[2]}", changes, own, page.lead)
    if shared:
        yield Page(f"For every series{' above' * only_changed}:", [], shared)


def as_table(result: Reported, events: bool, *, only_changed: bool) -> str:
    if not isinstance(result, KeyedBatch):
        return as_text(_page(result, events), None) + "\n"
    pages = _batch_pages(result, events, only_changed)
    return "\n\n".join(as_text(page, None) for page in pages) + "\n"
