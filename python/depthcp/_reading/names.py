"""What a column's name says that it holds. The values must agree before it is believed."""

import re
from collections.abc import Iterable

from depthcp._reading.months import without_accents

_DATE_WORDS = {"date", "dates", "datetime", "timestamp", "datum", "fecha", "yyyymmdd", "when"}
# The patterns see a name as `words_of` splits it, joined by blanks.
_TIME = re.compile(
    r"((elapsed|unix|epoch|relative|rel|sample|system|log|test) )?"
    r"(time|times|zeit|temps|tiempo|ts|epoch|unix|unixtime|elapsed)"
    r"( stamp)?( (s|sec|seconds|ms|us|ns|min|h|hours|d|days|utc))?"
    r"|t (s|sec|ms|min|h)|.+ at|seconds|period|year|day|week|month"
)
# Names that Unix times have, unless the time is one that was spent, as "cpu time" is.
UNIX = re.compile(
    r"(?!.*\b(cpu|user|idle|io|read|write|run|up|wait|busy|gc|total|u|s) ?time).*"
    r"(\b(t|dt|tm|ts|utc|gmt|clock|millis|created|updated)\b|time|stamp|stempel|epoch|unix)"
)
ROW = re.compile(
    r"(row|line|obs|observation|sample|record|seq|sequence|serial|case|step|index|idx|frame|scan"
    r"|iter|iteration|trial)( ?(no|nr|num|number|index|names?))?|no|nr|[nijx]|unnamed \d+"
    r"|(index )?level 0|"
)
# The last word of a name that describes a series and measures nothing.
METADATA = re.compile(
    r"\b(table|result|version|revision|series|run|batch|code|no|nr|number|flag|status|quality"
    r"|station|site|sensor|device|channel|lat|latitude|lon|lng|longitude|elevation|altitude)$"
)
# Words beside which a time is one of day, as in "Start time" and not in "Lap time".
_OF_DAY = re.compile(
    r"\b(start|begin|end|stop|from|to|von|bis|date|clock|(time)?stamp|at|.[sd]t)\b"
)
# Each part's names, with no accents or blanks, in English, German, French, Spanish, Italian,
# Portuguese, Dutch, the Scandinavian languages and Polish.
_NAMES = {
    "year": "year yr yyyy yy y jahr jjjj annee an aaaa ano anio anno jaar ar rok",
    "month": "month mo mon mth mnth mm m monat mois mes mese maand maned manad miesiac",
    "day": "day dy dd da d date dayofmonth tag tt jour jj dia giorno dag dzien",
    "day of year": "doy dayofyear yday yearday jday julianday julian ddd daynumber tagdesjahres",
    "hour": "hour hours hr hh h he hourending hourofday stunde std heure hora ora uur timme "
    "godzina",
    "minute": "minute minutes min mn mi minuto minuut minut minutt minuta",
    "second": "second seconds sec ss s sekunde seconde segundo secondo sekund sekunda",
    "clock": "time hhmm hhmmss hrmn hourminute timeofday localtime uhrzeit zeit orario horaire "
    "tijd tid klokke czas",
}
_PARTS = {name: part for part, names in _NAMES.items() for name in names.split()}
# Names of the hour that also stand for a duration, a height, a heart rate and helium.
ALSO_MEASURES = ("hours", "h", "hr", "he", "std")
# Words that say which clock a part is on, as in "Hour (UTC)".
_ZONES = ("utc", "gmt", "lst", "local", "cet", "mez")


def words_of(name: str) -> list[str]:
    """Split a name such as "order_id" or "SensorID" into words in lower case."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_date(name: str) -> bool:
    """Tell whether a name promises dates. "Year to date" does not."""
    words = words_of(name) or [""]
    head = words[0 if words[1:] in (["time"], ["utc"]) else -1]
    return head in _DATE_WORDS and "to" not in words


def is_time(name: str) -> bool:
    """Tell whether a name promises dates or elapsed time. A capital "T" is a temperature."""
    return name == "t" or is_date(name) or bool(_TIME.fullmatch(" ".join(words_of(name))))


def is_label(name: str, *, surely: bool = False) -> bool:
    """Tell whether a name promises commits or versions, which may look like numbers or dates.

    Some names only may: "build" could be a duration, and "rev" a speed.
    """
    words = {"commit", "revision", "version"}
    words |= set() if surely else {"sha", "hash", "rev", "release", "tag", "build"}
    own = [word for word in words_of(name) if word not in ("id", "number", "name")]
    return not words.isdisjoint(own[-1:])


def is_id(name: str, others: Iterable[str]) -> bool:
    """Tell whether a name is like "id" or "SensorID", and is no current like "Id" beside "Iq"."""
    *stem, last = words_of(name) or [""]
    if last == "id":
        return not any([*stem, "iq"] == words_of(own) for own in others if "q" in own.lower())
    return last in ("uuid", "guid", "rowid", "permno", "cusip", "isin")


def part_of(name: str) -> str | None:
    """Say which part of a time a name promises. In "YY MM DD hh MM", the last is "MM (2)"."""
    words = words_of(without_accents(re.sub(r" \(\d+\)$", "", name)))
    return _PARTS.get("".join(word for word in words if word not in _ZONES))


def is_clock(name: str) -> bool:
    """Tell whether a name promises a time of day, so that 01:30 under it is no duration."""
    rest = _OF_DAY.sub("", " ".join(words_of(re.split(r"[(\[]", name)[0]))).strip()
    return not rest or (part_of(rest) in ("clock", "hour") and rest not in ALSO_MEASURES)
