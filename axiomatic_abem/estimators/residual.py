"""The weighted residual estimator."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from .._types import Array
from ..problems.galerkin import GalerkinProblem
from ..problems.solution import BoundarySolution
from ..protocols import Contract
from .fitting import approximates_data, require_fit


@frozen
class WeightedResidual:
    """h_T times the squared norm on T of the residual's surface gradient (for V) or of the residual (for W)."""

    contract: ClassVar[Contract] = Contract(proven=("A1", "A2", "A3", "A4"))

    def contract_for(self, problem: object) -> Contract:
        if not isinstance(problem, GalerkinProblem) or getattr(problem, "projection", "scott-zhang") != "scott-zhang":
            return Contract()
        proven = self.contract.proven + (("A5", "A6") if approximates_data(problem) else ())
        return Contract(layers=0 if problem.order > 0 else 1, proven=proven)

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        return (self.affine_map(solution) ** 2).sum(axis=1)

    def affine_map(self, solution: BoundarySolution) -> Array:
        """A row for each element, whose length is the indicator. It is affine in the solution's coefficients."""
        require_fit(self, solution.problem)
        rule = solution.quadrature()
        residual = solution.residuals(rule) if solution.problem.order > 0 else solution.residual_gradients(rule)
        weights = np.sqrt(rule.weights * solution.mesh.sizes[rule.elements])
        return (weights[:, None] * residual.reshape(len(rule), -1)).reshape(len(solution.mesh), -1)
