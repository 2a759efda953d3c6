"""Repeat the analysis of four European stocks in section 6 of Ramsay and Chenouri (2021).

The data is the daily returns of BASF, Total, Siemens and Sanofi from 2007 to 2011, with a column
of dates: the four files of the authors' repository, 12ramsake/MVT-WBS-RankCUSUM, joined by date.
"""

import argparse
import math
from itertools import combinations_with_replacement
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import DateFormatter, YearLocator
from matplotlib.figure import Figure

import depthcp

Results = dict[str, depthcp.Segmentation]

STYLES = {
    "WBS": {"color": "deeppink", "linestyle": "--", "linewidth": 1.2},
    "KW-PELT": {"color": "royalblue", "linestyle": "-", "linewidth": 1.2},
}
# The two methods' changes share a line of the table if they are within this many rows.
NEAR = 20


def analyse(returns: pd.DataFrame, intervals: Path | None) -> Results:
    given = None if intervals is None else pd.read_csv(intervals)[["start", "stop"]].to_numpy()
    penalty = 0.24 * math.sqrt(len(returns)) + 3.74
    return {
        "WBS": depthcp.wbs(returns, "mahalanobis", intervals=given, alpha=0.9),
        "KW-PELT": depthcp.kw_pelt(returns, depthcp.Spatial("moment"), penalty=penalty),
    }


def bridge_pvalue(statistic: float) -> float:
    """The chance that a Brownian bridge strays further than this from zero."""
    return 2 * sum((-1) ** (k - 1) * math.exp(-2 * (k * statistic) ** 2) for k in range(1, 20))


def tabulate(results: Results) -> pd.DataFrame:
    """Each change's row by either method, with the CUSUM of WBS and its Bonferroni p-value."""
    wbs, unmatched = results["WBS"], results["KW-PELT"].change_points.tolist()
    lines = []
    for row, cusum in zip(wbs.change_points.tolist(), wbs.statistics, strict=True):
        match = next((other for other in unmatched if abs(other - row) <= NEAR), None)
        unmatched = [other for other in unmatched if other != match]
        lines.append((row, match, cusum, min(1, len(wbs.statistics) * bridge_pvalue(cusum))))
    lines += [(None, row, math.nan, math.nan) for row in unmatched]
    lines.sort(key=lambda line: line[0] or line[1])
    table = pd.DataFrame(lines, columns=["WBS", "KW-PELT", "CUSUM", "Bonferroni p"])
    return table.astype({"WBS": "Int64", "KW-PELT": "Int64"})


def report(table: pd.DataFrame, dates: pd.Index) -> None:
    shown = table.copy()
    for method in STYLES:
        shown[method] = [
            "not detected" if pd.isna(row) else f"{dates[row]:%Y-%m-%d} (row {row})"
            for row in table[method]
        ]
    formats = {"CUSUM": "{:.2f}".format, "Bonferroni p": "{:.1e}".format}
    print(shown.to_string(index=False, na_rep="-", formatters=formats))
    pvalues = table["Bonferroni p"].dropna()
    print(
        f"\n{(pvalues < 0.05).sum()} of the {len(pvalues)} changes of WBS are significant at 5% "
        "after Bonferroni's correction.\n"
        "Each date is the first day of a new segment. The paper prints the date two trading days\n"
        "earlier, and its 26 July 2007 should read 26 June."
    )


def draw_returns(returns: pd.DataFrame, results: Results) -> Figure:
    figure, axes = plt.subplots(
        len(returns.columns), figsize=(10, 8), sharex=True, squeeze=False, layout="constrained"
    )
    for ax, stock in zip(axes[:, 0], returns.columns, strict=True):
        ax.plot(returns[stock], color="dimgrey", linewidth=0.6)
        ax.set(ylabel=stock, xlim=returns.index[[0, -1]])
        for method, result in reversed(results.items()):
            dates = returns.index[result.change_points]
            ax.vlines(
                dates, 0, 1, transform=ax.get_xaxis_transform(), label=method, **STYLES[method]
            )
    axes[0, 0].set_title("Daily returns and their changes", loc="left")
    axes[0, 0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return figure


def draw_covariances(returns: pd.DataFrame, results: Results) -> Figure:
    """Both methods on one grid. For one result alone, `result.plot_covariance()` does it."""
    stocks = returns.columns
    figure = plt.figure(figsize=(11, 8), layout="constrained")
    axes = figure.subplots(len(stocks), len(stocks), sharex=True, sharey=True, squeeze=False)
    for method, result in results.items():
        middles = returns.index[[(part.start + part.stop) // 2 for part in result.segments]]
        matrices = np.array([part.covariance() for part in result.segments])
        for first, second in combinations_with_replacement(range(len(stocks)), 2):
            ax = axes[second, first]
            ax.plot(middles, matrices[:, first, second], marker=".", label=method, **STYLES[method])
            ax.set_title(" and ".join(stocks[sorted({first, second})]), size="medium")
    axes[0, 0].xaxis.set_major_locator(YearLocator())
    axes[0, 0].xaxis.set_major_formatter(DateFormatter("%Y"))
    for ax in axes[np.triu_indices(len(stocks), 1)]:
        ax.set_visible(False)
    figure.suptitle("Variances and covariances in each segment")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), bbox_to_anchor=(0.95, 0.9))
    return figure


def main(data: Path, folder: Path, intervals: Path | None = None) -> pd.DataFrame:
    returns = depthcp.read_table(data)
    results = analyse(returns, intervals)
    table = tabulate(results)
    report(table, returns.index)
    if intervals is None:
        print("The weaker changes of WBS depend on its random intervals. See --intervals.")

    folder.mkdir(parents=True, exist_ok=True)
    for name, draw in (("returns", draw_returns), ("covariances", draw_covariances)):
        draw(returns, results).savefig(path := folder / f"stocks_{name}.png", dpi=150)
        print(f"Wrote {path}")
    return table


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the CSV file of returns")
    parser.add_argument("folder", nargs="?", type=Path, default="build", help="where to write")
    parser.add_argument(
        "--intervals",
        type=Path,
        help="a CSV file of the intervals for WBS: columns start and stop, 0-based and half-open",
    )
    arguments = parser.parse_args()
    main(arguments.data, arguments.folder, arguments.intervals)
