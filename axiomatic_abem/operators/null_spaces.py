"""Null spaces on a closed boundary: for W constants or rigid motions, and for Stokes's V the normal."""

from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
from attrs import frozen
from scipy.sparse import bsr_array, diags_array

from .._util.checks import first
from .._util.types import Array, Sparse
from ..kernels.base import ElasticKernel, Kernel
from ..meshes.affine import AffineMesh
from ..meshes.bases import projected
from ..meshes.charts import Charts
from ..meshes.coordinates import as_text, cross
from ..meshes.quadrature import Quadrature
from ..meshes.triangles import HIGHEST_ON_TRIANGLES
from ..spaces.data import Data
from ..spaces.local_data import ExactData
from ..spaces.polynomials import PiecewisePolynomials, PolynomialSpace
from ..spaces.projections import mass_matrix

_COMPATIBILITY_TOLERANCE = 1e-6  # Of the data's mean modulus. Less is the error of its quadrature.


def closed_pieces(mesh: AffineMesh) -> Array:
    """For each element, the number of its piece if that encloses a region, and else -1."""
    return np.where(mesh._closed_components[mesh.components], mesh.components, -1)


@frozen(eq=False, slots=False)
class NullSpace:
    """The same few *modes* on each group of elements. There they are orthogonal, with the mean square 1.

    A group is given by an integer for each element, which is -1 outside all groups. Piecewise polynomials are given as
    ``DiscreteFunction.piecewise`` does, and *amplitudes* as ``[group, mode]``, for the groups in their order.
    """

    _mesh: AffineMesh
    _groups: Array  # Numbered from zero, without gaps.
    _modes: Array  # [element, basis function, component, mode]
    _order: int  # Of the operator.
    _modulus: float

    @classmethod
    def of_constants(cls, mesh: AffineMesh, groups: Array, components: int = 1) -> Self:
        """The constants in each component."""
        modes = np.broadcast_to(np.eye(components), (len(mesh), 1, components, components))
        return cls(mesh, _numbered(groups), modes, 1, 1.0)

    @classmethod
    def of_hypersingular(cls, space: PolynomialSpace, groups: Array, kernel: Kernel) -> Self:
        """The constants, or for an elastic kernel the rigid motions."""
        constants = cls.of_constants(mesh := space.mesh, groups, space.components)
        if not isinstance(kernel, ElasticKernel) or not len(constants):
            return constants
        offsets, units = constants._offsets, np.eye(mesh.dimension)
        planes = combinations(range(mesh.dimension), 2)
        turns = np.stack([offsets[..., [i]] * units[j] - offsets[..., [j]] * units[i] for i, j in planes], axis=-1)
        factors = np.linalg.inv(np.linalg.cholesky(constants._means(np.einsum("ebcm,ebcn->emn", turns, turns))))
        turns = np.einsum("ebcn,emn->ebcm", turns, factors[constants._groups])
        modes = np.concatenate([_resized(constants._modes, turns.shape[1]), turns], axis=3)
        return cls(mesh, constants._groups, modes, 1, kernel.mu)

    @classmethod
    def of_single_layer(cls, mesh: AffineMesh, groups: Array, kernel: Kernel, within: float = 0.0) -> Self:
        """The normal, if 1 - 2 nu is at most ``within``. Else it has no modes."""
        is_incompressible = isinstance(kernel, ElasticKernel) and 1 - 2 * kernel.nu <= within
        numbers = _numbered(groups) if is_incompressible else np.full(len(mesh), -1)
        is_needed = mesh.is_curved and numbers.max() >= 0
        normals = projected(mesh, _degree_of_modes(mesh), mesh._charts.normals) if is_needed else mesh.normals[:, None]
        return cls(mesh, numbers, normals[..., None], -1, kernel.modulus)

    def __len__(self) -> int:
        return int(self._groups.max() + 1) * int(self._modes.shape[3])

    @cached_property
    def space(self) -> PiecewisePolynomials:
        """It holds the modes."""
        return PiecewisePolynomials(
            self._mesh, self._mesh._cell.degree_for(self._modes.shape[1]), components=self._modes.shape[2]
        )

    @property
    def weights(self) -> Sparse:
        """A column of coefficients for each mode. The square of the integral against it scales like the operator."""
        power = 1 - self._order / (self._mesh.dimension - 1)
        scales = np.sqrt(self._modulus**self._order * self._areas**power) / self._areas
        return (self._basis @ diags_array(scales.repeat(self._modes.shape[3]))).tocsr()

    def functionals(self, space: PolynomialSpace) -> Sparse:
        """Those integrals of the basis functions of a space. Their squares make the operator definite."""
        return (mass_matrix(self.space, space) @ self.weights).tocsr()

    def amplitudes(self, piecewise: Array) -> Array:
        """Those of its projection in L2."""
        modes = self._modes[:, : piecewise.shape[1]]
        return self._means(np.einsum("ebcm,ebc->em", modes, np.atleast_3d(piecewise)[:, : modes.shape[1]]))

    def combined(self, amplitudes: Array) -> Array:
        """The sum of the modes, as coefficients in :attr:`space`."""
        return np.asarray(self._basis @ amplitudes.ravel())

    def carried(self, amplitudes: Array, size: int) -> Array:
        """A piecewise polynomial of so many basis functions that has these amplitudes. For V it is continuous."""
        carriers = _resized(self._modes if self._order > 0 else self._linear_offsets[..., None], size)
        common = min(size, self._modes.shape[1])
        products = self._means(np.einsum("ebcm,ebcn->emn", self._modes[:, :common], carriers[:, :common]))
        factors = np.linalg.solve(products, amplitudes[..., None])[self._groups, :, 0] * (self._groups >= 0)[:, None]
        return np.einsum("ebcm,em->ebc", carriers, factors).reshape(len(self._mesh), size, *self.space._value_shape)

    def removed_from(self, piecewise: Array) -> Array:
        """The piecewise polynomial, changed so that its amplitudes vanish."""
        return piecewise - self.carried(self.amplitudes(piecewise), piecewise.shape[1]) if len(self) else piecewise

    def balanced(self, data: Data, degree: int, noun: str = "closed piece") -> Array:
        """The data's piecewise projection. Its amplitudes must vanish up to quadrature, and then do so exactly.

        Args:
            noun: What the error calls a group.
        """
        mesh = self._mesh
        if not len(self):
            return data.piecewise(mesh, degree)
        piecewise = data.piecewise(mesh, max(degree, self.space.degree))
        if not isinstance(data, ExactData):  # That is compatible by construction.
            rule = Quadrature.gauss(mesh, 9)
            sizes = self._means(
                rule.integrate(abs(data.values(rule)).reshape(len(rule), -1).sum(axis=1)) / mesh.measures
            )
            allowed = _COMPATIBILITY_TOLERANCE * sizes + data._noise_on(mesh).deviation
            if (bad := first(abs(self.amplitudes(piecewise)).max(axis=1) > allowed)) is not None:
                rule_broken, found = self._imbalance(piecewise, bad, allowed[bad])
                raise ValueError(
                    f"the data {data.name} is incompatible: {rule_broken} on each {noun}, but {found} on the one with "
                    f"element {first(self._groups == bad)}"
                )
        piecewise = piecewise[:, : mesh._cell.basis_size(degree)]
        return piecewise if self._order < 0 else self.removed_from(piecewise)

    def _imbalance(self, piecewise: Array, group: int, noise: float) -> tuple[str, str]:
        amplitudes, area, components = self.amplitudes(piecewise)[group], self._areas[group], self.space.components
        if self._order < 0:
            return "an incompressible flow must have no net flux", f"the flux is {area * amplitudes[0]:.3g}"
        if components == 1:
            return "it must have mean zero", f"its mean is {amplitudes[0]:.3g}"
        force = f"the net force is {as_text(area * amplitudes[:components] * (abs(amplitudes[:components]) > noise))}"
        if not self.space.degree:
            return "it must have no net force", force
        moments = cross(self._offsets, piecewise[:, : self._offsets.shape[1]].real).sum(axis=1)
        moment = area * self._means(moments)[group]
        moment *= abs(moment) > noise * area * self._mesh.extent
        return "a load must be in balance", f"{force} and the moment about the centroid is {as_text(moment)}"

    @cached_property
    def _areas(self) -> Array:
        return np.bincount(self._groups + 1, self._mesh.measures)[1:]

    def _means(self, on_elements: Array) -> Array:
        sums = np.zeros((len(self._areas) + 1, *on_elements.shape[1:]), on_elements.dtype)
        np.add.at(sums, self._groups, (on_elements.T * self._mesh.measures).T)
        return (sums[:-1].T / self._areas).T

    @property
    def _basis(self) -> Sparse:
        count, is_grouped = self._modes.shape[3], self._groups >= 0
        blocks = self._modes[is_grouped].reshape(is_grouped.sum(), self.space.dimension // len(self._mesh), count)
        starts = np.cumsum(np.append(0, is_grouped))
        return bsr_array((blocks, self._groups[is_grouped], starts), shape=(self.space.dimension, len(self))).tocsr()

    @cached_property
    def _offsets(self) -> Array:
        """``[element, basis function, coordinate]``: the position from the group's centroid."""
        return self._from_centroids(self._mesh._charts, max(_degree_of_modes(self._mesh), 1))

    @cached_property
    def _linear_offsets(self) -> Array:
        """Their interpolation at the corners. Unlike a projection, it is continuous on curved elements too."""
        return self._from_centroids(self._mesh._chords, 1)

    def _from_centroids(self, charts: Charts, degree: int) -> Array:
        mesh = self._mesh
        offsets = projected(mesh, degree, lambda own, local: charts.points(own, local).minus(mesh._centres.at(own)))
        offsets[:, 0] += mesh.centroids - self._means(mesh.centroids)[self._groups]
        return offsets


def _degree_of_modes(mesh: AffineMesh) -> int:
    """On curved elements they are no polynomials. They only meet smooth functions, so half of the digits suffice."""
    degree = (mesh._spare_degree + 1) // 2
    return degree if mesh.dimension == 2 else min(degree, HIGHEST_ON_TRIANGLES - 1)


def _numbered(groups: Array) -> Array:
    return np.unique(np.append(-1, groups), return_inverse=True)[1][1:] - 1


def _resized(piecewise: Array, size: int) -> Array:
    missing = np.zeros((len(piecewise), max(size - piecewise.shape[1], 0), *piecewise.shape[2:]))
    return np.concatenate([piecewise[:, :size], missing], axis=1)
