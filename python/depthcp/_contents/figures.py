"""Numbers with their ranges, which a saved result is checked against. A plain float is finite."""

import math
import sys
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

Chance: TypeAlias = Annotated[float, 0, 1]
Amount: TypeAlias = Annotated[float, 0, sys.float_info.max]
# A range that reaches infinity holds NaN too.
Ratio: TypeAlias = Annotated[float, 0, math.inf]
Difference: TypeAlias = Annotated[float, -math.inf, math.inf]

# None where an earlier format did not record a figure. Type checkers ask for no test of that, as
# with typeshed's MaybeNone.
if TYPE_CHECKING:
    Unrecorded: TypeAlias = Any
else:
    Unrecorded = None
