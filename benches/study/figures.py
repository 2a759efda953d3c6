"""The page's figures."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from PIL import Image

from .claims import KW_PELT, WBS
from .design import DISTRIBUTIONS, RANK_CASES
from .methods import METHODS
from .results import Results, position_errors, rmse, tuning_curves, where

# Okabe and Ito's palette, which survives colour blindness.
_COLOURS = ("#0072B2", "#009E73", "#D55E00", "#CC79A7", "#E69F00")
_STYLE = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_PANELS = (
    "detect",
    KW_PELT,
    WBS,
    "bsop-sweep",
    "wbsip-sweep",
    "e-divisive",
    "ruptures-kernel-calibrated",
    "skchange-calibrated",
    "changeforest-calibrated",
)


def draw(results: Results, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with rc_context(_STYLE):
        for name, make in (
            ("count", _count),
            ("position", _position),
            ("tuning", _tuning),
            ("sparse", _sparse),
            ("ranks", _ranks),
        ):
            path = folder / f"study-{name}.png"
            make(results).savefig(path, dpi=100)
            # A palette makes the files a third of the size, and they live in the repository.
            with Image.open(path) as image:
                small = image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
            small.save(path, optimize=True)


def _figure(height: float) -> Figure:
    return Figure(figsize=(9, height), layout="constrained")


def _boxes(axes: Axes, groups: dict[int, list[np.ndarray]]) -> None:
    """A cluster of boxes for each group, with whiskers at the 5th and 95th percentiles."""
    axes.axhline(0, color="0.75", linewidth=0.8, zorder=0)
    for centre, samples in enumerate(groups.values()):
        width = 0.8 / len(samples)
        for index, (sample, colour) in enumerate(zip(samples, _COLOURS, strict=False)):
            if len(sample) == 0:
                continue
            x = centre + (index - (len(samples) - 1) / 2) * width
            low, lower, median, upper, high = np.percentile(sample, (5, 25, 50, 75, 95))
            axes.plot([x, x], [low, high], color=colour, linewidth=1)
            axes.bar(x, upper - lower, 0.75 * width, lower, color=colour, alpha=0.45)
            axes.hlines(median, x - 0.4 * width, x + 0.4 * width, colors=colour, linewidth=2.2)
    axes.use_sticky_edges = False
    axes.set_xticks(range(len(groups)), [str(label) for label in groups])


def _legend(figure: Figure, labels: list[str]) -> None:
    handles = [Patch(color=c, label=label) for c, label in zip(_COLOURS, labels, strict=False)]
    figure.legend(handles=handles, loc="outside upper center", ncols=len(labels))


def _count(results: Results) -> Figure:
    figure = _figure(6)
    for axes, method in zip(figure.subplots(3, 3, sharex=True).flat, _PANELS, strict=True):
        rows = where(results.first, method=method)
        groups = {
            d: [where(rows, n_columns=d, distribution=x)["count_error"] for x in DISTRIBUTIONS]
            for d in results.design.dimensions
        }
        _boxes(axes, groups)
        low, high = axes.get_ylim()
        axes.set(title=METHODS[method].label, ylim=(min(low, -5.3), max(high, 3.3)))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.supxlabel("columns, d")
    figure.supylabel("changes found minus true changes")
    _legend(figure, list(DISTRIBUTIONS.values()))
    return figure


def _position(results: Results) -> Figure:
    figure = _figure(6)
    grid = figure.subplots(3, 3, sharex=True, sharey=True)
    for axes, method in zip(grid.flat, _PANELS, strict=True):
        rows = where(results.first, method=method)
        groups = {
            d: [
                100 * position_errors(where(rows, n_columns=d, distribution=name))
                for name in DISTRIBUTIONS
            ]
            for d in results.design.dimensions
        }
        _boxes(axes, groups)
        axes.set_title(METHODS[method].label)
    grid[0, 0].set_yscale("symlog", linthresh=1)
    grid[0, 0].set_yticks([-10, -3, -1, 0, 1, 3, 10], ["-10", "-3", "-1", "0", "1", "3", "10"])
    grid[0, 0].set_ylim(-18, 18)
    figure.supxlabel("columns, d")
    figure.supylabel("found minus true position, % of N (logarithmic beyond 1)")
    _legend(figure, list(DISTRIBUTIONS.values()))
    return figure


def _tuning(results: Results) -> Figure:
    figure = _figure(5)
    sizes = results.design.sizes
    colours = dict(zip(DISTRIBUTIONS, _COLOURS, strict=False))
    sweeps = (
        ("c1-sweep", "C1 (KW-PELT, spatial)", (0.15, 0.25)),
        ("wbs-mahalanobis", "alpha (WBS, Mahalanobis)", (0.75, 1.25)),
    )
    grid = figure.subplots(2, len(sizes), sharey=True, squeeze=False)
    for row, (method, label, advised) in zip(grid, sweeps, strict=True):
        curves = tuning_curves(results, method)
        for axes, size in zip(row, sizes, strict=True):
            axes.axvspan(*advised, color="0.92")
            for (distribution, *_), curve in curves.loc[size].iterrows():
                axes.plot(curve, color=colours[distribution], linewidth=0.8, alpha=0.6)
            axes.plot(curves.loc[size].mean(), color="black", linewidth=2)
            axes.set(title=f"N = {size:,}", xlabel=label, ylim=(0, 5))
    figure.supylabel("RMSE of the number of changes")
    _legend(figure, list(DISTRIBUTIONS.values()))
    return figure


def _sparse(results: Results) -> Figure:
    figure = _figure(3.2)
    blocks, counts, positions = figure.subplots(1, 3)
    methods = ("detect", KW_PELT, WBS, "kw_pelt-spatial-none")
    submatrix = where(results.scores, scenario="submatrix")
    groups = {
        block: [where(submatrix, block=block, method=m)["count_error"] for m in methods]
        for block in sorted(set(submatrix["block"]))
    }
    _boxes(blocks, groups)
    blocks.set(title="b of 5 columns change", xlabel="b", ylabel="changes found minus true")
    blocks.yaxis.set_major_locator(MaxNLocator(integer=True))
    dimensions = results.design.sparse_dimensions
    for method, colour in zip(methods, _COLOURS, strict=False):
        rows = where(results.scores, scenario="sparse", method=method)
        if rows.empty:
            continue
        parts = [where(rows, n_columns=d) for d in dimensions]
        style = {"color": colour, "marker": "o", "markersize": 3}
        counts.plot(dimensions, [rmse(part["count_error"]) for part in parts], **style)
        positions.plot(dimensions, [100 * rmse(position_errors(part)) for part in parts], **style)
    for axes, label in ((counts, "number of changes"), (positions, "position, % of N")):
        axes.set(title="5 of d columns change", xlabel="d", ylabel=f"RMSE of the {label}")
        axes.set_xscale("log")
        axes.set_xticks(dimensions, [str(d) for d in dimensions])
        axes.minorticks_off()
    _legend(figure, [METHODS[method].label for method in methods])
    return figure


def _ranks(results: Results) -> Figure:
    figure = _figure(3.8)
    grid = figure.subplots(2, 3, sharex=True, sharey=True)
    for axes, case in zip(grid.flat, RANK_CASES, strict=True):
        counts = np.sum(where(results.ranks, case=case)["histogram"].tolist(), axis=0)
        edges = np.linspace(0, 1, len(counts) + 1)
        after = counts / counts.mean()
        # Each bin holds the same number of ranks, so the first half has the rest.
        axes.stairs(2 - after, edges, baseline=None, color=_COLOURS[0], linewidth=1.5)
        axes.stairs(after, edges, baseline=None, color=_COLOURS[1], linewidth=1.5)
        axes.set(title=case.replace("-offsetting", " offsetting"), ylim=(0, 2))
    figure.supxlabel("depth rank / N")
    figure.supylabel("density")
    _legend(figure, ["before the change", "after it"])
    return figure
