"""Numbers as people write them: decimal commas, thousands separators, percents, accountants."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from numbers import Real

import numpy as np
import pandas as pd

from depthcp._messages import Message
from depthcp._reading.months import is_english_month
from depthcp._reading.raw import Cells, RawTable, as_text, either, listing, option, quote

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
# Also kelvin, molar, byte, gauss and tesla.
_ALSO_UNITS = ("K", "M", "B", "G", "T")
DURATION = ":"
"""The unit of cells like 1:30:05 and 12:34, which count in their last part."""
UNCOMPUTED = "=formula"
"""Stands for a workbook's formula whose result no spreadsheet has saved."""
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
        rf"(?: ?(?P<suffix>{'|'.join(_SUFFIXES)})\.?)?"
        r"(?: ?(?:(?P<percent>%)|[$€£¥₹]))?(?P<last_sign>-?)(?(open)\))",
        re.ASCII,
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_ORDINARY = re.compile(r"-?\d+(\.\d*)?", re.ASCII)
_INFINITY = re.compile(r"[-+]?inf(inity)?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"[-+<>~]?\d[\d.,]*( ?[^\d\s.,:/_-]\D{0,5})?|\D{1,4}\d+[.,]\d+")
_QUANTITY = re.compile(
    r"(?P<number>[-+]?[\d.,' ]*\d([eE][-+]?\d+)?) ?"
    r"(?P<unit>deg [CF]|[^\d\s.,:/_%$€£¥₹)+*-]([^\d\s]{0,9}|[^\d\s]{0,6}[23](/\w+)?))"
)
_DURATION = re.compile(r"-?\d{1,9}(:[0-5]\d){1,2}([.,]\d+)?", re.ASCII)
_BELOW_1000 = re.compile(r"[^\d.]*[1-9]\d{0,2}[^\d.]*")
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
    whole = match["whole"].replace(match["gap"], "") if match["gap"] else match["whole"]
    # Shifting the exponent rounds once, where dividing by 100 would round twice.
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    exponent += _SUFFIXES.get(match["suffix"], 0)
    value = float(f"{whole}.{match['fraction'] or ''}e{exponent}")
    return -value if signs in ("-", "(") else value


def parse_cell(text: str, decimal: str, unit: str = "") -> float | None:
    """Return the value of a cell that may have a factor, such as k, and then its column's unit."""
    if unit != DURATION:
        return parse_number(_plain(text).removesuffix(unit), decimal, scaled=True)
    if not is_duration(text):
        return None
    parts = map(float, reversed(text.lstrip("-").replace(",", ".").split(":")))
    value = sum(part * 60.0**place for place, part in enumerate(parts))
    return -value if text.startswith("-") else value


def is_duration(text: str) -> bool:
    return _DURATION.fullmatch(text) is not None


def is_number(text: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def _readings(text: str) -> dict[str, float]:
    """Return a cell's value, less any unit, under each decimal mark that fits it."""
    number = match["number"] if (match := _QUANTITY.fullmatch(_plain(text))) else text
    values = {mark: parse_number(number, mark, scaled=True) for mark in ".,"}
    return {mark: value for mark, value in values.items() if value is not None}


def is_quantity(text: str) -> bool:
    """Tell whether a cell is a number, which may have a suffix or a unit."""
    return text == UNCOMPUTED or bool(_readings(text))


def is_marker(text: str) -> bool:
    """Tell whether a stripped cell would mean missing in a column of numbers."""
    return _MARKER.fullmatch(text) is not None


def is_ambiguous(text: str) -> bool:
    """Tell whether a cell, like 1,234, has a different value under each decimal mark."""
    return len(set(_readings(text).values())) > 1


def _is_list(text: str) -> bool:
    """Tell 1,2,3 and 118,119,118 from a number, whose groups of digits are unrelated."""
    if not (match := _LIST.fullmatch(text)):
        return False
    groups = text.split(match["gap"])
    if not is_number(text) or not all(map(str.isdigit, groups)):
        return not is_number(text)
    return min(map(int, groups)) >= _ALIKE * max(map(int, groups))


def evident_decimal(cells: Iterable[object]) -> str | None:
    """Return the decimal mark that most cells need, or None if no cell needs either."""
    marked = (cell for cell in cells if isinstance(cell, str) and ("." in cell or "," in cell))
    votes = Counter(islice(filter(None, map(_mark_of, marked)), 1000))
    return max(".,", key=votes.__getitem__) if votes else None


def _mark_of(text: str) -> str | None:
    # A point that separates thousands has three digits after it.
    if _ORDINARY.fullmatch(text) and text[-4:-3] != ".":
        return "."
    fits = list(_readings(text))
    return fits[0] if len(fits) == 1 and not _is_list(text) else None


def read_numbers(table: RawTable, name: str, suffixes: str | None, *, wanted: bool) -> Cells | None:
    """Return a column as floats, or None if it is wholly text. A mixture is an error.

    `wanted` means that the user listed the column as data.
    """
    cells = table.columns[name]
    if cells.dtype.kind in "iuf":
        return cells.astype(np.float64, copy=False)
    if cells.dtype.kind not in "OS":
        return None

    codes, distinct = pd.factorize(cells.astype(str) if cells.dtype.kind == "S" else cells)
    if _holds_lists(table, name, codes, distinct):
        return None
    decimal = table.decimal or "."
    parsed = [_value(cell, decimal) for cell in distinct]
    words = {code: as_text(distinct[code]) for code, value in enumerate(parsed) if value is None}
    markers = [k for k, own in words.items() if own.casefold() in table.missing or is_marker(own)]
    marked = [words.pop(code) for code in markers]
    # A missing cell has the code -1, so it gets the NaN that is added at the end.
    values: Cells = np.array([*parsed, None], dtype=np.float64)
    bare = np.abs(values[np.isfinite(values)])
    if words:
        texts = list(words.values())
        if not len(bare) and UNCOMPUTED not in texts and not _are_quantities(texts[:50], wanted):
            return None
        unit = _unit(table, name, texts, bare.max(initial=0), suffixes)
        # A formula among dates is named before they are.
        for code, word in sorted(words.items(), key=lambda item: item[1] != UNCOMPUTED):
            if (value := parse_cell(word, decimal, unit)) is None:
                raise _not_a_number(table, name, int(np.argmax(codes == code)), unit)
            values[code] = value
        if unit:
            table.units[name] = unit
        scaled = (k for k, word in words.items() if not is_number(_plain(word).removesuffix(unit)))
        if unit != DURATION and (code := next(scaled, -1)) >= 0:
            example = f"{quote(words[code])} is {values[code]:,.15g}"
            table.notes.append(f"In column {name!r}, suffixes were read as factors: {example}.")
    for code in np.flatnonzero(np.isinf(values)).tolist():
        if any(map(str.isdigit, str(distinct[code]))):
            cell = table.cell(name, int(np.argmax(codes == code)))
            raise ValueError(f"{cell}, which is too large a number. Fix or empty the cell.")
    if marked and (len(bare) or words):
        count = np.isin(codes, markers).sum()
        shown = listing(dict.fromkeys(marked))
        table.notes.append(f"In column {name!r}, {shown} was read as missing ({count}).")

    if table.decimal is None:
        _check_marks(table, name, codes, distinct)
    percents = np.array([isinstance(cell, str) and "%" in cell for cell in distinct] + [False])
    if percents.any() and (others := ~percents & (np.abs(values) > 0)).any():
        odd = min(others[codes], percents[codes], key=np.count_nonzero)
        cause = f"{table.cell(name, int(np.argmax(odd)))}, and only some cells have a percent sign."
        raise ValueError(f"{cause} Write them all the same way.")
    if percents.any():
        table.notes.append(f"Column {name!r} holds percentages, which were divided by 100.")
    return values[codes]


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
    # An integer too large for a float becomes infinite only by way of text.
    return float(str(cell)) if isinstance(cell, Real) and not isinstance(cell, bool) else None


def _are_quantities(texts: list[str], wanted: bool) -> bool:
    """Tell "12 kg" and "1.2M", which are data that must not be dropped, from labels like "3M"."""
    plain = [text for text in texts if is_number(text) or is_duration(text)]
    others = [text for text in texts if is_quantity(text) or _WITH_UNIT.fullmatch(text)]
    if 2 * len({*plain, *others}) <= len(texts):
        return False
    if plain or wanted or len(texts) >= _FEW_LABELS or re.search("[., ]", "".join(others)):
        return True
    # Maturities end in D, M or Y, networks in G, and seats and ranks in various letters.
    units = {text.lstrip("+-0123456789").upper() for text in others}
    return "K" in units or (len(units) == 1 and units.isdisjoint("DMYG") and len(texts) > 2)


def _unit(table: RawTable, name: str, texts: list[str], bare: float, suffixes: str | None) -> str:
    """Find the unit of a column's words, if any. `bare` is its largest number with no suffix."""
    if 2 * sum(map(is_duration, texts)) > len(texts):
        return "" if bare else DURATION
    if re.search("[$€£¥₹]", texts[0]):
        return ""
    sizes: dict[str, list[float]] = {}
    for match in filter(None, map(_QUANTITY.fullmatch, map(_plain, texts))):
        size = parse_number(match["number"], table.decimal or ".")
        sizes.setdefault(match["unit"], []).append(abs(size or 0))
    usual = max(sizes, key=lambda unit: len(sizes[unit]), default="")
    # Among kW and W, the unit is W.
    unit = next((own for own in sizes if usual[:1] in _SUFFIXES and usual[1:] == own), usual)
    if "B" in sizes and all(size % 1 == 0 for size in sizes["B"]):
        # Bytes are whole, and stand beside k and M as billions do.
        unit = "B"
    elif unit.rstrip(".") not in _SUFFIXES:
        return "" if bare or is_english_month(unit) else unit
    elif unit not in _ALSO_UNITS or len(sizes) > 1:
        return ""
    elif bare > min(filter(None, sizes[unit]), default=0) * 10 ** (_SUFFIXES[unit] / 2):
        # On a logarithmic scale, 950 is nearer to 1.2K as 1,200 than as 1.2.
        return ""
    if suffixes is None:
        cells = enumerate(map(as_text, table.columns[name]))
        row = next(row for row, cell in cells if re.search(rf"\d ?{unit}$", _plain(cell)))
        meanings = f"a unit or a factor of {10 ** _SUFFIXES[unit]:,}"
        doubt = f"{table.cell(name, row)}, where {unit} may be {meanings}"
        raise either(doubt, option("suffixes", "units"), option("suffixes", "factors"))
    return unit if suffixes == "units" else ""


def _not_a_number(table: RawTable, name: str, row: int, unit: str) -> ValueError:
    cause = f"{table.cell(name, row)}, which is not a number"
    text = as_text(table.columns[name][row])
    mark = table.decimal or "."
    other = "," if mark == "." else "."
    if parse_cell(text, other, unit) is not None:
        cause += f" with {mark!r} as decimal mark. Fix it, or if all the numbers are like it pass "
        return ValueError(Message(cause, option("decimal", other), "."))
    fix: str = "Fix or empty the cell"
    if text == UNCOMPUTED:
        cause = f"{table.place(row)}, column {name!r} holds a formula that was never computed"
        fix = "Recalculate the workbook in a spreadsheet and save it"
    elif not any(map(str.isdigit, text)) and len(text) <= _LONGEST_MARKER:
        fix = Message("If it means missing, pass ", option("missing_values", text), ". ", fix)
    advice = Message(fix, ", or pass ", option("exclude", name), ".")
    if row == 0 and table.delimiter is not None:
        hint = " If the column names are on that line, give its number as "
        advice = Message(advice, hint, option("header"), ".")
    return ValueError(Message(f"{cause}. ", advice))


def _check_marks(table: RawTable, name: str, codes: Cells, distinct: Cells) -> None:
    """Refuse 1,234, or 1.034 beside 984, where nothing shows which mark is the decimal one."""
    texts = ((code, cell) for code, cell in enumerate(distinct) if isinstance(cell, str))
    commas_first = sorted(texts, key=lambda item: "," not in item[1])
    code, cell = next((item for item in commas_first if is_ambiguous(item[1])), (0, ""))
    words = map(as_text, distinct)
    if "," in cell and table.delimiter == ",":
        cause = f"Commas in column {name!r} were read as thousands separators."
        table.advise(f"{cause} If they are decimal commas, pass ", option("decimal", ","))
    elif "," in cell or (cell and (table.is_european or any(map(_BELOW_1000.fullmatch, words)))):
        where = table.cell(name, int(np.argmax(codes == code)))
        doubt = f"{where}, where the mark may separate decimals or thousands"
        raise either(doubt, option("decimal", ","), option("decimal", "."))
