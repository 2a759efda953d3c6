"""Find known changes in a simulated, heavy-tailed series: from a CSV file to a picture."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

import depthcp


def main(folder: Path) -> depthcp.Detection:
    folder.mkdir(parents=True, exist_ok=True)
    truth = depthcp.simulate.series(
        1500, 3, variances=[1, 6, 2, 0.5], change_points=[400, 700, 1150], distribution="t", seed=3
    )
    dates = pd.bdate_range("2019-01-01", periods=len(truth.data), name="date")
    frame = pd.DataFrame(truth.data, dates, ["north", "south", "west"])
    frame.to_csv(folder / "demo.csv", float_format="%.5f")

    result = depthcp.detect(depthcp.read_table(folder / "demo.csv"))
    print(result, end="\n\n")
    for row in truth.change_points:
        nearest = min(result.change_points, key=lambda found: abs(found - row), default=None)
        answer = "none" if nearest is None else f"row {nearest} ({dates[nearest]:%Y-%m-%d})"
        print(f"True change at row {row} ({dates[row]:%Y-%m-%d}); nearest found: {answer}")

    result.plot()
    plt.savefig(folder / "demo.png", dpi=150)
    print(f"\nWrote {folder / 'demo.csv'} and {folder / 'demo.png'}")
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default="build", help="where to write")
    main(parser.parse_args().folder)
