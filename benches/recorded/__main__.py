"""Print the tables of real series in docs/accuracy.md."""

import argparse
import os
import sys
from pathlib import Path

from . import coverings
from .measures import MEASURES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benches.recorded", description=__doc__)
    names = [measure.__name__ for measure in MEASURES]
    parser.add_argument(
        "--only", nargs="+", choices=names, default=names, help="the measures to take"
    )
    parser.add_argument("--peers", action="store_true", help="the coverings beside the peers'")
    options = parser.parse_args()
    if not (shared := os.environ.get("DEPTHCP_REFERENCE_DIR")):
        sys.exit("Set DEPTHCP_REFERENCE_DIR to the folder with the real series.")
    if options.peers:
        print(*coverings.table(Path(shared)), sep="\n")
        return
    print("| measure | value | target |\n|---|--:|--:|")
    for measure in (own for own in MEASURES if own.__name__ in options.only):
        for figure in measure(Path(shared)):
            target = "{:g} to {:g}{}".format(*figure.target, "" if figure.meets() else ", missed")
            print(f"| {figure.name} | {figure.value:.3g} | {target} |", flush=True)


if __name__ == "__main__":
    main()
