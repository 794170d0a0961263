"""The weighted residual estimator."""

from typing import ClassVar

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

    def contract_for(self, problem: GalerkinProblem) -> Contract:
        require_fit(self, problem)
        if getattr(problem, "projection", "scott-zhang") != "scott-zhang":
            return Contract()
        proven = self.contract.proven + (("A5", "A6") if approximates_data(problem) else ())
        return Contract(layers=0 if problem.order > 0 else 1, proven=proven)

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem)
        rule = solution.quadrature()
        residual = solution.residuals(rule) if solution.problem.order > 0 else solution.residual_gradients(rule)
        return solution.mesh.sizes * rule.squared_norms(residual)
