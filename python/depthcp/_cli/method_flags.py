"""The flags that are options of the methods, and the types of all flags' values."""

from collections.abc import Callable
from typing import Any

from depthcp import _settings
from depthcp._messages import flag


def _periods(text: str) -> Any:
    """The value of --season: numbers and other words, which the library checks."""

    def period(word: str) -> float | str:
        try:
            return float(word)
        except ValueError:
            return word

    periods = [period(word) for word in text.split(",")]
    return periods if len(periods) > 1 else periods[0]


TYPES: dict[str, Callable[[str], Any]] = {
    "PERIOD": _periods,
    "KINDS": lambda text: text.split(","),
    **dict.fromkeys(("COUNT", "ROWS", "LINE", "SEED"), int),
    **dict.fromkeys(("NUMBER", "CHANCE", "LENGTH"), float),
}
# Each flag's placeholder and help. The placeholder picks the type in `TYPES`, and is None for a
# flag with choices or with no value.
METHOD_FLAGS = {
    "penalty": ("NUMBER", "the cost of each change (default: 0.18 sqrt(rows) + 3.74)"),
    "false_alarm": (
        "CHANCE",
        "the probability of reporting a change when there is none, from 0.001 to 0.2",
    ),
    "n_changes": ("COUNT", "find exactly this many changes"),
    "dependence": (
        None,
        "auto allows for autocorrelation and drift; clustered also allows for "
        "volatility clustering; none takes the rows as independent",
    ),
    "correlation": (None, "test the correlation of each pair of columns, beyond 8 columns too"),
    "intervals": ("COUNT", "the number of random intervals (default: 100 floor(log rows))"),
    "threshold": ("NUMBER", "the CUSUM statistic that a candidate must exceed"),
    "select": (
        None,
        "keep candidates by the Schwarz criterion, keep all, or test them under Bonferroni's or "
        "Benjamini and Hochberg's rule",
    ),
    "alpha": ("NUMBER", "--select sic charges log(rows) ** alpha for each change"),
    "level": ("CHANCE", "the significance level of --select bonferroni and bh"),
    "test": (None, "how to find the p-value; the asymptotic one is too large on short series"),
    "permutations": ("COUNT", "the number of random permutations for --test permutation"),
    "min_size": ("ROWS", "the minimum number of rows in a segment"),
    "missing": (
        None,
        "at a missing or infinite value: stop, drop its row or, for detect, mask only that cell",
    ),
    "season": (
        "PERIOD",
        "cycles that are not changes: auto, none, a number of rows, a duration such as 1D or 1W, "
        "or several with commas",
    ),
    "min_factor": (
        "NUMBER",
        "a main event changes a scale by at least this factor, up or down, or a level by so many "
        "standard deviations",
    ),
    "kinds": ("KINDS", "report only these, with commas: level, variability, correlation, dynamics"),
    "max_changes": ("COUNT", "keep at most this many main events, the most important"),
    "alternative": (
        None,
        "test for one change, or for one spell: a stretch that differs from the other rows",
    ),
    "run_length": ("LENGTH", "the mean rows between false alarms"),
    "direction": (None, "report only rises, or only falls"),
    "seed": ("SEED", "fixes the method's random choices"),
    "threads": (
        "COUNT",
        "the number of threads, which never changes the result (default: every processor)",
    ),
}


def add_options(add: Callable[..., Any], function: _settings.Function, **texts: str) -> None:
    """Add a flag for each option in a function's signature. `texts` replace the usual help."""
    for name, default in (function.__kwdefaults__ or {}).items():
        if name not in METHOD_FLAGS:
            continue
        placeholder, text = METHOD_FLAGS[name]
        text = texts.get(name, text)
        if default is False:
            add(flag(name), action="store_true", help=text)
            continue
        text += "" if default is None else f" (default: {default})"
        if placeholder is None:
            add(flag(name), choices=_settings.choices(function, name), default=default, help=text)
        else:
            add(
                flag(name), type=TYPES[placeholder], metavar=placeholder, default=default, help=text
            )
