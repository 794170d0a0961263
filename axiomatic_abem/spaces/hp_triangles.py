"""Continuous polynomials on triangles, with a degree for each.

With the barycentric coordinates a, b, c, the basis holds the hats, on a side a b times Legendre's polynomials of b - a,
and inside a b c times the orthogonal polynomials.
"""

from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array

from .._util.types import Array, Sparse
from ..meshes.bulges import barycentric
from ..meshes.cells import SEGMENT, TRIANGLE
from ..meshes.triangles import TriangleMesh
from .lagrange import lagrange_basis

_ROUNDING = 1e-12


class TriangleBasis:
    """A side has the lesser degree of its two triangles. The unknowns are the vertices, the sides and the interiors."""

    def __init__(self, mesh: TriangleMesh, degrees: Array) -> None:
        self.mesh, self.degree, self.degrees = mesh, int(degrees.max()), degrees
        self._hats = lagrange_basis(mesh, 1)

    @cached_property
    def _unknowns(self) -> tuple[Array, Array]:
        """``[element, local function]``: its unknown or -1, and its sign."""
        mesh, of_corners, modes = self.mesh, self._hats.numbering[1], np.arange(self.degree - 1)
        shared = np.full(mesh._facets.max() + 1, self.degree)
        np.minimum.at(shared, mesh._facets, np.where(mesh._facet_degrees == 1, 1, self.degrees[:, None]))
        on_sides = _numbered(modes + 2 <= shared[:, None], of_corners.max() + 1)[mesh._facets].reshape(len(mesh), -1)
        outer, inner_degrees = np.hstack([of_corners, on_sides]), _inner_degrees(self.degree)
        inside = _numbered(inner_degrees <= self.degrees[:, None], outer.max() + 1)
        signs = np.ones((len(mesh), TRIANGLE.basis_size(self.degree)))
        signs[:, 3 : outer.shape[1]] = (mesh._facet_signs[..., None] ** modes).reshape(len(mesh), -1)
        return np.hstack([outer, inside]), signs

    @cached_property
    def embedding(self) -> Sparse:
        unknowns, signs = self._unknowns
        elements, functions = np.nonzero(unknowns >= 0)
        rows = self._spread(_local_functions(self.degree), elements, functions, signs[elements, functions])
        places = (unknowns[elements, functions], np.arange(len(elements)))
        return (csr_array((np.ones(len(elements)), places), shape=(unknowns.max() + 1, len(elements))) @ rows).T.tocsr()

    @cached_property
    def restriction(self) -> Sparse:
        unknowns, signs = self._unknowns
        numbers, places = np.unique(unknowns, return_index=True)
        elements, functions = np.divmod(places[numbers >= 0], unknowns.shape[1])
        duals = np.linalg.inv(_local_functions(self.degree)).T
        return self._spread(duals, elements, functions, signs[elements, functions])

    def _spread(self, table: Array, elements: Array, functions: Array, signs: Array) -> Sparse:
        """Those rows of the table, each among the coefficients of its element."""
        size, values = len(table), signs[:, None] * table[functions]
        rows, columns = np.nonzero(abs(values) > _ROUNDING)
        entries = (values[rows, columns], (rows, size * elements[rows] + columns))
        return csr_array(entries, shape=(len(elements), size * len(self.mesh)))


def _numbered(is_present: Array, start: int) -> Array:
    return np.where(is_present, start - 1 + np.cumsum(is_present).reshape(is_present.shape), -1)


def _inner_degrees(degree: int) -> Array:
    return TRIANGLE.exponents(degree - 3).sum(axis=1) + 3 if degree > 2 else np.zeros(0, np.int64)


@cache
def _local_functions(degree: int) -> Array:
    """A row of coefficients in the orthogonal basis for each."""
    local, weights = TRIANGLE.rule(2 * degree + 1)
    hats = barycentric(local)
    columns = [hats]
    for a, b in zip(hats.T, np.roll(hats, -1, axis=1).T, strict=True):
        columns.append(4 * (a * b)[:, None] * SEGMENT.basis(degree - 2, ((1 + b - a) / 2)[:, None]))
    if degree > 2:
        columns.append(27 * hats.prod(axis=1, keepdims=True) * TRIANGLE.basis(degree - 3, local))
    return (np.hstack(columns).T * weights) @ TRIANGLE.basis(degree, local)
