"""W u = f."""

from typing import Any, ClassVar

import numpy as np
from attrs import Factory, field, frozen
from scipy.sparse import csr_array

from .._checks import first, require_integer
from .._types import Array, Sparse
from ..kernels.kinds import Targets
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import dot
from ..meshes.quadrature import Quadrature
from ..operators.forms import Form, hypersingular_form
from ..operators.potentials import targets_of
from ..spaces.data import Data, DataLike
from ..spaces.polynomials import ContinuousPolynomials, PolynomialSpace
from .galerkin import GalerkinProblem
from .known_energy import KnownEnergy
from .solution import BoundarySolution


@frozen(eq=False, slots=False)
class Hypersingular(KnownEnergy, GalerkinProblem):
    """W u = f, in continuous polynomials. The potential is the double layer potential of u.

    The solution vanishes on the rim of an open piece. On a closed piece f must have mean zero, and so has u.

    Args:
        f: A number, a function of an (n, d) array of points, or a dict of these by tag.
        degree: That of the polynomials.
    """

    order: ClassVar[int] = 1
    f: DataLike
    degree: int = 1
    _data: Data = field(init=False, repr=False, default=Factory(lambda self: Data(self.f, "f"), takes_self=True))

    def __attrs_post_init__(self) -> None:
        require_integer(self.degree, "degree", 1)

    def _space(self, mesh: Any) -> PolynomialSpace:
        return ContinuousPolynomials(mesh, self.degree)

    def _form(self, space: PolynomialSpace) -> Form:
        return hypersingular_form(space, stabilisation(space))

    def _load(self, space: PolynomialSpace, data: object) -> Array:
        pieces = np.where(space.mesh._closed_components[space.mesh.components], space.mesh.components, -1)
        return space.moments(with_mean_zero(self._data, space.mesh, space.degree, pieces, "closed piece"))

    def _potential(self, solution: BoundarySolution, targets: Targets, on_mesh: Quadrature, gradient: bool) -> Array:
        return (self._potentials.double_layer_gradient if gradient else self._potentials.double_layer)(
            solution.function, targets
        )

    def _residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self._data.values(rule) + dot(
            self._potentials.double_layer_gradient(solution.function, targets_of(rule)), rule.normals
        )


def stabilisation(space: PolynomialSpace) -> Sparse | None:
    """A column for each closed piece: the mean there, scaled like W so that the piece's size does not matter."""
    mesh = space.mesh
    elements = np.flatnonzero(mesh._closed_components[mesh.components])
    if not len(elements):
        return None
    pieces = np.unique(mesh.components[elements], return_inverse=True)[1]
    totals = np.bincount(pieces, mesh.measures[elements])[pieces]
    weights = mesh.measures[elements] / totals * totals ** ((mesh.dimension - 2) / 4)
    shape = (space.embedding.shape[0], pieces.max() + 1)
    return (space.embedding.T @ csr_array((weights, (elements * space._basis_size, pieces)), shape=shape)).tocsr()


def with_mean_zero(data: Data, mesh: AffineMesh, degree: int, groups: Array, noun: str) -> Array:
    """The data's piecewise projection. On each group of elements but -1, its mean must vanish up to quadrature."""
    piecewise, grouped = data.piecewise(mesh, degree), groups >= 0
    if not grouped.any():
        return piecewise
    rule = Quadrature.gauss(mesh, 9)
    totals, sizes, measures = (
        np.bincount(groups + 1, weights)[groups + 1]
        for weights in (piecewise[:, 0] * mesh.measures, rule.integrate(abs(data.values(rule))), mesh.measures)
    )
    if (bad := first(grouped & (abs(totals) > 1e-6 * sizes))) is not None:
        raise ValueError(
            f"the data {data.name} is incompatible: it must have mean zero on each {noun}, "
            f"but its mean is {totals[bad] / measures[bad]:.3g} on the one with element {bad}"
        )
    piecewise[grouped, 0] -= (totals / measures)[grouped]
    return piecewise
