"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Ids = NDArray[Any]
"""The input's own names for customers or depots: whole numbers, or text of variable width."""
Column = NDArray[Any]
"""Numbers, flags, or text of variable width."""
