"""Analyse many heavy-tailed series in one call, and score the answers against the truth."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import depthcp
from depthcp import metrics

VARIANCES = {"steady": [1], "one change": [1, 4], "three changes": [1, 4, 1, 4]}
RUNS = 100
MARGIN = 20


def main(folder: Path) -> pd.DataFrame:
    kinds = [kind for kind in VARIANCES for _ in range(RUNS)]
    truths = [
        depthcp.simulate.series(600, 4, variances=VARIANCES[kind], distribution="t", seed=seed)
        for seed, kind in enumerate(kinds)
    ]
    results = depthcp.detect_many([truth.data for truth in truths])
    changes = results.to_frame()
    print(f"{len(changes)} changes in {len(results)} series. The last few:\n")
    print(changes[["series", "change_point", "direction", "factor"]].tail().to_string(index=False))

    scores = pd.DataFrame(
        {
            "any change": len(result.change_points) > 0,
            "right count": metrics.count_error(truth.change_points, result.change_points) == 0,
            "F1": metrics.f1_score(truth.change_points, result.change_points, margin=MARGIN),
        }
        for truth, result in zip(truths, results, strict=True)
    )
    summary = scores.groupby(pd.Index(kinds), sort=False).mean()
    print(f"\nMeans over {RUNS} series of each kind, with F1 within {MARGIN} rows:\n")
    print(summary.round(2))

    _, ax = plt.subplots(layout="constrained")
    ax.plot(changes["change_point"], changes["series"], ".")
    ax.set_yticks([RUNS * (place + 0.5) for place in range(len(VARIANCES))], list(VARIANCES))
    ax.set(title="The changes found in each series", xlabel="row", xlim=(0, 600))
    folder.mkdir(parents=True, exist_ok=True)
    plt.savefig(folder / "batch.png", dpi=150)
    print(f"\nWrote {folder / 'batch.png'}")
    return summary


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default="build", help="where to write")
    main(parser.parse_args().folder)
