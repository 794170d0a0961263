"""Rules that pick the elements to refine."""

import numpy as np
from attrs import field, frozen

from .._checks import require_number
from .._types import Array
from ..protocols import Marked


def _theta(value: float) -> float:
    return require_number(value, "theta", 0, 1, "(]")


def with_hints(elements: Array, hints: Array | None) -> Marked:
    return Marked(elements, None if hints is None else hints[elements])


@frozen
class Doerfler:
    """Mark a smallest set that holds the share ``theta`` of the squared estimate."""

    theta: float = field(default=0.5, converter=_theta)

    def mark(self, squared_indicators: Array, hints: Array | None = None) -> Marked:
        squared = np.asarray(squared_indicators, dtype=float)
        ascending = np.argsort(-squared, kind="stable")[::-1]
        # Summing what stays unmarked, smallest first, loses no tiny indicator to rounding, even at theta = 1.
        left_out = np.cumsum(squared[ascending])
        unmarked = np.searchsorted(left_out, (1 - self.theta) * left_out[-1], side="right")
        if left_out[-1] > 0:
            unmarked = min(unmarked, len(squared) - 1)
        return with_hints(np.sort(ascending[unmarked:]), hints)


@frozen
class Maximum:
    """Mark the elements whose indicator (not squared) is at least ``theta`` times the largest."""

    theta: float = field(default=0.5, converter=_theta)

    def mark(self, squared_indicators: Array, hints: Array | None = None) -> Marked:
        squared = np.asarray(squared_indicators, dtype=float)
        return with_hints(np.flatnonzero(squared >= self.theta**2 * squared.max()), hints)


@frozen
class Uniform:
    """Mark every element, and pass on no hints."""

    def mark(self, squared_indicators: Array, hints: Array | None = None) -> Marked:
        return Marked(np.arange(len(squared_indicators)))
