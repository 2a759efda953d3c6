"""Counts, lists and labels as text."""

import datetime
import re
from collections.abc import Iterable
from typing import Any, TypeVar

_Key = TypeVar("_Key")
_Item = TypeVar("_Item")

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# Control characters, but for tabs and those that end a line.
_TERMINAL_CODES = re.compile(r"[\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f]")


def exact_label(label: Any) -> str:
    """A row's label for programs to read, with no time of day where that is midnight."""
    if isinstance(label, datetime.datetime) and str(label)[10:] == " 00:00:00":
        return str(label)[:10]
    return str(label)


def label_text(label: Any) -> str:
    """A label or a name for a sentence, with the control characters escaped."""
    return _CONTROLS.sub(lambda found: printable(found[0]), exact_label(label))


def counted(count: int, noun: str) -> str:
    return f"{count or 'no':{',' if count else ''}} {noun}{'s' if count > 1 else ''}"


def grouped(pairs: Iterable[tuple[_Key, _Item]]) -> dict[_Key, list[_Item]]:
    """The items that share each key, so that a sentence can name them together."""
    groups: dict[_Key, list[_Item]] = {}
    for key, item in pairs:
        groups.setdefault(key, []).append(item)
    return groups


def listed(items: Iterable[Any], limit: int = 6) -> str:
    texts = [label_text(item) for item in items]
    if len(texts) > limit + 1:
        return f"{', '.join(texts[:limit])} and {len(texts) - limit:,} more"
    return ", ".join(texts)


def printable(text: str) -> str:
    """The text with no control character that a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def without_terminal_codes(text: str) -> str:
    """As `printable`, but it keeps white space and all else that a program may need to read."""
    return _TERMINAL_CODES.sub(lambda found: printable(found[0]), text)
