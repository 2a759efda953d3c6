"""How the changes of `detect` are printed."""

from __future__ import annotations

import math
from collections.abc import Sequence

from depthcp._contents.adjustment import LevelChange
from depthcp._contents.change import Change
from depthcp._contents.sentences import chance, on_grid
from depthcp._results.display import Grid
from depthcp._text import listed

# A result with more changes, or more steps in level, prints only this many of them.
SHOWN = 20
HEADER = ["95% interval", "p-value", "variability", "scale", "columns", "kind"]
_KINDS = {True: "lasting", False: "spell", None: ""}
SPELL_LEGEND = (
    "A spell is soon reversed, or could be volatility clustering. A lasting change is neither."
)


def _where(change: Change, n_columns: int) -> str:
    parts = []
    factors = list(zip(change.columns, change.factors, strict=True))
    if change.grid:
        parts.append("roughness " * change.roughness + on_grid(change.grid))
    elif change.direction == "mixed":
        parts.append(listed(f"{name} x{factor:.3g}" for name, factor in factors))
    elif change.columns:
        parts.append("all" if len(change.columns) == n_columns > 1 else listed(change.columns))
        for factor, verb in [(math.inf, "started moving"), (0, "stopped moving")]:
            if change.factor != factor and (names := [name for name, x in factors if x == factor]):
                parts.append(f"{listed(names)} {verb}")
    if change.given_others:
        parts[0] += ", given the others"
    if (change.time_scale or 1) > 1 and parts:
        parts[0] += f", in fluctuations of about {change.time_scale} rows"
    if change.pairs:
        pairs_text = listed((f"{first} with {second}" for first, second in change.pairs), 3)
        parts.append(f"correlation of {pairs_text}")
    return "; ".join(parts)


def _evidence(interval: tuple[int, int] | None, pvalue: float | None) -> list[str]:
    if interval is None or pvalue is None:
        return []
    return ["{} to {}".format(*interval), chance(pvalue)]


def cells(change: Change, n_columns: int) -> list[str]:
    return [
        *_evidence(change.interval, change.pvalue),
        change.direction,
        f"x{change.factor:.3g}" if change.direction in ("rose", "fell") else "",
        _where(change, n_columns),
        _KINDS[change.lasting],
    ]


def main(changes: Sequence[Change]) -> list[int]:
    """The indices of those that are printed: lasting ones first, then by their evidence."""

    def importance(index: int) -> tuple[bool, float, float]:
        change = changes[index]
        return (
            not change.lasting,
            change.pvalue,
            min(change.factor, 1 / (change.factor or math.inf)),
        )

    return sorted(sorted(range(len(changes)), key=importance)[:SHOWN])


def level_grid(steps: Sequence[LevelChange], label: str) -> Grid:
    """The steps in level or, of many, those in the most columns and then the largest."""
    shown = sorted(steps, key=lambda step: (-len(step.columns), -abs(step.size)))[:SHOWN]
    timed = any(step.time is not None for step in shown)
    rows = [
        [
            step.position,
            *([step.time] if timed else []),
            *_evidence(step.interval, step.pvalue),
            listed(f"{x:+.3g} in {name}" for name, x in zip(step.columns, step.sizes, strict=True)),
        ]
        for step in sorted(shown, key=lambda step: step.position)
    ]
    evidence = HEADER[:2] if any(_evidence(step.interval, step.pvalue) for step in shown) else []
    return Grid(["row", *([label] if timed else []), *evidence, "step in level"], rows)
