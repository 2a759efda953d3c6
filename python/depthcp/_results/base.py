"""What every result offers."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from depthcp import _checks
from depthcp._contents.frozen import Frozen
from depthcp._contents.series import Series
from depthcp._results.display import Displayed


class Stored:
    def to_json(self, *, rows: bool = True) -> str:
        """Write the result as JSON text, which `depthcp.from_json` reads in any later version.

        Parameters
        ----------
        rows : bool
            Whether to include each row's values, rank and label. Without them the text is
            short, and the result read from it has no ranks, covariances or plots.
        """
        from depthcp._storage.results import to_json

        return to_json(self, _checks.flag("rows", rows))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frozen, Displayed, Stored):
    method: str
    notes: tuple[str, ...]
    _settings: dict[str, Any]
    _series: Series
    _messages: tuple[str, ...] = field(default=(), compare=False)
    """The notes with their options and topics, for the command. They are not saved as JSON."""
    conclusive: bool = True

    @property
    def settings(self) -> Mapping[str, Any]:
        """Every option that affects the result, with each default resolved to its value."""
        return MappingProxyType(self._settings)

    @property
    def n_rows(self) -> int:
        """The number of rows in the input, dropped ones included."""
        return self._series.n_rows

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """The names of the columns that were analysed, or their numbers for an array."""
        return self._series.columns

    @cached_property
    def ranks(self) -> NDArray[np.float64]:
        """Each row's depth rank, highest for the deepest, or NaN if it was dropped."""
        return self._series.ranks()
