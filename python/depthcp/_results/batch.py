"""The results of many series."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import TYPE_CHECKING, Any, Literal, Protocol, overload

import numpy as np

from depthcp import _checks
from depthcp._results.base import Stored
from depthcp._results.display import Displayed, Grid, Page
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted, listed

if TYPE_CHECKING:
    import pandas as pd

# A Segmentation or, with errors="collect", an exception. It is typed as Any because a union would
# make callers cast every result.
Outcome = Any


class Part(Protocol):
    """The results of consecutive series, each built when it is asked for."""

    size: int
    errors: dict[int, Exception]

    def get(self, place: int) -> Outcome: ...


class _Results(Displayed, Stored):
    def __init__(
        self,
        method: str,
        keys: Sequence[Hashable] | None,
        *,
        parts: Sequence[Part] = (),
        outcomes: Iterable[Outcome] = (),
    ) -> None:
        self._method = method
        self._parts = parts
        self._built = dict(enumerate(outcomes))
        self._starts = [0, *accumulate(part.size for part in parts)]
        self._keys = range(self._starts[-1] + len(self._built)) if keys is None else keys

    def __len__(self) -> int:
        return len(self._keys)

    def _at(self, place: int) -> Outcome:
        if place not in self._built:
            part = bisect_right(self._starts, place) - 1
            self._built[place] = self._parts[part].get(place - self._starts[part])
        return self._built[place]

    def _items(self) -> Iterator[tuple[Hashable, Outcome]]:
        return ((key, self._at(place)) for place, key in enumerate(self._keys))

    @property
    def errors(self) -> dict[Hashable, Exception]:
        """The error of each series that failed, by its position or key."""
        if not self._parts:
            return {key: error for key, error in self._items() if isinstance(error, Exception)}
        return {
            self._keys[start + place]: part.errors[place]
            for start, part in zip(self._starts, self._parts, strict=False)
            for place in sorted(part.errors)
        }

    def to_frame(self, of: Literal["changes", "events"] = "changes") -> pd.DataFrame:
        """Tabulate all changes or events as a pandas frame, with each one's series first."""
        import pandas as pd

        are_events = _checks.choice("of", of, ("changes", "events")) == "events"
        first = "position" if are_events else "change_point"
        results = [item for item in self._items() if isinstance(item[1], Segmentation)]
        rows = "events" if are_events else "change_points"
        results = [item for item in results if len(getattr(item[1], rows, ()))] or results[:1]
        found = [(k, x._event_table() if are_events else x._change_table()) for k, x in results]
        keys = [key for key, table in found for _ in table[first]]
        frame: dict[str, Any] = {"series": pd.Series(keys, dtype=None if keys else object)}
        for name in max((table for _, table in found), key=len, default=[first]):
            parts = [table.get(name, [None] * len(table[first])) for _, table in found]
            if name == "label" or name.endswith("time"):
                frame[name] = pd.Series([label for part in parts for label in part])
            else:
                frame[name] = np.concatenate(parts) if parts else np.empty(0, np.int64)
        return pd.DataFrame(frame)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Results) or type(other) is not type(self):
            return NotImplemented

        def comparable(results: _Results) -> list[tuple[Hashable, Any]]:
            return [(k, str(x) if isinstance(x, Exception) else x) for k, x in results._items()]

        return comparable(self) == comparable(other)

    def __reduce__(self) -> tuple[Any, ...]:
        outcomes = [outcome for _, outcome in self._items()]
        return assemble, (self._method, self._keys if isinstance(self, Mapping) else None, outcomes)

    def _page(self) -> Page:
        def changes(outcome: Outcome) -> list[Any]:
            if isinstance(outcome, Exception):
                return ["failed", str(outcome)]
            if not outcome.conclusive and not len(outcome.change_points):
                return ["could not tell", ""]
            return [len(outcome.change_points), listed(outcome.change_points, 12)]

        def row(key: Hashable, outcome: Outcome) -> list[Any]:
            main = sum(event.main for event in getattr(outcome, "events", ()))
            count = "" if isinstance(outcome, Exception) else main
            return [key, *[count] * has_events, *changes(outcome)]

        has_events = any(getattr(outcome, "events", ()) for _, outcome in self._items())
        header = ["series", *["main events"] * has_events, "changes", "rows"]
        failed = f", of which {len(self.errors):,} failed" if self.errors else ""
        grid = Grid(header, [row(*item) for item in self._items()])
        return Page(f"{self._method}: {counted(len(self), 'result')}{failed}", [grid], [])


class Batch(_Results, Sequence[Outcome]):
    """The results of `detect_many` in the order of its input, as a read-only list."""

    @overload
    def __getitem__(self, index: int) -> Outcome: ...
    @overload
    def __getitem__(self, index: slice) -> list[Outcome]: ...
    def __getitem__(self, index: int | slice) -> Outcome:
        places = range(len(self))[index]
        return self._at(places) if isinstance(places, int) else list(map(self._at, places))


class KeyedBatch(_Results, Mapping[Hashable, Outcome]):
    """The results of `detect_many` under the keys of its input, as a read-only dict."""

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {key: place for place, key in enumerate(self._keys)}

    def __getitem__(self, key: Hashable) -> Outcome:
        return self._at(self._places[key])

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._keys)


def assemble(
    method: str, keys: Sequence[Hashable] | None, outcomes: Iterable[Outcome]
) -> Batch | KeyedBatch:
    """A batch of results that already exist."""
    return (Batch if keys is None else KeyedBatch)(method, keys, outcomes=outcomes)
