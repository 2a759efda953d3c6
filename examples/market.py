"""Find when the volatility of the S&P 500 and the NASDAQ Composite changed, from 1999 to 2018.

The daily prices come with Kevin Sheppard's `arch` package (pip install arch).
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from arch.data import nasdaq, sp500

import depthcp


def main(folder: Path) -> tuple[depthcp.Detection, depthcp.Detection]:
    prices = pd.DataFrame(
        {"S&P 500": sp500.load()["Adj Close"], "NASDAQ": nasdaq.load()["Adj Close"]}
    )
    # Prices can go in as they are: the notes under the tables say what was analysed.
    every = depthcp.detect(prices)
    print("Every calm or stormy spell\n", repr(every), sep="\n", end="\n\n")

    # Volatility comes in bursts even in a stable market. Allowing for them leaves what lasts.
    lasting = depthcp.detect(prices, dependence="clustered")
    print("Only the lasting changes\n", lasting, sep="\n", end="\n\n")

    folder.mkdir(parents=True, exist_ok=True)
    for name, result in (("market.png", every), ("market_clustered.png", lasting)):
        result.plot()
        plt.savefig(folder / name, dpi=150)
        print(f"Wrote {folder / name}")
    return every, lasting


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default="build", help="where to write")
    main(parser.parse_args().folder)
