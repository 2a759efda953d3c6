"""The order of labels such as commits, which several series share."""

from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from typing import Any

import pandas as pd


def in_order(labels: Any, groups: Any) -> pd.CategoricalIndex:
    """The labels of several series' rows, which know the one order that all the series keep.

    So a series that lacks a label still has a row that follows it.
    """
    codes, names = pd.factorize(labels)
    firsts = pd.DataFrame({"group": groups, "code": codes}).drop_duplicates()
    firsts["before"] = firsts.groupby("group")["code"].shift(fill_value=-1)
    order = list(range(len(names)))
    if (firsts["before"] > firsts["code"]).any():
        earlier: dict[Any, Any] = firsts.groupby("code")["before"].unique().to_dict()
        with suppress(CycleError):
            order = [code for code in TopologicalSorter(earlier).static_order() if code >= 0]
    return pd.CategoricalIndex(labels, categories=names[order], ordered=True)
