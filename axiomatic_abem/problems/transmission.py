"""A field that passes through bodies of another material.

The unknowns are the flux phi on the outer side, and the trace u. With the coefficient c, the field is
u_inc - S phi + D u outside, and S_i phi / c - D_i u inside, where i marks the inner kernel. The sums of the boundary
equations of both sides lose the terms 1/2:

    (V + V_i / c) phi - (K + K_i) u = u_inc,        (K' + K_i') phi + (W + c W_i) u = du_inc / dn.

This is the direct formulation of Costabel and Stephan. It has no spurious resonances.
"""

import cmath
from collections.abc import Callable
from numbers import Complex
from typing import ClassVar

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._util.checks import finite_points, require_integer
from ..kernels.laplace import Laplace
from ..meshes.quadrature import Quadrature
from ..protocols import Traits
from ..spaces.functions import DiscreteFunction
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    Data,
    Form,
    Kernel,
    NullSpace,
    Operators,
    Places,
    PolynomialSpace,
    ProductSpace,
    block_form,
    double_layer_form,
    hypersingular_form,
    kernel_shift,
    require_boundary,
    single_layer_form,
    squared_functional,
    with_mean_zero,
)
from .completion import outer_pieces
from .incident import Differences
from .model import ModelProblem, wavenumber_to_resolve
from .representation import CauchyData, is_enclosed

_HIGHEST_CONTRAST = 1e10  # Rounding times this is the error of the constant in u.


def _coefficient(value: complex) -> complex:
    if not isinstance(value, Complex) or isinstance(value, bool):
        raise TypeError(f"coefficient must be one number for all bodies, not {value!r}")
    number = complex(value)
    if not (cmath.isfinite(number) and number.real > 0 and 1 / _HIGHEST_CONTRAST <= abs(number) <= _HIGHEST_CONTRAST):
        raise ValueError(
            f"coefficient must have a positive real part and a modulus from {1 / _HIGHEST_CONTRAST:g} to "
            f"{_HIGHEST_CONTRAST:g}, not {value}; for the limits use Neumann or Dirichlet"
        )
    return number if number.imag else number.real


@frozen(eq=False, slots=False, repr=False)
class Transmission(ModelProblem, is_tested=True):
    """An incident field meets the bodies that a closed mesh bounds. ``potential`` is the total field on both sides.

    The field is continuous, and its outer normal derivative is ``coefficient`` times the inner one. The solution has
    two ``parts``, the outer normal derivative and the trace; ``problem.cauchy_data(solution)`` gives both.

    Args:
        incident: A function of an (n, d) array of points. It must solve the outer equation in and around the bodies.
        coefficient: For a dielectric, its permittivity over that of the surroundings.
        degree: That of the flux. The trace is continuous, of one degree more.
        inner_kernel: That of the bodies. By default it is ``kernel``, the outer one.

    >>> import axiomatic_abem as abem
    >>> square = abem.CurveMesh.polygon([(0, 0), (1, 0), (1, 1), (0, 1)])
    >>> unseen = abem.Transmission(lambda x: x[:, 0], coefficient=1).solve(square)
    >>> unseen.potential([(0.25, 0.5), (3, 1)]).round(9).tolist()
    [0.25, 3.0]
    """

    data_name: ClassVar[str] = "incident"
    _can_resonate = False
    incident: Callable[[Array], ArrayLike]
    coefficient: complex = field(converter=_coefficient)
    degree: int = 0
    inner_kernel: Kernel | None = field(default=None, kw_only=True, metadata={"is_plain": True})

    def __attrs_post_init__(self) -> None:
        if not callable(self.incident):
            raise TypeError(f"incident must be a function of points, such as lambda x: x[:, 0], not {self.incident!r}")
        require_integer(self.degree, "degree", 0)
        for kernel in (self.kernel, self._inside.kernel):
            if kernel.components(3) > 1 or not kernel.has_double_layer:
                raise ValueError(f"Transmission takes the kernels Laplace, Yukawa and Helmholtz, not {kernel}")

    @property
    def _inside(self) -> Operators:
        return Operators(self.solver, self.accuracy, kernel=self.inner_kernel or self.kernel)

    @property
    def traits(self) -> Traits:
        return Traits(elliptic=False)

    @property
    def _largest_wavenumber(self) -> float:
        return max(super()._largest_wavenumber, wavenumber_to_resolve(self._inside.kernel))

    def space(self, mesh: AffineMesh) -> ProductSpace:
        mesh = require_boundary(self, mesh)
        return ProductSpace(self._piecewise(mesh, self.degree), self._continuous(mesh, self.degree + 1))

    def form(self, space: PolynomialSpace) -> Form:
        assert isinstance(space, ProductSpace)
        (fluxes, traces), c, outer, inner = space.factors, self.coefficient, self.kernel, self._inside.kernel
        v, v_inner = (single_layer_form(fluxes, shift=self._shift(space.mesh, k), kernel=k) for k in (outer, inner))
        k, k_inner = (double_layer_form(traces, fluxes, kernel=kernel) for kernel in (outer, inner))
        w, w_inner = (hypersingular_form(traces, kernel=kernel) for kernel in (outer, inner))
        return block_form(space, [[v + 1 / c * v_inner, -k - k_inner], [k.T + k_inner.T, w + c * w_inner]])

    def _shift(self, mesh: AffineMesh, kernel: Kernel) -> float:
        """With Laplace's equation inside, the total flux is zero. So a shift changes nothing."""
        return kernel_shift(mesh) if kernel == self._inside.kernel == Laplace() else 0.0

    def norm_form(self, space: PolynomialSpace) -> Form:
        """Laplace's V and W with the sizes of the form's. Constants have their weight in the first equation."""
        assert isinstance(space, ProductSpace)
        (fluxes, traces), c = space.factors, abs(self.coefficient)
        of_fluxes = (1 + 1 / c) * single_layer_form(fluxes, shift=kernel_shift(space.mesh))
        means = NullSpace.of_constants(space.mesh, space.mesh.components).functionals(traces).toarray().T
        of_traces = sum((c / (1 + c) * squared_functional(row) for row in means), (1 + c) * hypersingular_form(traces))
        return block_form(space, [[of_fluxes, None], [None, of_traces]])

    def _has_data_of_system(self, mesh: AffineMesh) -> bool:
        return True

    def _data_of_system(self, space: PolynomialSpace) -> list[Data]:
        if not callable(self.incident):  # The verifier has put data for both equations in its place.
            return super()._data_of_system(space)
        self.right_side.values(Quadrature.gauss(space.mesh, 0))  # It names a wrong shape.
        differences = Differences.near(space.mesh, self.incident)
        return [
            self.right_side,
            Data(differences.along, "du_inc / dn", takes_normals=True, deviation=differences.error),
        ]

    def load(self, space: PolynomialSpace) -> Array:
        if not callable(self.incident) or self.wavenumber:
            return super().load(space)
        # The quadrature's error in the total flux would be divided by a small coefficient.
        assert isinstance(space, ProductSpace)
        (fluxes, traces), mesh, (trace, flux) = space.factors, space.mesh, self._data_of_system(space)
        balanced = with_mean_zero(
            flux, mesh, traces.degree, outer_pieces(mesh)[mesh.components], "body, which has no source"
        )
        return np.append(fluxes.moments(trace.piecewise(mesh, fluxes.degree)), traces.moments(balanced))

    def right_sides(self, solution: BoundarySolution) -> list[Data]:
        return self._data_of_system(solution.space)

    def cauchy_data(self, solution: BoundarySolution) -> CauchyData:
        """``trace`` and ``flux`` of the total field, on the outer side."""
        flux, trace = solution.function.factors
        return CauchyData(trace, flux)

    def charge_density(self, solution: BoundarySolution) -> DiscreteFunction:
        return self.cauchy_data(solution).flux

    def potential(self, solution: BoundarySolution, places: Places) -> Array:
        def layers(operators: Operators, points: Array, factor: complex, side: int) -> Array:
            return factor * operators.single_layer(flux, points) - operators.double_layer(trace, points, side=side)

        trace, flux = self.cauchy_data(solution)
        return self._on_both_sides(solution.mesh, places, layers, lambda x: np.asarray(self.incident(x)))

    def potential_gradient(self, solution: BoundarySolution, places: Places) -> Array:
        def layers(operators: Operators, points: Array, factor: complex, side: int) -> Array:
            single_layer = operators.single_layer_gradient(flux, points, side=side)
            return factor * single_layer - operators.double_layer_gradient(trace, points, side=side)

        trace, flux = self.cauchy_data(solution)
        return self._on_both_sides(
            solution.mesh, places, layers, Differences.near(solution.mesh, self.incident).gradients
        )

    def _on_both_sides(
        self,
        mesh: AffineMesh,
        places: Places,
        layers: Callable[[Operators, Array, complex, int], Array],
        incident: Callable[[Array], Array],
    ) -> Array:
        """On the boundary, it is the limit from outside."""
        points = places.points if isinstance(places, Quadrature) else finite_points(places, "points", mesh.dimension)
        is_inside = is_enclosed(mesh, points, self.operators, side=1)
        inner = layers(self._inside, points[is_inside], 1 / self.coefficient, -1)
        outer = -layers(self.operators, points[~is_inside], 1, 1)
        outer = outer + incident(points[~is_inside]) if len(outer) else outer
        return np.concatenate([outer, inner])[np.argsort(np.argsort(is_inside, kind="stable"))]

    def far_field(self, solution: BoundarySolution, directions: ArrayLike) -> Array:
        """That of the scattered wave."""
        (trace, flux), operators = self.cauchy_data(solution), self.operators
        return operators.double_layer_far_field(trace, directions) - operators.single_layer_far_field(flux, directions)
