"""Data that is a polynomial on each element of a mesh, and exact on its refinements however small they are."""

from functools import cached_property

import numpy as np
from attrs import frozen
from numpy.typing import ArrayLike

from .._util.checks import finite_points
from .._util.types import Array
from ..meshes.affine import AffineMesh, NotNestedError
from ..meshes.bases import in_cell_basis
from ..meshes.coordinates import exactly, within_balls
from ..meshes.quadrature import Quadrature
from .data import Components, Data, DataLike
from .functions import expanded, gradients_of
from .noise import Noise


@frozen(eq=False, slots=False, repr=False)
class LocalData:
    """A row of coefficients for each element. To users' code it is a function of points, like any other data."""

    mesh: AffineMesh
    degree: int
    coefficients: Array

    @cached_property
    def support(self) -> Array:
        """For each element, whether the data is anything but zero on it."""
        return np.asarray(self.coefficients.reshape(len(self.mesh), -1).any(axis=1))

    @cached_property
    def _in_cell_basis(self) -> Array:
        return in_cell_basis(self.mesh, self.coefficients)

    def __repr__(self) -> str:
        return f"<data of degree {self.degree} on {self.support.sum()} of {len(self.mesh)} elements>"

    def __call__(self, points: ArrayLike, normals: Array | None = None) -> Array:
        """Coordinates are rounded, so each point counts as lying on the nearest element."""
        mesh, places = self.mesh, finite_points(points, "points", self.mesh.dimension)
        elements, candidates = within_balls(mesh.centroids, mesh.radii, places)
        local, heights = mesh._feet(elements, exactly(places[candidates]))
        misfits = np.maximum(-mesh._cell.margin(local), 0) * mesh.sizes[elements] + abs(heights)
        best_last, values = np.argsort(-misfits), self.zeros(len(places))
        values[candidates[best_last]] = self.values_at(elements, local)[best_last]
        return values

    def zeros(self, *shape: int) -> Array:
        return np.zeros((*shape, *self.coefficients.shape[2:]))

    def values_at(self, elements: Array, local: Array) -> Array:
        return expanded(self.mesh._cell.basis(self.degree, local), self._in_cell_basis[elements])

    def gradients_at(self, elements: Array, local: Array) -> Array:
        return gradients_of(self.mesh, self.degree, self._in_cell_basis, elements, local)


@frozen(eq=False)
class ExactData(Data):
    """Local data, evaluated exactly in local coordinates on refinements of its mesh, and elsewhere like other data."""

    source: LocalData
    name: str
    takes_normals: bool = False

    def values(self, rule: Quadrature) -> Array:
        if (located := self._in_support(rule)) is None:
            return Data.values(self, rule)
        values = self.source.zeros(len(rule))
        values[located[0]] = self.source.values_at(*located[1:])
        return values

    def gradients(self, rule: Quadrature) -> Array:
        if (located := self._in_support(rule)) is None:
            return Data.gradients(self, rule)
        gradients = np.zeros((len(rule), *self._shape_on(rule.mesh), rule.mesh.dimension))
        gradients[located[0]] = self.source.gradients_at(*located[1:])
        return gradients

    def sampled(self, mesh: AffineMesh, degree: int) -> tuple[Quadrature, Array]:
        if self._parents(mesh) is None:
            return Data.sampled(self, mesh, degree)
        rule = Quadrature.gauss(mesh, 2 * max(degree, self.source.degree))
        return rule, self.values(rule)

    def piecewise(self, mesh: AffineMesh, degree: int) -> Array:
        if (parents := self._parents(mesh)) is None or mesh.is_curved:
            return Data.piecewise(self, mesh, degree)
        elements = np.flatnonzero(self.source.support[parents])
        (local, weights), holders = mesh._cell.rule(degree + self.source.degree), parents[elements, None]
        values = self.source.values_at(holders, mesh._local_in(self.source.mesh, holders, elements[:, None], local))
        projection = self.source.zeros(len(mesh), mesh._cell.basis_size(degree))
        projection[elements] = np.moveaxis(
            (np.moveaxis(values, 1, -1) * weights) @ mesh._cell.basis(degree, local), -1, 1
        )
        return projection

    def _noise_on(self, mesh: AffineMesh) -> Noise:
        return Noise()

    def _parents(self, mesh: AffineMesh) -> Array | None:
        try:
            return mesh.parents_in(self.source.mesh)
        except NotNestedError:
            return None

    def _in_support(self, rule: Quadrature) -> tuple[Array, Array, Array] | None:
        """A mask of the points where the data lives, and their elements and local coordinates on its own mesh."""
        if (parents := self._parents(rule.mesh)) is None:
            return None
        is_wanted = self.source.support[parents]
        own = rule.where(is_wanted).on(self.source.mesh)
        return is_wanted[rule.elements], own.elements, own.local


def data_from(source: DataLike, name: str, takes_normals: bool = False, components: Components = 1) -> Data:
    if isinstance(source, LocalData):
        return ExactData(source, name, takes_normals, components=components)
    return Data(source, name, takes_normals, components=components)
