"""What weighted L2 norms measure: a solution, or for W its surface gradient."""

from ..meshes.quadrature import Quadrature
from ..meshes.rectangles import RectangleMesh
from ..toolkit import (
    Array,
    BoundarySolution,
    WithResidualGradients,
    WithResiduals,
)


def density(solution: BoundarySolution, rule: Quadrature) -> Array:
    return solution.gradients(rule) if solution.order > 0 else solution.values(rule)


def residual_density(solution: BoundarySolution, rule: Quadrature) -> Array:
    """The residual lies in the dual space, so there it is V that takes the gradient."""
    return solution.residual_gradients(rule) if solution.order < 0 else solution.residuals(rule)


def residual_need(solution: BoundarySolution) -> type:
    return WithResidualGradients if solution.order < 0 else WithResiduals


def weights(solution: BoundarySolution) -> Array:
    """What turns a squared density into an energy: h_T, or 1 if the energy space is L2."""
    return solution.mesh.sizes ** abs(solution.order)


def density_degree(solution: BoundarySolution) -> int:
    return solution.space.degree - (solution.order > 0 and not isinstance(solution.mesh, RectangleMesh))


def squared_remainders(coarse: BoundarySolution, fine: BoundarySolution, degree: int) -> Array:
    """On each coarse element, the squared L2 distance of the fine density from the polynomials of the degree."""
    on_sons = Quadrature.gauss(fine.mesh, 2 * degree)
    rule, values = on_sons.on(coarse.mesh), density(fine, on_sons)
    return rule.squared_norms(values - rule.project(values, degree))
