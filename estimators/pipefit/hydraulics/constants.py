"""Constants and array types shared by all formulas."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = NDArray[np.intp]
Values: TypeAlias = Array | float

GRAVITY = 9.81
"""[m/s2], as in the papers whose check values the tests use."""
