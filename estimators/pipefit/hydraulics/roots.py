"""One bracketed root finder for many equations at once."""

from collections.abc import Callable

import numpy as np

from pipefit.hydraulics.constants import Array, Index, Values


def solve_increasing(function: Callable[[Array], Array], target: Values, low: Values, high: Values) -> Array:
    """The x in [low, high] at which an increasing `function` reaches `target`, element by element.

    A target out of reach gives the nearer end, so compare the result with the ends where that matters.
    `function` always gets the whole array, so it may close over other arrays of that shape.
    """
    from scipy.optimize.elementwise import find_root  # slow to import

    miss_low = function(np.asarray(low, dtype=float)) - target
    miss_high = function(np.asarray(high, dtype=float)) - target
    miss_low, miss_high, start, end = np.broadcast_arrays(miss_low, miss_high, low, high)
    root = np.where(miss_low >= 0, start, np.where(miss_high <= 0, end, np.nan)).astype(float, order="C")
    inside = np.flatnonzero((miss_low < 0) & (miss_high > 0))
    if inside.size == 0:
        return root

    def miss(x: Array, which: Index) -> Array:
        root.flat[which] = x
        return np.ravel(function(root) - target)[which]

    root.flat[inside] = start.flat[inside]
    bracket = (start.flat[inside].astype(float), end.flat[inside].astype(float))
    root.flat[inside] = find_root(
        miss, bracket, args=(inside,), tolerances={"xrtol": 1e-11, "xatol": 1e-14}
    ).x
    return root
