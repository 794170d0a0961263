"""The ZZ estimator."""

import numpy as np
from attrs import frozen

from .._checks import MisfitError
from .._types import Array
from ..meshes.quadrature import Quadrature
from ..problems.solution import BoundarySolution
from .densities import density, density_degree, residual_density
from .fitting import require_fit, require_simplices

_BLIND = 1e-5  # Smoothing that changes a flat piece by less than this share has seen nothing but quadrature errors.


@frozen
class ZZ:
    """h_T times the squared norm on T of the solution minus its smoothing, at the lowest degree.

    The smoothing is piecewise linear, and at each vertex it is the mean over the patch. For V the patch is split
    where the normal jumps. For W it is not, and the solution stands for its surface gradient. That gradient turns
    with the surface, so on coarse meshes the estimate is too large at corners and folds.

    Where the solution is constant on a whole flat piece, as on one that is a single element, smoothing says nothing
    of the error. Such a piece gets the weighted residual's indicators, so that a coarse start does not end the run.
    """

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem)
        mesh = require_simplices(self, solution.mesh)
        if density_degree(solution):
            raise MisfitError(f"ZZ does not fit degree {solution.space.degree}; it fits degree 0 for V and 1 for W")
        values = density(solution, Quadrature.gauss(mesh, 0)).reshape(len(mesh), -1)
        pieces = mesh.components if solution.problem.order > 0 else mesh._flat_pieces
        patches = np.unique(mesh.corners * len(mesh) + pieces[:, None], return_inverse=True)[1].reshape(len(mesh), -1)
        weights = np.repeat(mesh.measures, mesh.dimension)
        sums = [np.bincount(patches.ravel(), weights * np.repeat(column, mesh.dimension)) for column in values.T]
        at_corners = (np.transpose(sums) / np.bincount(patches.ravel(), weights)[:, None])[patches] - values[:, None]

        # The mean square of a linear function on a simplex, from its values at the corners.
        squares = ((at_corners**2).sum(axis=1) + at_corners.sum(axis=1) ** 2).sum(axis=1)
        scale = mesh.sizes * mesh.measures
        indicators = scale * squares / (mesh.dimension * (mesh.dimension + 1))
        is_blind = np.bincount(pieces, squares) <= _BLIND**2 * np.bincount(pieces, (values**2).sum(axis=1))
        if is_blind.any():
            rule = solution.quadrature()._where(is_blind[pieces])
            residual = residual_density(solution, rule)
            indicators += mesh.sizes * rule.squared_norms(residual)
        return indicators
