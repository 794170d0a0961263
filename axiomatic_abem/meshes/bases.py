"""The functions on an element that piecewise polynomials and integrals are given in.

The cell's polynomials are orthonormal on a flat element. On a curved one, Gram-Schmidt turns them into the element's
*own* basis. So on every element the first coefficient is the mean, and dropping the last ones is a projection.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import bsr_array, csr_array, eye_array, kron

from .._util.types import Array, Sparse
from .affine import AffineMesh
from .cells import Cell
from .charts import Charts
from .coordinates import cross


class Factor(IntEnum):
    """What the cell's polynomials are multiplied by."""

    ONE = 0
    NORMAL = 1  # Each of its components.
    CURLS = 2  # Each component of n x grad of each local coordinate. On a curve there is just one.


class Basis(NamedTuple):
    """The functions that a kernel is integrated against: the cell's polynomials, times each factor in turn.

    On a flat element the factors are constant, so it needs none.
    """

    degree: int
    factor: Factor = Factor.ONE

    def factors(self, cell: Cell) -> int:
        return (1, cell.dimension + 1, cell.dimension * (2 * cell.dimension - 1))[self.factor]

    def size(self, cell: Cell) -> int:
        return self.factors(cell) * cell.basis_size(self.degree)

    def at(self, mesh: AffineMesh, elements: Array, local: Array) -> Array:
        """Along a new last axis. Elements broadcast against local coordinates, where the functions depend on them."""
        polynomials = mesh._cell.basis(self.degree, local)
        if self.factor == Factor.ONE:
            return polynomials
        values = factors_at(mesh._charts, self.factor, elements, local)[..., None] * polynomials[..., None, :]
        return values.reshape(*values.shape[:-2], self.size(mesh._cell))


def factors_at(charts: Charts, factor: Factor, elements: Array, local: Array) -> Array:
    """The normal or the curls, along a new last axis."""
    normals = charts.normals(elements, local)
    if factor == Factor.NORMAL:
        return normals
    curls = cross(normals[..., None, :], charts.gradients(elements, local)).swapaxes(-1, -2)
    return curls.reshape(*curls.shape[:-2], curls.shape[-2] * curls.shape[-1])


def basis_on(mesh: AffineMesh, degree: int, factor: Factor) -> Basis:
    """The basis that spans the polynomials of the degree times the factors."""
    return Basis(degree, factor if mesh.is_curved else Factor.ONE)


def times_factors(mesh: AffineMesh, factor: Factor, blocks: Array, at_centres: bool = False) -> list[Sparse]:
    """For each c, the map from coefficients in the cell's basis to the sum over f of the factor f times the polynomial
    ``blocks[c, f] @ coefficients``. It gives those in :func:`basis_on`, or ``at_centres`` those of a flat element.
    """
    if mesh.is_curved and not at_centres:
        return [kron(eye_array(len(mesh)), csr_array(np.vstack(own)), format="csr") for own in blocks]
    factors = factors_at(mesh._charts, factor, np.arange(len(mesh)), mesh._cell.centre)
    return [block_diagonal(np.tensordot(factors, own, 1)) for own in blocks]


def projected(mesh: AffineMesh, degree: int, values_at: Callable[[Array, Array], Array]) -> Array:
    """The piecewise L2 projection of a vector field as smooth as the charts, as ``[element, function, component]``."""
    moments = np.empty((len(mesh), mesh._cell.basis_size(degree), mesh.dimension))
    for elements, local, weights in mesh._rules(2 * degree):
        moments[elements] = mesh._cell.basis(degree, local).T @ (
            weights[..., None] * values_at(elements[:, None], local)
        )
    return projection_from(mesh, moments)


class _Change(NamedTuple):
    """For each element, the triangular matrices between coefficients in its own basis and in the cell's."""

    to_own: Array
    to_cell: Array


_CHANGES: WeakKeyDictionary[AffineMesh, dict[int, _Change]] = WeakKeyDictionary()


def in_cell_basis(mesh: AffineMesh, piecewise: Array) -> Array:
    """``[element, function, ...]`` in the elements' own bases, to the same polynomials in the cell's."""
    change = _change_for(mesh, piecewise.shape[1])
    return piecewise if change is None else np.einsum("eab,eb...->ea...", change.to_cell, piecewise)


def in_own_basis(mesh: AffineMesh, coefficients: Array) -> Array:
    """The inverse of :func:`in_cell_basis`."""
    change = _change_for(mesh, coefficients.shape[1])
    return coefficients if change is None else np.einsum("eab,eb...->ea...", change.to_own, coefficients)


def projection_from(mesh: AffineMesh, moments: Array) -> Array:
    """A function's piecewise projection, from its integrals against the cell's polynomials."""
    means, change = np.ascontiguousarray((moments.T / mesh.measures).T), _change_for(mesh, moments.shape[1])
    return means if change is None else np.einsum("eab,ea...->eb...", change.to_cell, means)


def with_own_rows(mesh: AffineMesh, matrix: Sparse) -> Sparse:
    """The matrix gives coefficients in the cell's basis, and the result in the elements' own."""
    change = _change_for(mesh, matrix.shape[0] // len(mesh))
    return matrix if change is None else (block_diagonal(change.to_own) @ matrix).tocsr()


def with_own_columns(mesh: AffineMesh, matrix: Sparse) -> Sparse:
    """The matrix takes coefficients in the cell's basis, and the result in the elements' own."""
    change = _change_for(mesh, matrix.shape[1] // len(mesh))
    return matrix if change is None else (matrix @ block_diagonal(change.to_cell)).tocsr()


def block_diagonal(blocks: Array) -> Sparse:
    """The block diagonal matrix of ``blocks[element]``."""
    places = np.arange(len(blocks) + 1)
    return bsr_array((blocks, places[:-1], places)).tocsr()


def _change_for(mesh: AffineMesh, size: int) -> _Change | None:
    if not mesh.is_curved or size == 1:
        return None
    if size not in (known := _CHANGES.setdefault(mesh, {})):
        cell, grams = mesh._cell, np.empty((len(mesh), size, size))
        degree = cell.degree_for(size)
        for elements, local, weights in mesh._rules(2 * degree):
            basis = cell.basis(degree, local)
            grams[elements] = (basis.T * weights[:, None]) @ basis
        to_own = np.linalg.cholesky(grams / grams[:, :1, :1]).swapaxes(1, 2)
        known[size] = _Change(to_own, np.triu(np.linalg.inv(to_own)))
    return known[size]
