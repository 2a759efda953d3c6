"""The tables of each segment's levels, scales and correlations."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from depthcp._contents.covariance import covariance
from depthcp._contents.series import Segment, Series, medians
from depthcp._core import scale as robust_scale
from depthcp._report.pictures import column_name
from depthcp._results.segmentation import Segmentation
from depthcp._types import Floats

_MOST_SEGMENTS = 100
_MOST_PAIRS = 6


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Floats
    style: str = ""
    """The format of its numbers, if it is not the usual one."""
    n_pairs: int = 0
    """The pairs of columns among which those of the header were chosen."""


def _correlation_matrix(rows: Floats) -> Floats:
    """The correlations of the standard scores, capped at three so that no outlier makes one."""
    with np.errstate(all="ignore"):
        scores = ((rows - medians(rows)) / list(map(robust_scale, rows.T))).clip(-3, 3)
        matrix = covariance(np.where(np.isfinite(rows), scores, np.nan))
        scales = np.sqrt(matrix.diagonal())
        return np.asarray((matrix / np.outer(scales, scales)).clip(-1, 1))


def _correlations(series: Series, columns: Sequence[int], segments: Sequence[Segment]) -> Table:
    """Of the pairs whose correlation differs most between segments."""
    pairs = list(combinations(columns, 2))
    parts = (series.ranked_rows(own.start, own.stop)[:, columns] for own in segments)
    values = np.array([_correlation_matrix(own)[np.triu_indices(len(columns), 1)] for own in parts])
    spread = np.nan_to_num(np.fmax.reduce(values) - np.fmin.reduce(values))
    chosen = np.sort(np.argsort(-spread, kind="stable")[:_MOST_PAIRS])
    header = [" with ".join(column_name(series, own) for own in pairs[k]) for k in chosen]
    return Table("Correlations", header, values[:, chosen], ".2f", len(pairs))


def tables(result: Segmentation, columns: Sequence[int]) -> Iterator[Table]:
    series = result._series
    header = [column_name(series, column) for column in columns]
    segments = result.segments[:_MOST_SEGMENTS]
    if (data := series.data) is not None:
        levels = [medians(data[own.start : own.stop, columns]) for own in segments]
        yield Table("Levels", header, np.array(levels))
    yield Table("Scales", header, np.array([own.scale[list(columns)] for own in segments]))
    if data is not None and len(columns) > 1:
        yield _correlations(series, columns, segments)
