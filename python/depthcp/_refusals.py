"""The core's refusals, worded for Python and for the command. All its errors pass through here."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import ParamSpec, TypeVar

from depthcp._messages import Message, Option, Piece, Wording

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")

# Text, or an option's name and value. The value is None where only the name is meant.
CausePiece = str | tuple[str, str | int | None]

_KW_PELT = Wording("kw_pelt", "kw-pelt")

REMEDIES: dict[str, Piece] = {
    "split_series": "Split the series.",
    "use_subsample": Message(
        "Use ",
        Wording("depth=Spatial(reference_size=1000)", "--depth spatial --reference-size 1000"),
        ", which takes time linear in the rows.",
    ),
    "use_spatial": Message("Use ", Option("depth", "spatial"), "."),
    "use_robust_standardizing": Wording('Use depth="spatial".', "Use --standardize robust."),
    "raise_support": Wording(
        'Raise MCD(support=...) or use depth="spatial".', "Use --depth spatial."
    ),
    "fewer_columns": Wording(
        "Pass fewer columns, or leave correlation=False.",
        "Name fewer in --columns, or leave it out.",
    ),
    "use_penalty": Wording("Give a penalty instead.", "Pass --penalty instead."),
    "use_penalty_or_path": Wording(
        "Give a penalty instead, or use penalty_path.", "Pass --penalty instead."
    ),
    "narrow_penalty_range": "Narrow penalty_range.",
    "raise_penalty_range": "Raise the lower end of penalty_range.",
    "use_kw_pelt": Message(_KW_PELT, " needs none."),
    "fewer_intervals": Message(
        "Use fewer ", Option("intervals"), ", or ", _KW_PELT, " or detect, which rank only once."
    ),
    "fewer_permutations": Wording(
        "Use fewer permutations, or the asymptotic p-value.",
        "Use fewer --permutations, or --test asymptotic.",
    ),
    "fewer_threads": Message("Pass fewer ", Option("threads"), "."),
}

# Options that Python passes to a depth's class, and not as keywords of the method.
_DEPTH_OPTIONS: dict[CausePiece, Piece] = {
    ("standardize", "moment"): Wording('Spatial("moment")', "--standardize moment"),
}


def message(cause: Iterable[CausePiece], remedy: str | None) -> Message:
    """The cause, followed by the remedy of that name."""
    pieces = [
        piece if isinstance(piece, str) else _DEPTH_OPTIONS.get(piece, Option(*piece))
        for piece in cause
    ]
    return Message(*pieces) if remedy is None else Message(*pieces, " ", REMEDIES[remedy])


def worded(error: Exception) -> Exception:
    """A refusal as a plain exception that holds a `Message`. Any other error is returned as is."""
    refusal = _recognise(error)
    return error if refusal is None else type(error)(message(*refusal))


def call(
    function: Callable[_Arguments, _Value], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> _Value:
    """Call a function of the core, and word its refusal."""
    try:
        return function(*args, **kwargs)
    except (OSError, ValueError) as error:
        if (refusal := worded(error)) is error:
            raise
        raise refusal from None


# TEMPORARY: the core sends finished Python text, so what follows recovers the cause and the remedy
# from it. Delete it when the core sends them as data.

_OPTION_IN_TEXT = (
    r'(Spatial\("moment"\)|correlation=True|(?:intervals|min_size|n_changes)=\d+|^n_changes)'
)


def _recognise(error: Exception) -> tuple[list[CausePiece], str | None] | None:
    if type(error) not in (OSError, ValueError):
        return None
    text = str(error)
    endings = {name: f" {Message(remedy)}" for name, remedy in REMEDIES.items()}
    remedy = next((name for name, ending in endings.items() if text.endswith(ending)), None)
    if remedy is None and not text.startswith("n_changes="):
        return None
    if text.startswith('Spatial("moment")'):
        remedy = "use_robust_standardizing"
    parts = re.split(_OPTION_IN_TEXT, text.removesuffix(endings[remedy]) if remedy else text)
    return [_option(part) if place % 2 else part for place, part in enumerate(parts)], remedy


def _option(text: str) -> CausePiece:
    if text == 'Spatial("moment")':
        return "standardize", "moment"
    name, _, value = text.partition("=")
    return name, True if value == "True" else int(value) if value else None
