"""JSON text in which every number survives a reader that holds numbers as doubles."""

import json
from typing import Any

LARGEST_EXACT = 2**53


def _protected(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _protected(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_protected, value))
    if isinstance(value, int) and abs(value) > LARGEST_EXACT:
        return {"integer": str(value)}
    return value


def _restored(stored: dict[str, Any]) -> Any:
    is_integer = len(stored) == 1 and isinstance(stored.get("integer"), str)
    return int(stored["integer"]) if is_integer else stored


def dumps(stored: dict[str, Any]) -> str:
    return json.dumps(_protected(stored), allow_nan=False)


def loads(text: str | bytes) -> Any:
    return json.loads(text, object_hook=_restored)
