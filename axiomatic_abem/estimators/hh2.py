"""The (h-h/2) estimators."""

from typing import ClassVar

from attrs import frozen

from .._checks import require_choice
from .._types import Array
from ..meshes.quadrature import Quadrature
from ..problems.solution import BoundarySolution
from ..protocols import Contract
from .fitting import require_fit


@frozen
class HH2:
    """h_T times the squared norm on T of what the solution on the uniformly refined mesh adds.

    For W, solutions stand for their surface gradients.

    Args:
        variant: ``"mu_tilde"`` compares the fine solution with its own projection onto the coarse piecewise
            polynomials, and ``"mu"`` with the coarse solution.
    """

    variant: str = "mu_tilde"
    contract: ClassVar[Contract] = Contract(solutions="fine", proven=("A1", "A2"))

    def __attrs_post_init__(self) -> None:
        require_choice(self.variant, "variant", ("mu_tilde", "mu"))

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem)
        on_sons = Quadrature.gauss(solution.fine.mesh, 2 * solution.space.degree)
        rule, fine = on_sons.on(solution.mesh), density(solution.fine, on_sons)
        coarse = density(solution, rule) if self.variant == "mu" else rule.project(fine, density_degree(solution))
        return solution.mesh.sizes * rule.squared_norms(fine - coarse)


def density(solution: BoundarySolution, rule: Quadrature) -> Array:
    """What the weighted L2 norm measures: the solution for V, and its surface gradient for W."""
    return solution.gradients(rule) if solution.problem.order > 0 else solution.values(rule)


def density_degree(solution: BoundarySolution) -> int:
    return int(solution.space.degree - (solution.problem.order > 0))
