"""The depth functions, as objects that hold their options."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from functools import partial
from importlib import import_module
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from depthcp import _checks

Standardize: TypeAlias = Literal["robust", "moment", "none"]

_CORE = import_module("depthcp._core")
_CHECKS: dict[str, Callable[[Any], Any]] = {
    "directions": partial(_checks.integer, "directions", low=1, high=10**8),
    "reference_size": lambda x: None if x is None else _checks.integer("reference_size", x, 2),
    "seed": _checks.seed,
    "smoothing": partial(_checks.number, "smoothing", high=0.5),
    "standardize": partial(_checks.choice, "standardize", allowed=get_args(Standardize)),
    "support": partial(_checks.number, "support", low=0.5, high=1.0),
}


class _Checked:
    def __post_init__(self) -> None:
        vars(self).update({name: _CHECKS[name](value) for name, value in vars(self).items()})

    @property
    def _name(self) -> str:
        return type(self).__name__.lower()


@dataclass(frozen=True)
class Spatial(_Checked):
    """Spatial depth: one minus the length of the mean unit vector from the sample to a row.

    Parameters
    ----------
    standardize : {"robust", "moment", "none"}
        ``"robust"`` centres at the median, scales each column and whitens by Tyler's shape
        estimate, so that units and outliers do not matter. ``"moment"`` whitens by the sample
        covariance, as the authors' R scripts do. ``"none"`` is the paper's definition.
    reference_size : int, optional
        Rank against this many random rows in place of all, in time linear in the rows.
    seed : int
        Picks those rows.

    Examples
    --------
    >>> import depthcp
    >>> depthcp.depth_values([1, 2, 3, 4, 100], depthcp.Spatial("none")).round(1)
    array([0.2, 0.6, 1. , 0.6, 0.2])
    """

    standardize: Standardize = "robust"
    _: KW_ONLY
    reference_size: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Halfspace(_Checked):
    """Halfspace depth: the smallest share of the sample in a closed halfspace that holds a row.

    Parameters
    ----------
    directions : int
        The number of random directions for more than two columns. One or two are exact.
    seed : int
        Picks the directions.
    """

    directions: int = 1000
    _: KW_ONLY
    seed: int = 0


@dataclass(frozen=True)
class Mahalanobis(_Checked):
    """Mahalanobis depth: 1 / (1 + squared Mahalanobis distance from the mean).

    Directions in which the data has no variance are ignored.
    """


@dataclass(frozen=True)
class MCD(_Checked):
    """Mahalanobis depth from the reweighted minimum covariance determinant estimates.

    Parameters
    ----------
    support : float
        The share of rows in the subset, from 0.5 (most robust) to 1.
    seed : int
        Picks the starts of the search.
    """

    support: float = 0.75
    _: KW_ONLY
    seed: int = 0


@dataclass(frozen=True)
class Functional(_Checked):
    """For rows that are curves on one grid: the spatial depth of their values and slopes together.

    The columns must be in the grid's order, about evenly spaced, and in one unit.

    Parameters
    ----------
    smoothing : float
        The share of the grid that is averaged into one value before slopes are taken, up to 0.5.
        Raise it for curves with much noise from point to point.
    reference_size, seed
        See `Spatial`.
    """

    smoothing: float = 0.02
    _: KW_ONLY
    reference_size: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Custom:
    """A user's depth function, whose values are checked."""

    function: Callable[[NDArray[np.float64]], ArrayLike]

    @property
    def title(self) -> str:
        return str(getattr(self.function, "__name__", type(self.function).__name__))

    def __call__(self, sample: NDArray[np.float64]) -> NDArray[np.float64]:
        values: Any = np.ma.asarray(self.function(np.ascontiguousarray(sample)))
        who = f"the depth function {self.title}"
        if values.dtype.kind not in "biuf":
            raise TypeError(f"{who} must return real numbers, not values of type {values.dtype}.")
        if values.shape != (len(sample),):
            raise ValueError(
                f"{who} must return one value for each of the {len(sample)} rows it was given, "
                f"not an array of shape {values.shape}."
            )
        depths: NDArray[np.float64] = values.astype(np.float64).filled(np.nan)
        if not np.isfinite(depths).all():
            row = int(np.argmin(np.isfinite(depths)))
            raise ValueError(
                f"{who} returned {depths[row]} for row {row} of the {len(sample)} it was given. "
                "Depths must be finite."
            )
        return depths


BuiltIn: TypeAlias = Spatial | Halfspace | Mahalanobis | MCD | Functional
DepthLike: TypeAlias = str | BuiltIn | Callable[[NDArray[np.float64]], ArrayLike]

BY_NAME: dict[str, BuiltIn] = {
    depth._name: depth for depth in (Spatial(), Halfspace(), Mahalanobis(), MCD(), Functional())
}


def resolve(depth: Any) -> BuiltIn | Custom:
    if isinstance(depth, str):
        return BY_NAME[_checks.choice("depth", depth, tuple(BY_NAME))]
    if isinstance(depth, BuiltIn):
        return depth
    if isinstance(depth, type) and issubclass(depth, BuiltIn):
        raise TypeError(f"depth is the class {depth.__name__}. Pass {depth.__name__}().")
    if callable(depth):
        return Custom(depth)
    raise TypeError(
        'depth must be a name such as "spatial", an object such as depthcp.Spatial(), or a '
        f"function of an (n, d) array, not {type(depth).__name__}. Pass other options by name."
    )


def for_core(depth: BuiltIn | Custom) -> Any:
    """The core has a class of the same name for each depth, with the same options."""
    if isinstance(depth, Custom):
        return _CORE.Function(depth)
    return getattr(_CORE, depth._name.title())(**vars(depth))
