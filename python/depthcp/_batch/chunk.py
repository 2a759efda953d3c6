"""One chunk of series through the core, here or on a worker."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from depthcp import _refusals
from depthcp._batch.sources import Chunk
from depthcp._core import NotFinite, analyse
from depthcp._depths import Custom
from depthcp._input import Table
from depthcp._results import build
from depthcp._settings import Settings


class Job(NamedTuple):
    method: str
    settings: Settings
    keep_rows: bool
    threads: int | None


class _OneByOne:
    """Calls the core once a series, since an error in a user's depth function ends a whole call."""

    def __init__(self, job: Job, arrays: Iterable[Any]) -> None:
        self._fields: dict[int, dict[str, Any]] = {}
        self._errors: list[tuple[int, Exception]] = []
        for index, array in enumerate(arrays):
            try:
                self._fields[index] = _refusals.call(analyse, [array], *job, None).get(0)
            except Exception as error:
                self._errors.append((index, error))

    def errors(self) -> list[tuple[int, Exception]]:
        return self._errors

    def dependent(self) -> list[int]:
        return [index for index, fields in self._fields.items() if fields["dependent"]]

    def get(self, index: int) -> dict[str, Any]:
        return self._fields[index]


class Part:
    """A chunk's results. They stay in the core until one is asked for."""

    def __init__(
        self, job: Job, chunk: Chunk, report: Callable[[float], None] | None = None
    ) -> None:
        self.size = len(chunk)
        self.errors: dict[int, Exception] = {}
        self._job = job
        self._places: Sequence[int] = range(len(chunk))
        self._names: list[tuple[Any, Any]] | None = None
        tables: list[Table] = []
        if isinstance(chunk, list):
            self.errors = {k: item for k, item in enumerate(chunk) if isinstance(item, Exception)}
            self._places = [k for k in self._places if k not in self.errors]
            tables = [item for item in chunk if isinstance(item, Table)]
            self._names = [(table.columns, table.index) for table in tables]
        arrays = chunk if isinstance(chunk, np.ndarray) else [table.values for table in tables]
        is_custom = isinstance(job.settings["depth"], Custom)
        outcomes = (
            _OneByOne(job, arrays) if is_custom else _refusals.call(analyse, arrays, *job, report)
        )
        for index, error in outcomes.errors():
            if isinstance(error, NotFinite):
                error = (tables[index] if tables else Table(arrays[index])).not_finite()
            self.errors[self._places[index]] = _refusals.worded(error)
        self.dependent = [self._places[index] for index in outcomes.dependent()]
        self._fields: Callable[[int], dict[str, Any]] = outcomes.get

    def get(self, place: int) -> Any:
        if place in self.errors:
            return self.errors[place]
        index = self._places.index(place) if self.errors else place
        columns, labels = self._names[index] if self._names else (None, None)
        job = self._job
        return build.result(job.method, job.settings, self._fields(index), columns, labels)

    def __getstate__(self) -> dict[str, Any]:
        fields = {
            index: self._fields(index)
            for index, place in enumerate(self._places)
            if place not in self.errors
        }
        return vars(self) | {"_fields": fields.__getitem__}
