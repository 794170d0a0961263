"""The (h-h/2) estimators."""

import math

import numpy as np
from attrs import evolve, frozen

from .._checks import require_choice
from ..meshes.quadrature import Quadrature
from ..protocols import Contract, Solution, WithForm
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.projections import project
from ..toolkit import (
    Array,
    PolynomialSpace,
    fitted,
)
from .densities import density, density_degree, squared_remainders, weights
from .fitting import (
    approximates_data,
    has_proofs,
    require_constants_on_rectangles,
)
from .parts import part_by_part


@frozen
class HH2:
    """h_T times the squared norm on T of what the solution on the uniformly refined mesh adds.

    For W, solutions stand for their surface gradients.

    Args:
        variant: ``"mu_tilde"`` compares the fine solution with its own projection onto the coarse piecewise
            polynomials, and ``"mu"`` with the coarse solution.
    """

    variant: str = "mu_tilde"

    def __attrs_post_init__(self) -> None:
        require_choice(self.variant, "variant", ("mu_tilde", "mu"))

    @property
    def contract(self) -> Contract:
        return Contract(solutions="fine", proven=("A1", "A2") if self.variant == "mu_tilde" else ())

    def contract_for(self, problem: object, mesh: object) -> Contract:
        is_proven = has_proofs(self, problem, mesh) and not approximates_data(problem)
        return self.contract if is_proven else evolve(self.contract, proven=())

    @part_by_part
    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        solution = fitted(self, solution)
        if self.variant == "mu_tilde":
            require_constants_on_rectangles(self, solution)
            return weights(solution) * squared_remainders(solution, solution.fine, density_degree(solution))
        on_sons = Quadrature.gauss(solution.fine.mesh, 2 * density_degree(solution))
        rule = on_sons.on(solution.mesh)
        return weights(solution) * rule.squared_norms(density(solution.fine, on_sons) - density(solution, rule))

    def energy_estimate(self, solution: Solution[PolynomialSpace]) -> float:
        """The same difference in the energy norm, which has no indicators: eta for mu, and eta tilde for mu tilde.

        For W, eta tilde takes the Scott-Zhang projection.
        """
        solution = fitted(self, solution, WithForm)
        fine, space = solution.fine, solution.space
        if self.variant == "mu":
            return float(solution.problem.distance(solution, fine))
        projection = project(fine.function, space, "scott-zhang" if isinstance(space, ContinuousPolynomials) else "l2")
        remainder = fine.coefficients - space.prolongation(fine.space) @ projection.coefficients
        apply_norm = getattr(solution.problem, "apply_norm", solution.problem.apply_form)
        return math.sqrt(max(np.vdot(remainder, apply_norm(fine, remainder)).real, 0))
