"""Depths and their ranks, on their own."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from depthcp import _checks, _depths, _refusals
from depthcp._core import NotFinite, depths
from depthcp._depths import DepthLike
from depthcp._input import Table, as_table
from depthcp._progress import share_bar


def depth_values(
    data: Any,
    depth: DepthLike = "spatial",
    *,
    reference: Any = None,
    threads: int | None = None,
    progress: bool = False,
) -> NDArray[np.float64]:
    """Compute each row's depth: high in the middle of the sample, and low far from it.

    Parameters
    ----------
    data : array-like or frame, shape (N,) or (N, d)
    depth : str, depth object or callable
        See `detect`.
    reference : array-like or frame, optional
        The sample that defines the depth, with the same columns. By default `data` itself.
    threads, progress
        See `detect`.

    Returns
    -------
    ndarray of float64, shape (N,)

    Examples
    --------
    >>> import depthcp
    >>> depthcp.depth_values([0, 2.5, 9], "halfspace", reference=[1, 2, 3, 4])
    array([0. , 0.5, 0. ])
    """
    return _compute(data, depth, reference, False, threads, progress)


def depth_ranks(
    data: Any, depth: DepthLike = "spatial", *, threads: int | None = None, progress: bool = False
) -> NDArray[np.float64]:
    """Rank the rows by depth, from 1 for the most outlying to N for the deepest.

    Tied rows share the mean of their ranks. The parameters are those of `depth_values`.

    Examples
    --------
    >>> import depthcp
    >>> depthcp.depth_ranks([1, 2, 3, 4, 100])
    array([1.5, 3.5, 5. , 3.5, 1.5])
    """
    return _compute(data, depth, None, True, threads, progress)


def _aligned(table: Table, sample: Table) -> Table:
    """The reference with its columns in the order of the data's."""
    width = table.values.shape[1]
    other = sample.values.shape[1]
    if width != other:
        raise ValueError(
            f"data has {width} columns and reference has {other}. Give both the same columns; "
            "a single row has shape (1, d)."
        )
    names = table.columns
    others = sample.columns
    if names is None or others is None or names == others or width == 1:
        return sample
    if set(names) != set(others) or len(set(names)) < width:
        raise ValueError(
            f"data has columns {list(names)} and reference has {list(others)}. "
            "Give both the same names, or pass arrays."
        )
    return Table(sample.values[:, [others.index(name) for name in names]], names, sample.index)


def _compute(
    data: Any, depth: Any, reference: Any, ranked: bool, threads: Any, progress: Any
) -> NDArray[np.float64]:
    depth = _depths.resolve(depth)
    threads = _checks.threads(threads)
    table = as_table(data)
    sample = None if reference is None else _aligned(table, as_table(reference, "reference"))
    if sample is not None and isinstance(depth, _depths.Custom):
        raise TypeError(
            "a depth function sees one sample only. Use a built-in depth with reference."
        )
    values = None if sample is None else sample.values
    try:
        with share_bar("depths", _checks.flag("progress", progress)) as report:
            arguments = (table.values, _depths.for_core(depth), values, ranked, threads, report)
            return _refusals.call(depths, *arguments)
    except NotFinite:
        if sample is not None and np.isfinite(table.values).all():
            error = sample.not_finite("Drop such rows first.")
            raise ValueError(f"in reference, {error}") from None
        raise table.not_finite("Drop such rows first.") from None
