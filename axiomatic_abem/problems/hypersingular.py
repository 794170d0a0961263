"""W u = f."""

from typing import Any, ClassVar, Self

import numpy as np
from attrs import Factory, field, frozen
from numpy.typing import ArrayLike

from .._checks import require_integer
from .._types import Array
from ..kernels.kinds import Targets
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import dot
from ..meshes.quadrature import Quadrature
from ..operators.forms import Form, hypersingular_form
from ..operators.potentials import targets_of
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.data import Data, DataLike
from ..spaces.local_data import data_from
from ..spaces.polynomials import PolynomialSpace
from ..spaces.shapes import broken_shapes
from .galerkin import GalerkinProblem
from .known_energy import KnownEnergy
from .means import stabilisation, with_mean_zero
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
    _data: Data = field(init=False, repr=False, default=Factory(lambda self: data_from(self.f, "f"), takes_self=True))

    def __attrs_post_init__(self) -> None:
        require_integer(self.degree, "degree", 1)

    def with_data(self, mesh: AffineMesh, amplitudes: ArrayLike) -> Self:
        """This problem for other data. An element's shapes: its basis functions, with mean zero on a closed piece."""
        return self._with(broken_shapes(mesh, amplitudes), exact_energy=None)

    def _space(self, mesh: Any) -> PolynomialSpace:
        return ContinuousPolynomials(mesh, self.degree)

    def _form(self, space: PolynomialSpace) -> Form:
        return hypersingular_form(space, stabilisation(space))

    def _load(self, space: PolynomialSpace, data: object) -> Array:
        pieces = np.where(space.mesh._closed_components[space.mesh.components], space.mesh.components, -1)
        return space.moments(with_mean_zero(self._data, space.mesh, space.degree, pieces, "closed piece"))

    def _potential(self, solution: BoundarySolution, targets: Targets, on_mesh: Quadrature, gradient: bool) -> Array:
        evaluate = self._potentials.double_layer_gradient if gradient else self._potentials.double_layer
        return evaluate(solution.function, targets)

    def _residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        gradients = self._potentials.double_layer_gradient(solution.function, targets_of(rule))
        return self._data.values(rule) + dot(gradients, rule.normals)
