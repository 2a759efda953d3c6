"""The names of months and weekdays in European languages, from the Unicode CLDR through Babel."""

import unicodedata
from collections.abc import Iterable
from functools import cache, lru_cache
from itertools import product
from typing import Any

_ENGLISH = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_ENGLISH_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
# Croatian is left out, since its names mean other months in Polish and Czech.
_LANGUAGES = (
    *("de", "de_AT", "fr", "es", "it", "pt", "nl", "sv", "da", "nb", "fi"),
    *("pl", "cs", "sk", "sl", "hu", "ro", "tr", "el", "ru", "uk", "bg"),
)
# Windows writes the first, and keyboards without umlauts the others. The CLDR has none of them.
_ALSO = {"de": {"mrz": 3, "maerz": 3}, "de_AT": {"jaenner": 1}}
_SHORTEST = 3
_FORMS: list[Any] = list(product(("wide", "abbreviated"), ("format", "stand-alone")))


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _key(word: str) -> str:
    # Turkish has an i with no dot, whose capital is the ordinary I.
    return without_accents(word).casefold().replace("\u0131", "i").rstrip(".")


def _with_abbreviations(names: dict[str, int]) -> dict[str, int]:
    """Add every start of a name that fits only one month."""
    starts: dict[str, set[int]] = {}
    for name, month in names.items():
        for end in range(_SHORTEST, len(name)):
            starts.setdefault(name[:end], set()).add(month)
    return {start: min(months) for start, months in starts.items() if len(months) == 1} | names


_ENGLISH_MONTHS = {
    "sept": 9,
    **{name[:end]: month for month, name in enumerate(_ENGLISH, 1) for end in (_SHORTEST, None)},
}


@cache
def _months(language: str) -> dict[str, int]:
    from babel.dates import get_month_names

    names = dict(_ALSO.get(language, {}))
    for width, context in _FORMS:
        found = get_month_names(width, context, language)
        names |= {_key(name): month for month, name in found.items()}
    return _with_abbreviations(names)


@cache
def _weekdays(language: str) -> set[str]:
    from babel.dates import get_day_names

    forms = (get_day_names(width, context, language) for width, context in _FORMS)
    return {_key(name) for names in forms for name in names.values()}


def is_english_month(word: str) -> bool:
    return _key(word) in _ENGLISH_MONTHS


@lru_cache(maxsize=1024)
def is_month(word: str) -> bool:
    return month_numbers([word]) is not None


@lru_cache(maxsize=1024)
def is_weekday(word: str) -> bool:
    key = _key(word)
    return key.startswith(_ENGLISH_DAYS) or any(key in _weekdays(code) for code in _LANGUAGES)


def month_numbers(words: Iterable[str]) -> dict[str, int] | None:
    """Number the words in the first language that has them all, or else each in its own.

    A word can mean two months: "mar" starts March in most languages, and November in Finnish.
    """
    keys = {word: _key(word) for word in words}
    numbers: dict[str, int] = {}
    for language in ("en", *_LANGUAGES):
        names = _ENGLISH_MONTHS if language == "en" else _months(language)
        known = {word: names[key] for word, key in keys.items() if key in names}
        if len(known) == len(keys):
            return known
        numbers = known | numbers
    return numbers if len(numbers) == len(keys) else None
