"""V phi = f."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._util.checks import require_integer, require_number
from .._util.frozen import copied
from ..kernels.laplace import Laplace
from ..meshes.quadrature import Quadrature
from ..spaces.functions import DiscreteFunction
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    DataLike,
    Form,
    NullSpace,
    Places,
    PolynomialSpace,
    closed_pieces,
    kernel_shift,
    layer_kernels,
    single_layer_form,
)
from .indirect import IndirectProblem
from .total_charge import GivenIntegral, count_conductors

_CALLER = 5  # The stack level at which a warning points to the call of `solve`.


def _total_charge(value: float | Sequence[float] | None) -> float | tuple[float, ...] | None:
    if isinstance(value, tuple | list):
        return tuple(require_number(one, "total_charge", -math.inf) for one in value)
    return None if value is None else require_number(value, "total_charge", -math.inf)


class _OrderOfKernel:
    """A descriptor: the kernel's order on an instance, and that of the built-in kernels on the class."""

    def __get__(self, problem: "WeaklySingular | None", _: type) -> float:
        return -1 if problem is None else problem.kernel.order


@frozen(eq=False, slots=False, repr=False)
class WeaklySingular(IndirectProblem, is_tested=True):
    """V phi = f, in piecewise polynomials. The potential is the single layer potential of phi.

    For Laplace's kernel and without a ``total_charge``, a curve must have logarithmic capacity below 1, as it does
    inside any disc of radius below 1.

    Args:
        f: A number, a function of an (n, d) array of points, or a dict of these by tag.
        degree: That of the polynomials.
        total_charge: Solve V phi + c = f for phi with this integral, and for the :meth:`constant` c, which the
            potential includes. For conductors in the plane, 0 gives charges that have no unit of length. For
            elasticity and Stokes flow it is the net force.

    >>> import axiomatic_abem as abem
    >>> slit = abem.CurveMesh.polyline([(-1, 0), (1, 0)])
    >>> round(abem.WeaklySingular(lambda x: x[:, 0], degree=60).solve(slit).energy, 2)  # The limit is pi.
    3.14
    """

    order = _OrderOfKernel()
    _residual_has_global_terms = True
    f: DataLike
    degree: int = 0
    total_charge: float | tuple[float, ...] | None = field(default=None, kw_only=True, converter=_total_charge)

    def __attrs_post_init__(self) -> None:
        self._require_valid_arguments()
        require_integer(self.degree, "degree", 0)
        if self.total_charge is not None and (self.wavenumber or not self.kernel.has_double_layer):
            raise ValueError(
                "total_charge is for Laplace's equation, elasticity and Stokes flow; here the data fixes the charge"
            )

    def space(self, mesh: AffineMesh) -> PolynomialSpace:
        return self._piecewise(mesh, self.degree)

    def form(self, space: PolynomialSpace) -> Form:
        if self.total_charge is None:
            return single_layer_form(space, stabilised=True, kernel=self.kernel)
        shift = kernel_shift(space.mesh) / self.kernel.modulus
        return self._integral(space).form(single_layer_form(space, shift=shift, stabilised=True, kernel=self.kernel))

    def load(self, space: PolynomialSpace) -> Array:
        moments = self._moments(space)
        return moments if self.total_charge is None else self._integral(space).load(moments, self._totals(space))

    def _moments(self, space: PolynomialSpace) -> Array:
        if space.components == 1:
            return super().load(space)
        null_space = NullSpace.of_single_layer(space.mesh, closed_pieces(space.mesh), self.kernel)
        return space.moments(null_space.balanced(self.right_side, space.degree))

    def _integral(self, space: PolynomialSpace) -> GivenIntegral:
        return GivenIntegral(space, self.operators)

    def _totals(self, space: PolynomialSpace) -> Array:
        if self.total_charge != 0 and np.size(self.total_charge or ()) != space.components:
            raise ValueError(f"total_charge must have {space.components} components here, not {self.total_charge}")
        return np.add(self.total_charge or 0.0, np.zeros(space.components))

    def constant(self, solution: BoundarySolution) -> complex | Array:
        """The c of ``total_charge``, and else 0. In the plane, for the total charge 0, it is the potential far away."""
        if self.total_charge is None:
            return 0.0
        single_layer = single_layer_form(space := solution.space, kernel=self.kernel)
        defect = self._moments(space) - self.operators.applied(single_layer, self._density(solution).coefficients)
        constants = defect @ self._integral(space).uniform
        return constants if space.components > 1 else constants.item()

    def _missing_charge(self, solution: BoundarySolution) -> Array:
        """The prescribed total charge minus the solution's. It vanishes except for an iterate."""
        return self._totals(solution.space) - solution.coefficients @ self._integral(solution.space).integrals

    def _density(self, solution: BoundarySolution) -> DiscreteFunction:
        if self.total_charge is None:
            return solution.function
        missing = self._integral(solution.space).uniform @ self._missing_charge(solution)
        return DiscreteFunction(solution.space, solution.coefficients + missing)

    def potential(self, solution: BoundarySolution, places: Places) -> Array:
        return self.operators.single_layer(self._density(solution), places) + self.constant(solution)

    def potential_gradient(self, solution: BoundarySolution, places: Places) -> Array:
        return self.operators.single_layer_gradient(self._density(solution), places)

    def far_field(self, solution: BoundarySolution, directions: ArrayLike) -> Array:
        return self.operators.single_layer_far_field(solution.function, directions)

    def potential_weights(self, mesh: AffineMesh, point: Array) -> tuple[Callable[[Array, Array], Array], ...]:
        if self.total_charge is not None:
            raise ValueError("with total_charge the goal can be a Charge or an Integral, but no PointValue")
        return layer_kernels(point, kernel=self.kernel)[:1]

    def residuals(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        residuals = self.right_side.values(rule) - self.potential(solution, rule)
        if self.total_charge is None:
            return residuals
        return residuals + self._integral(solution.space).weight * self._missing_charge(solution)

    def residual_gradients(self, solution: BoundarySolution, rule: Quadrature) -> Array:
        return self.right_side.gradients(rule) - rule.tangential(self.potential_gradient(solution, rule))

    def with_discrete_solution(self, mesh: AffineMesh) -> Self | None:
        """This problem for the data V U, and with the total charge of U if it has one."""
        if self.total_charge is None:
            return super().with_discrete_solution(mesh)
        if (problem := copied(self, total_charge=None).with_discrete_solution(mesh)) is None:
            return None
        function = problem.f.function  # type: ignore[union-attr]
        charges = function.coefficients @ self._integral(function.space).integrals
        return copied(problem, total_charge=tuple(charges), _twin_of=self._original)

    def _with_source(self, source: DataLike | tuple[DataLike, ...]) -> Self:
        """The total charge becomes 0, since the solution must be linear in constructed data."""
        return copied(super()._with_source(source), total_charge=None if self.total_charge is None else 0.0)

    def advise(self, mesh: AffineMesh, where: Array | None = None) -> None:
        super().advise(mesh, where)
        is_plain = self.total_charge is None and self.kernel == Laplace() and type(self).form is WeaklySingular.form
        if is_plain and mesh.dimension == 2 and (count := count_conductors(self.right_side, mesh)) > 1:
            warnings.warn(
                f"the charges of these {count} conductors in the plane depend on the unit of length, unless they add "
                "up to zero; for a capacitance give total_charge=0, or --total-charge 0",
                stacklevel=_CALLER,
            )

    def _why_indefinite(self, mesh: AffineMesh) -> str | None:
        if not self.kernel.has_double_layer:
            return (
                "V of this kernel is not positive definite on this mesh, as that of a real and even CustomKernel must "
                "be; check its sign, and give a logarithm a constant that keeps it positive"
            )
        if mesh.dimension > 2 or mesh.extent < 2 or self.wavenumber:
            return None
        return (
            "V is not positive definite on this curve, because its logarithmic capacity is 1 or more; "
            f"scale the coordinates by {1 / mesh.extent:.2g}, which brings its diameter down to about 1, "
            "or give total_charge"
        )
