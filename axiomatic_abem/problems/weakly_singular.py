"""V phi = f."""

from typing import ClassVar, Self

from attrs import Factory, field, frozen
from numpy.typing import ArrayLike

from .._checks import require_integer
from .._types import Array
from ..kernels.kinds import Targets
from ..meshes.affine import AffineMesh
from ..meshes.quadrature import Quadrature
from ..operators.forms import Form, single_layer_form
from ..operators.potentials import targets_of
from ..operators.solvers import IndefiniteError
from ..spaces.data import Data, DataLike
from ..spaces.local_data import data_from
from ..spaces.polynomials import PiecewisePolynomials, PolynomialSpace
from ..spaces.shapes import continuous_shapes
from .galerkin import GalerkinProblem, tangential
from .known_energy import KnownEnergy
from .solution import BoundarySolution


@frozen(eq=False, slots=False)
class WeaklySingular(KnownEnergy, GalerkinProblem):
    """V phi = f, in piecewise polynomials. The potential is the single layer potential of phi.

    A curve must have logarithmic capacity below 1, as it does inside any disc of radius below 1.

    Args:
        f: A number, a function of an (n, d) array of points, or a dict of these by tag.
        degree: That of the polynomials.
    """

    order: ClassVar[int] = -1
    f: DataLike
    degree: int = 0
    _data: Data = field(init=False, repr=False, default=Factory(lambda self: data_from(self.f, "f"), takes_self=True))

    def __attrs_post_init__(self) -> None:
        require_integer(self.degree, "degree", 0)

    def solve(self, mesh: AffineMesh, previous: BoundarySolution | None = None) -> BoundarySolution:
        try:
            return super().solve(mesh, previous)
        except IndefiniteError:
            if mesh.dimension > 2 or mesh.extent < 2:
                raise
            raise IndefiniteError(
                "V is not positive definite on this curve, because its logarithmic capacity is 1 or more; "
                f"scale the coordinates by {1 / mesh.extent:.2g}, which brings its diameter down to about 1"
            ) from None

    def with_data(self, mesh: AffineMesh, amplitudes: ArrayLike) -> Self:
        """This problem for other data. An element's shapes: its corners' hats, then its bubble times its basis."""
        return self._with(continuous_shapes(mesh, amplitudes), exact_energy=None)

    def _space(self, mesh: AffineMesh) -> PolynomialSpace:
        return PiecewisePolynomials(mesh, self.degree)

    def _form(self, space: PolynomialSpace) -> Form:
        return single_layer_form(space)

    def _load(self, space: PolynomialSpace, data: object) -> Array:
        return space.moments(self._data.piecewise(space.mesh, space.degree))

    def _potential(self, solution: BoundarySolution, targets: Targets, on_mesh: Quadrature, gradient: bool) -> Array:
        evaluate = self._potentials.single_layer_gradient if gradient else self._potentials.single_layer
        return evaluate(solution.function, targets)

    def _residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self._data.values(rule) - self._potentials.single_layer(solution.function, targets_of(rule))

    def _residual_gradients(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        gradients = self._potentials.single_layer_gradient(solution.function, targets_of(rule))
        return self._data.gradients(rule) - tangential(gradients, rule)
