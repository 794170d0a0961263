"""The Dirichlet problem: V phi = (K + 1/2) g inside, and (K - 1/2) g outside."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from attrs import field, frozen

from .._util.checks import require_choice, require_integer
from ..meshes.quadrature import Quadrature
from ..spaces.functions import DiscreteFunction
from ..spaces.projections import project
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    DataLike,
    Form,
    NullSpace,
    PolynomialSpace,
    ProductSpace,
    double_layer_form,
    require_boundary,
    single_layer_form,
)
from .combined_field import coupling, dirichlet_system_form
from .completion import outer_pieces, with_pressures
from .representation import WithOneCondition
from .total_charge import GivenIntegral

_NEARLY_INCOMPRESSIBLE = 0.1  # From this 1 - 2 nu down, the change of volume counts ten times or more.


@frozen(eq=False, slots=False, repr=False)
class Dirichlet(WithOneCondition, is_tested=True):
    """The kernel's equation in the domain that a closed mesh bounds, with u = g there. The unknown is du/dn.

    For Laplace's kernel, a curve whose bounding box has a diagonal above 2.2 is shrunk internally to diagonal 1, so
    that V is definite. Only ``energy`` and distances show it: they are those on the shrunk curve.

    Exterior problems with waves have no spurious resonances. For them the trace is a second unknown, so the solution
    has two ``parts``; ``problem.cauchy_data(solution).flux`` is du/dn.

    Args:
        g: A number, a function of an (n, d) array of points, or a dict of these by tag. It should be continuous.
        degree: That of the piecewise polynomials. The data is approximated by continuous ones of one degree more.
        projection: How g is approximated: ``"scott-zhang"`` (the axioms are proven for it), ``"l2"`` or ``"nodal"``.
        exterior: Solve outside the bodies, where u decays or radiates; with no wavenumber, in the plane it is
            bounded.
        exact_data: Resolve g to the solver's accuracy, by a higher degree and on a finer mesh.
        oscillation: What it measures of the surface gradient of g: what ``"piecewise"`` polynomials miss of it, or
            what the ``"projection"`` of g does.

    >>> import axiomatic_abem as abem
    >>> triangle = abem.CurveMesh.polygon([(0, 0), (1, 0), (0, 1)])
    >>> solution = abem.Dirichlet(lambda x: x[:, 0] * x[:, 1], degree=1).solve(triangle)
    >>> solution.potential([(0.2, 0.3)]).round(9).tolist()
    [0.06]
    """

    order: ClassVar[float] = -1
    data_name: ClassVar[str] = "g"
    oscillation_layers: ClassVar[int] = 5
    g: DataLike
    degree: int = 0
    projection: str = "scott-zhang"
    oscillation: str = field(default="piecewise", kw_only=True)

    def __attrs_post_init__(self) -> None:
        self._require_valid_arguments()
        require_integer(self.degree, "degree", 0)
        require_choice(self.projection, "projection", ("scott-zhang", "l2", "nodal"))
        require_choice(self.oscillation, "oscillation", ("piecewise", "projection"))

    def space(self, mesh: AffineMesh) -> PolynomialSpace:
        if isinstance(mesh, AffineMesh) and mesh.highest_degree > 1:
            raise ValueError("the Dirichlet problem takes no mesh with degrees of its own; give it a degree")
        fluxes = self._piecewise(require_boundary(self, mesh), self.degree)
        return ProductSpace(fluxes, self._continuous(mesh, self.degree + 1)) if self._is_combined else fluxes

    def form(self, space: PolynomialSpace) -> Form:
        if isinstance(space, ProductSpace):
            return dirichlet_system_form(space, self.kernel)
        form = single_layer_form(space, shift=self._shift(space.mesh), stabilised=True, kernel=self.kernel)
        return given.form(form) if (given := self._free_constant(space)) else form

    def _approximated(self, mesh: AffineMesh, degree: int) -> DiscreteFunction:
        data = project(self.right_side, space := self._continuous(mesh, degree), self.projection)
        if not (normals := NullSpace.of_single_layer(mesh, mesh.components, self.kernel, _NEARLY_INCOMPRESSIBLE)):
            return data
        # The pressure is the change of volume over 1 - 2 nu, so the approximation must not add to that change.
        domains = np.full(len(mesh), -1) if self.exterior else outer_pieces(mesh)[mesh.components]
        exact = NullSpace.of_single_layer(mesh, domains, self.kernel).balanced(
            self.right_side, normals.space.degree, "domain's boundary"
        )
        missed = normals.carried(normals.amplitudes(exact) - normals.amplitudes(data.piecewise), mesh.dimension)
        correction = project(DiscreteFunction(self._piecewise(mesh, 1), missed.ravel()), space, "scott-zhang")
        return DiscreteFunction(space, data.coefficients + correction.coefficients)

    def completed(self, function: DiscreteFunction, data: DiscreteFunction | None) -> Array:
        assert data is not None
        return (
            function.coefficients
            if self._is_combined
            else with_pressures(self.operators, self._sign, data, function).coefficients
        )

    def require_dual(self, mesh: AffineMesh) -> None:
        if type(self).completed is not Dirichlet.completed:
            super().require_dual(mesh)

    def _load_of(self, space: PolynomialSpace, data: DiscreteFunction) -> Array:
        if isinstance(space, ProductSpace):
            sides = zip(space.factors, self._multiples_of(data), strict=True)
            return np.concatenate([factor.moments(side.piecewise) for factor, side in sides])
        # Laplace's 1/2 + K annuls constants, but its quadrature would not quite.
        values = data.coefficients.reshape(-1, space.components)
        middle = (values.min(axis=0) + values.max(axis=0)) / 2 * (not self.wavenumber)
        trace = DiscreteFunction(data.space, (values - middle).ravel())
        double_layer = self.operators.applied(
            double_layer_form(trace.space, space, kernel=self.kernel), trace.coefficients
        )
        load = self._sign * space.moments(trace.piecewise) / 2 + double_layer
        if given := self._free_constant(space):
            return given.load(load)
        return load - np.resize(middle, space.dimension) * space.integrals if self.exterior else load

    def right_sides(self, solution: BoundarySolution) -> list[DiscreteFunction]:
        """For waves outside, those of the two equations."""
        return self._multiples_of(self.cauchy_data(solution).trace)

    def _multiples_of(self, data: DiscreteFunction) -> list[DiscreteFunction]:
        return [
            DiscreteFunction(data.space, -c * data.coefficients) for c in (1, coupling(self.kernel, data.space.mesh))
        ]

    def _free_constant(self, space: PolynomialSpace) -> GivenIntegral | None:
        is_bounded = self.exterior and space.mesh.dimension == 2 and not self.wavenumber
        return GivenIntegral(space, self.operators) if is_bounded else None

    def potential_weights(self, mesh: AffineMesh, point: Array) -> tuple[Callable[[Array, Array], Array], ...]:
        of_flux, of_data = super().potential_weights(mesh, point)
        return (of_flux, lambda y, n: np.zeros(len(y)), of_data) if self._is_combined else (of_flux, of_data)

    def load_weight(self, function: DiscreteFunction, rule: Quadrature) -> Array:
        if self._is_combined:
            first, second = function.factors
            return -first.values(rule) - coupling(self.kernel, rule.mesh) * second.values(rule)
        return self._sign * function.values(rule) / 2 + self.operators.adjoint_double_layer(function, rule)

    def squared_oscillations(self, solution: BoundarySolution) -> Array:
        """h_T times the squared norm on T of what is missed of the surface gradient of g."""
        if self.exact_data:
            return np.zeros(len(solution.mesh))
        rule = self.right_side.sampled(solution.mesh, self.degree)[0]
        gradients = self.right_side.gradients(rule)
        if self.oscillation == "piecewise":
            return solution.mesh.sizes * rule.squared_norms(gradients - rule.project_tangential(gradients, self.degree))
        return solution.mesh.sizes * rule.squared_norms(gradients - self.cauchy_data(solution).trace.gradients(rule))

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self._sign * (self.cauchy_data(solution).trace.values(rule) - self.potential(solution, rule))

    def residual_gradients(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        slopes = rule.tangential(self.potential_gradient(solution, rule))
        return self._sign * (self.cauchy_data(solution).trace.gradients(rule) - slopes)
