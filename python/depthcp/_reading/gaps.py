"""Values that mean "missing": those that the user declares, and those that look as if they do."""

import numbers
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from depthcp._reading.numeric import parse_number
from depthcp._reading.raw import Cells, CommaList, Floats, RawTable, listing, option, refusal

# The number of distinct values, nearest to a suspect, that show how closely readings follow one
# another. A column with fewer is a set of codes or states, in which no value is out of place.
_NEIGHBOURS = 10
# The gap to a sentinel is at least this many times that spacing. The series in the tests' real
# files, which have no sentinels, get no note.
_ISOLATION = 10
_SAMPLE = 2000
_ONE_COMMA = re.compile(r"-?\d+,\d+")


@dataclass(frozen=True)
class Declared:
    """The entries of `missing_values`."""

    entries: tuple[str | float, ...] = ()

    @classmethod
    def check(cls, values: object) -> "Declared":
        if values is None:
            return cls()
        is_list = isinstance(values, Iterable) and not isinstance(values, str | bytes | dict)
        entries: list[str | float] = []
        for value in values if is_list and isinstance(values, Iterable) else [values]:
            if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
                problem = f" must be numbers or words, not {value!r:.60}"
                raise refusal(option("missing_values"), problem)
            entries.append(value if isinstance(value, str) else float(value))
        return cls(tuple(entries))

    def words(self) -> frozenset[str]:
        """Return the entries that are not numbers, in lower case."""
        texts = (entry for entry in self._split(None) if isinstance(entry, str))
        return frozenset(text.casefold() for text in texts if parse_number(text, ".") is None)

    def numbers(self, decimal: str | None) -> list[float]:
        found = []
        for entry in self._split(decimal):
            value = parse_number(entry, ".") if isinstance(entry, str) else entry
            if isinstance(entry, str) and decimal == "," and "," in entry:
                value = parse_number(entry, ",")
            if value is not None:
                found.append(value)
        return list(dict.fromkeys(found))

    def _split(self, decimal: str | None) -> list[str | float]:
        pieces: list[str | float] = []
        for entry in self.entries:
            # In a file with decimal commas, -999,9 is one number.
            if isinstance(entry, CommaList) and not (
                decimal == "," and _ONE_COMMA.fullmatch(entry)
            ):
                pieces += entry.split(",")
            else:
                pieces.append(entry)
        return [piece.strip() if isinstance(piece, str) else piece for piece in pieces]


def blank_sentinels(table: RawTable, data: dict[str, Floats], sentinels: list[float]) -> None:
    """Put NaN in place of the declared numbers, with a note on each."""
    for sentinel in sentinels:
        count = 0
        for name, values in data.items():
            stored = table.columns[name].dtype
            # A 32-bit column holds the nearest 32-bit number to -999.9.
            with np.errstate(over="ignore"):
                hits = values == (stored.type(sentinel) if stored.kind == "f" else sentinel)
            if hits.any():
                data[name] = np.where(hits, np.nan, values)
                count += int(hits.sum())
        table.notes.append(f"Cells that hold {_spelled(sentinel)} were read as missing ({count}).")


def note_suspects(table: RawTable, data: dict[str, Floats]) -> None:
    """Point out each far value that repeats exactly."""
    suspects: dict[float, list[str]] = {}
    for name, values in data.items():
        for extreme in {float(np.fmin.reduce(values)), float(np.fmax.reduce(values))}:
            if np.isfinite(extreme) and _is_suspect(values, extreme):
                suspects.setdefault(extreme, []).append(name)
    for value, names in sorted(suspects.items()):
        count = sum(np.count_nonzero(data[name] == value) for name in names)
        stored = table.columns[names[0]].dtype
        text = _spelled(stored.type(value) if stored.kind == "f" else value)
        table.advise(
            f"The value {text} occurs {count} times in {listing(names)}, far from all the "
            "others. If it means missing, pass ",
            option("missing_values", int(text) if text.lstrip("-").isdigit() else text),
        )


def _spelled(value: object) -> str:
    return str(value).removesuffix(".0")


def _is_suspect(values: Floats, extreme: float) -> bool:
    if np.count_nonzero(values == extreme) < 2:
        return False
    # Most columns fail on a sample, which spares sorting them.
    sample = _others(values[:: max(1, len(values) // _SAMPLE)], extreme)
    if len(sample) and _gap(sample, extreme) <= 0:
        return False
    distinct = np.unique(others := _others(values, extreme))
    if len(distinct) < _NEIGHBOURS:
        return False
    nearest = distinct[:_NEIGHBOURS] if extreme < distinct[0] else distinct[-_NEIGHBOURS:]
    return bool(_gap(others, extreme) >= _ISOLATION * np.median(np.diff(nearest)))


def _others(values: Floats, extreme: float) -> Cells:
    return np.asarray(values[np.isfinite(values) & (values != extreme)])


def _gap(others: Cells, extreme: float) -> float:
    """Return how far the nearest value is from the extreme; 0 if it is further from the median."""
    nearest = float(others.min() if extreme < others[0] else others.max())
    gap = abs(nearest - extreme)
    return gap if gap > abs(nearest - float(np.median(others))) else 0.0
