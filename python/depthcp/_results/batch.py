"""The results of many series."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import accumulate
from typing import Any, Literal, overload

import numpy as np

from depthcp import _checks
from depthcp._contents.shared import Changed, Ranked, Shared, SharedEvent, by_importance, shown
from depthcp._lazy import pd
from depthcp._results import fleet, selection, wording
from depthcp._results.base import Stored
from depthcp._results.detection import Detection
from depthcp._results.display import Displayed, Grid, Page
from depthcp._results.segmentation import Segmentation
from depthcp._text import counted, listed
from depthcp._types import Floats, Index

# A Segmentation or, with errors="collect", an exception. It is typed as Any because a union would
# make callers cast every result.
Outcome = Any


class Part:
    """The results of consecutive series, with the places of those that are autocorrelated."""

    def __init__(self, outcomes: Iterable[Outcome], dependent: Sequence[int] = ()) -> None:
        self._outcomes = outcomes = list(outcomes)
        self.size = len(outcomes)
        self.dependent = dependent
        self.errors = {k: error for k, error in enumerate(outcomes) if isinstance(error, Exception)}
        pvalues = (result.pvalue if isinstance(result, Detection) else None for result in outcomes)
        self.pvalues = np.array([1.0 if pvalue is None else pvalue for pvalue in pvalues])

    def get(self, place: int) -> Outcome:
        return self._outcomes[place]


class Fleet(Displayed, Stored):
    """What a `Batch` and a `KeyedBatch` have in common."""

    def __init__(
        self,
        method: str,
        keys: Sequence[Hashable] | None,
        *,
        parts: Sequence[Part] = (),
        outcomes: Iterable[Outcome] = (),
        false_discovery: float | None = None,
        shared: Sequence[SharedEvent] | None = None,
    ) -> None:
        self._method = method
        self._parts = parts or [Part(outcomes)]
        self._built: dict[int, Outcome] = {}
        self._starts = [0, *accumulate(part.size for part in self._parts)]
        self._keys = range(self._starts[-1]) if keys is None else keys
        self._false_discovery = false_discovery
        self._known_shared = shared

    def __len__(self) -> int:
        return len(self._keys)

    def _at(self, place: int) -> Outcome:
        if place not in self._built:
            part = bisect_right(self._starts, place) - 1
            outcome = self._parts[part].get(place - self._starts[part])
            rate = self._false_discovery
            if rate and self._pvalues[place] < 1 and self._qvalues[place] > rate:
                outcome = selection.undiscovered(outcome, rate)
            self._built[place] = outcome
        return self._built[place]

    @cached_property
    def _pvalues(self) -> Floats:
        return np.concatenate([part.pvalues for part in self._parts])

    @cached_property
    def _qvalues(self) -> Floats:
        return fleet.qvalues(self._pvalues, len(self) - len(self.errors))

    @cached_property
    def _changed(self) -> dict[int, Changed]:
        """The series that have main events, under their places. No other result is built."""
        changed = {}
        is_kept = (self._pvalues < 1) & (self._qvalues <= (self._false_discovery or 1))
        for place in np.flatnonzero(is_kept).tolist():
            result = self._at(place)
            if main := [event for event in result.events if event.main]:
                qvalue = float(self._qvalues[place])
                changed[place] = Changed(self._keys[place], result._series, main, qvalue)
        return changed

    def _ranked(self) -> list[Ranked]:
        changed = self._changed.values()
        return by_importance([Ranked(own, event) for own in changed for event in own.events])

    def _find_shared(self) -> Sequence[SharedEvent]:
        if self._known_shared is None:
            from depthcp._fleet.coincidence import shared_events

            self._known_shared = shared_events(self._changed)
        return self._known_shared

    def _shared_if_any(self) -> Sequence[SharedEvent] | None:
        """None if the series' times cannot be compared."""
        try:
            return self._find_shared()
        except ValueError:
            return None

    def _shared(self) -> list[Shared]:
        return shown(self._find_shared(), self._changed)

    def _index(self) -> Index | None:
        """Some series' labels, to give a frame its columns of times even if it has no rows."""
        if self._method != "detect":
            raise ValueError(wording.no_events(self._method))
        if self._changed:
            return fleet.any_index(own.series for own in self._changed.values())
        results = (own for _, own in self._items() if isinstance(own, Segmentation))
        return next((result._series.index for result in results), None)

    def _items(self) -> Iterator[tuple[Hashable, Outcome]]:
        return ((key, self._at(place)) for place, key in enumerate(self._keys))

    @property
    def errors(self) -> dict[Hashable, Exception]:
        """The error of each series that failed, by its position or key."""
        return {
            self._keys[start + place]: part.errors[place]
            for start, part in zip(self._starts, self._parts, strict=False)
            for place in sorted(part.errors)
        }

    def to_frame(self, of: Literal["changes", "events"] = "changes") -> pd.DataFrame:
        """Tabulate all changes or events as a pandas frame, with each one's series first.

        Parameters
        ----------
        of : {"changes", "events"}
            What each row is: a change point, or an event, main or lesser. Only `detect` finds
            events, and its change points are the main ones.
        """
        results = [item for item in self._items() if isinstance(item[1], Segmentation)]
        if _checks.choice("of", of, ("changes", "events")) == "events":
            index = self._index()
            rows = [(key, own._series, event) for key, own in results for event in own._timeline]
            index = fleet.any_index(row[1] for row in rows) if rows else index
            return pd.DataFrame(fleet.events_table(rows, index))
        results = [item for item in results if len(item[1].change_points)] or results[:1]
        found = [(key, result._change_table()) for key, result in results]
        keys = [key for key, table in found for _ in table["change_point"]]
        frame: dict[str, Any] = {"series": fleet.keys_column(keys)}
        for name in max((table for _, table in found), key=len, default=["change_point"]):
            parts = [table.get(name, [None] * len(table["change_point"])) for _, table in found]
            if name == "label":
                frame[name] = pd.Series([label for part in parts for label in part])
            else:
                frame[name] = np.concatenate(parts) if parts else np.empty(0, np.int64)
        return pd.DataFrame(frame)

    def events(self) -> pd.DataFrame:
        """Tabulate the main events of all series as a pandas frame, the most important first.

        It has the columns of ``to_frame("events")``, and ``qvalue``: the smallest `false_discovery`
        at which the event's series keeps its main events.
        """
        return pd.DataFrame(fleet.ranked_table(self._ranked(), self._index()))

    def shared_events(self) -> pd.DataFrame:
        """Tabulate the times at which more series had a main event than chance allows.

        The most important come first. Among independent series the probability of finding any is at
        most 5%.

        ==========================  ==============================================================
        column                      holds
        ==========================  ==============================================================
        ``time``                    the median of the events' labels, or else of their rows
        ``n_series``, ``series``    how many series share it, and their keys by importance
        ``description``             in how many of them each thing rose or fell
        ``importance``              the sum of the events' importances
        ``pvalue``                  the probability of such a coincidence at any time
        ``earliest``, ``latest``    the times of the first and the last of the events
        ==========================  ==============================================================
        """
        index = self._index()
        return pd.DataFrame(fleet.shared_table(self._shared(), index))

    def to_html(self) -> str:
        """Return a report as one self-contained HTML page, with its plots."""
        from depthcp._report.pages import of_fleet

        return of_fleet(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Fleet) or type(other) is not type(self):
            return NotImplemented

        def comparable(results: Fleet) -> list[tuple[Hashable, Any]]:
            return [(k, str(x) if isinstance(x, Exception) else x) for k, x in results._items()]

        return comparable(self) == comparable(other)

    def __reduce__(self) -> tuple[Any, ...]:
        outcomes = [outcome for _, outcome in self._items()]
        keys = self._keys if isinstance(self, Mapping) else None
        known: dict[str, Any] = {
            "false_discovery": self._false_discovery,
            "shared": self._known_shared,
        }
        return partial(type(self), outcomes=outcomes, **known), (self._method, keys)

    def _page(self) -> Page:
        def changes(outcome: Outcome) -> list[Any]:
            if isinstance(outcome, Exception):
                return ["failed", str(outcome)]
            if not outcome.conclusive and not len(outcome.change_points):
                return ["could not tell", ""]
            return [len(outcome.change_points), listed(outcome.change_points, 12)]

        found = "main events" if self._method == "detect" else "changes"
        rows = [[key, *changes(outcome)] for key, outcome in self._items()]
        grid = Grid(["series", found, "rows"], rows)
        try:
            shared = fleet.shared_lines(self._shared())
        except ValueError as error:
            shared = [wording.capitalised(str(error))]
        return Page(self._title(), [fleet.ranked_grid(self._ranked()), grid], [], shared)

    def _title(self) -> str:
        failed = f", of which {len(self.errors):,} failed" if self.errors else ""
        title = f"{self._method}: {counted(len(self), 'result')}{failed}"
        if rate := self._false_discovery:
            return f"{title}; {len(self._changed):,} changed, at a false discovery rate of {rate:g}"
        return title


class Batch(Fleet, Sequence[Outcome]):
    """The results of `detect_many` in the order of its input, as a read-only list."""

    @overload
    def __getitem__(self, index: int) -> Outcome: ...
    @overload
    def __getitem__(self, index: slice) -> list[Outcome]: ...
    def __getitem__(self, index: int | slice) -> Outcome:
        places = range(len(self))[index]
        return self._at(places) if isinstance(places, int) else list(map(self._at, places))


class KeyedBatch(Fleet, Mapping[Hashable, Outcome]):
    """The results of `detect_many` under the keys of its input, as a read-only dict."""

    @cached_property
    def _places(self) -> dict[Hashable, int]:
        return {key: place for place, key in enumerate(self._keys)}

    def __getitem__(self, key: Hashable) -> Outcome:
        return self._at(self._places[key])

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._keys)
