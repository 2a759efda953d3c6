"""JSON to results."""

from typing import Any

from depthcp._monitor.monitor import Monitor
from depthcp._storage.migrations.results import migrated
from depthcp._storage.results import restored
from depthcp._storage.values import FORMAT, VERSION, loads


def from_json(text: str | bytes) -> Any:
    """Read a result that ``to_json``, or the command's ``--format json``, wrote.

    Parameters
    ----------
    text : str or bytes
        The JSON itself, from this or any earlier version of depthcp.

    Returns
    -------
    Segmentation, Detection, SingleChange, PenaltyPath, Batch, KeyedBatch, Comparison or Monitor

    Examples
    --------
    >>> import depthcp
    >>> result = depthcp.detect(depthcp.simulate.series(300, 2, variances=[1, 9]).data)
    >>> depthcp.from_json(result.to_json()) == result
    True
    """
    advice = "Pass the text that to_json returned; for a file, Path(name).read_text()."
    if not isinstance(text, str | bytes | bytearray):
        raise TypeError(f"from_json takes text, not {type(text).__name__}. {advice}")
    try:
        stored = loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"this is not JSON ({error}). {advice}") from None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise ValueError(f"this JSON is not a depthcp result. {advice}")
    if not isinstance(version := stored.get("format_version"), int) or version < 1:
        raise ValueError(f"this saved result is damaged: its format version is {version}.")
    if version > VERSION:
        raise ValueError(
            f"this result has format version {version}, and this depthcp reads up to {VERSION}. "
            "Upgrade depthcp."
        )
    try:
        stored = migrated(stored)
        is_monitor = stored["kind"] == "Monitor"
        return Monitor.__new__(Monitor)._restore(stored) if is_monitor else restored(stored)
    except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else error
        raise ValueError(f"this saved result is damaged: {cause}.") from error
