"""From a template to a page. Whatever a template prints is escaped, unless it is markup."""

import math
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from depthcp._contents import sentences
from depthcp._core import __version__
from depthcp._report import pictures
from depthcp._text import counted, label_text, listed, printable

_LONGEST_TEXT = 1000


def _text(value: Any) -> Any:
    if hasattr(value, "__html__"):
        return value
    whole = printable(label_text(value))
    return whole if len(whole) <= _LONGEST_TEXT else whole[:_LONGEST_TEXT] + "\u2026"


def _number(value: float, style: str = "") -> str:
    if not math.isfinite(value):
        return "\u2013"
    return format(value, style or (",.0f" if 1e3 <= abs(value) < 1e12 else ".4g"))


def _ascii(markup: str) -> bytes:
    return markup.encode("ascii", "xmlcharrefreplace")


def _fitting(
    items: Iterable[tuple[Any, ...]], macro: Callable[..., str], room: int, most: int | None = None
) -> list[str]:
    """The markup of the first items, up to so many bytes. Each item is the macro's arguments."""
    kept = []
    for item in islice(items, most):
        if (room := room - len(_ascii(markup := macro(*item)))) < 0:
            break
        kept.append(markup)
    return kept


_TEMPLATES = Environment(
    loader=PackageLoader("depthcp._report"),
    autoescape=True,
    finalize=_text,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.globals.update(pictures=pictures, sentences=sentences, version=__version__)
_TEMPLATES.filters.update(
    count_text="{:,}".format,
    counted=counted,
    fitting=_fitting,
    label=label_text,
    listed=listed,
    number=_number,
)


def page(template: str, title: str, **contents: Any) -> str:
    """It is all ASCII, so that it reads the same in whatever encoding it is saved."""
    return _ascii(_TEMPLATES.get_template(template).render(contents, title=title)).decode()
