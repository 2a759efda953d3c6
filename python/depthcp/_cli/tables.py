"""Results as tables for a person to read."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from depthcp._depths import Spatial
from depthcp._messages import flag
from depthcp._results import Segmentation
from depthcp._results.batch import Batch, KeyedBatch
from depthcp._results.display import Page, as_text
from depthcp._results.wording import in_effect


def remarks(result: Segmentation) -> list[str]:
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
        elif value is True:
            yield flag(name)
        elif value is not False:
            yield f"{flag(name)} {value:{'.6g' if isinstance(value, float) else ''}}"
    if penalty is not None:
        yield f"(a penalty of {penalty:.6g})"


def _renamed(page: Page) -> Page:
    method, _, rest = page.title.partition(":")
    return page._replace(title=f"{method.replace('_', '-')}:{rest}")


def _page(result: Segmentation) -> Page:
    settings = f"Settings: {' '.join(_flags(dict(result.settings)))}"
    footer = [*result._omissions(), *remarks(result), settings]
    return _renamed(result._page())._replace(footer=footer)


def _batch_pages(batch: Batch | KeyedBatch) -> Iterator[Page]:
    """A line for each series, then the changes of each, then what holds for them all."""
    yield _renamed(batch._page())
    pages = {key: _page(item) for key, item in batch._items() if isinstance(item, Segmentation)}
    footers = [page.footer for page in pages.values()]
    shared = [line for first in footers[:1] for line in first if all(line in f for f in footers)]
    for key, page in pages.items():
        own = [line for line in page.footer if line not in shared]
        changes = [grid for grid in page.grids if grid.header[0] == "row"]
        yield Page(f"{key}:{page.title.partition(':')[2]}", changes, own)
    if shared:
        yield Page("For every series:", [], shared)


def as_table(result: Segmentation | Batch | KeyedBatch) -> str:
    pages = [_page(result)] if isinstance(result, Segmentation) else _batch_pages(result)
    return "\n\n".join(as_text(page, None) for page in pages) + "\n"
