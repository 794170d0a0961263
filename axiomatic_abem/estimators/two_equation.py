"""The two-equation estimators."""

from typing import Any

import numpy as np
from attrs import frozen

from .._checks import require_choice, require_integer
from .._types import Array
from ..meshes.affine import AffineMesh
from ..meshes.coordinates import dot
from ..meshes.quadrature import Quadrature
from ..operators.forms import double_layer_form, single_layer_form
from ..operators.potentials import targets_of
from ..problems.solution import BoundarySolution
from ..spaces.polynomials import PiecewisePolynomials
from ..spaces.projections import l2_projection
from .densities import density_degree
from .enrichment import enriched
from .fitting import require_fit


@frozen
class TwoEquation:
    """The error solves an equation of the second kind, whose right side is the defect in the other boundary equation.

    Its Neumann series, projected in L2 onto the uniformly refined mesh, gives an approximate error e.

    Args:
        J: The series ends with the J-th power.
        localisation: ``"energy"`` takes the size of the part of b(e, e) that lies on T, which can be negative.
            ``"multilevel"`` takes the multilevel norm over the elements' ancestors, for W of the surface curl of e.
    """

    J: int = 1
    localisation: str = "energy"

    def __attrs_post_init__(self) -> None:
        require_integer(self.J, "J", 0)
        require_choice(self.localisation, "localisation", ("energy", "multilevel"))

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem, ("Dirichlet", "Neumann"))
        problem, level = solution.problem, enriched(solution, 1)
        mesh, form = level.space.mesh, problem._form(level.space)
        densities = form.trial.piecewise(self._approximate_error(solution, level.space))
        if self.localisation == "multilevel":
            return np.bincount(level.fathers, _multilevel_squares(mesh, densities))
        space = PiecewisePolynomials(mesh, form.trial.degree)
        columns = densities.reshape(space.dimension, -1)
        potentials = problem._applied(single_layer_form(space) if problem.order > 0 else form, columns)
        return abs(np.bincount(level.fathers, (columns * potentials).reshape(len(mesh), -1).sum(axis=1)))

    def _approximate_error(self, solution: BoundarySolution, space: Any) -> Array:
        problem, mesh = solution.problem, space.mesh
        on_sons = Quadrature.graded(mesh, density_degree(solution))
        rule, is_flux = on_sons.on(solution.mesh), problem.order < 0
        potential = problem._potential(solution, targets_of(rule), rule, gradient=is_flux)
        defect = (dot(potential, rule.normals) if is_flux else potential) - solution.values(rule)
        term = l2_projection(on_sons._coefficients(defect, space.degree), space)
        total = term.coefficients
        tested = space if is_flux else _Unlimited(mesh, space.degree)
        for _ in range(self.J):  # Apply 1/2 + K' to a flux, and 1/2 - K to a trace.
            moments = problem._applied(double_layer_form(space, tested), term.coefficients, transposed=is_flux)
            image = moments.reshape(len(mesh), -1) / mesh.measures[:, None]
            term = l2_projection(term.piecewise / 2 - problem.order * image, space)
            total = total + term.coefficients
        return total


class _Unlimited(PiecewisePolynomials):
    """Piecewise quadratics on triangles are not offered, but K can be tested with them."""

    def _require_degree(self, lowest: int, highest: dict[str, int]) -> None:
        pass


def _multilevel_squares(mesh: AffineMesh, densities: Array) -> Array:
    """The squared L2 norms of the sum over levels of h^(1/2) times what a level adds to the means above it."""
    means, measures, generations = densities[:, 0], mesh.measures, mesh.generations
    weighted, places = np.zeros_like(means), np.arange(len(mesh))
    power = 1 / (2 * mesh._cell.dimension)
    for generation in range(generations.max(), 0, -1):
        is_youngest = generations == generation
        is_first = ~is_youngest | (np.cumsum(is_youngest) % 2 == 1)  # Brothers are neighbours in the order.
        fathers, starts = np.cumsum(is_first) - 1, np.flatnonzero(is_first)
        coarser = np.add.reduceat(means, starts) / np.bincount(fathers)[:, None]
        weighted += (measures[:, None] ** power * (means - coarser[fathers]))[places]
        means, measures, places = coarser, np.add.reduceat(measures, starts), fathers[places]
        generations = np.minimum(generations[starts], generation - 1)
    weighted += (measures[:, None] ** power * means)[places]
    return mesh.measures * (dot(weighted, weighted) + mesh.sizes * (densities[:, 1:] ** 2).sum(axis=(1, 2)))
