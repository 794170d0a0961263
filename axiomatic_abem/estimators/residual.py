"""The weighted residual estimator."""

from typing import ClassVar

import numpy as np
from attrs import evolve, frozen

from ..meshes.quadrature import Quadrature
from ..protocols import Contract, Mesh, Problem, Solution
from ..toolkit import (
    Array,
    BoundarySolution,
    PolynomialSpace,
    fitted,
)
from .densities import residual_density, residual_need, weights
from .fitting import (
    approximates_data,
    has_proofs,
    require_constants_on_rectangles,
)


@frozen
class WeightedResidual:
    """h_T times the squared norm on T of the residual's surface gradient (for V) or of the residual (for W)."""

    contract: ClassVar[Contract] = Contract(proven=("A1", "A2", "A3", "A4"))

    def contract_for(self, problem: Problem, mesh: Mesh) -> Contract:
        if not has_proofs(self, problem, mesh) or getattr(problem, "projection", "scott-zhang") != "scott-zhang":
            return evolve(self.contract, proven=())
        proven = self.contract.proven + (("A5", "A6") if approximates_data(problem) else ())
        return Contract(layers=0 if getattr(problem, "order", 0) > 0 else 1, proven=proven)

    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        return (abs(self.affine_map(solution)) ** 2).sum(axis=1)

    def affine_map(self, solution: Solution[PolynomialSpace]) -> Array:
        """A row for each element, whose length is the indicator. It is affine in the solution's coefficients."""
        if isinstance(solution, BoundarySolution) and len(parts := solution.parts) > 1:
            return np.hstack([self._rows(part, elements) for part, elements in parts])
        return self._rows(solution, None)

    def _rows(self, solution: Solution[PolynomialSpace], elements: Array | None) -> Array:
        """Zero outside the mask."""
        solution = fitted(self, solution, residual_need(fitted(self, solution)))
        require_constants_on_rectangles(self, solution)
        rule = solution.quadrature()
        if elements is None:
            return _weighted(solution, rule).reshape(len(solution.mesh), -1)
        if not elements.any():
            return np.zeros((len(elements), 0))
        values = _weighted(solution, rule.where(elements)).reshape(elements.sum(), -1)
        rows = np.zeros((len(elements), values.shape[1]), values.dtype)
        rows[elements] = values
        return rows


def _weighted(solution: BoundarySolution, rule: Quadrature) -> Array:
    roots = np.sqrt(rule.weights * weights(solution)[rule.elements])
    return roots[:, None] * residual_density(solution, rule).reshape(len(rule), -1)
