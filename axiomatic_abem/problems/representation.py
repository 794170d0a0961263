"""The representation formula u = S(flux) - D(trace), which the Dirichlet and the Neumann problem share."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from attrs import frozen

from ..spaces.functions import DiscreteFunction
from ..spaces.polynomials import PiecewisePolynomials
from ..toolkit import AffineMesh, Array, BoundarySolution, Operators, Places, layer_kernels
from .model import ModelProblem

_SAFE_EXTENT = 2.2  # A curve in a box with this diagonal has capacity below 0.92.


def kernel_shift(mesh: AffineMesh) -> float:
    """Shrinking a curve to extent 1 adds this constant to the kernel of V. It is zero where V is definite anyway."""
    return math.log(mesh.extent) / (2 * math.pi) if mesh.dimension == 2 and mesh.extent > _SAFE_EXTENT else 0.0


class CauchyData(NamedTuple):
    trace: DiscreteFunction
    flux: DiscreteFunction


@frozen(eq=False, slots=False)
class Represented(ModelProblem):
    """A boundary value problem. On the boundary, the potential is the limit from the domain."""

    def cauchy_data(self, solution: BoundarySolution) -> CauchyData:
        """``trace`` and ``flux``: one is the solution, and the other the approximated data."""
        assert solution.data is not None
        return CauchyData(*(solution.data, solution.function)[:: -self.order])

    def charge_density(self, solution: BoundarySolution) -> DiscreteFunction:
        return self.cauchy_data(solution).flux

    def potential(self, solution: BoundarySolution, places: Places) -> Array:
        (trace, flux), operators = self.cauchy_data(solution), self.operators
        constant = kernel_shift(solution.mesh) * (solution.mesh.measures @ flux.piecewise[:, 0])
        return operators.single_layer(flux, places) - operators.double_layer(trace, places, side=-1) + constant

    def potential_weights(self, mesh: AffineMesh, point: Array) -> tuple[Callable[[Array, Array], Array], ...]:
        one = DiscreteFunction(PiecewisePolynomials(mesh, 0), np.ones(len(mesh)))
        if Operators("dense").double_layer(one, [point])[0] > -1 / 2:  # It is -1 in the domain, and else 0.
            raise ValueError(f"the goal's point {tuple(point.tolist())} lies outside the domain")
        (single, double), shift = layer_kernels(point), kernel_shift(mesh)
        of_trace_and_flux = (lambda y, normals: -double(y, normals), lambda y, normals: single(y, normals) + shift)
        return of_trace_and_flux[:: self.order]

    def potential_gradient(self, solution: BoundarySolution, places: Places) -> Array:
        (trace, flux), operators = self.cauchy_data(solution), self.operators
        single_layer = operators.single_layer_gradient(flux, places, side=-1)
        return single_layer - operators.double_layer_gradient(trace, places, side=-1)
