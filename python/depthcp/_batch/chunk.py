"""One chunk of series through the core, here or on a worker."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from depthcp import _refusals
from depthcp._batch.sources import Chunk
from depthcp._core import Conditions, NotFinite, Times, analyse
from depthcp._depths import Custom
from depthcp._input import Table
from depthcp._input.table import Stack
from depthcp._results import build
from depthcp._results.batch import Part
from depthcp._run import Job


def _without_values(table: Table, job: Job) -> Table:
    """The core has its own copy of them."""
    given = table.given if job.keep_rows else table.given and replace(table.given, values=None)
    return Table(np.empty((0, 0)), table.columns, table.index, given)


class Analysed(Part):
    """A chunk's results. They stay in the core until one is asked for."""

    def __init__(self, job: Job, chunk: Chunk, progress: Callable[[float], None] | None) -> None:
        self.size = len(chunk)
        self.errors = {}
        self._job = job
        self._places: Sequence[int] = range(len(chunk))
        self._labelled: Stack | list[Table] | None = None
        arrays: Any = chunk
        times: list[Times | None] = []
        conditions: list[Conditions | None] = []
        known: list[list[int]] = []
        if isinstance(chunk, Stack):
            arrays = chunk.arrays()
            times = job.times(chunk.table, chunk.bounds)
            self._labelled = Stack(_without_values(chunk.table, job), chunk.bounds)
        elif isinstance(chunk, list):
            tables: list[Table] = []
            for place, item in enumerate(chunk):
                if isinstance(item, Exception):
                    self.errors[place] = item
                    continue
                try:
                    table, own_times = job.ready(item)
                    known.append(job.known(table))
                except (MemoryError, TypeError, ValueError) as error:
                    self.errors[place] = error.with_traceback(None)
                else:
                    tables.append(table)
                    times.append(own_times)
            self._places = [k for k in self._places if k not in self.errors]
            self._labelled = [_without_values(table, job) for table in tables]
            conditions = [table.conditions() for table in tables]
            arrays = [table.values for table in tables]
        self._reports = job.call(analyse, arrays, times, conditions, known, progress=progress)
        for index, failure in self._reports.errors().items():
            if isinstance(failure, NotFinite):
                table = Table(arrays[index], *self._labels(index))
                failure = table.not_finite(can_mask=job.is_detect)
            self.errors[self._places[index]] = _refusals.worded(failure)
        self.dependent = [self._places[index] for index in self._reports.dependent()]
        self.pvalues = np.ones(self.size)
        self.pvalues[self._places if self.errors else slice(None)] = self._reports.pvalues()

    def _labels(self, index: int) -> tuple[Any, Any, Any]:
        """The names of a series' columns, the labels of its rows, and its conditions."""
        if self._labelled is None:
            return None, None, None
        table = self._labelled[index]
        return table.columns, table.index, table.given

    def get(self, place: int) -> Any:
        if place in self.errors:
            return self.errors[place]
        index = self._places.index(place) if self.errors else place
        job = self._job
        return build.result(
            job.method, job.settings, self._reports.get(index), *self._labels(index)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker sends a plain `Part`, since results can be pickled and reports cannot."""
        return Part, (list(map(self.get, range(self.size))), self.dependent)


def analysed(job: Job, chunk: Chunk, progress: Callable[[float], None] | None = None) -> list[Part]:
    if not isinstance(job.settings["depth"], Custom):
        return [Analysed(job, chunk, progress)]
    # The core is called once a series, since an error in a user's depth function ends a whole call.
    parts: list[Part] = []
    for item in chunk:
        try:
            parts.append(
                Analysed(job, item[None] if isinstance(item, np.ndarray) else [item], None)
            )
        except Exception as error:
            parts.append(Part([error]))
    return parts
