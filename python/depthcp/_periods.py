"""The frequencies of pandas' periods, as any version of pandas has spelt them."""

import re

# pandas 2.2 renamed these. pandas 3 refuses the old names, and pandas 2.1 some of the new ones.
_NEW = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}
_OLD = {new: old for old, new in _NEW.items()}


def frequency(saved: str) -> str:
    """A name such as "A-DEC" or "15min", as the installed pandas spells it."""
    import pandas as pd

    names = _OLD if pd.__version__.startswith("2.1.") else _NEW
    return re.sub(r"[A-Za-z]+", lambda unit: names.get(unit[0], unit[0]), saved, count=1)
