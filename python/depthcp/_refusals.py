"""The core's refusals, worded for Python and for the command. All its errors pass through here."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from depthcp._core import Refusal, Setting
from depthcp._messages import Message, Option, Piece, Wording

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")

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
    "automatic_season": Message("Give another, or ", Option("season", "auto"), "."),
    "fewer_threads": Message("Pass fewer ", Option("threads"), "."),
}

# Python passes this option to the depth's class, and not as a keyword of the method.
_MOMENT = Wording('Spatial("moment")', "--standardize moment")


def _piece(part: str | Setting) -> Piece:
    if isinstance(part, str):
        return part
    return _MOMENT if part.name == "standardize" else Option(part.name, part.value)


def worded(error: Exception) -> Exception:
    """A refusal as a plain exception that holds a `Message`. Any other error is returned as is."""
    match error.args:
        case [Refusal(cause=cause, remedy=remedy)]:
            advice = () if remedy is None else (" ", REMEDIES[remedy])
            return type(error)(Message(*map(_piece, cause), *advice))
    return error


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
