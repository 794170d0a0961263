"""What the estimators with direction indicators share."""

from collections.abc import Callable
from functools import wraps
from weakref import WeakKeyDictionary

import numpy as np

from ..toolkit import Array, BoundarySolution

# On the four sons of a rectangle: the functions that change sign along the first axis, the second, and both.
HAAR = np.array([(1, -1, 1, -1), (1, 1, -1, -1), (1, -1, -1, 1)], float)


def cached_per_solution(compute: Callable[[BoundarySolution], Array]) -> Callable[[BoundarySolution], Array]:
    """Indicators and hints are the same numbers, and the driver asks for them in turn."""
    kept: WeakKeyDictionary[BoundarySolution, Array] = WeakKeyDictionary()

    @wraps(compute)
    def remembered(solution: BoundarySolution) -> Array:
        if solution not in kept:
            kept[solution] = compute(solution)
        return kept[solution].copy()

    return remembered
