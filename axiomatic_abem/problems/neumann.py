"""The Neumann problem: W u = (1/2 - K') phi inside, and (-1/2 - K') phi outside."""

import warnings
from typing import ClassVar

import numpy as np
from attrs import frozen

from .._util.checks import require_integer
from ..meshes.quadrature import Quadrature
from ..spaces.functions import DiscreteFunction
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    DataLike,
    Form,
    NullSpace,
    PolynomialSpace,
    double_layer_form,
    enclosures,
    hypersingular_form,
    require_boundary,
    single_layer_form,
    squared_functional,
)
from .combined_field import burton_miller_form, coupling
from .completion import outer_pieces, with_motions_of_holes
from .representation import WithOneCondition

# The least wavenumber times extent, by the dimension. The constant in u is off by the error of K's quadrature over
# the square of that product: here by about 1e-4.
_LOWEST_FREQUENCY = {2: 1e-5, 3: 1e-2}
_CALLER = 4  # The stack level at which a warning points to the call of `solve`.


@frozen(eq=False, slots=False, repr=False)
class Neumann(WithOneCondition, is_tested=True):
    """The kernel's equation in the domain that a closed mesh bounds, with du/dn = phi there. The unknown is u.

    For Laplace's kernel, phi must have mean zero on the boundary of each domain, its holes included, and so has u.
    For elasticity and Stokes flow it is a traction with no net force or moment there, and u has no rigid motion.
    Exterior problems with waves have no spurious resonances.

    Args:
        phi: A number, a function of the (n, d) arrays of points and of outward normals, or a dict of these by tag.
        degree: That of the continuous polynomials. The data is projected onto piecewise ones of one degree less.
        exterior: Solve outside the bodies, which must have no holes; u decays or radiates. Only in the plane, and
            with no wavenumber, must phi have mean zero then, over all bodies together.
        exact_data: Resolve phi to the solver's accuracy, by a higher degree and on a finer mesh.

    >>> import axiomatic_abem as abem
    >>> triangle = abem.CurveMesh.polygon([(0, 0), (1, 0), (0, 1)])
    >>> solution = abem.Neumann(lambda x, normals: normals @ [1, 2]).solve(triangle)
    >>> solution.potential_gradient([(0.2, 0.3)]).round(9).tolist()
    [[1.0, 2.0]]
    """

    order: ClassVar[float] = 1
    data_name: ClassVar[str] = "phi"
    takes_normals: ClassVar[bool] = True
    phi: DataLike
    degree: int = 1

    def __attrs_post_init__(self) -> None:
        self._require_valid_arguments()
        require_integer(self.degree, "degree", 1)

    def space(self, mesh: AffineMesh) -> PolynomialSpace:
        mesh = require_boundary(self, mesh)
        if self.exterior and any(map(len, enclosures(mesh))):
            raise ValueError("the exterior Neumann problem takes no body with a hole; leave the inner pieces out")
        return self._continuous(mesh, self.degree)

    def form(self, space: PolynomialSpace) -> Form:
        if self._is_combined:
            return burton_miller_form(space, self.kernel)
        if not self._needs_trace_equation:
            return hypersingular_form(space, stabilised=not self.wavenumber, kernel=self.kernel)
        form = hypersingular_form(space, kernel=self.kernel)
        return sum(map(squared_functional, self._means_of_trace_equation(space).T), form)

    @property
    def _needs_trace_equation(self) -> bool:
        return self.exterior and not self.wavenumber

    def _means_of_trace_equation(self, space: PolynomialSpace) -> Array:
        """W cannot see the constant or the rigid motions on a body. They follow from the means there of
        (K - 1/2) u = V phi, which are added to the equation as squares. Here are the means of the left side."""
        motions = NullSpace.of_hypersingular(space, space.mesh.components, self.kernel)
        adjoint = double_layer_form(space, motions.space, kernel=self.kernel).T
        return self.operators.applied(adjoint, motions.weights.toarray()) - motions.functionals(space).toarray() / 2

    def _approximated(self, mesh: AffineMesh, degree: int) -> DiscreteFunction:
        space = self._piecewise(mesh, degree)
        if self.exterior or self.wavenumber:
            groups = np.full(len(mesh), 0 if mesh.dimension == 2 and not self.wavenumber else -1)
            null_space = NullSpace.of_constants(mesh, groups, space.components)
        else:
            null_space = NullSpace.of_hypersingular(space, outer_pieces(mesh)[mesh.components], self.kernel)
        return DiscreteFunction(space, null_space.balanced(self.right_side, degree, "domain's boundary").ravel())

    def _load_of(self, space: PolynomialSpace, data: DiscreteFunction) -> Array:
        adjoint = self.operators.applied(double_layer_form(space, data.space, kernel=self.kernel).T, data.coefficients)
        load = self._sign * space.moments(data.piecewise) / 2 - adjoint
        if self._is_combined:
            single_layer = self.operators.applied(
                single_layer_form(data.space, test=space, kernel=self.kernel), data.coefficients
            )
            return load + coupling(self.kernel, space.mesh) * single_layer
        if not self._needs_trace_equation:
            return load
        motions = NullSpace.of_hypersingular(space, space.mesh.components, self.kernel)
        to_motions = single_layer_form(data.space, test=motions.space, kernel=self.kernel)
        means = self.operators.applied(to_motions, data.coefficients) @ motions.weights
        return load + self._means_of_trace_equation(space) @ means

    def load_weight(self, function: DiscreteFunction, rule: Quadrature) -> Array:
        weight = self._sign * function.values(rule) / 2 - self.operators.double_layer(function, rule)
        if not self._is_combined:
            return weight
        return weight + coupling(self.kernel, rule.mesh) * self.operators.single_layer(function, rule)

    def advise(self, mesh: AffineMesh, where: Array | None = None) -> None:
        super().advise(mesh, where)
        if not self._is_combined and 0 < abs(self.wavenumber) * mesh.extent < (
            lowest := _LOWEST_FREQUENCY[mesh.dimension]
        ):
            warnings.warn(
                f"the wavenumber or screening times the mesh's extent is below {lowest:g}, where the errors of "
                "quadrature move the constant in u; solve with Laplace's kernel",
                stacklevel=_CALLER,
            )

    def require_dual(self, mesh: AffineMesh) -> None:
        if type(self).completed is not Neumann.completed:
            super().require_dual(mesh)
        if not self.wavenumber and any(len(around) for around in enclosures(mesh)):
            raise ValueError("the Neumann problem takes no goal on a domain with holes, whose constants W cannot see")

    def completed(self, function: DiscreteFunction, data: DiscreteFunction | None) -> Array:
        """W cannot see a constant on a hole. The other boundary equation, (1/2 + K) u = V phi, fixes it."""
        assert data is not None
        return (function if self.wavenumber else with_motions_of_holes(self.operators, function, data)).coefficients

    def squared_oscillations(self, solution: BoundarySolution) -> Array:
        """h_T times the squared norm on T of what the projection misses of phi."""
        if self.exact_data:
            return np.zeros(len(solution.mesh))
        degree = solution.space.degree - 1
        rule, values = self.right_side.sampled(solution.mesh, degree)
        return solution.mesh.sizes * rule.squared_norms(values - rule.project(values, degree))

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        trace, flux = self.cauchy_data(solution)
        layers = self.operators.adjoint_double_layer(flux, rule) + self.operators.hypersingular(trace, rule)
        defects = flux.values(rule) / 2 - self._sign * layers
        if self._is_combined:
            defects = defects - coupling(self.kernel, rule.mesh) * (
                solution.values(rule) - self.potential(solution, rule)
            )
        return self._sign * defects
