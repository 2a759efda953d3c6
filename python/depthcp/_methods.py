"""The methods that find changes in one series."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from datetime import timedelta
from typing import Any, Literal, TypeAlias, cast

from numpy.typing import ArrayLike

from depthcp._contents.event_columns import Kind
from depthcp._depths import DepthLike
from depthcp._results.detection import Detection
from depthcp._results.path import PenaltyPath
from depthcp._results.segmentation import Segmentation, SingleChange
from depthcp._run import run
from depthcp._settings import Dependence

Period: TypeAlias = int | float | str | timedelta
Season: TypeAlias = Period | Sequence[Period] | None
Transform: TypeAlias = Literal["returns", "log-returns", "diff"]


def detect(
    data: Any,
    depth: DepthLike = "spatial",
    *,
    false_alarm: float = 0.05,
    dependence: Dependence = "auto",
    correlation: bool = False,
    min_size: int = 10,
    missing: Literal["raise", "drop", "mask"] = "raise",
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    season: Season = "auto",
    transform: Transform | None = None,
    min_factor: float | None = None,
    max_changes: int | None = None,
    given: Any = None,
    kinds: Kind | Sequence[Kind] | None = None,
    min_step: float | None = None,
    known: Hashable | Iterable[Hashable] | None = None,
) -> Detection:
    """Find when a series changed, with a known false-alarm probability.

    The result's `events` list everything that changed, in level, variability, correlation and
    dynamics (autocorrelation). Its *main events* are the answer: they are the change points, and
    they cut the segments. In a restless series, those that do not stand out are *lesser events*.

    Parameters
    ----------
    data : array-like or frame, shape (N,) or (N, d)
        Rows in order of time. The index or the one date column of a pandas, Polars or Arrow
        frame labels them, and says when each was taken.
    depth : str, depth object or callable
        ``"spatial"``, ``"halfspace"``, ``"mahalanobis"``, ``"mcd"`` or, for rows that are curves,
        ``"functional"``; a `Spatial`, `Halfspace`, `Mahalanobis`, `MCD` or `Functional` with
        options; or a function from an (n, d) array to n depths.
    false_alarm : float
        The probability of any main event when nothing changed, from 0.001 to 0.2.
    dependence : {"auto", "none", "clustered"}
        ``"auto"`` allows for the autocorrelation, drift and volatility clustering that the columns
        show, and also tests their fluctuations at longer time scales. ``"clustered"`` needs less
        evidence of clustering. ``"none"`` takes the rows as independent.
    correlation : bool
        Whether to test the correlation of each pair of columns, however many there are. Up to 8
        columns that is done anyway, and so is a test of how strongly all columns move together.
    min_size : int
        The minimum number of rows in a segment. In `detect` it bounds changes in variability, and
        a large step in level needs only 5 rows, and a very large one 2 or 3.
    missing : {"raise", "drop", "mask"}
        What to do about NaN, infinity or a masked value: fail, skip its row, or mask only that cell
        and use the rest of its row. Only `detect` can mask. Positions always count the rows of
        `data`.
    seed : int
        Picks the subsample for a long series, and how ties are broken in a quantised column.
    threads : int, optional
        By default ``RAYON_NUM_THREADS``, or else every processor. It never changes the result.
    progress : bool
        Whether to show a progress bar.
    season : "auto", None, number, duration or list
        Cycles in level or variability that are not changes. ``"auto"`` finds them, from the
        calendar and from the data. Or give a number of rows, a duration such as ``"1D"``,
        ``"1W"`` or ``"30min"`` if the rows have times, or a list of those.
    transform : {"returns", "log-returns", "diff"}, optional
        Analyse each row's change from the row before. Rows keep their numbers and labels.
    min_factor : float, optional
        An event is main only if it changes a scale by at least this factor, up or down, or a level
        by this many standard deviations: 2 keeps doublings and halvings.
    max_changes : int, optional
        At most this many events are main: the most important.
    given : column name, list of names or array, optional
        Conditions (covariates) such as a load, a product or a holiday: numbers or categories, one
        for each row. They are not tested for changes. Each row's level and scale are compared with
        those of rows in similar conditions.
    kinds : list of {"level", "variability", "correlation", "dynamics"}, optional
        Report only these kinds, which then get all of `false_alarm`. The others are allowed for.
    min_step : float, optional
        A change in level alone is main only if it is at least this share of the level before it:
        0.05 ignores steps of under 5%.
    known : row, time, label or a list of them, optional
        Where a change is known, such as a new machine or a slowdown that was accepted. Where the
        rows have labels, give labels. The series is cut there and no event is reported.

    Returns
    -------
    Detection

    Examples
    --------
    >>> import depthcp
    >>> data = depthcp.simulate.series(600, 3, variances=[1, 9], distribution="t").data
    >>> (change,) = depthcp.detect(data).changes
    >>> abs(change.position - 300) < 10, change.direction
    (True, 'rose')
    """
    return cast(Detection, run(detect, locals()))


def kw_pelt(
    data: Any,
    depth: DepthLike = "spatial",
    *,
    penalty: float | None = None,
    false_alarm: float | None = None,
    n_changes: int | None = None,
    min_size: int = 1,
    missing: Literal["raise", "drop"] = "raise",
    threads: int | None = None,
    progress: bool = False,
    transform: Transform | None = None,
    dependence: Dependence = "auto",
) -> Segmentation:
    """Segment the depth ranks exactly, by the Kruskal-Wallis statistic with a penalty per change.

    This is KW-PELT [1]_. Without `false_alarm` it assumes independent rows, and warns if a column
    is significantly autocorrelated.

    Parameters
    ----------
    data, depth, min_size, missing, threads, progress, transform
        See `detect`.
    penalty : float, optional
        By default the paper's, ``0.18 sqrt(N) + 3.74``.
    false_alarm : float, optional
        Use the penalty that has this probability, from 0.001 to 0.2, of finding a change when there
        is none.
    n_changes : int, optional
        Find the best segmentation with exactly this many changes. Pass at most one of `penalty`,
        `false_alarm` and `n_changes`.
    dependence : {"auto", "none", "clustered"}
        With `false_alarm`, how the penalty allows for dependence. See `single_change`.

    Returns
    -------
    Segmentation

    References
    ----------
    .. [1] K. Ramsay and S. Chenouri (2021). Robust multiple change-point detection for
       multivariate variability using data depth.

    Examples
    --------
    >>> import depthcp
    >>> data = depthcp.simulate.series(300, 8, variances=[1, 100, 1]).data
    >>> depthcp.kw_pelt(data, false_alarm=0.01).change_points
    array([100, 200])
    """
    return cast(Segmentation, run(kw_pelt, locals()))


def wbs(
    data: Any,
    depth: DepthLike = "spatial",
    *,
    intervals: int | ArrayLike | None = None,
    threshold: float = 1.0,
    select: Literal["sic", "threshold", "bonferroni", "bh"] = "sic",
    alpha: float = 0.9,
    level: float = 0.05,
    min_size: int = 1,
    missing: Literal["raise", "drop"] = "raise",
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    transform: Transform | None = None,
) -> Segmentation:
    """Find changes by rank wild binary segmentation, ranking afresh within each interval.

    Parameters
    ----------
    data, depth, min_size, missing, threads, progress, transform
        See `detect`.
    intervals : int or array-like of shape (J, 2), optional
        A number of random intervals, to which the whole series is added; by default
        ``100 floor(log N)``. Or half-open (start, stop) pairs, used as given.
    threshold : float
        The CUSUM statistic that a candidate must exceed.
    select : {"sic", "threshold", "bonferroni", "bh"}
        How many candidates to keep, strongest first: by the Schwarz criterion, all of them, or
        by their Brownian-bridge p-values under Bonferroni's or Benjamini and Hochberg's rule.
    alpha : float
        The Schwarz criterion charges ``log(N) ** alpha`` for each change.
    level : float
        The significance level of ``"bonferroni"`` and ``"bh"``.
    seed : int
        Picks the intervals.

    Returns
    -------
    Segmentation
        With each change's CUSUM in ``statistics``, and the nested ``models``.

    Examples
    --------
    >>> import depthcp
    >>> data = depthcp.simulate.series(300, 8, variances=[1, 100, 1]).data
    >>> result = depthcp.wbs(data, threshold=2.5)
    >>> result.change_points, len(result.models)
    (array([100, 200]), 3)
    """
    return cast(Segmentation, run(wbs, locals()))


def single_change(
    data: Any,
    depth: DepthLike = "spatial",
    *,
    test: Literal["asymptotic", "permutation"] = "asymptotic",
    permutations: int = 9999,
    min_size: int = 1,
    missing: Literal["raise", "drop"] = "raise",
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
    transform: Transform | None = None,
    alternative: Literal["step", "epidemic"] = "step",
    dependence: Dependence = "auto",
) -> SingleChange:
    """Test the depth ranks for one change, or for one spell (a temporary change).

    Parameters
    ----------
    data, depth, min_size, missing, threads, progress, transform
        See `detect`.
    test : {"asymptotic", "permutation"}
        The p-value of the Brownian bridge, which is too large on short series, or that of the
        permutation test. Up to 20 rows this enumerates every permutation.
    permutations : int
        The number of random permutations for more than 20 rows.
    seed : int
        Picks those permutations.
    alternative : {"step", "epidemic"}
        ``"step"`` tests for one change, by the largest standardised CUSUM. ``"epidemic"`` tests
        for one spell, by its Kruskal-Wallis statistic against the other rows, and gives both its
        ends. Its ``"asymptotic"`` p-value is from a simulated table, which suits any length, and
        its permutations are always random.
    dependence : {"auto", "none", "clustered"}
        ``"auto"`` lowers the statistic where the ranks show dependence, as they do under
        autocorrelation or volatility clustering. ``"clustered"`` takes that for granted.
        ``"none"`` is the paper's test, for independent rows.

    Returns
    -------
    SingleChange

    Examples
    --------
    >>> import depthcp
    >>> data = depthcp.simulate.series(100, 8, variances=[1, 100]).data
    >>> result = depthcp.single_change(data)
    >>> result.change_point, result.pvalue < 0.001
    (50, True)
    """
    return cast(SingleChange, run(single_change, locals()))


def penalty_path(
    data: Any,
    depth: DepthLike = "spatial",
    *,
    penalty_range: tuple[float, float] | None = None,
    min_size: int = 1,
    missing: Literal["raise", "drop"] = "raise",
    threads: int | None = None,
    progress: bool = False,
    transform: Transform | None = None,
) -> PenaltyPath:
    """Find every distinct KW-PELT solution over a range of penalties, ranking only once.

    Parameters
    ----------
    data, depth, min_size, missing, threads, progress, transform
        See `detect`.
    penalty_range : (float, float), optional
        By default the paper's: ``C1 sqrt(N) + 3.74`` for C1 from 0.15 to 0.25.

    Returns
    -------
    PenaltyPath

    Examples
    --------
    >>> import depthcp
    >>> data = depthcp.simulate.series(300, 8, variances=[1, 100, 1]).data
    >>> path = depthcp.penalty_path(data, penalty_range=(15, 200))
    >>> [solution.change_points.tolist() for solution in path]
    [[100, 200], []]
    """
    return cast(PenaltyPath, run(penalty_path, locals()))
