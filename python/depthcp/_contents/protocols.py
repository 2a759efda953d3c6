"""What the plots and the JSON writer read from a result, so that they need not import its class."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from depthcp._contents.adjustment import Adjustment, LevelChange
from depthcp._contents.change import Change
from depthcp._contents.event import Event
from depthcp._contents.series import Segment, Series

if TYPE_CHECKING:
    import pandas as pd


class ResultLike(Protocol):
    @property
    def method(self) -> str: ...
    @property
    def notes(self) -> tuple[str, ...]: ...
    @property
    def settings(self) -> Mapping[str, Any]: ...
    @property
    def n_rows(self) -> int: ...
    @property
    def columns(self) -> tuple[Hashable, ...]: ...
    @property
    def ranks(self) -> NDArray[np.float64]: ...
    @property
    def conclusive(self) -> bool: ...
    @property
    def _series(self) -> Series: ...


class SegmentationLike(ResultLike, Protocol):
    @property
    def change_points(self) -> NDArray[np.int64]: ...
    @property
    def labels(self) -> pd.Index[Any] | None: ...
    @property
    def segments(self) -> tuple[Segment, ...]: ...
    @property
    def statistic(self) -> float: ...
    @property
    def statistics(self) -> NDArray[np.float64]: ...
    @property
    def _candidates(self) -> tuple[tuple[int, float], ...]: ...
    @property
    def _criteria(self) -> tuple[float, ...]: ...
    def _title(self) -> str: ...


class PenaltyPathLike(ResultLike, Protocol):
    @property
    def solutions(self) -> Sequence[SegmentationLike]: ...
    @property
    def penalties(self) -> NDArray[np.float64]: ...


# The protocols below are for `isinstance`, which reads every member. They leave out `ranks` and
# the like, which fail on a result that was saved without its rows.


@runtime_checkable
class HasChanges(Protocol):
    @property
    def changes(self) -> tuple[Change, ...]: ...
    @property
    def seasons(self) -> tuple[int | float | str, ...]: ...
    @property
    def intervals(self) -> NDArray[np.int64]: ...
    @property
    def adjustments(self) -> tuple[Adjustment, ...]: ...
    @property
    def level_changes(self) -> tuple[LevelChange, ...]: ...
    @property
    def events(self) -> tuple[Event, ...]: ...


@runtime_checkable
class HasPvalue(Protocol):
    @property
    def pvalue(self) -> float: ...


@runtime_checkable
class BatchLike(Protocol):
    _method: str

    def _items(self) -> Iterator[tuple[Hashable, Any]]: ...
