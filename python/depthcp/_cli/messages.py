"""The library's messages, reworded to name flags where they name Python keywords."""

from __future__ import annotations

import re


class CommandError(ValueError):
    """A failure whose message is already in the command's words."""


class UsageError(CommandError):
    """The arguments are wrong, whatever the files hold."""


_PHRASES = {
    "depth=Spatial(reference_size=1000)": "--depth spatial --reference-size 1000",
    'Raise MCD(support=...) or use depth="spatial"': "Use --depth spatial",
    "correlation=True": "--correlation",
    "Pass fewer columns, or leave correlation=False": "Name fewer in --columns, or leave it out",
    "Give a penalty instead, or use penalty_path": "Pass --penalty instead",
    "Give a penalty instead": "Pass --penalty instead",
    "fewer permutations, or the asymptotic p-value": "fewer --permutations, or --test asymptotic",
    "fewer intervals": "fewer --intervals",
    "fewer threads": "fewer --threads",
    "penalty, false_alarm": "--penalty, --false-alarm",
    "leave out the columns that have them": "name the columns that have them in --exclude",
    "Use detect": "Use depthcp detect",
    "kw_pelt": "kw-pelt",
    "single_change": "single-change",
}
_MOMENT = re.compile(r'^Spatial\("moment"\)(.*)depth="spatial"')
_SHELL_WORD = r"""(?:"[^"]*"|'[^']*'|[^\s()'"])+"""
_PIECES = re.compile(
    "|".join(
        [
            # The reader spells an option both ways: `header=2 (--header 2)`, `by (--by)`.
            rf"""\b\w+(?:=(?:\d+|\[?".*?"\]?))? \((?P<both>--[a-z-]+(?:[ =]{_SHELL_WORD})?)\)""",
            # Names and cells are the user's own words.
            r"""(?<!\w)(?P<quoted>'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""",
            f"(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})",
            r'\b(?P<name>depth|missing|intervals|min_size|n_changes)="?(?P<value>\w+)"?',
            r"(?P<bare>^\w+(?= must be )|\b(?:false_alarm|min_size|n_changes)\b)",
        ]
    )
)


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _reworded(match: re.Match[str]) -> str:
    if match["phrase"]:
        return _PHRASES[match["phrase"]]
    if match["name"]:
        return f"{flag(match['name'])} {match['value']}"
    return match["both"] or match["quoted"] or flag(match["bare"])


def with_flags(message: str) -> str:
    message = _MOMENT.sub(r"--standardize moment\1--standardize robust", message)
    return _PIECES.sub(_reworded, message)


def describe(error: BaseException) -> str:
    """Say what went wrong, with no traceback."""
    if isinstance(error, CommandError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Name fewer columns in --columns, or analyse fewer rows at once."
    if isinstance(error, ValueError | TypeError | OSError):
        return with_flags(str(error))
    return f"depthcp itself failed ({type(error).__name__}: {error}). Please report this."
