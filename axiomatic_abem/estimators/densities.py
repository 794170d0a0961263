"""What weighted L2 norms measure: a solution for V, and its surface gradient for W."""

from .._types import Array
from ..meshes.quadrature import Quadrature
from ..problems.solution import BoundarySolution


def density(solution: BoundarySolution, rule: Quadrature) -> Array:
    return solution.gradients(rule) if solution.problem.order > 0 else solution.values(rule)


def residual_density(solution: BoundarySolution, rule: Quadrature) -> Array:
    """The residual lies in the dual space, so there it is V that takes the gradient."""
    return solution.residuals(rule) if solution.problem.order > 0 else solution.residual_gradients(rule)


def density_degree(solution: BoundarySolution) -> int:
    return int(solution.space._derivative_degree if solution.problem.order > 0 else solution.space.degree)


def squared_remainders(coarse: BoundarySolution, fine: BoundarySolution, degree: int) -> Array:
    """On each coarse element, the squared L2 distance of the fine density from the polynomials of the degree."""
    on_sons = Quadrature.gauss(fine.mesh, 2 * degree)
    rule, values = on_sons.on(coarse.mesh), density(fine, on_sons)
    return rule.squared_norms(values - rule.project(values, degree))
