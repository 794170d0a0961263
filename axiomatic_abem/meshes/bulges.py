"""What a curved element adds to the flat one through its corners: a polynomial that vanishes there, its *bulge*.

Each element has its own, in monomials about the centre of its cell. A son's is its father's, restricted. So it keeps
its relative accuracy however small the son is, and its degree falls as the elements shrink.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from attrs import frozen
from scipy.linalg import solve_triangular

from .._util.types import Array
from .cells import Cell
from .coordinates import dot, dual_axes, lengths

# By the dimension of space, as a share of an element's radius. Both lie below the errors of the integrals.
TOLERANCE = {2: 2e-15, 3: 1e-11}
# A function that is analytic up to the distance radius / bend has coefficients that fall by about bend / DECAY.
DECAY = 2.2
_FIRST_COEFFICIENT = 0.2  # With this factor, the bend of a sphere's element is its radius times the curvature.
_BEND_PER_STRAIN = 0.75  # With this one, the largest strain of its tangents gives about the same bend.
_SAMPLED_DEGREE, _BETWEEN_SAMPLES = 5, 1.2  # A bulge's maximum is sampled, and raised by a safety factor.
_FEW, _NUMBERS_AT_ONCE = 2**16, 2**19  # Values of monomials: too few to sort by degree, and the most in a batch.
_GATHER_COST = 6  # Fetching an element's coefficients costs as much as evaluating it at so many points.


@frozen(eq=False)
class Bulges:
    """The bulges of all elements of a mesh.

    Attributes:
        degrees: 0 for a flat element, which has the rows of the degree 1.
        starts: The first row of each element's coefficients, and at last their number.
        coefficients: ``[monomial, coordinate]``, in the order of ``cell.exponents``.
        bends: How far each chart is from an affine one: about the element's radius times its curvature.
    """

    cell: Cell
    degrees: Array
    starts: Array
    coefficients: Array
    bends: Array

    @classmethod
    def fitted(cls, cell: Cell, degree: int, samples: Array, axes: Array, tolerances: Array) -> tuple[Self, Array]:
        """From values at ``nodes_for(cell, degree)``, each of the lowest degree that meets its tolerance. The mask
        tells where this degree sufficed.

        Args:
            axes: Those of the flat elements.
        """
        _, analysis, triangular, at_corners = _least_squares(cell, degree)
        orthogonal, totals = analysis @ samples, cell.exponents(degree).sum(axis=1)
        spectrum = np.sqrt(np.add.reduceat(dot(orthogonal, orthogonal), np.searchsorted(totals, range(degree + 1)), 1))
        counts = spectrum > tolerances[:, None]
        counts[:, :2] = False
        degrees = (counts * np.arange(degree + 1)).max(axis=1)
        sizes = np.searchsorted(totals, np.maximum(degrees, 1), side="right")
        is_kept, linear = np.arange(len(totals)) < sizes[:, None], len(at_corners)
        columns = (orthogonal * is_kept[..., None]).swapaxes(0, 1).reshape(len(totals), -1)
        found = (
            solve_triangular(triangular, columns, check_finite=False).reshape(len(totals), len(axes), -1).swapaxes(0, 1)
        )
        misfits = at_corners @ found
        found[:, :linear] -= np.linalg.inv(at_corners[:, :linear]) @ misfits
        starts, coefficients = np.cumsum(np.append(0, sizes)), (found * (degrees > 0)[:, None, None])[is_kept]
        radii = lengths((cell.corners - cell.centre) @ axes).max(axis=1, keepdims=True)
        shares = (counts * spectrum / radii)[:, 2:] / _FIRST_COEFFICIENT
        bulges = cls(cell, degrees, starts, coefficients, DECAY * (shares ** (1 / np.arange(1, degree))).max(axis=1))
        # A needle can be distorted across its width by a bulge that is small beside its length.
        strains = dual_axes(axes).swapaxes(1, 2)[:, None] @ bulges.slopes(np.arange(len(axes))[:, None], cell.corners)
        np.maximum(
            bulges.bends, np.sqrt((strains**2).sum(axis=(2, 3))).max(axis=1) * _BEND_PER_STRAIN, out=bulges.bends
        )
        return bulges, (degrees < degree - 1) & (lengths(misfits).max(axis=1) <= degree**2 * tolerances)

    @classmethod
    def gathered(cls, parts: Sequence[tuple[Array, Self]], count: int) -> Self:
        """Each part gives the bulges of some elements. A later part replaces an earlier one."""
        places, taken = np.empty(count, np.int64), 0
        for elements, _ in parts:
            places[elements], taken = taken + np.arange(len(elements)), taken + len(elements)
        degrees, sizes, coefficients, bends = map(
            np.concatenate,
            zip(*((p.degrees, np.diff(p.starts), p.coefficients, p.bends) for _, p in parts), strict=True),
        )
        return cls(parts[0][1].cell, degrees, np.cumsum(np.append(0, sizes)), coefficients, bends).at(places)

    def at(self, elements: Array) -> Self:
        sizes = np.diff(self.starts)[elements]
        starts = np.cumsum(np.append(0, sizes))
        rows = np.arange(starts[-1]) + np.repeat(self.starts[elements] - starts[:-1], sizes)
        return type(self)(self.cell, self.degrees[elements], starts, self.coefficients[rows], self.bends[elements])

    def restricted(self, parents: Array, corners: Array, axes: Array) -> Self:
        """The bulges of sons, whose corners have these local coordinates in their parents."""
        cell, parts = self.cell, [(np.arange(len(parents)), self.at(parents))]
        is_changed = (corners != cell.corners).any(axis=(1, 2)) & (self.degrees[parents] > 0)
        changed = np.flatnonzero(is_changed)
        for degree, some in self._by_degree(parents[changed], cell.basis_size(self.degrees.max())):
            sons = changed[some]
            weights = barycentric(np.vstack([cell.corners, nodes_for(cell, degree)]))
            at_corners, values = np.split(
                self.values(parents[sons, None], weights @ corners[sons]), [len(weights.T)], 1
            )
            samples = values - weights[len(weights.T) :] @ at_corners
            tolerances = TOLERANCE[cell.dimension + 1] * lengths(axes[sons]).max(axis=1) / 2
            parts.append((sons, self.fitted(cell, degree, samples, axes[sons], tolerances)[0]))
        return self.gathered(parts, len(parents))

    @property
    def heights(self) -> Array:
        """A bound of each bulge's length."""
        values = self.values(np.arange(len(self.degrees))[:, None], nodes_for(self.cell, _SAMPLED_DEGREE))
        return _BETWEEN_SAMPLES * lengths(values).max(axis=1)

    def values(self, elements: Array, local: Array) -> Array:
        """The elements broadcast against the local coordinates."""
        return self._evaluated(elements, local, are_slopes=False)

    def slopes(self, elements: Array, local: Array) -> Array:
        """The derivative along each axis of the cell, as rows."""
        slopes = self._evaluated(elements, local, are_slopes=True)
        return slopes.reshape(*slopes.shape[:-1], self.cell.dimension, self.cell.dimension + 1)

    def _evaluated(self, elements: Array, local: Array, are_slopes: bool) -> Array:
        shape, cell = np.broadcast_shapes(elements.shape, local.shape[:-1]), self.cell
        owners, runs = _in_runs(elements, local, shape)
        out = np.zeros((len(owners), runs.shape[-2], (cell.dimension + 1) * cell.dimension**are_slopes))
        for degree, some in self._by_degree(owners, runs.shape[-2]):
            rows, factors = _terms(cell, degree, are_slopes)
            rows = self.starts[owners[some], None, None] + rows
            factors = factors * (rows < self.starts[owners[some] + 1, None, None])
            coefficients = self.coefficients.take(rows, axis=0, mode="clip") * factors[..., None]
            terms = monomials(cell, degree, runs if runs.ndim == 2 else runs[some])
            out[some] = terms @ coefficients.reshape(len(some), -1, out.shape[2])
        return out.reshape(*shape, out.shape[2])

    def _by_degree(self, owners: Array, points: int) -> Iterator[tuple[int, Array]]:
        """Batches of the curved elements, each with its highest degree. Little work makes just one batch."""
        degrees = self.degrees[owners]
        if len(owners) * (points + _GATHER_COST) * self.cell.basis_size(highest := degrees.max(initial=0)) < _FEW:
            degrees = highest * (degrees > 0)
        for degree in (np.bincount(degrees)[1:].nonzero()[0] + 1).tolist():
            some = (degrees == degree).nonzero()[0]
            step = _NUMBERS_AT_ONCE // ((points + _GATHER_COST) * self.cell.basis_size(degree)) + 1
            for start in range(0, len(some), step):
                yield degree, some[start : start + step]


def _in_runs(elements: Array, local: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Points that follow each other on one element share its coefficients, and a repeated rule shares its monomials.

    Return each run's element, and the points as ``[run, point, axis]``, or without the first axis if all runs agree.
    """
    if elements.shape[1:] == (1,) and len(elements) == shape[0] and len(shape) == 2 and local.shape[-2] == shape[1]:
        return elements[:, 0], local
    owners = np.broadcast_to(elements, shape).ravel()
    length = max(math.gcd(len(owners), int(np.gcd.reduce(np.flatnonzero(np.diff(owners)) + 1))), 1)
    runs = np.broadcast_to(local, (*shape, local.shape[-1])).reshape(-1, length, local.shape[-1])
    return owners[::length], runs[0] if len(runs) and (runs == runs[0]).all() else runs


def barycentric(local: Array) -> Array:
    """On a simplex, the weight of each corner."""
    return np.concatenate([1 - local.sum(axis=-1, keepdims=True), local], axis=-1)


def monomials(cell: Cell, degree: int, local: Array) -> Array:
    """The monomials in ``local - cell.centre``, along a new last axis."""
    offsets = local - cell.centre
    if cell.dimension == 1:
        return np.vander(offsets.ravel(), degree + 1, increasing=True).reshape(*local.shape[:-1], degree + 1)
    offsets = np.moveaxis(offsets, -1, 0)
    terms, start, count = np.empty((cell.basis_size(degree), *offsets.shape[1:])), 0, 1
    terms[0] = 1
    for _ in range(degree):
        np.multiply(terms[start : start + count], offsets[0], out=terms[start + count : start + 2 * count])
        np.multiply(terms[start + count - 1], offsets[1], out=terms[start + 2 * count])
        start, count = start + count, count + 1
    return np.moveaxis(terms, 0, -1)


def nodes_for(cell: Cell, degree: int) -> Array:
    """The local coordinates at which a bulge of this degree is sampled."""
    return _least_squares(cell, degree).nodes


class _LeastSquares(NamedTuple):
    """The monomials are ill-conditioned. Applied one factor after the other, their QR decomposition is stable."""

    nodes: Array
    analysis: Array  # From values to the coefficients of orthonormal polynomials.
    triangular: Array  # From the coefficients of monomials to those.
    at_corners: Array  # [corner, monomial]


@cache
def _least_squares(cell: Cell, degree: int) -> _LeastSquares:
    nodes, weights = cell.rule(2 * degree + 1)
    orthonormal, triangular = np.linalg.qr(np.sqrt(weights)[:, None] * monomials(cell, degree, nodes))
    return _LeastSquares(nodes, orthonormal.T * np.sqrt(weights), triangular, monomials(cell, degree, cell.corners))


@cache
def _terms(cell: Cell, degree: int, are_slopes: bool) -> tuple[Array, Array]:
    """``[monomial, axis of a slope]``: the bulge's monomial that gives this one, and the factor."""
    exponents = cell.exponents(degree)
    if not are_slopes:
        return np.arange(len(exponents))[:, None], np.ones((len(exponents), 1))
    raised = exponents[:, None] + np.eye(cell.dimension, dtype=np.int64)
    rows = (raised[:, :, None] == exponents).all(axis=3).argmax(axis=2)
    return rows, exponents[rows, np.arange(cell.dimension)].astype(float)
