"""A strategy for maps that bend a geometry. Each is smooth and one-to-one on it, and prints as a lambda."""

import numpy as np
from attrs import frozen
from hypothesis import strategies
from hypothesis.strategies import SearchStrategy

from .._util.types import Array
from .code import PrintsAsCode

# With these, a curve within 1/2 of the axes keeps a logarithmic capacity below 0.82, so V stays definite.
_CURVATURES = strategies.sampled_from([0.5, -0.5, 0.25, 1.0])
_DISTANCES = strategies.sampled_from([2.0, -2.0, 4.0])


class Map(PrintsAsCode):
    """A function of an (n, d) array of points, whose ``repr`` is its code."""


@frozen(repr=False)
class _Shear(Map):
    """Adds the squares of the other coordinates to one of them. Its charts are polynomials."""

    factors: list[list[float]]

    def __call__(self, x: Array) -> Array:
        return np.asarray(x + x**2 @ self.factors)

    def __repr__(self) -> str:
        return f"lambda x: x + x**2 @ {self.factors}"


@frozen(repr=False)
class _Inversion(Map):
    """In the sphere about the centre that passes through the origin. It also reverses the orientation."""

    centre: list[float]

    def __call__(self, x: Array) -> Array:
        c, square = self.centre, float(np.dot(self.centre, self.centre))
        return np.asarray(c + square * (x - c) / ((x - c) ** 2).sum(axis=1, keepdims=True))

    def __repr__(self) -> str:
        c, square = self.centre, float(np.dot(self.centre, self.centre))
        return f"lambda x: {c} + {square} * (x - {c}) / ((x - {c}) ** 2).sum(axis=1, keepdims=True)"


def maps(dimension: int) -> "SearchStrategy[Map]":
    """They shrink to a shear along the last axis."""

    def shear(axis: int, curvatures: list[float]) -> Map:
        factors = np.zeros((dimension, dimension))
        factors[np.arange(dimension) != axis, axis] = curvatures
        return _Shear(factors.tolist())

    def inversion(axis: int, distance: float) -> Map:
        return _Inversion([distance if k == axis else 0.0 for k in range(dimension)])

    axes = strategies.sampled_from(range(dimension)[::-1])
    curvatures = strategies.lists(_CURVATURES, min_size=dimension - 1, max_size=dimension - 1)
    return strategies.builds(shear, axes, curvatures) | strategies.builds(inversion, axes, _DISTANCES)
