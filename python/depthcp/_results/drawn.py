"""Which columns to draw, and the colours of the segments."""

from collections.abc import Hashable, Iterable

import numpy as np

from depthcp._depths import Functional
from depthcp._results.segmentation import Segmentation
from depthcp._text import grouped, listed

# Colour-blind readers can tell these apart. Events have the red, and intervals the orange.
_REGIMES = ("#56b4e9", "#009e73", "#f0e442", "#cc79a7", "#555555", "#8c510a")
GREY = "#808080"


def colours(result: Segmentation) -> list[str]:
    """Each segment's, or "none". Regimes that come back get one first, and then the longest."""
    regimes = grouped((own.regime, own) for own in result.segments if own.regime is not None)
    if not regimes or len(result.segments) == 1:
        return [("none", GREY)[place % 2] for place in range(len(result.segments))]
    ranked = sorted(
        regimes, key=lambda k: (len(regimes[k]) == 1, -sum(s.n_rows for s in regimes[k]))
    )
    chosen = dict(zip(sorted(ranked[: len(_REGIMES)]), _REGIMES, strict=False))
    return [
        "none" if own.regime is None else chosen.get(own.regime, "none") for own in result.segments
    ]


def choose(
    result: Segmentation, wanted: Iterable[Hashable] | None, room: int
) -> tuple[list[int], list[str]]:
    """The positions of the columns to draw, and a remark if any are left out."""
    total = len(result.columns)
    if wanted is not None:
        chosen = _positions(result.columns, wanted)
        remark = f"Showing {len(chosen):,} of {total:,} columns."
    elif total > room and isinstance(result.settings["depth"], Functional):
        # The middles of equal parts of the grid.
        chosen = [(2 * part + 1) * total // (2 * room) for part in range(room)]
        remark = f"Showing {room} of the {total:,} points of the grid."
    elif total > room and len(result.change_points):
        chosen = sorted(_most_changed(result)[:room])
        remark = f"Showing the {room} of {total:,} columns that changed most."
    else:
        chosen = list(range(min(total, room)))
        remark = f"Showing the first {room} of {total:,} columns."
    return chosen, [remark] if len(chosen) < total else []


def _positions(names: tuple[Hashable, ...], wanted: Iterable[Hashable]) -> list[int]:
    places = grouped((name, place) for place, name in enumerate(names))
    single = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    if single or (isinstance(wanted, tuple) and wanted in places):
        wanted = [wanted]  # type: ignore[list-item]
    chosen = []
    for name in dict.fromkeys(wanted):
        if name not in places:
            raise ValueError(
                f"there is no column {name!r} to draw. The columns are "
                f"{listed(map(repr, names), 20)}."
            )
        chosen += places[name]
    if not chosen:
        raise ValueError("columns is empty. Name at least one column, or leave the option out.")
    return chosen


def _most_changed(result: Segmentation) -> list[int]:
    """The columns of main events come first. All are in order of how their log scales vary."""
    scales = np.array([segment.scale for segment in result.segments])
    usable = np.isfinite(scales) & (scales > 0)
    logs = np.log(np.where(usable, scales, 1.0))
    weights = usable * np.array([[segment.n_rows] for segment in result.segments])
    means = (weights * logs).sum(axis=0) / np.maximum(weights.sum(axis=0), 1)
    variation = (weights * (logs - means) ** 2).sum(axis=0)
    named = {name for event in result._timeline if event.main for name in event.columns}
    return sorted(range(len(means)), key=lambda k: (result.columns[k] not in named, -variation[k]))
