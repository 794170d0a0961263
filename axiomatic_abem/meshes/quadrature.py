"""Quadrature on the elements of a mesh."""

from functools import cached_property
from typing import Self

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike
from scipy.sparse import csc_array

from .._util.checks import name_of, require_integer, require_unmasked
from .._util.frozen import assign
from .._util.types import Array, Sparse
from .affine import AffineMesh
from .bases import in_own_basis
from .coordinates import Points, dot, exactly, lengths
from .graded_rules import graded_rule

_SINGULAR = 1e-10  # An eigenvalue of a Gram matrix, which on a flat element is the identity if the rule is exact.


@frozen(eq=False, slots=False)
class Quadrature:
    """Points and weights on a mesh. Values at the points are arrays with one entry or row a point.

    Attributes:
        mesh: The mesh.
        elements: For each point, the element that it lies on.
        local: Its coordinates in that element's reference cell.
        weights: Its weight, a length or an area.

    >>> import axiomatic_abem as abem
    >>> rule = abem.Quadrature.gauss(abem.CurveMesh.polyline([(0, 0), (3, 0), (6, 0)]), degree=2)
    >>> rule.integrate(rule.points[:, 0] ** 2).round(9).tolist()
    [9.0, 63.0]
    """

    mesh: AffineMesh
    elements: Array = field(repr=False)
    local: Array = field(repr=False)
    weights: Array = field(repr=False)

    @classmethod
    def gauss(cls, mesh: AffineMesh, degree: int) -> Self:
        """A rule that is exact for piecewise polynomials of the degree. On curved elements it has more points."""
        return cls._repeated(mesh, *mesh._cell.rule(require_integer(degree, "degree", 0) + mesh._spare_degree))

    @classmethod
    def graded(cls, mesh: AffineMesh, degree: int = 0) -> Self:
        """A rule for the squared residual of a solution of the degree, which peaks at the elements' boundaries."""
        return cls._repeated(mesh, *graded_rule(mesh, require_integer(degree, "degree", 0)))

    @classmethod
    def _repeated(cls, mesh: AffineMesh, local: Array, weights: Array) -> Self:
        every = np.arange(len(mesh))
        scaled = weights * mesh._charts.measures(every[:, None], local)
        return cls(mesh, every.repeat(len(weights)), np.tile(local, (len(mesh), 1)), scaled.ravel())

    @classmethod
    def _of_shares(cls, mesh: AffineMesh, elements: Array, local: Array, shares: Array | None = None) -> Self:
        """From weights relative to the cell. Without them all weights are zero, and the rule is a set of points."""
        weights = shares * mesh._charts.measures(elements, local) if shares is not None else np.zeros(len(elements))
        return cls(mesh, elements, local, weights)

    @classmethod
    def _at_centres(cls, mesh: AffineMesh) -> Self:
        return cls._of_shares(mesh, np.arange(len(mesh)), np.tile(mesh._cell.centre, (len(mesh), 1)))

    def __len__(self) -> int:
        return len(self.elements)

    @cached_property
    def _exact_points(self) -> Points:
        return self.mesh._charts.points(self.elements, self.local)

    @property
    def points(self) -> Array:
        """The coordinates, one row a point."""
        return self._exact_points.rounded()

    @property
    def normals(self) -> Array:
        """The unit normals, one row a point."""
        return self._normals.copy()

    @cached_property
    def _normals(self) -> Array:
        return self.mesh._charts.normals(self.elements, self.local)

    def tangential(self, vectors: Array) -> Array:
        """One vector for each point, without its normal part. Of a gradient, that leaves the surface gradient."""
        normals = np.expand_dims(self._normals, tuple(range(1, np.ndim(vectors) - 1)))
        return vectors - dot(vectors, normals)[..., None] * normals

    def on(self, coarser: AffineMesh) -> "Quadrature":
        """The same points and weights, as a rule on a mesh that this one's refines."""
        if coarser is self.mesh:
            return self
        return self._held_by(coarser, self.mesh.parents_in(coarser)[self.elements])

    def _located_in(self, mesh: AffineMesh) -> "Quadrature":
        """Like :meth:`on`, but the mesh may also be finer. Then the weights are not valid."""
        if len(mesh) <= len(self.mesh):
            return self.on(mesh)
        parents = mesh.parents_in(self.mesh)
        is_split = np.bincount(parents)[self.elements] > 1
        elements = np.unique(parents, return_index=True)[1][self.elements]
        elements[is_split] = mesh._flat._holders(
            self.mesh._flat._charts.points(self.elements[is_split], self.local[is_split])
        )
        return self._held_by(mesh, elements)

    def _held_by(self, mesh: AffineMesh, elements: Array) -> "Quadrature":
        return Quadrature(mesh, elements, self.mesh._local_in(mesh, elements, self.elements, self.local), self.weights)

    @cached_property
    def _summation(self) -> Sparse:
        return csc_array((self.weights, self.elements, np.arange(len(self) + 1)), shape=(len(self.mesh), len(self)))

    def _rows(self, values: ArrayLike) -> Array:
        require_unmasked(values, "the array of values")
        array = np.asarray(values)
        if array.shape[:1] != (len(self),):
            raise ValueError(f"{name_of(self)} needs a value at each of {len(self)} points, not shape {array.shape}")
        return array.reshape(len(self), -1)

    def integrate(self, values: ArrayLike) -> Array:
        """The integral over each element."""
        rows = self._rows(values)
        if rows.shape[1] == 1 and rows.dtype == float:  # On small meshes, making the matrix would take longest.
            sums = np.bincount(self.elements, self.weights * rows[:, 0], len(self.mesh))
        else:
            sums = self._summation @ rows
        return np.asarray(sums).reshape(len(self.mesh), *np.shape(values)[1:])

    def squared_norms(self, values: ArrayLike) -> Array:
        """The squared L2 norm on each element, of scalar or vector values."""
        rows = self._rows(values)
        return self.integrate(np.einsum("pk,pk->p", rows.conj(), rows).real)

    def project(self, values: ArrayLike, degree: int) -> Array:
        """The values of the L2 projection onto the polynomials of the degree, element by element."""
        coefficients = self._in_cell_basis(self._rows(values), require_integer(degree, "degree", 0))
        basis = self.mesh._cell.basis(degree, self.local)
        return np.einsum("pb,pbk->pk", basis, coefficients[self.elements]).reshape(np.shape(values))

    def project_tangential(self, vectors: Array, degree: int) -> Array:
        """Like :meth:`project`, onto the polynomials times the gradients of the local coordinates. Those hold the
        surface gradients of the polynomials of one degree more, also on a curved element."""
        if not self.mesh.is_curved:
            return self.project(vectors, degree)
        gradients = self.mesh._charts.gradients(self.elements, self.local)
        gradients /= lengths(self.mesh._chords.dual_axes)[self.elements, :, None]
        basis = np.einsum("pb,pkd->pkbd", self.mesh._cell.basis(degree, self.local), gradients)
        basis, rows = (
            basis.reshape(len(self), -1, self.mesh.dimension),
            vectors.reshape(len(self), -1, self.mesh.dimension),
        )
        gram, moments = (self.integrate(basis @ other.swapaxes(1, 2)) for other in (basis, rows))
        return (np.linalg.solve(gram, moments)[self.elements].swapaxes(1, 2) @ basis).reshape(vectors.shape)

    def _moved(self, piece: slice, axis: int, steps: Array) -> "Quadrature":
        """A piece of the points, once for each row of steps along an axis of the cell."""
        elements, local = self.elements[piece], np.tile(self.local[piece], (len(steps), 1))
        local[:, axis] += steps.ravel()
        moved = Quadrature._of_shares(self.mesh, np.tile(elements, len(steps)), local)
        if not self.mesh.is_curved:  # Several times faster than the chart.
            points = self._exact_points.at(piece).rounded() + steps[..., None] * self.mesh.axes[elements, axis]
            assign(moved, _exact_points=exactly(points.reshape(-1, self.mesh.dimension)))
        return moved

    def where(self, is_wanted: Array) -> "Quadrature":
        """The points on the elements of a mask."""
        kept = is_wanted[self.elements]
        return Quadrature(self.mesh, self.elements[kept], self.local[kept], self.weights[kept])

    def coefficients(self, values: Array, degree: int) -> Array:
        """The coefficients of :meth:`project` in the piecewise polynomials, as ``[element, function, ...]``."""
        return in_own_basis(self.mesh, self._in_cell_basis(values, degree))

    def _in_cell_basis(self, values: Array, degree: int) -> Array:
        basis = self.mesh._cell.basis(degree, self.local)
        scaled = basis / self.mesh.measures[self.elements, None]
        gram = self.integrate(scaled[:, :, None] * basis[:, None])
        if degree and np.linalg.eigvalsh(gram).min() < _SINGULAR:
            raise ValueError(f"the rule has too few points for a projection of degree {degree}")
        coefficients = np.linalg.solve(gram, self.integrate(scaled[:, :, None] * self._rows(values)[:, None]))
        return coefficients.reshape(len(self.mesh), -1, *values.shape[1:])
