"""pandas, for the modules that arrays use too. It loads when one of its names is first read."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["pd"]


class _Pandas:
    def __getattr__(self, name: str) -> object:
        return getattr(import_module("pandas"), name)


if TYPE_CHECKING:
    import pandas as pd
else:
    pd = _Pandas()
