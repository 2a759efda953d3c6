"""Checks of single options. Each returns the value as a plain Python object."""

import math
import numbers
import operator
from typing import Any

import numpy as np

from depthcp._messages import Message, Option

# The largest count that an option may be, which keeps the core's arithmetic from overflowing.
_LARGEST = 2**40


def _must_be(name: str, requirement: str) -> Message:
    return Message(Option(name), " must be ", requirement)


def integer(name: str, value: Any, low: int, high: int = _LARGEST) -> int:
    if type(value) is not int:
        if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Integral):
            raise TypeError(_must_be(name, f"a whole number, not {value!r}."))
        value = operator.index(value)
    if value < low:
        raise ValueError(_must_be(name, f"at least {low}, not {value}."))
    if value > high:
        raise ValueError(_must_be(name, f"at most {high:,}, not {value:,}."))
    return int(value)


def number(name: str, value: Any, low: float = 0.0, high: float = math.inf) -> float:
    if type(value) is not float:
        if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
            raise TypeError(_must_be(name, f"a number, not {value!r}."))
        value = math.inf if isinstance(value, int) and abs(value) >= 2**1023 else float(value)
    if not (low <= value <= high and math.isfinite(value)):
        allowed = f"from {low:g} to {high:g}" if high < math.inf else f"finite and at least {low:g}"
        raise ValueError(_must_be(name, f"{allowed}, not {value}."))
    return float(value)


def choice(name: str, value: Any, allowed: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in allowed:
        names = ", ".join(f'"{option}"' for option in allowed)
        raise ValueError(_must_be(name, f"one of {names}, not {value!r}."))
    return str(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(_must_be(name, f"True or False, not {value!r}."))
    return bool(value)


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**64 - 1)


def threads(value: Any) -> int | None:
    return None if value is None else integer("threads", value, 1)
