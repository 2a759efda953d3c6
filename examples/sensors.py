"""Find which sensors of a simulated pump became noisier or quieter, and when.

The readings drift, depend on their past, are rounded, spike and drop out. None of that is a change
in variability.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import depthcp

ROWS = 2880
WEAR, STICKING = 1000, 2100


def simulate_pump(seed: int = 0) -> pd.DataFrame:
    """Two days of readings, one a minute."""
    names = ["temperature", "pressure", "flow", "vibration", "current"]
    times = pd.date_range("2024-05-06", periods=ROWS, freq="min", name="time")
    noise = pd.DataFrame(depthcp.simulate.series(ROWS, len(names), seed=seed).data, times, names)
    noise.loc[times[WEAR] :, ["vibration", "current"]] *= 2
    noise.loc[times[STICKING] :, "flow"] *= 0.4

    pump = pd.DataFrame(
        {
            "temperature": np.linspace(60, 66, ROWS) + 0.3 * noise["temperature"],
            "pressure": 400 + 20 * noise["pressure"].ewm(alpha=0.15).mean(),
            "flow": 120 + 3 * noise["flow"],
            "vibration": 0.02 + 0.001 * noise["vibration"],
            "current": (12 + 0.15 * noise["current"]).round(1),
        }
    )
    pump.loc[times[[300, 1700, 2500]], "vibration"] = 5.0
    pump.loc[times[1450] : times[1509], "flow"] = np.nan
    return pump


def main(folder: Path) -> depthcp.Detection:
    pump = simulate_pump()
    result = depthcp.detect(pump, missing="drop")

    print(f"A bearing wore at {pump.index[WEAR]}: vibration and current x2.")
    print(f"The flow meter began to stick at {pump.index[STICKING]}: flow x0.4.\n\nFound:")
    for change in result.changes:
        pairs = zip(change.columns, change.factors, strict=True)
        sensors = ", ".join(f"{name} x{factor:.2f}" for name, factor in pairs)
        print(f"  {pump.index[change.position]}  variability {change.direction}: {sensors}")
    print("\nNotes:", *result.notes, sep="\n  ")

    folder.mkdir(parents=True, exist_ok=True)
    result.plot()
    plt.savefig(folder / "sensors.png", dpi=150)
    print(f"\nWrote {folder / 'sensors.png'}")
    return result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default="build", help="where to write")
    main(parser.parse_args().folder)
