"""Values as JSON and back, by their shapes. A value that does not fit is refused with its place.

A shape is a type hint, a list with the shape of its items, or a dict with the shape under each key.
A key that ends in "?" may be absent, and so may a dataclass's field that has a default. An `int` is
not negative, `Hashable` and `Any` are names or labels, and `object` is left as it is.
"""

import sys
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from depthcp._contents.event_columns import Columns, EventColumn
from depthcp._storage.values import name_from_json, name_to_json, number


@cache
def _fields(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind, include_extras=True)
    return {own.name + "?" * (own.default is not MISSING): hints[own.name] for own in fields(kind)}


@cache
def _properties(kind: type) -> dict[str, Any]:
    """The types of a class's properties, which are written for other programs and never read."""
    getters = {name: own.fget for name, own in vars(kind).items() if isinstance(own, property)}
    return {name: get_type_hints(getter)["return"] for name, getter in getters.items()}


def _item_shapes(shape: Any, count: int) -> tuple[Any, ...]:
    shapes = shape if isinstance(shape, list) else get_args(shape)
    return (shapes[0],) * count if isinstance(shape, list) or shapes[-1] is ... else tuple(shapes)


def encode(value: Any, shape: Any) -> Any:
    """The JSON of a value. For a dict of shapes it is a mapping, or an object with attributes."""
    if value is None or shape in (bool, str):
        return value
    if shape is int:
        return int(value)
    if shape in (Hashable, Any):
        return name_to_json(value)
    if shape is float or get_origin(shape) is Annotated:
        return number(value)
    if shape is Columns:
        return encode(value.all, [EventColumn])
    if isinstance(shape, type) and is_dataclass(shape):
        shape = _fields(shape) | _properties(shape)
    if isinstance(shape, dict):
        get = value.get if isinstance(value, Mapping) else value.__getattribute__
        return {(name := key.rstrip("?")): encode(get(name), own) for key, own in shape.items()}
    if isinstance(shape, list) or get_origin(shape) is tuple:
        return list(map(encode, value, _item_shapes(shape, len(value))))
    if get_origin(shape) in (Union, UnionType) and get_args(shape)[1] is NoneType:
        return encode(value, get_args(shape)[0])
    return value


def decode(value: Any, shape: Any, place: str = "") -> Any:
    """The value that some JSON stands for, with tuples for its lists."""
    origin, parts = get_origin(shape), get_args(shape)
    if shape is object or (value is None and NoneType in parts):
        return value
    if shape is Columns:
        return Columns(decode(value, [EventColumn], place))
    if isinstance(shape, type) and is_dataclass(shape):
        return shape(**decode(value, _fields(shape), place))
    if isinstance(shape, dict) and isinstance(value, dict):
        if lacking := [key for key in shape if key[-1] != "?" and key not in value]:
            raise ValueError(f"{place or 'it'} has no {lacking[0]!r}")
        return {
            name: decode(value[name], own, f"{place}.{name}".lstrip("."))
            for key, own in shape.items()
            if (name := key.rstrip("?")) in value
        }
    if (isinstance(shape, list) or origin is tuple) and isinstance(value, list):
        if len(shapes := _item_shapes(shape, len(value))) == len(value):
            return tuple(map(decode, value, shapes, (f"{place}[{k}]" for k in range(len(value)))))
    elif origin in (Union, UnionType):
        *others, last = (part for part in parts if part is not NoneType)
        for part in others:
            with suppress(ValueError):
                return decode(value, part, place)
        return decode(value, last, place)
    elif shape is float or origin is Annotated:
        low, high = parts[1:] or (-sys.float_info.max, sys.float_info.max)
        is_number = type(value) in (int, float) or value in ("inf", "-inf")
        if (is_number and low <= float(value) <= high) or (value == "nan" and high == float("inf")):
            return float(value)
    elif shape in (Hashable, Any) and not isinstance(value, list):
        return name_from_json(value)
    elif (type(value) is shape and (shape is not int or value >= 0)) or (
        origin is Literal and value in parts
    ):
        return value
    raise ValueError(f"{place} cannot be {value!r:.60}")
