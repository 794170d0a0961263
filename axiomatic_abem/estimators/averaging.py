"""Averaging on large patches."""

import math
from typing import TypeVar

import numpy as np
from attrs import evolve, field, frozen

from .._util.checks import require_choice, require_integer
from ..protocols import Contract, Solution
from ..spaces.continuous import ContinuousPolynomials
from ..spaces.functions import DiscreteFunction
from ..spaces.projections import project
from ..toolkit import Array, BoundarySolution, Enrichment, PolynomialSpace, WithEquation, fitted
from .densities import density_degree, squared_remainders, usual_projection, weighted_distances, weights
from .fitting import MOST_LEVELS, approximates_data, require_affordable, require_constants_on_rectangles
from .parts import part_by_part

S = TypeVar("S", bound=Solution)


@frozen
class Averaging:
    """h_T times the squared L2 distance on T of a much finer solution from the polynomials of one degree more.

    For W, solutions stand for their surface gradients. It estimates the error of that finer solution, which
    :meth:`estimated_solution` gives, and so a run reports that error.

    Args:
        k: The number of uniform refinements.
        variant: The polynomials are the finer solution's projection in L2 for ``"mu_tilde"``, and in the energy norm
            for ``"mu"``, which costs a dense solve.
    """

    _has_tested_indicators = True
    k: int = 2
    variant: str = field(default="mu_tilde", kw_only=True)

    def __attrs_post_init__(self) -> None:
        require_integer(self.k, "k", 1, MOST_LEVELS)
        require_choice(self.variant, "variant", ("mu_tilde", "mu"))

    @property
    def contract(self) -> Contract:
        return Contract(solutions="fine", fine_levels=self.k)

    def contract_for(self, problem: object, mesh: object) -> Contract:
        return evolve(self.contract, solutions="enriched") if approximates_data(problem) else self.contract

    def estimated_solution(self, solution: S) -> S:
        """The solution after ``k`` uniform refinements. It is computed once, for the data of the coarse mesh."""
        for _ in range(self.k):
            solution = solution.enriched
        return solution

    @part_by_part
    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        solution = fitted(self, solution)
        require_constants_on_rectangles(self, solution)
        require_affordable(self, solution.mesh, self.k)
        fine = self.estimated_solution(solution)
        if self.variant == "mu":
            return weighted_distances(solution, fine.function, self._projected(solution))
        return weights(solution) * squared_remainders(solution, fine, density_degree(solution) + 1)

    def energy_estimate(self, solution: Solution[PolynomialSpace]) -> float:
        """The same difference in the energy norm, which has no indicators: eta for mu, and eta tilde for mu tilde.

        For W, eta tilde takes the Scott-Zhang projection.
        """
        solution = fitted(self, solution, WithEquation)
        level, fine = self._common_space(solution)
        remainder = fine - self._projected(solution).on(level.space.mesh).coefficients
        return math.sqrt(max(np.vdot(remainder, level.norm_form @ remainder).real, 0))

    def _common_space(self, solution: BoundarySolution) -> tuple[Enrichment, Array]:
        """The space of one degree more on the finer mesh, and the finer solution's coefficients there."""
        fine = self.estimated_solution(fitted(self, solution, WithEquation))
        level = Enrichment(solution, _one_degree_more(fine.space))
        return level, fine.space.prolongation(level.space) @ fine.coefficients

    def _projected(self, solution: BoundarySolution) -> DiscreteFunction:
        higher = _one_degree_more(solution.space)
        if self.variant == "mu_tilde":
            return project(self.estimated_solution(solution).function, higher, usual_projection(higher))
        level, fine = self._common_space(solution)
        load = higher.prolongation(level.space).T @ (level.norm_form @ fine)
        return DiscreteFunction(higher, np.linalg.solve(Enrichment(solution, higher).norm_form.dense(), load))


def _one_degree_more(space: PolynomialSpace) -> PolynomialSpace:
    """A mesh's own degrees add to those of continuous polynomials."""
    of_mesh = space.mesh.highest_degree - 1 if isinstance(space, ContinuousPolynomials) else 0
    return type(space)(space.mesh, space.degree - of_mesh + 1, components=space.components)
