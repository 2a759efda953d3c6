"""The files of --plot: their names, and drawing them without a display."""

import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module

from depthcp._cli import outputs
from depthcp._cli.messages import CommandError, UsageError
from depthcp._results.comparison import Comparison
from depthcp._results.segmentation import Segmentation
from depthcp._text import printable

# The most bytes of a series' name to put in a file name. Most file systems allow 255 in all.
_LONGEST = 80


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def check(path: str) -> None:
    """Fail unless a picture of this kind can be drawn."""
    if _format(path) not in ("png", "svg", "pdf"):
        raise UsageError(f"--plot needs a name that ends in .png, .svg or .pdf, not {path!r}.")
    try:
        import_module("matplotlib")
    except ImportError:
        raise CommandError(
            '--plot needs the "plot" extra (matplotlib). In the folder of depthcp\'s source, run '
            'pip install ".[plot]".'
        ) from None


def paths(path: str, names: Iterable[str]) -> Iterator[str]:
    """A path beside `path` for each name, distinct even where letter case is ignored."""
    stem, extension = os.path.splitext(path)
    taken = set()
    for name in names:
        safe = re.sub(r"[^\w-]+", "_", name).encode()[:_LONGEST].decode(errors="ignore")
        unique = safe
        count = 1
        while unique.casefold() in taken:
            count += 1
            unique = f"{safe}-{count}"
        taken.add(unique.casefold())
        yield f"{stem}-{unique}{extension}"


def draw(result: Segmentation | Comparison, path: str, titles: Sequence[str] = ()) -> None:
    # A figure made without pyplot never starts a window system.
    from matplotlib.figure import Figure

    with warnings.catch_warnings():
        # A name in a script that the font lacks would give a warning for each letter.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        if isinstance(result, Comparison):
            figure = Figure(figsize=(8, 4.5), layout="constrained")
            result.plot(figure.subplots())
        else:
            # Up to eight columns are drawn, each twice if it was adjusted.
            lanes = min(len(result.columns), 8) * (1 if result._series.residuals is None else 2)
            heights = (1.6 + 0.45 * lanes + 0.15 * min(len(result._page().lead), 9), 1.6)
            figure = Figure(figsize=(10, sum(heights) + 1.5), layout="constrained")
            result.plot(ax=tuple(figure.subplots(2, sharex=True, height_ratios=heights)))
        if titles:
            figure.suptitle(printable(": ".join(titles)), parse_math=False, usetex=False)
        figure.savefig(content := io.BytesIO(), format=_format(path), dpi=150)
    outputs.write(path, content.getvalue())
