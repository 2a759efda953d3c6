"""Print the size of the Rust core beside its targets: ``python -m benches.size``."""

import re
from collections.abc import Iterator
from pathlib import Path

CORE = Path(__file__).parents[1] / "rust" / "core" / "src"
KERNELS = ("depth", "numeric")
_CONSTANT = re.compile(r"\s*(pub(\(\w+\))? )?const [A-Z]")


def lines(core: Path, without: tuple[str, ...]) -> Iterator[str]:
    """Those of all modules but the given ones."""
    for path in core.rglob("*.rs"):
        if path.relative_to(core).parts[0].removesuffix(".rs") not in without:
            yield from path.read_text("utf-8").splitlines()


def main() -> None:
    length = sum(1 for _ in lines(CORE, (*KERNELS, "monitor", "methods")))
    constants = sum(1 for line in lines(CORE, KERNELS) if _CONSTANT.match(line))
    print("| the core | count | target |\n|---|--:|--:|")
    for name, count, most in [
        ("lines outside `depth`, `numeric`, `monitor` and `methods`", length, 9000),
        ("constants outside `depth` and `numeric`", constants, 150),
    ]:
        print(f"| {name} | {count:,} | ≤ {most:,}{', missed' * (count > most)} |")


if __name__ == "__main__":
    main()
