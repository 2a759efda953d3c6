"""The tables of each segment's levels, scales and correlations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from depthcp._contents.series import Series, covariance
from depthcp._core import scale as robust_scale
from depthcp._report.lanes import Floats
from depthcp._report.markup import aside, left_out, number, row, table, tag
from depthcp._report.pictures import column_name, row_name
from depthcp._results import Segmentation

_MOST_SEGMENTS = 100
_MOST_PAIRS = 6


def _table(
    title: str, header: Sequence[str], names: Sequence[str], cells: Iterable[Iterable[str]]
) -> str:
    rows = (row([name, *own]) for name, own in zip(names, cells, strict=True))
    return tag("h3", title) + tag("div", table(["from", *header], rows), kind="wide")


def _numbers(values: Iterable[Iterable[float]]) -> Iterator[Iterable[str]]:
    return (map(number, own) for own in values)


def _median(values: Floats) -> float:
    known = np.sort(values[np.isfinite(values)])
    return (
        float(known[(len(known) - 1) // 2] / 2 + known[len(known) // 2] / 2)
        if len(known)
        else np.nan
    )


def _scores(values: Floats) -> Floats:
    """Standard scores, capped at three so that no outlier makes a correlation."""
    with np.errstate(all="ignore"):
        scores = ((values - _median(values)) / robust_scale(values)).clip(-3, 3)
    return np.where(np.isfinite(values), scores, np.nan)


def _correlation_matrix(rows: Floats) -> Floats:
    matrix = covariance(np.column_stack([_scores(column) for column in rows.T]))
    with np.errstate(all="ignore"):
        scales = np.sqrt(matrix.diagonal())
        return np.asarray((matrix / np.outer(scales, scales)).clip(-1, 1))


def _correlations(
    series: Series, columns: Sequence[int], bounds: Sequence[tuple[int, int]], names: Sequence[str]
) -> str:
    """Of the pairs whose correlation differs most between segments."""
    pairs = list(combinations(columns, 2))
    parts = (series.ranked_rows(*rows)[:, columns] for rows in bounds)
    values = np.array([_correlation_matrix(own)[np.triu_indices(len(columns), 1)] for own in parts])
    spread = np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values))
    chosen = np.sort(np.argsort(-spread, kind="stable")[:_MOST_PAIRS])
    header = [" with ".join(column_name(series, own) for own in pairs[k]) for k in chosen]
    cells = (
        [f"{x:.2f}" if np.isfinite(x) else number(x) for x in own] for own in values[:, chosen]
    )
    remark = left_out(len(chosen), len(pairs), "pairs: those that differ most")
    return _table("Correlations", header, names, cells) + remark


def tables(result: Segmentation, columns: Sequence[int]) -> Iterator[str]:
    series = result._series
    header = [column_name(series, column) for column in columns]
    segments = result.segments[:_MOST_SEGMENTS]
    names = [row_name(series, own.start) for own in segments]
    bounds = [(own.start, own.stop) for own in segments]
    if series.data is not None:
        levels = ([_median(series.data[slice(*rows), k]) for k in columns] for rows in bounds)
        yield _table("Levels", header, names, _numbers(levels))
    yield _table("Scales", header, names, _numbers(own.scale[list(columns)] for own in segments))
    if series.data is not None and len(columns) > 1:
        yield _correlations(series, columns, bounds, names)
    yield left_out(len(segments), len(result.segments), "segments")
    yield aside(
        "A level is a median. Scales and correlations are robust estimates from the residuals, "
        "after levels and seasons were removed. For a random walk the residuals are its "
        "increments."
    )
