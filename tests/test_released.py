"""What a release offered still works, or the changelog has the step from it.

The files in tests/released are never rewritten.
"""

import json
from pathlib import Path

import pytest

from tests.record_surface import arguments, surface

RELEASED = Path(__file__).with_name("released")
# The names that went on purpose. Both are now `Event`.
GONE = ("Change", "LevelChange")


def breaks(released, now, place=""):
    """List where `now` differs from `released`, other than by additions."""
    if isinstance(released, dict) and isinstance(now, dict):
        for name, value in released.items():
            if name in now:
                yield from breaks(value, now[name], f"{place}/{name}")
            else:
                yield f"{place}/{name} is gone"
    elif not (extends(released, now) if isinstance(released, list) else released == now):
        yield f"{place} was {released}, and is {now}"


def extends(released, now):
    """Whether the released items keep their order, and the positional ones their places.

    New keywords may go anywhere, since one has to go before `**options`, and a base class's
    new field goes before a subclass's.
    """
    positional = [item for item in released if not is_keyword(item)]
    in_order = [item for item in now if item in released] == released
    return in_order and now[: len(positional)] == positional


def is_keyword(item):
    return ": keyword-only" in item or item.endswith(": variadic keyword")


def test_every_released_name_argument_and_flag_remains():
    files = sorted(RELEASED.glob("*.json"))
    assert files
    for file in files:
        released = json.loads(file.read_text(encoding="utf-8"))
        for name in GONE:
            released["depthcp"].pop(name, None)
        assert list(breaks(released, surface(), file.stem)) == []


@pytest.mark.parametrize(
    ("now", "allowed"),
    [
        ({"f": lambda x, *, a=1, b=2, **more: 0}, True),
        ({"f": lambda x, *, a=1, b=2, c=3, **more: 0, "g": lambda: 0}, True),
        ({"f": lambda x, y=0, *, a=1, b=2, **more: 0}, True),
        ({"f": lambda y, x, *, a=1, b=2, **more: 0}, False),
        ({"g": lambda x, *, a=1, b=2, **more: 0}, False),
        ({"f": lambda x, *, a=1, **more: 0}, False),
        ({"f": lambda x, *, a=1, b=2: 0}, False),
        ({"f": lambda y, *, a=1, b=2, **more: 0}, False),
        ({"f": lambda x, *, b=2, a=1, **more: 0}, False),
        ({"f": lambda x, *, a=1, b=3, **more: 0}, False),
        ({"f": lambda x, /, *, a=1, b=2, **more: 0}, False),
    ],
)
def test_only_additions_are_allowed(now, allowed):
    released = {"f": arguments(lambda x, *, a=1, b=2, **more: 0)}
    found = list(breaks(released, {name: arguments(function) for name, function in now.items()}))
    assert (found == []) == allowed
