"""Numbers as people write them: decimal commas, thousands separators, percents, accountants."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

from depthcp._messages import Message
from depthcp._reading.raw import Cells, Floats, RawTable, option

MISSING = frozenset(
    spelling
    for marker in (
        *("", "NA", "N/A", "n.a.", "<NA>", "NaN", "-NaN", "NaT", "Null", "None", "\\N"),
        *("-", "--", "\u2013", "\u2014", ".", "..", "?"),
        *("#N/A", "#N/A N/A", "#NA", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NULL!"),
    )
    for spelling in (marker, marker.lower(), marker.upper())
)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two digits are allowed for Indian numbers, such as 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '\u2019])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"(?P<open>\()?(?P<sign>[-+]?)(?:[$€£¥₹] ?(?P<late_sign>-?))?(?=[{decimal}]?\d)"
        rf"(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<fraction>\d*))?"
        r"(?:[eE](?P<exponent>[-+]?\d{1,4}))?"
        r"(?: ?(?:(?P<percent>%)|[$€£¥₹]))?(?P<last_sign>-?)(?(open)\))",
        re.ASCII,
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_ORDINARY = re.compile(r"-?\d+(\.\d*)?", re.ASCII)
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"[-+<>~]?\d[\d.,]*( ?[^\d\s.,:/_-]\D{0,5})?|\D{1,4}\d+[.,]\d+")
_NOT_DIGIT = re.compile(r"\D")


def _plain(text: str) -> str:
    if not text.isascii():
        # NFKC would turn a footnote mark such as a superscript 2 into one more digit.
        text = "".join(
            sign if unicodedata.category(sign) == "No" else unicodedata.normalize("NFKC", sign)
            for sign in text
        )
        text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\u200b", "")
    return text.strip()


def parse_number(text: str, decimal: str) -> float | None:
    """Return the value of one cell, or None if it is not a number."""
    if decimal == "." and _ORDINARY.fullmatch(text):
        return float(text)
    text = _plain(text)
    match = _NUMBER[decimal].fullmatch(text)
    if match is None:
        return float(text) if _INFINITY.fullmatch(text) else None
    signs = "".join(filter(None, match.group("open", "sign", "late_sign", "last_sign")))
    if len(signs) > 1:
        return None
    whole = _NOT_DIGIT.sub("", match["whole"]) if match["gap"] else match["whole"]
    # Shifting the exponent rounds once, where dividing by 100 would round twice.
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    value = float(f"{whole}.{match['fraction'] or ''}e{exponent}")
    return -value if signs in ("-", "(") else value


def is_number(text: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def is_ambiguous(text: str) -> bool:
    """Tell whether a cell, like 1,234, has a different value under each decimal mark."""
    point, comma = parse_number(text, "."), parse_number(text, ",")
    return point is not None and comma is not None and point != comma


def evident_decimal(cells: Iterable[object]) -> str | None:
    """Return the decimal mark that most cells need, or None if no cell needs either."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
                if votes[fits[0]] >= 1000:
                    break
    return max(".,", key=votes.__getitem__) if votes else None


def read_numbers(table: RawTable, name: str) -> Floats | None:
    """Return a column as floats, or None if it is wholly text. A mixture is an error."""
    cells = table.columns[name]
    if cells.dtype.kind in "iuf":
        return cells.astype(np.float64, copy=False)
    if cells.dtype.kind != "O":
        return None

    codes, distinct = pd.factorize(cells)
    decimal = table.decimal or "."
    parsed = [_value(cell, decimal) for cell in distinct]
    words = [code for code, value in enumerate(parsed) if value is None]
    if words:
        has_numbers = any(value is not None and math.isfinite(value) for value in parsed)
        if not has_numbers and not _are_quantities(distinct[words[:50]]):
            return None
        raise _not_a_number(table, name, int(np.argmax(codes == words[0])))

    # A missing cell has the code -1, so it gets the NaN that is added at the end.
    values: Floats = np.array([*parsed, math.nan], dtype=np.float64)[codes]
    if table.decimal is None:
        _check_marks(table, name, codes, distinct)
    percents = np.array([isinstance(cell, str) and "%" in cell for cell in distinct] + [False])
    if percents.any():
        _check_percents(table, name, values, percents[codes])
    return values


def _value(cell: object, decimal: str) -> float | None:
    if isinstance(cell, str):
        return math.nan if cell.strip() in MISSING else parse_number(cell, decimal)
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return float(Decimal(cell))
    return None


def _are_quantities(words: Cells) -> bool:
    """Tell "12 kg" and "1.2M", which are data that must not be dropped, from labels like "3M"."""
    texts = [str(word).strip() for word in words]
    if all(map(is_number, texts)):
        return True
    return all(map(_WITH_UNIT.fullmatch, texts)) and (
        len(texts) >= 20 or any(mark in text for text in texts for mark in "., ")
    )


def _not_a_number(table: RawTable, name: str, row: int) -> ValueError:
    cause = f"{table.cell(name, row)}, which is not a number"
    if is_number(str(table.columns[name][row])):
        mark = table.decimal or "."
        other = option("decimal", "," if mark == "." else ".")
        advice = Message("Fix it, or if all the numbers are like it pass ", other, ".")
        return ValueError(Message(f"{cause} with {mark!r} as decimal mark. ", advice))
    advice = Message("Fix or empty the cell, or pass ", option("exclude", name), ".")
    if row == 0 and table.delimiter is not None:
        hint = " If the column names are on that line, give its number as "
        advice = Message(advice, hint, option("header"), ".")
    return ValueError(Message(f"{cause}. ", advice))


def _check_marks(table: RawTable, name: str, codes: Cells, distinct: Cells) -> None:
    """Refuse 1,234 where nothing in the file shows which mark is the decimal one."""
    for code, cell in enumerate(distinct):
        if not isinstance(cell, str) or not is_ambiguous(cell):
            continue
        if "," in cell and table.delimiter == ",":
            table.notes.append(
                Message(
                    f"Commas in column {name!r} were read as thousands separators. If they are "
                    "decimal commas, pass ",
                    option("decimal", ","),
                    ".",
                )
            )
            return
        if "," in cell or table.delimiter == ";":
            raise ValueError(
                Message(
                    f"{table.cell(name, int(np.argmax(codes == code)))}, where the mark may "
                    "separate decimals or thousands. Pass ",
                    option("decimal", ","),
                    " or ",
                    option("decimal", "."),
                    ".",
                )
            )


def _check_percents(table: RawTable, name: str, values: Floats, percents: Cells) -> None:
    bare = ~percents & (np.abs(values) > 0)
    if bare.any():
        odd, side = (bare, "other") if bare.sum() <= percents.sum() else (percents, "few")
        raise ValueError(
            f"{table.cell(name, int(np.argmax(odd)))}, but {side} cells of the column have a "
            "percent sign. Write them all the same way."
        )
    table.notes.append(f"Column {name!r} holds percentages, which were divided by 100.")
