"""What can be learnt from a problem's Galerkin matrix, where it offers ``apply_form``."""

import math
from typing import Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from .._types import Array
from ..protocols import Solution


def offers_form(solution: Solution) -> bool:
    return hasattr(solution.problem, "apply_form")


class GalerkinMatrix:
    """The matrix on a solution's space, scaled to a unit diagonal, since graded meshes spread its entries widely."""

    def __init__(self, solution: Solution) -> None:
        count = solution.space.dimension
        matrix = np.asarray(solution.problem.apply_form(solution, np.eye(count))).reshape(count, count)
        self.scale = 1 / np.sqrt(np.where(matrix.diagonal() == 0, 1, abs(matrix.diagonal())))
        self.scaled = matrix * self.scale * self.scale[:, None]
        self.symmetric = (self.scaled + self.scaled.T) / 2
        self._factor: Any = None

    def dual_norm(self, functional: Array) -> float:
        """The supremum of the functional over the functions of unit energy."""
        if not len(functional):
            return 0.0
        self._factor = self._factor or cho_factor(self.symmetric)
        return math.sqrt(max(self.scale * functional @ cho_solve(self._factor, self.scale * functional), 0))


def orthogonality_defect(coarse: Solution, fine: Solution, matrix: GalerkinMatrix) -> float:
    """The supremum of b(U* - U, V) over coarse V of unit energy: how much the two right sides differ there."""
    prolongation = coarse.space.prolongation(fine.space)
    difference = fine.coefficients - prolongation @ coarse.coefficients
    return matrix.dual_norm(prolongation.T @ fine.problem.apply_form(fine, difference))
