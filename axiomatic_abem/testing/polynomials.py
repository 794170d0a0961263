"""A strategy for data."""

from itertools import product

import numpy as np
from attrs import frozen
from hypothesis import strategies
from hypothesis.strategies import SearchStrategy

from .._checks import require_choice
from .._types import Array

_HIGHEST_DEGREE = 4
_MOST_TERMS = 3
_FACTORS = (1, -1, 2, -3, 10)
_AXIS = np.array([1.0, 2.0, 3.0])  # Of the flux in space. Any direction would do that is no symmetry of a grid.


@frozen
class Polynomial:
    """For the exponents of x, y and z in each term, its factor."""

    terms: dict[tuple[int, ...], int]

    def __call__(self, points: Array) -> Array:
        return np.asarray(sum(factor * (points**powers).prod(axis=1) for powers, factor in self.terms.items()))

    def derivative(self, axis: int) -> "Polynomial":
        lowered = {(*p[:axis], p[axis] - 1, *p[axis + 1 :]): f * p[axis] for p, f in self.terms.items() if p[axis]}
        return Polynomial(lowered)


@frozen
class Flux:
    """The normal part of a curl of the polynomial, which has mean zero on every closed curve or surface."""

    polynomial: Polynomial

    def __call__(self, points: Array, normals: Array) -> Array:
        turned = normals[:, ::-1] * [-1, 1] if points.shape[1] == 2 else np.cross(normals, _AXIS)
        return np.asarray(sum(self.polynomial.derivative(k)(points) * along for k, along in enumerate(turned.T)))


def data(dimension: int, *, flux: bool = False) -> "SearchStrategy[Polynomial | Flux]":
    """Polynomials of up to three terms, as functions of an (n, d) array of points. They shrink to 1.

    Args:
        dimension: 2 for curves, 3 for surfaces.
        flux: Functions of the points and the normals instead, with mean zero, as the Neumann problem needs.
    """
    require_choice(dimension, "dimension", (2, 3))
    candidates = sorted(product(range(_HIGHEST_DEGREE + 1), repeat=dimension), key=lambda p: (sum(p), p[::-1]))
    exponents = strategies.sampled_from([powers for powers in candidates if flux <= sum(powers) <= _HIGHEST_DEGREE])
    terms = strategies.dictionaries(exponents, strategies.sampled_from(_FACTORS), min_size=1, max_size=_MOST_TERMS)
    return terms.map(Polynomial).map(Flux) if flux else terms.map(Polynomial)
