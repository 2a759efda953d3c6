"""The names of types that many parts use."""

import math
import sys
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

# Numbers with their ranges, which a saved result is checked against. A plain float is finite.
Chance: TypeAlias = Annotated[float, 0, 1]
Amount: TypeAlias = Annotated[float, 0, sys.float_info.max]
# A range that reaches infinity holds NaN too.
Ratio: TypeAlias = Annotated[float, 0, math.inf]
Difference: TypeAlias = Annotated[float, -math.inf, math.inf]

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes as Axes

    Index: TypeAlias = pd.Index[Any]
    # None where an earlier format did not record a figure. Type checkers ask for no test of that,
    # as with typeshed's MaybeNone.
    Unrecorded: TypeAlias = Any
else:
    # Arrays must not load pandas or matplotlib.
    Axes = Any
    Index = Any
    Unrecorded = None
