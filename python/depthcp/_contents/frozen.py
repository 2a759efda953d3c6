"""Immutability, equality and deferred fields for dataclasses that hold arrays."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from typing import Any, ClassVar, TypeVar

import numpy as np

_Frozen = TypeVar("_Frozen", bound="Frozen")
# The attribute that holds the source of the deferred fields.
_SOURCE = "_source"


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return first is not None and second is not None and np.array_equal(first, second, True)
    return bool(first == second)


class Frozen:
    """Base of a dataclass whose arrays are read-only, after unpickling too."""

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if type(value) is np.ndarray:
                value.setflags(write=False)

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {field.name: getattr(self, field.name) for field in fields(self)}
        state.pop(_SOURCE, None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def _compared(self) -> Iterable[Any]:
        return (getattr(self, field.name) for field in fields(self) if field.compare)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frozen) or type(other) is not type(self):
            return NotImplemented
        return all(map(_same, self._compared(), other._compared()))


class _Deferred:
    """Stands in for a field until it is first read, and then leaves its value in the instance."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __get__(self, instance: Frozen | None, owner: type | None = None) -> Any:
        if instance is None:
            return self
        state = vars(instance)
        return state.setdefault(self.name, getattr(state[_SOURCE], self.name))


def deferring(*names: str) -> Callable[[type[_Frozen]], type[_Frozen]]:
    """Let `deferred` leave out these fields of a dataclass."""

    def decorate(kind: type[_Frozen]) -> type[_Frozen]:
        for name in names:
            setattr(kind, name, _Deferred(name))
        return kind

    return decorate


def deferred(kind: type[_Frozen], source: object, **values: Any) -> _Frozen:
    """An instance with these fields, which reads the deferred ones from `source` when asked."""
    instance = object.__new__(kind)
    instance.__setstate__(values | {_SOURCE: source})
    return instance
