"""The ZZ estimator."""

import numpy as np
from attrs import frozen

from ..meshes.quadrature import Quadrature
from ..protocols import Solution
from ..toolkit import Array, BoundarySolution, MisfitError, PolynomialSpace, fitted
from .densities import density, density_degree, residual_density, residual_weights, squared_remainders, weights
from .fitting import require_simplices
from .parts import part_by_part

_NEGLIGIBLE_CHANGE = 1e-5  # If smoothing changes a flat piece by less than this share, the solution is constant there.


@frozen
class ZZ:
    """h_T times the squared norm on T of the solution minus its smoothing, at the lowest degree.

    The smoothing is piecewise linear, and at each vertex it is the mean over the patch. For V the patch is split
    where the normal jumps. For W it is not, and the solution stands for its surface gradient. That gradient turns
    with the surface, so on coarse meshes the estimate is too large at corners and folds.

    Where the solution is constant on a whole flat piece, as on one that is a single element, smoothing says nothing
    of the error. Such a piece gets the weighted residual's indicators, or those of ``HH2`` if the problem has no
    pointwise residual, so that a coarse start does not end the run.
    """

    _has_tested_indicators = True

    @part_by_part
    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        solution = fitted(self, solution)
        mesh = require_simplices(self, solution.mesh)
        if density_degree(solution):
            raise MisfitError(f"ZZ does not fit degree {solution.space.degree}; it fits degree 0 for V and 1 for W")
        rule = Quadrature.gauss(mesh, 0)
        values = rule.coefficients(density(solution, rule), 0).reshape(len(mesh), -1)
        values = np.hstack([values.real, values.imag]) if np.iscomplexobj(values) else values
        pieces = mesh.components if solution.order > 0 else mesh.flat_pieces
        patches = np.unique(mesh.corners * len(mesh) + pieces[:, None], return_inverse=True)[1].reshape(len(mesh), -1)
        measures = np.repeat(mesh.measures, mesh.dimension)
        sums = [np.bincount(patches.ravel(), measures * np.repeat(column, mesh.dimension)) for column in values.T]
        at_corners = (np.transpose(sums) / np.bincount(patches.ravel(), measures)[:, None])[patches] - values[:, None]

        # The mean square of a linear function on a simplex, from its values at the corners.
        squares = ((at_corners**2).sum(axis=1) + at_corners.sum(axis=1) ** 2).sum(axis=1)
        scale = weights(solution) * mesh.measures
        indicators = scale * squares / (mesh.dimension * (mesh.dimension + 1))
        is_constant = np.bincount(pieces, squares) <= _NEGLIGIBLE_CHANGE**2 * np.bincount(
            pieces, (values**2).sum(axis=1)
        )
        return indicators + _fallback_indicators(solution, is_constant[pieces]) if is_constant.any() else indicators


def _fallback_indicators(solution: BoundarySolution, elements: Array) -> Array:
    try:
        rule = solution.quadrature().where(elements)
        return residual_weights(solution) * rule.squared_norms(residual_density(solution, rule))
    except MisfitError:
        return weights(solution) * elements * squared_remainders(solution, solution.enriched, 0)
