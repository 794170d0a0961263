"""The (h-h/2) estimators."""

import math

from attrs import evolve, frozen

from .._checks import require_choice
from .._types import Array
from ..adaptive.setup import approximates_data
from ..meshes.quadrature import Quadrature
from ..problems.solution import BoundarySolution
from ..protocols import Contract
from ..spaces.projections import scott_zhang
from .densities import density, density_degree, squared_remainders
from .fitting import has_proofs, require_constants_on_rectangles, require_fit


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

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem)
        if self.variant == "mu_tilde":
            require_constants_on_rectangles(self, solution.problem, solution.mesh)
            return solution.mesh.sizes * squared_remainders(solution, solution.fine, density_degree(solution))
        on_sons = Quadrature.gauss(solution.fine.mesh, 2 * density_degree(solution))
        rule = on_sons.on(solution.mesh)
        return solution.mesh.sizes * rule.squared_norms(density(solution.fine, on_sons) - density(solution, rule))

    def energy_estimate(self, solution: BoundarySolution) -> float:
        """The same difference in the energy norm, which has no indicators: eta for mu, and eta tilde for mu tilde.

        For W, eta tilde takes the Scott-Zhang projection.
        """
        require_fit(self, solution.problem)
        fine, space = solution.fine, solution.space
        if self.variant == "mu":
            return float(solution.problem.distance(solution, fine))
        on_sons = Quadrature.gauss(fine.mesh, 2 * space.degree)
        projection = scott_zhang(on_sons.on(space.mesh)._coefficients(fine.values(on_sons), space.degree), space)
        remainder = fine.coefficients - space.prolongation(fine.space) @ projection.coefficients
        return math.sqrt(max(remainder @ solution.problem.apply_form(fine, remainder), 0))
