"""The interior Dirichlet problem: V phi = (1/2 + K) g."""

import math
import sys
from typing import Any, ClassVar, Self

from attrs import Factory, field, frozen
from numpy.typing import ArrayLike

from .._checks import require_choice, require_integer
from .._types import Array
from ..kernels.kinds import Targets
from ..meshes.affine import AffineMesh
from ..meshes.quadrature import Quadrature
from ..operators.forms import Form, double_layer_form
from ..operators.potentials import targets_of
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.data import Data, DataLike
from ..spaces.functions import DiscreteFunction
from ..spaces.local_data import data_from
from ..spaces.polynomials import PiecewisePolynomials, PolynomialSpace
from ..spaces.projections import METHODS, projected
from ..spaces.shapes import continuous_shapes
from .domains import require_boundary
from .galerkin import GalerkinProblem, tangential
from .representation import represented, shrunk_single_layer_form
from .solution import BoundarySolution


@frozen(eq=False, slots=False)
class Dirichlet(GalerkinProblem):
    """The Laplace equation in the domain that a closed mesh bounds, with u = g there. The unknown is du/dn.

    A curve whose bounding box has a diagonal above 2.2 is shrunk internally to diagonal 1, so that V is definite.
    Only ``energy`` and distances show it: they are those on the shrunk curve.

    Args:
        g: A number, a function of an (n, d) array of points, or a dict of these by tag. It should be continuous.
        degree: That of the piecewise polynomials. The data is approximated by continuous ones of one degree more.
        projection: How: ``"scott-zhang"``, for which the axioms are proven, ``"l2"`` or ``"nodal"``.
    """

    order: ClassVar[int] = -1
    oscillation_layers: ClassVar[int] = 5
    g: DataLike
    degree: int = 0
    projection: str = "scott-zhang"
    _data: Data = field(init=False, repr=False, default=Factory(lambda self: data_from(self.g, "g"), takes_self=True))

    def __attrs_post_init__(self) -> None:
        require_integer(self.degree, "degree", 0)
        require_choice(self.projection, "projection", METHODS)

    def squared_oscillations(self, solution: BoundarySolution) -> Array:
        """h_T times the squared norm on T of what the piecewise polynomials miss of the surface gradient of g."""
        rule = self._data.sampled(solution.mesh, self.degree)[0]
        gradients = self._data.gradients(rule)
        return solution.mesh.sizes * rule.squared_norms(gradients - rule.project(gradients, self.degree))

    def with_data(self, mesh: AffineMesh, amplitudes: ArrayLike) -> Self:
        """This problem for other data. An element's shapes: its corners' hats, then its bubble times its basis."""
        return self._with(continuous_shapes(mesh, amplitudes))

    def _space(self, mesh: AffineMesh) -> PolynomialSpace:
        return PiecewisePolynomials(require_boundary(self, mesh), self.degree)

    def _form(self, space: PolynomialSpace) -> Form:
        return shrunk_single_layer_form(space)

    def _approximated_data(self, mesh: Any) -> DiscreteFunction:
        return projected(self._data, ContinuousPolynomials(mesh, self.degree + 1), self.projection)

    def _load(self, space: PolynomialSpace, data: Any) -> Array:
        # 1/2 + K annuls constants, but its quadrature would not quite.
        middle = (data.coefficients.min() + data.coefficients.max()) / 2
        trace = DiscreteFunction(data.space, data.coefficients - middle)
        double_layer = self._applied(double_layer_form(trace.space, space), trace.coefficients)
        return space.moments(trace.piecewise) / 2 + double_layer

    def _rounding_in(self, data: Any) -> float:
        # A constant in g has no flux, but it leaves its last digit on each hat, whose energy is h^(d - 2).
        hats = data.space.mesh.sizes ** (data.space.mesh.dimension - 2)
        return sys.float_info.epsilon * float(abs(data.coefficients).max()) * math.sqrt(hats.sum())

    def _potential(self, solution: BoundarySolution, targets: Targets, on_mesh: Quadrature, gradient: bool) -> Array:
        return represented(self._potentials, solution.function, solution.data, targets, on_mesh, gradient)

    def _residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return solution.data.values(rule) - self._potential(solution, targets_of(rule), rule, gradient=False)

    def _residual_gradients(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return solution.data.gradients(rule) - tangential(self._potential(solution, targets_of(rule), rule, True), rule)
