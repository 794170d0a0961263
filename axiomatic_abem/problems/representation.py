"""The representation formula of the boundary value problems: u = S(flux) - D(trace), or outside minus that."""

import math
import warnings
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
from attrs import field, frozen
from numpy.typing import ArrayLike

from .._util.checks import first, is_flag
from ..meshes.quadrature import Quadrature
from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PiecewisePolynomials
from ..toolkit import (
    AffineMesh,
    Array,
    BoundarySolution,
    Operators,
    Places,
    PolynomialSpace,
    ProductSpace,
    kernel_shift,
    layer_kernels,
)
from .completion import defect_of_traces
from .exact_data import resolved
from .model import ModelProblem
from .total_charge import GivenIntegral

_SPARE_SHAPES = 2  # Shapes of constructed data, beyond those that the space resolves.
_SLOPES = np.array([(1.0, 0.7, 0.4), (-0.2, -1.0, 0.9), (0.5, 0.3, 0.0)])  # No symmetry of a grid, and no divergence.
_CALLER = 4  # The stack level at which a warning points to the call of `solution.potential`.


class CauchyData(NamedTuple):
    """The values of u on the boundary, and its normal derivative."""

    trace: DiscreteFunction
    flux: DiscreteFunction


def is_enclosed(mesh: AffineMesh, points: Places, operators: Operators, side: int) -> Array:
    """Laplace's double layer potential of 1 is -1 in what the mesh bounds, and else 0."""
    one = DiscreteFunction(PiecewisePolynomials(mesh, 0), np.ones(len(mesh)))
    return Operators(operators.solver, operators.accuracy).double_layer(one, points, side=side) < -1 / 2


@frozen(eq=False, slots=False, kw_only=True, repr=False)
class BoundaryValueProblem(ModelProblem):
    """A boundary value problem, inside or with ``exterior`` outside. Normals point out of the bodies in both. On the
    boundary, the potential is the limit from the domain."""

    exterior: bool = field(default=False, validator=is_flag)

    @property
    def _sign(self) -> int:
        """1 if the normals point out of the domain, and -1 if into it."""
        return -1 if self.exterior else 1

    def _shift(self, mesh: AffineMesh) -> float:
        """Only a kernel that grows like log r needs one."""
        return 0.0 if self.wavenumber else kernel_shift(mesh) / self.kernel.modulus

    def _free_constant(self, space: PolynomialSpace) -> GivenIntegral | None:
        """Outside in the plane, u may tend to an unknown constant. The total flux is then zero."""
        return None

    def cauchy_data(self, solution: BoundarySolution) -> CauchyData:
        """``trace`` and ``flux``: one is the solution, and the other the approximated data."""
        assert solution.data is not None
        own = solution.function.factors[0].on(solution.data.space.mesh)
        return CauchyData(solution.data, own) if self.order < 0 else CauchyData(own, solution.data)

    def charge_density(self, solution: BoundarySolution) -> DiscreteFunction:
        return self.cauchy_data(solution).flux

    def potential(self, solution: BoundarySolution, places: Places) -> Array:
        self._warn_if_outside(solution.mesh, places)
        (trace, flux), operators = self.cauchy_data(solution), self.operators
        layers = operators.single_layer(flux, places) - operators.double_layer(trace, places, side=-self._sign)
        return self._sign * layers + self._constant(solution)

    def potential_gradient(self, solution: BoundarySolution, places: Places) -> Array:
        self._warn_if_outside(solution.mesh, places)
        (trace, flux), operators = self.cauchy_data(solution), self.operators
        single_layer = operators.single_layer_gradient(flux, places, side=-self._sign)
        return self._sign * (single_layer - operators.double_layer_gradient(trace, places, side=-self._sign))

    def far_field(self, solution: BoundarySolution, directions: ArrayLike) -> Array:
        if self._sign > 0:
            raise ValueError("only an exterior problem has a far field")
        (trace, flux), operators = self.cauchy_data(solution), self.operators
        return operators.double_layer_far_field(trace, directions) - operators.single_layer_far_field(flux, directions)

    def potential_weights(self, mesh: AffineMesh, point: Array) -> tuple[Callable[[Array, Array], Array], ...]:
        if self.is_outside(mesh, [point])[0]:
            raise ValueError(f"the goal's point {tuple(point.tolist())} lies outside the domain")
        (single, double), shift, sign = layer_kernels(point, kernel=self.kernel), self._shift(mesh), self._sign
        of_trace, of_flux = lambda y, n: -sign * double(y, n), lambda y, n: sign * (single(y, n) + shift)
        return (of_flux, of_trace) if self.order < 0 else (of_trace, of_flux)

    def _constant(self, solution: BoundarySolution) -> Array:
        """The value at infinity, which is the mean of V phi - (K - 1/2) u. Or else what the shifted kernel adds, which
        vanishes with the error, as the total flux does."""
        trace, flux = self.cauchy_data(solution)
        if not (given := self._free_constant(flux.space)):
            return self._sign * self._shift(solution.mesh) * (flux.space.mesh.measures @ flux.piecewise[:, 0])
        return defect_of_traces(self.operators, self._sign, trace, flux, flux.space) @ given.uniform

    def is_outside(self, mesh: AffineMesh, points: Places) -> Array:
        """For each point, whether it lies outside the domain."""
        return is_enclosed(mesh, points, self.operators, side=-self._sign) == self.exterior

    def _warn_if_outside(self, mesh: AffineMesh, places: Places) -> None:
        if not isinstance(places, Quadrature) and (bad := first(outside := self.is_outside(mesh, places))) is not None:
            warnings.warn(
                f"{outside.sum()} of {len(outside)} points lie outside the domain, "
                f"first {np.asarray(places)[bad].tolist()}; the values there are about zero, and mean nothing",
                stacklevel=_CALLER,
            )


@frozen(eq=False, slots=False, kw_only=True, repr=False)
class WithOneCondition(BoundaryValueProblem):
    """A problem with one kind of boundary condition: Dirichlet or Neumann."""

    exact_data: bool = field(default=False, validator=is_flag)

    @abstractmethod
    def _approximated(self, mesh: AffineMesh, degree: int) -> DiscreteFunction:
        """The data, in its kind of polynomials."""

    @abstractmethod
    def _load_of(self, space: PolynomialSpace, data: DiscreteFunction) -> Array:
        """The load of the approximated data, for a space on the mesh of that data."""

    def _require_valid_arguments(self) -> None:
        super()._require_valid_arguments()
        self._require_double_layer()

    @property
    def _is_combined(self) -> bool:
        """Whether both boundary equations are combined, as ``combined_field`` says, so that no wavenumber fails."""
        return self.exterior and bool(self.wavenumber.real)

    @property
    def _can_resonate(self) -> bool:
        return not self._is_combined

    def _degree_on(self, mesh: AffineMesh) -> int:
        return space.factors[0].degree if isinstance(space := self.space(mesh), ProductSpace) else space.degree

    def approximated_data(self, mesh: AffineMesh) -> DiscreteFunction:
        degree = self._degree_on(mesh) - int(self.order)
        if not self.exact_data:
            return self._approximated(mesh, degree)
        return resolved(self.right_side, mesh, degree, self.accuracy, self._approximated, is_trace=self.order < 0)

    def with_data(self, mesh: AffineMesh, amplitudes: ArrayLike) -> Self:
        """With exact data, no shape is hidden from the mesh, since K is not local. So only those are offered that V or
        W would be given; richer ones would find the holes of the residual's quadrature."""
        if not self.exact_data:
            return super().with_data(mesh, amplitudes)
        hats = mesh.dimension if self.order < 0 else 0
        on_element = math.comb(self._degree_on(mesh) + mesh.dimension - 1, mesh.dimension - 1)
        count = (hats + on_element + _SPARE_SHAPES) * self.kernel.components(mesh.dimension)
        return super().with_data(mesh, np.atleast_2d(amplitudes)[:, :count])

    def with_discrete_solution(self, mesh: AffineMesh) -> Self | None:
        """This problem for the Cauchy data of an affine function. None outside, where no polynomial decays; with a
        wavenumber, where none is a solution; and on curved elements, where that data is not discrete."""
        if self.exterior or self.wavenumber or mesh.is_curved:
            return None
        origin, slopes = mesh.centroids[0], _SLOPES[: mesh.dimension, : mesh.dimension] / mesh.extent
        is_scalar = self.kernel.components(mesh.dimension) == 1
        of_trace, of_flux = (
            (slopes[0], slopes[0]) if is_scalar else (slopes.T, self.kernel.modulus * (slopes + slopes.T))
        )
        return self._with_source((lambda x: (x - origin) @ of_trace) if self.order < 0 else (lambda x, n: n @ of_flux))

    def kept_data(self, data: DiscreteFunction, finer: AffineMesh) -> DiscreteFunction:
        return self.approximated_data(finer) if self.exact_data else data.on(finer)

    def approximated_load(self, space: PolynomialSpace, data: DiscreteFunction) -> Array:
        if data.space.mesh is space.mesh:
            return self._load_of(space, data)
        finer = space.on(data.space.mesh)
        return space.prolongation(finer).T @ self._load_of(finer, data)
