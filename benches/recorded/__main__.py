"""Print the table of real series in docs/accuracy.md."""

import os
import sys
from pathlib import Path

from .measures import MEASURES


def main() -> None:
    if not (shared := os.environ.get("DEPTHCP_REFERENCE_DIR")):
        sys.exit("Set DEPTHCP_REFERENCE_DIR to the folder with the real series.")
    print("| measure | value | target |\n|---|--:|--:|")
    for measure in MEASURES:
        for figure in measure(Path(shared)):
            target = "{:g} to {:g}{}".format(*figure.target, "" if figure.meets() else ", missed")
            print(f"| {figure.name} | {figure.value:.3g} | {target} |", flush=True)


if __name__ == "__main__":
    main()
