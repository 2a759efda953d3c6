"""Numbers as people write them: decimal commas, thousands separators, percents, accountants."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from itertools import islice

import numpy as np
import pandas as pd

from depthcp._messages import Message
from depthcp._reading.raw import Cells, Floats, RawTable, either, listing, option

MISSING = frozenset(
    spelling
    for marker in (
        *("", "NA", "N/A", "n.a.", "<NA>", "NaN", "-NaN", "NaT", "Null", "None", "\\N"),
        *("-", "--", "\u2013", "\u2014", ".", "..", "?"),
        *("#N/A", "#N/A N/A", "#NA", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NULL!"),
    )
    for spelling in (marker, marker.lower(), marker.upper())
)

# Codes that mean missing among numbers: weather services' M and MM, central banks' and statistical
# offices' codes for "no data" in several languages, and the runs of one sign that loggers write.
# Unlike `MISSING`, they can be names or labels elsewhere.
_MARKER = re.compile(
    r"m{1,4}|x{1,4}|n[./]?[acdersv]\.?|[ks]\. ?[ado]\.|s/d|nil|miss(ing)?|no data|\[[cuxz]\]"
    r"|(?P<sign>[-*/#?_.:\u2026])(?P=sign)*",
    re.IGNORECASE,
)
# The power of ten of each suffix. A small "m" is left out, since it also means metres and milli.
_SUFFIXES = {
    **dict.fromkeys(("k", "K", "Tsd"), 3),
    **dict.fromkeys(("M", "mn", "mln", "Mio"), 6),
    **dict.fromkeys(("B", "G", "bn", "Bn", "Mrd"), 9),
    **dict.fromkeys(("T", "tn"), 12),
}
# A column such as 1M, 3M, 6M with fewer distinct cells than this may be labels.
_FEW_LABELS = 20
_LONGEST_MARKER = 30


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two digits are allowed for Indian numbers, such as 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '\u2019])(?:\d{{2,3}}(?P=gap))*\d{{3}}"
    return re.compile(
        rf"(?P<open>\()?(?P<sign>[-+]?)(?:[$€£¥₹] ?(?P<late_sign>-?))?(?=[{decimal}]?\d)"
        rf"(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<fraction>\d*))?"
        r"(?:[eE](?P<exponent>[-+]?\d{1,4}))?"
        rf"(?P<tail> ?(?P<suffix>{'|'.join(_SUFFIXES)})\.?)?"
        r"(?: ?(?:(?P<percent>%)|[$€£¥₹]))?(?P<last_sign>-?)(?(open)\))",
        re.ASCII,
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_ORDINARY = re.compile(r"-?\d+(\.\d*)?", re.ASCII)
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"[-+<>~]?\d[\d.,]*( ?[^\d\s.,:/_-]\D{0,5})?|\D{1,4}\d+[.,]\d+")
_NOT_DIGIT = re.compile(r"\D")
_LIST = re.compile(r"-?[\d.]+(?P<gap>, ?| )-?[\d.]+((?P=gap)-?[\d.]+)+")
# The groups of a true number are this close to one another in under a tenth of its cells.
_ALIKE = 0.8
# A column in which fewer of the first rows are lists is one of numbers.
_RARE = 0.1
_LIST_SAMPLE = 500


def _plain(text: str) -> str:
    if not text.isascii():
        # NFKC would turn a footnote mark such as a superscript 2 into one more digit.
        text = "".join(
            sign if unicodedata.category(sign) == "No" else unicodedata.normalize("NFKC", sign)
            for sign in text
        )
        text = text.replace("\u2212", "-").replace("\u2013", "-").replace("\u200b", "")
    return text.strip()


def parse_number(text: str, decimal: str, *, scaled: bool = False) -> float | None:
    """Return the value of one cell, or None if it is not a number. `scaled` allows 1.2K."""
    if decimal == "." and _ORDINARY.fullmatch(text):
        return float(text)
    text = _plain(text)
    match = _NUMBER[decimal].fullmatch(text)
    if match is None:
        return float(text) if _INFINITY.fullmatch(text) else None
    signs = "".join(filter(None, match.group("open", "sign", "late_sign", "last_sign")))
    if len(signs) > 1 or (match["suffix"] and not scaled):
        return None
    whole = _NOT_DIGIT.sub("", match["whole"]) if match["gap"] else match["whole"]
    # Shifting the exponent rounds once, where dividing by 100 would round twice.
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    exponent += _SUFFIXES.get(match["suffix"], 0)
    value = float(f"{whole}.{match['fraction'] or ''}e{exponent}")
    return -value if signs in ("-", "(") else value


def is_number(text: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    if _ORDINARY.fullmatch(text):
        return True
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def _suffix(text: str) -> str:
    """Return what follows the digits in a cell like 1.2K, with any blank; "" for other cells."""
    match = _NUMBER["."].fullmatch(plain := _plain(text)) or _NUMBER[","].fullmatch(plain)
    return (match and match["tail"]) or ""


def is_scaled(text: str) -> bool:
    """Tell whether a cell is a number with a suffix, such as 1.2K."""
    return bool(_suffix(text))


def is_marker(text: str) -> bool:
    """Tell whether a stripped cell would mean missing in a column of numbers."""
    return _MARKER.fullmatch(text) is not None


def is_ambiguous(text: str) -> bool:
    """Tell whether a cell, like 1,234, has a different value under each decimal mark."""
    point = parse_number(text, ".", scaled=True)
    comma = parse_number(text, ",", scaled=True)
    return point is not None and comma is not None and point != comma


def _is_list(text: str) -> bool:
    """Tell 1,2,3 and 118,119,118 from a number, whose groups of digits are unrelated."""
    if not (match := _LIST.fullmatch(text)):
        return False
    groups = text.split(match["gap"])
    if not is_number(text) or not all(map(str.isdigit, groups)):
        return not is_number(text)
    return min(map(int, groups)) >= _ALIKE * max(map(int, groups))


def _marks_that_fit(text: str) -> list[str]:
    # A point that separates thousands has three digits after it.
    if _ORDINARY.fullmatch(text) and text[-4:-3] != ".":
        return ["."]
    fits = [mark for mark in ".," if parse_number(text, mark, scaled=True) is not None]
    return [] if _is_list(text) else fits


def evident_decimal(cells: Iterable[object]) -> str | None:
    """Return the decimal mark that most cells need, or None if no cell needs either."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = _marks_that_fit(cell)
            if len(fits) == 1:
                votes[fits[0]] += 1
                if votes[fits[0]] >= 1000:
                    break
    return max(".,", key=votes.__getitem__) if votes else None


def read_numbers(table: RawTable, name: str, *, wanted: bool = False) -> Floats | None:
    """Return a column as floats, or None if it is wholly text. A mixture is an error.

    `wanted` means that the user listed the column as data.
    """
    cells = table.columns[name]
    if cells.dtype.kind in "iuf":
        return cells.astype(np.float64, copy=False)
    if cells.dtype.kind != "O":
        return None

    codes, distinct = pd.factorize(cells)
    if _holds_lists(table, name, codes, distinct):
        return None
    decimal = table.decimal or "."
    parsed = [_value(cell, decimal) for cell in distinct]
    words = {
        code: str(distinct[code]).strip() for code, value in enumerate(parsed) if value is None
    }
    markers = [code for code, word in words.items() if _means_missing(word, table)]
    marked = [words.pop(code) for code in markers]
    for code in markers:
        parsed[code] = math.nan
    has_numbers = any(value is not None and math.isfinite(value) for value in parsed)
    if words:
        texts = list(words.values())
        if not has_numbers and not _are_quantities(texts[:50], wanted):
            return None
        is_unit = not has_numbers and _share_a_unit(texts)
        for code, word in words.items():
            parsed[code] = None if is_unit else parse_number(word, decimal, scaled=True)
            if parsed[code] is None:
                raise _not_a_number(table, name, int(np.argmax(codes == code)))
        table.notes.append(_suffix_note(name, texts))
    if marked and (has_numbers or words):
        count = np.isin(codes, markers).sum()
        shown = listing(dict.fromkeys(marked))
        table.notes.append(f"In column {name!r}, {shown} was read as missing ({count}).")

    # A missing cell has the code -1, so it gets the NaN that is added at the end.
    values: Floats = np.array([*parsed, math.nan], dtype=np.float64)[codes]
    if table.decimal is None:
        _check_marks(table, name, codes, distinct)
    percents = np.array([isinstance(cell, str) and "%" in cell for cell in distinct] + [False])
    if percents.any():
        _check_percents(table, name, values, percents[codes])
    return values


def _holds_lists(table: RawTable, name: str, codes: Cells, distinct: Cells) -> bool:
    """Tell whether a column is lists of numbers. A rare list among numbers is a bad cell."""
    texts = (item for item in enumerate(map(str, distinct)) if "," in item[1] or " " in item[1])
    grouped = list(islice(texts, _LIST_SAMPLE))
    lists = [code for code, cell in grouped if _is_list(cell.strip())]
    # True numbers look like lists in a rare cell, and lists like numbers in two cells of three.
    if 3 * len(lists) <= len(grouped):
        return False
    if np.isin(codes[:_LIST_SAMPLE], lists).mean() < _RARE:
        cell = table.cell(name, int(np.argmax(codes == lists[0])))
        raise ValueError(f"{cell}, which is a list and not one number. Fix or empty the cell.")
    return True


def _value(cell: object, decimal: str) -> float | None:
    if isinstance(cell, str):
        return math.nan if cell.strip() in MISSING else parse_number(cell, decimal)
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return float(Decimal(cell))
    return None


def _means_missing(word: str, table: RawTable) -> bool:
    return word.casefold() in table.missing or is_marker(word)


def _are_quantities(texts: list[str], wanted: bool) -> bool:
    """Tell "12 kg" and "1.2M", which are data that must not be dropped, from labels like "3M"."""
    if all(map(is_number, texts)):
        return True
    scaled = all(map(is_scaled, texts))
    # Maturities end in M and seats in B, but labels rarely end in K.
    if scaled and (wanted or any(text[-1] in "kK" for text in texts)):
        return True
    return (scaled or all(map(_WITH_UNIT.fullmatch, texts))) and (
        len(texts) >= _FEW_LABELS or any(mark in text for text in texts for mark in "., ")
    )


def _share_a_unit(texts: list[str]) -> bool:
    """Tell whether every cell ends in a blank and the same letter, as kelvins and teslas do."""
    first = _suffix(texts[0])
    return first in (" K", " T", " G", " B") and all(_suffix(text) == first for text in texts)


def _suffix_note(name: str, texts: list[str]) -> str:
    suffixes = sorted({_suffix(text).strip(" .") for text in texts})
    meanings = ", ".join(f"{suffix} as {10 ** _SUFFIXES[suffix]:,}" for suffix in suffixes)
    return f"In column {name!r}, suffixes were read as factors: {meanings}."


def _not_a_number(table: RawTable, name: str, row: int) -> ValueError:
    cause = f"{table.cell(name, row)}, which is not a number"
    text = str(table.columns[name][row]).strip()
    mark = table.decimal or "."
    if is_number(text) or (is_scaled(text) and parse_number(text, mark, scaled=True) is None):
        other = option("decimal", "," if mark == "." else ".")
        advice = Message("Fix it, or if all the numbers are like it pass ", other, ".")
        return ValueError(Message(f"{cause} with {mark!r} as decimal mark. ", advice))
    advice = Message("Fix or empty the cell, or pass ", option("exclude", name), ".")
    if not any(map(str.isdigit, text)) and len(text) <= _LONGEST_MARKER:
        advice = Message("If it means missing, pass ", option("missing_values", text), ". ", advice)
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
            cause = f"Commas in column {name!r} were read as thousands separators."
            table.advise(f"{cause} If they are decimal commas, pass ", option("decimal", ","))
            return
        if "," in cell or table.delimiter == ";":
            where = table.cell(name, int(np.argmax(codes == code)))
            doubt = f"{where}, where the mark may separate decimals or thousands"
            raise either(doubt, option("decimal", ","), option("decimal", "."))


def _check_percents(table: RawTable, name: str, values: Floats, percents: Cells) -> None:
    bare = ~percents & (np.abs(values) > 0)
    if bare.any():
        odd, side = (bare, "other") if bare.sum() <= percents.sum() else (percents, "few")
        raise ValueError(
            f"{table.cell(name, int(np.argmax(odd)))}, but {side} cells of the column have a "
            "percent sign. Write them all the same way."
        )
    table.notes.append(f"Column {name!r} holds percentages, which were divided by 100.")
