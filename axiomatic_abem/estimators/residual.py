"""The weighted residual estimator."""

from typing import Any, ClassVar

import numpy as np
from attrs import evolve, frozen

from .._types import Array
from ..adaptive.setup import approximates_data
from ..problems.solution import BoundarySolution
from ..protocols import Contract
from .densities import residual_density
from .fitting import has_proofs, require_constants_on_rectangles, require_fit


@frozen
class WeightedResidual:
    """h_T times the squared norm on T of the residual's surface gradient (for V) or of the residual (for W)."""

    contract: ClassVar[Contract] = Contract(proven=("A1", "A2", "A3", "A4"))

    def contract_for(self, problem: Any, mesh: object) -> Contract:
        if not has_proofs(self, problem, mesh) or getattr(problem, "projection", "scott-zhang") != "scott-zhang":
            return evolve(self.contract, proven=())
        proven = self.contract.proven + (("A5", "A6") if approximates_data(problem) else ())
        return Contract(layers=0 if problem.order > 0 else 1, proven=proven)

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        return (self.affine_map(solution) ** 2).sum(axis=1)

    def affine_map(self, solution: BoundarySolution) -> Array:
        """A row for each element, whose length is the indicator. It is affine in the solution's coefficients."""
        require_fit(self, solution.problem)
        require_constants_on_rectangles(self, solution.problem, solution.mesh)
        rule = solution.quadrature()
        residual = residual_density(solution, rule)
        weights = np.sqrt(rule.weights * solution.mesh.sizes[rule.elements])
        return (weights[:, None] * residual.reshape(len(rule), -1)).reshape(len(solution.mesh), -1)
