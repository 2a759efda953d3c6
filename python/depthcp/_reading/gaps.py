"""Values that mean "missing": those that the user declares, and those that look as if they do."""

import numbers
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from depthcp._messages import Message, Wording
from depthcp._reading.numeric import parse_number
from depthcp._reading.raw import CommaList, RawTable, listing, option, refusal
from depthcp._types import Floats

# Codes that weather services, loggers, well logs, and raster and netCDF files write for no reading:
# runs of nines, the limits of 16-bit integers and of 32-bit floats, and huge round numbers.
_NINES = (999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999, 9999999)
_HUGE = (1e20, 1e30, 9.96921e36, 9.969209968386869e36, 3.40282e38, 3.402823e38, 3.4028235e38)
_OTHERS = (-99, -99.9, -99.99, -999.25, -999.999, -6999, -7999, -8888, -32768, 65535)
_SIZES = (*_NINES, *_HUGE, 32767, float(np.finfo(np.float32).max))
_CODES = np.array([*_SIZES, *(-size for size in _SIZES), *_OTHERS])
# A code is far if it is so many times the nearest reading. A wind's 999 beside 360 degrees is, and
# a price of 999 beside 499 is not. It is also far if its gap to the readings is `_ISOLATION` times
# their range, and a quarter of its own size.
_FAR = 2.5
# Any other value is only pointed out, and only if its gap to the rest is so many times the spacing
# of so many distinct values nearest to it. The real series in the tests then get no note.
_ISOLATION = 10
_NEIGHBOURS = 10
_ONE_COMMA = re.compile(r"-?\d+,\d+")


@dataclass(frozen=True)
class Declared:
    """The entries of `missing_values`."""

    entries: tuple[str | float, ...] = ()

    @classmethod
    def check(cls, values: Any) -> "Declared":
        is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | dict)
        entries = [] if values is None else list(values) if is_list else [values]
        for value in entries:
            if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
                problem = f" must be numbers or words, not {value!r:.60}"
                raise refusal(option("missing_values"), problem)
        return cls(tuple(own if isinstance(own, str) else float(own) for own in entries))

    def words(self) -> frozenset[str]:
        """Return the entries that are not numbers, in lower case."""
        return frozenset(own.casefold() for own in self._read(None) if isinstance(own, str))

    def numbers(self, decimal: str | None) -> list[float]:
        return list(dict.fromkeys(own for own in self._read(decimal) if not isinstance(own, str)))

    def _read(self, decimal: str | None) -> Iterator[str | float]:
        yield from (entry for entry in self.entries if not isinstance(entry, str))
        for entry in (entry for entry in self.entries if isinstance(entry, str)):
            # In a file with decimal commas, -999,9 is one number.
            is_one = decimal == "," and _ONE_COMMA.fullmatch(entry)
            for text in [entry] if is_one or not isinstance(entry, CommaList) else entry.split(","):
                value = parse_number(text, "," if decimal == "," and "," in text else ".")
                yield text.strip() if value is None else value


def far_codes(low: float, high: float) -> list[float]:
    """List the customary codes for a missing value that lie far outside a range of readings."""
    is_far = (min(low, 0) > _CODES / _FAR) | (max(high, 0) < _CODES / _FAR)
    gaps = np.maximum(low - _CODES, _CODES - high)
    is_apart = (low < high) & (gaps / _ISOLATION > high - low) & (gaps > np.abs(_CODES) / 4)
    return list(_CODES[is_far | is_apart].tolist())


def blank_codes(table: RawTable, data: dict[str, Floats], declared: list[float] | None) -> None:
    """Put NaN in place of the `declared` numbers, or else of the customary codes."""
    found: dict[float, dict[str, int]] = {code: {} for code in declared or ()}
    for name, values in data.items():
        stored = table.columns[name].dtype
        kind = stored if stored.kind == "f" else np.dtype(float)
        # A 32-bit column holds the nearest 32-bit number to -999.9.
        with np.errstate(over="ignore"):
            for code in _customary(values, kind) if declared is None else declared:
                if (hits := data[name] == kind.type(code)).any():
                    data[name] = np.where(hits, np.nan, data[name])
                    found.setdefault(code, {})[name] = int(hits.sum())
    keep = Wording("missing_values=[] (--missing-values none)", "--missing-values none")
    for code, counts in found.items():
        done = f"Cells that hold {_spelled(code)} were read as missing ({sum(counts.values())})"
        why = f"{done} in {listing(counts)}, as a customary code. To keep them, pass "
        note = Message(why, keep, ".", topic="missing")
        table.notes.append(note if declared is None else f"{done}.")


def _customary(values: Floats, kind: np.dtype[Any]) -> list[float]:
    codes = _CODES.astype(kind, copy=False)
    if np.fmin.reduce(values) not in codes and np.fmax.reduce(values) not in codes:
        return []
    readings = values[np.isfinite(values) & ~np.isin(values, codes)]
    # A column of nothing but -999 is a sensor that never answered. One of 999 may be a setting.
    return far_codes(readings.min(), readings.max()) if len(readings) else far_codes(0, np.inf)


def note_suspects(table: RawTable, data: dict[str, Floats]) -> None:
    """Point out each far value that repeats exactly. Zero is what an outage reads."""
    suspects: dict[str, dict[str, int]] = {}
    for name, values in data.items():
        for extreme in sorted({np.fmin.reduce(values), np.fmax.reduce(values)} - {0}):
            count = int(np.count_nonzero(values == extreme))
            if count > 1 and np.isfinite(extreme) and _is_apart(values, extreme):
                stored = table.columns[name].dtype
                text = _spelled(stored.type(extreme) if stored.kind == "f" else extreme)
                suspects.setdefault(text, {})[name] = count
    for text, counts in suspects.items():
        table.advise(
            f"The value {text} occurs {sum(counts.values())} times in {listing(counts)}, far from "
            "all the others. If it means missing, pass ",
            option("missing_values", int(text) if text.lstrip("-").isdigit() else text),
        )


def _spelled(value: object) -> str:
    return str(value).removesuffix(".0")


def _is_apart(values: Floats, extreme: float) -> bool:
    """Tell whether an extreme is further from the nearest value than that is from the median."""
    # Most columns fail on a sample, which spares sorting them.
    for part in (values[:: 1 + len(values) // 2000], values):
        others = part[np.isfinite(part) & (part != extreme)]
        # Halves cannot overflow.
        distances = np.abs(others / 2 - extreme / 2)
        if len(others) and distances.min() <= np.median(distances / 2):
            return False
    # Distances from a huge extreme are all alike, so the spacing is taken from the values.
    distinct = np.unique(others / (2 if (others > extreme).all() else -2))[:_NEIGHBOURS]
    is_reading = len(distinct) == _NEIGHBOURS
    return is_reading and bool(distances.min() / _ISOLATION >= np.median(np.diff(distinct)))
