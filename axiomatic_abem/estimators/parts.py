"""Estimators for a system of equations."""

from collections.abc import Callable
from functools import wraps
from typing import TypeAlias, TypeVar

import numpy as np

from ..protocols import Solution
from ..toolkit import Array, BoundarySolution, PolynomialSpace

E = TypeVar("E")
Indicators: TypeAlias = Callable[[E, Solution[PolynomialSpace]], Array]


def part_by_part(indicators: Indicators[E]) -> Indicators[E]:
    """Each equation counts on the elements where it is posed."""

    @wraps(indicators)
    def summed(estimator: E, solution: Solution[PolynomialSpace]) -> Array:
        if not isinstance(solution, BoundarySolution) or len(parts := solution.parts) == 1:
            return indicators(estimator, solution)
        return np.sum([elements * indicators(estimator, part) for part, elements in parts], axis=0)

    return summed
