"""The interior Dirichlet problem: V phi = (1/2 + K) g."""

from typing import ClassVar

from attrs import frozen

from .._checks import require_choice, require_integer
from ..meshes.quadrature import Quadrature
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PiecewisePolynomials
from ..spaces.projections import project
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    DataLike,
    Form,
    PolynomialSpace,
    double_layer_form,
    require_boundary,
    single_layer_form,
)
from .representation import Represented, kernel_shift


@frozen(eq=False, slots=False)
class Dirichlet(Represented):
    """The Laplace equation in the domain that a closed mesh bounds, with u = g there. The unknown is du/dn.

    A curve whose bounding box has a diagonal above 2.2 is shrunk internally to diagonal 1, so that V is definite.
    Only ``energy`` and distances show it: they are those on the shrunk curve.

    Args:
        g: A number, a function of an (n, d) array of points, or a dict of these by tag. It should be continuous.
        degree: That of the piecewise polynomials. The data is approximated by continuous ones of one degree more.
        projection: How: ``"scott-zhang"``, for which the axioms are proven, ``"l2"`` or ``"nodal"``.
    """

    order: ClassVar[int] = -1
    data_name: ClassVar[str] = "g"
    oscillation_layers: ClassVar[int] = 5
    g: DataLike
    degree: int = 0
    projection: str = "scott-zhang"

    def __attrs_post_init__(self) -> None:
        self._require_valid_arguments()
        require_integer(self.degree, "degree", 0)
        require_choice(self.projection, "projection", ("scott-zhang", "l2", "nodal"))

    def space(self, mesh: AffineMesh) -> PolynomialSpace:
        return PiecewisePolynomials(require_boundary(self, mesh), self.degree)

    def form(self, space: PolynomialSpace) -> Form:
        return single_layer_form(space, shift=kernel_shift(space.mesh))

    def approximated_data(self, mesh: AffineMesh) -> DiscreteFunction:
        return project(self.right_side, ContinuousPolynomials(mesh, self.degree + 1), self.projection)

    def approximated_load(self, space: PolynomialSpace, data: DiscreteFunction) -> Array:
        # 1/2 + K annuls constants, but its quadrature would not quite.
        middle = (data.coefficients.min() + data.coefficients.max()) / 2
        trace = DiscreteFunction(data.space, data.coefficients - middle)
        double_layer = self.operators.applied(double_layer_form(trace.space, space), trace.coefficients)
        return space.moments(trace.piecewise) / 2 + double_layer

    def load_weight(self, function: DiscreteFunction, rule: Quadrature) -> Array:
        return function.values(rule) / 2 + self.operators.adjoint_double_layer(function, rule)

    def squared_oscillations(self, solution: BoundarySolution) -> Array:
        """h_T times the squared norm on T of what the piecewise polynomials miss of the surface gradient of g."""
        rule = self.right_side.sampled(solution.mesh, self.degree)[0]
        gradients = self.right_side.gradients(rule)
        return solution.mesh.sizes * rule.squared_norms(gradients - rule.project(gradients, self.degree))

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self.cauchy_data(solution).trace.values(rule) - self.potential(solution, rule)

    def residual_gradients(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self.cauchy_data(solution).trace.gradients(rule) - rule.tangential(
            self.potential_gradient(solution, rule)
        )
