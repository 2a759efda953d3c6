"""`compare_groups`."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from depthcp import _checks, _depths
from depthcp._contents.sentences import chance
from depthcp._core import chi_squared_pvalue, rank_inflation, scale
from depthcp._depths import DepthLike
from depthcp._input import Table, beside
from depthcp._input.table import SKIP_ROWS
from depthcp._messages import Message
from depthcp._ranking import depth_ranks
from depthcp._results import wording
from depthcp._results.comparison import Comparison
from depthcp._settings import Dependence
from depthcp._text import counted
from depthcp._types import Floats, Integers

# The usual least size at which the statistic is about chi-squared (Kruskal and Wallis 1952).
_FEWEST_ROWS = 5
_MOST_GROUPS = 1000
# What centring adds is measured on at most so many rows and groups, with so many degrees of freedom
# in all. That fixes it to about a seventh.
_TRIAL_ROWS = 600
_TRIAL_GROUPS = 10
_TRIAL_FREEDOM = 100
# A trial's rows are blurred by their own centring, which hides part of what it adds. Without this
# factor, lognormal groups differ in 8% of tests at the level of 5%.
_BLURRED = 1.3
# The usual levels: for what depth is taken to show, and the stricter one for a note against it.
_SIGNIFICANT = 0.05
_CLEAR = 0.01


def _centred(parts: Iterable[Floats]) -> Floats:
    """In halves, which cannot overflow."""
    return np.concatenate([part / 2 - np.median(part / 2, axis=0) for part in parts])


def _dithered(parts: list[Floats], seed: int) -> list[Floats]:
    """The groups with uniform noise that spreads their ties, which centring would move as blocks.

    A column's noise is as wide as a normal law needs to hold its commonest value. For counts that
    is about one.
    """
    rows = _centred(parts)
    ties = [
        sum(np.unique(part[:, column], return_counts=True)[1].max() - 1 for part in parts)
        for column in range(rows.shape[1])
    ]
    widths = np.sqrt(2 * np.pi) * np.divide(ties, len(rows)) * [2 * scale(own) for own in rows.T]
    random = np.random.default_rng(seed)
    return [np.nan_to_num(part + widths * (random.random(part.shape) - 0.5)) for part in parts]


def _group_sums(values: Floats, sizes: Integers) -> Floats:
    return np.add.reduceat(values, np.cumsum(sizes) - sizes)


def _between(ranks: Floats, sizes: Integers) -> float:
    sums = _group_sums(ranks - ranks.mean(), sizes)
    return float((sums**2 / sizes).sum())


def _inflation(rows: Floats, groups: int, rank: Callable[[Floats], Floats], seed: int) -> float:
    """The factor by which centring raises the statistic of random groups.

    In symmetric data an error in a group's median hardly moves its mean rank. In skewed or tied
    data it does, and without this three exponential samples differ in a third of all tests.
    """
    random = np.random.default_rng(seed)
    rows = rows[random.permutation(len(rows))[:_TRIAL_ROWS]]
    groups = min(groups, _TRIAL_GROUPS)
    ranks = rank(rows)
    plain = centred = 0.0
    for _ in range(-(-_TRIAL_FREEDOM // (groups - 1))):
        order = random.permutation(len(rows))
        parts = np.array_split(rows[order], groups)
        sizes = np.array([len(part) for part in parts])
        plain += _between(ranks[order], sizes)
        centred += _between(rank(2 * _centred(parts)), sizes)
    return 1 + _BLURRED * max(0.0, centred / plain - 1) if plain else 1.0


def _size_ranks(rows: Floats) -> Floats:
    return np.asarray(pd.Series(-np.abs(rows[:, 0])).rank(), np.float64)


def _unseen_differences(result: Comparison, rows: Floats, seed: int) -> Iterator[str]:
    """A note on the clearest difference in one column's scale that depth does not show.

    Depth weighs the columns together, so a rise in correlation can cancel one in scale.
    """
    first, second = np.triu_indices(len(result.groups), 1)
    sizes = result.sizes
    is_shown = np.array([*result.pairwise_pvalues.values()]) < _SIGNIFICANT
    shown = is_shown * np.sign(result.mean_ranks[first] - result.mean_ranks[second])
    best = (0.0, 0, 0, 0)
    for column in range(rows.shape[1] if rows.shape[1] > 1 else 0):
        ranks = _size_ranks(rows[:, [column]])
        means = _group_sums(ranks, sizes) / sizes
        gaps = means[first] - means[second]
        variances = (ranks.var(ddof=1) or 1) * (1 / sizes[first] + 1 / sizes[second])
        squares = (np.sign(gaps) != shown) * gaps**2 / variances
        pair = int(squares.argmax())
        calm, noisy = sorted((first[pair], second[pair]), key=lambda group: -means[group])
        best = max(best, (float(squares[pair]), column, calm, noisy))
    square, column, calm, noisy = best
    if square:
        own, changes = rows[:, [column]], sizes.cumsum()[:-1].tolist()
        square /= _inflation(own, len(sizes), _size_ranks, seed)
        square /= rank_inflation(_size_ranks(own), changes, result.settings["dependence"])
    if (pvalue := chi_squared_pvalue(square, 1) * len(first) * rows.shape[1]) < _CLEAR:
        yield (
            f"Column {result.columns[column]!r} alone is more variable in group "
            f"{result.groups[noisy]!r} than in {result.groups[calm]!r} (corrected p-value "
            f"{chance(pvalue)}). Depth does not show it, since it weighs all columns and their "
            "correlations. Compare the columns one at a time too."
        )


def _grouped(table: Table, keys: pd.Series[Any], missing: str) -> dict[Hashable, Floats]:
    is_whole = np.isfinite(table.values).all(axis=1)
    if missing == "raise" and not is_whole.all():
        raise table.not_finite()
    codes, unique = pd.factorize(keys)
    if missing == "raise" and (codes < 0).any():
        raise ValueError(Message(f"row {codes.argmin()} has no group. ", SKIP_ROWS))
    names = unique.tolist()
    if not 2 <= len(names) <= _MOST_GROUPS:
        raise ValueError(f"there must be 2 to {_MOST_GROUPS:,} groups, not {len(names):,}.")
    order = list(range(len(names)))
    with suppress(TypeError):
        order = unique.argsort().tolist()
    parts = {names[code]: table.values[is_whole & (codes == code)] for code in order}
    for name, part in parts.items():
        if len(part) < _FEWEST_ROWS:
            raise ValueError(
                f"group {name!r} has {counted(len(part), 'usable row')}, and each needs "
                f"{_FEWEST_ROWS}. Leave it out, or join it to another."
            )
    return parts


def compare_groups(
    data: Any,
    groups: Any,
    depth: DepthLike = "spatial",
    *,
    missing: Literal["raise", "drop"] = "raise",
    seed: int = 0,
    threads: int | None = None,
    dependence: Dependence = "auto",
) -> Comparison:
    """Test whether some known groups of rows are equally variable.

    Each group is centred at its own median, so a difference in level does not count. The rows are
    pooled and ranked by depth, and Kruskal and Wallis's test compares the groups' ranks.

    Parameters
    ----------
    data : array-like or frame, shape (N,) or (N, d)
    groups : column name or array
        Each row's group. Each group needs at least five rows.
    depth, threads
        See `detect`.
    missing : {"raise", "drop"}
        Whether a row that lacks a value or a group is an error, or is skipped.
    seed : int
        Picks how ties are broken, and the random groups that show how much the centring itself
        adds to the statistic.
    dependence : {"auto", "none", "clustered"}
        How to allow for dependence among each group's rows, in their order. See `single_change`.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import depthcp
    >>> data = depthcp.simulate.series(300, 4, variances=[1, 4, 1], distribution="t").data
    >>> result = depthcp.compare_groups(data, ["A"] * 100 + ["B"] * 100 + ["C"] * 100)
    >>> [pair for pair, pvalue in result.pairwise_pvalues.items() if pvalue < 0.01]
    [('A', 'B'), ('B', 'C')]
    """
    resolved = _depths.resolve(depth)
    settings = {
        "depth": resolved.title if isinstance(resolved, _depths.Custom) else resolved,
        "missing": _checks.choice("missing", missing, ("raise", "drop")),
        "seed": _checks.seed(seed),
        "dependence": _checks.choice("dependence", dependence, get_args(Dependence)),
    }
    table, keys, _ = beside.split(data, groups, "groups", ordered=False)
    if len(keys) != 1:
        raise ValueError(f"groups must be one column, not {len(keys)}.")
    parts = _grouped(table, next(iter(keys.values())), missing)
    sizes = np.array([len(part) for part in parts.values()], dtype=np.int64)
    dropped = len(table.values) - int(sizes.sum())
    notes = list(wording.of_rows(dropped, settings))
    with np.errstate(over="ignore"):
        rows = np.nan_to_num(2 * _centred(_dithered([*parts.values()], seed)))

    def rank(values: Floats) -> Floats:
        return depth_ranks(np.nan_to_num(values), depth, threads=threads)

    ranks = rank(rows)
    serial = rank_inflation(ranks, sizes.cumsum()[:-1].tolist(), dependence)
    notes += wording.of_inflation(serial)
    with np.errstate(over="ignore"):
        variance = float(ranks.var(ddof=1)) * serial * _inflation(rows, len(parts), rank, seed)
    if not variance:
        notes.append("No difference could have been found, because the rows' ranks all tie.")
    statistic = _between(ranks, sizes) / variance if variance else 0.0
    result = Comparison(
        statistic=statistic,
        pvalue=chi_squared_pvalue(statistic, len(parts) - 1),
        groups=tuple(parts),
        sizes=sizes,
        mean_ranks=_group_sums(ranks, sizes) / sizes,
        scales=np.array([[scale(column) for column in part.T] for part in parts.values()]),
        columns=table.columns or tuple(range(rows.shape[1])),
        notes=tuple(notes),
        _variance=variance,
        _settings=settings,
    )
    return replace(result, notes=(*notes, *_unseen_differences(result, rows, seed)))
