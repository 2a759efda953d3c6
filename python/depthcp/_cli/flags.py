"""What each flag takes, and its help."""

from argparse import ArgumentTypeError
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias, get_args

from depthcp._depths import BY_NAME, Spatial, Standardize
from depthcp._settings import Dependence

# A flag takes a value with this placeholder, one of these choices, or nothing. A method's signature
# gives the choices of its own flags.
Flags: TypeAlias = dict[str, tuple[str | tuple[str, ...] | None, str]]


def _periods(text: str) -> Any:
    """The value of --season: numbers and other words, which the library checks."""

    def period(word: str) -> float | str:
        try:
            return float(word)
        except ValueError:
            return word

    periods = [period(word) for word in text.split(",")]
    return periods if len(periods) > 1 else periods[0]


def _share(text: str) -> float:
    """A bare 5 would mean 500%, and hide nearly every step from someone who meant 5%."""
    with suppress(ValueError):
        if text.endswith("%"):
            return float(text[:-1]) / 100
        if float(text) < 1:
            return float(text)
    raise ArgumentTypeError(f"give a percentage such as 5%, or a share under 1, not {text!r}")


# The type of a value, by its placeholder.
TYPES: dict[str, Callable[[str], Any]] = {
    "PERIOD": _periods,
    "SHARE": _share,
    "KINDS": lambda text: text.split(","),
    **dict.fromkeys(("COUNT", "ROWS", "LINE", "SEED"), int),
    **dict.fromkeys(("NUMBER", "CHANCE", "LENGTH"), float),
    **dict.fromkeys(("NAME", "CHARACTER", "MARK", "ORDER", "ZONE", "KIND"), str),
}
# The flags that take several words: those of the reader, and all.
NAME_LISTS = ("columns", "exclude", "missing_values")
LISTS = (*NAME_LISTS, "given", "categories", "known")
_FORMATS = ("table", "json", "csv")

METHOD: Flags = {
    "penalty": ("NUMBER", "the cost of each change (default: 0.18 sqrt(rows) + 3.74)"),
    "false_alarm": (
        "CHANCE",
        "the probability of reporting a change when there is none, from 0.001 to 0.2",
    ),
    "n_changes": ("COUNT", "find exactly this many changes"),
    "dependence": (
        None,
        "auto allows for the dependence that the rows show; clustered takes volatility "
        "clustering for granted; none takes the rows as independent",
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
    "min_step": (
        "SHARE",
        "a main change in level is at least this share of the level, such as 5%%",
    ),
    "known": ("TIME", "rows, times or labels at which a change is known, and so is not reported"),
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
CONDITIONS: Flags = {
    "given": (
        "NAME",
        "columns of conditions (covariates), such as a load or a product; each row is compared "
        "with rows in similar conditions",
    ),
    "categories": ("NAME", "the same, for conditions whose numbers are codes and not quantities"),
}
DEPTH: Flags = {
    "depth": (tuple(BY_NAME), "how to measure how central a row is"),
    "standardize": (
        get_args(Standardize),
        f"how spatial depth scales the columns (default: {Spatial().standardize})",
    ),
    "reference_size": (
        "ROWS",
        "compute spatial depth from this many random rows, which is quicker on long series",
    ),
}
READING: Flags = {
    "columns": ("NAME", "the columns to analyse, as a,b or a b (default: all that hold data)"),
    "exclude": ("NAME", "columns to ignore, written the same way"),
    "time": (
        "NAME",
        "the column of dates or numbers that orders the rows, or of labels such as commits",
    ),
    "by": ("NAME", "the column that tells several series apart; each is analysed on its own"),
    "header": ("LINE", "the line of the column names, from 1; 0 if there are none"),
    "delimiter": ("CHARACTER", "what separates the cells: one character, tab or space"),
    "decimal": ("MARK", "the decimal mark, a point or a comma"),
    "date_order": ("ORDER", "how to read a date like 01/02/03: dmy, mdy or ymd"),
    "encoding": ("NAME", "the encoding of the text, such as cp1251"),
    "sheet": (
        "NAME",
        "which of several to read: a workbook's sheet, a zip's file or an array in JSON",
    ),
    "missing_values": (
        "VALUE",
        "numbers or words that mean missing, such as -200 or 9999,offline, or none "
        "(default: customary codes such as -999, if far from the other values)",
    ),
    "sort": (None, "order the rows by time; equal times keep the file's order"),
    "time_zone": ("ZONE", "the zone of local times, such as Europe/Berlin"),
    "suffixes": ("KIND", "what the K of 293K or the B of 512B is: units or factors"),
}
TRANSFORM: Flags = {
    "transform": (
        ("returns", "log-returns", "diff"),
        "analyse each row's change from the row before; rows keep their numbers and dates",
    ),
}
SELECTION: Flags = {
    "false_discovery": (
        "CHANCE",
        "in a batch, the false discovery rate among the series with a main event",
    ),
    "since": (
        "TIME",
        "report only what happened from this date, label or row on, or within a duration such as "
        "7d of the last row",
    ),
    "direction": (
        ("rose", "fell"),
        "report only rises or falls; of the level, for an event that shifts it",
    ),
    "fail_on_change": (None, "exit with status 3 if a main event is reported"),
}
EVENTS: Flags = {
    "events": (None, "list the lesser events too, with all their figures; JSON always has them")
}
OUTPUT: Flags = {
    "format": (_FORMATS, "(default: json or csv if --output ends so, otherwise table)"),
    "output": ("OUT", "write the result here, not to standard output"),
    "plot": (
        "OUT",
        "draw the result in a .png, .svg or .pdf file; a batch gets one for each series",
    ),
    "report": ("OUT", "write a report with pictures, as one HTML file"),
}

COMPARISON: Flags = {
    "missing": (("raise", "drop"), "stop at a missing or infinite value, or skip its row"),
    "dependence": (get_args(Dependence), METHOD["dependence"][1]),
    "seed": METHOD["seed"],
    "threads": METHOD["threads"],
}
COMPARISON_OUTPUT: Flags = {
    "format": (
        _FORMATS,
        "csv has a row for each pair of groups (default: as --output ends, otherwise table)",
    ),
    "output": OUTPUT["output"],
    "plot": ("OUT", "draw the result in a .png, .svg or .pdf file"),
}

# The help that differs from that in `METHOD`.
MONITOR_HELP = {
    "missing": "at a missing value: skip the line with a warning (raise), ignore its row (drop), "
    "or ignore only that cell (mask)",
    "min_factor": "ignore changes in scale by less than this factor, and steps of fewer than so "
    "many standard deviations",
    "dependence": "auto allows for the dependence that the history shows; clustered takes "
    "volatility clustering for granted",
}
HISTORY: Flags = {
    "history_rows": ("ROWS", "learn from this many first rows"),
    "history": ("FILE", "learn from this file, which has the same columns"),
}
RUNNING: Flags = {
    "state": ("FILE", "save the monitor here after new rows, and resume from it"),
    "once": (None, "stop at the file's end, and do not wait for more"),
    "max_silence": (
        "DURATION",
        "raise an alarm when the newest row is older than this by the clock, such as 10min",
    ),
    "fail_on_change": (None, "stop with status 3 after an alarm; with --once, at the file's end"),
    "format": (("text", "json"), "of each alarm's line"),
}
