"""The estimators of Babuska and Rheinboldt, and of Rank, Wendland and Yu.

Both are defined over infinite-dimensional spaces on the support of a basis function. Computed in an enriched local
space, they bound their definitions from below, and grow toward them with the richness. The norm is the energy norm.
For V the basis functions are the elements' indicator functions, and then the two estimators coincide.
"""

import numpy as np
from attrs import field, frozen
from scipy.sparse import csr_array, eye_array

from .._util.checks import require_integer
from ..protocols import Solution
from ..spaces.continuous import ContinuousPolynomials
from ..toolkit import Array, BoundarySolution, Enrichment, MisfitError, PolynomialSpace, Sparse, WithEquation, fitted
from .fitting import MOST_LEVELS, require_affordable, require_simplices
from .parts import part_by_part


def _richness(value: int) -> int:
    return require_integer(value, "richness", 1, MOST_LEVELS)


@frozen
class RankWendlandYu:
    """The squared energy norm of the solution of the residual equation on the support of each basis function.

    For W the supports are the vertices' patches, and each shares its indicator among its elements.

    Args:
        richness: The local problems are solved on this many uniform refinements. This bounds the estimator from below.
    """

    _has_tested_indicators = True
    richness: int = field(default=2, converter=_richness)

    @part_by_part
    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        solution = _fitted(self, solution)
        if not isinstance(solution.space, ContinuousPolynomials):
            return _on_elements(Enrichment.of(solution, self.richness))
        mesh, level = require_simplices(self, solution.mesh), Enrichment.of(solution, self.richness)
        unknowns, vertices = level.space.unknowns_within(mesh.incidence[level.fathers].T)
        return level.indicators(level.basis_functions(unknowns), np.unique(vertices, return_inverse=True)[1])


@frozen
class BabuskaRheinboldt:
    """For each basis function Psi, the squared supremum over v of the residual at Psi v over the norm of Psi v.

    For W, Psi is a vertex's hat function, whose indicator is shared among the elements of its patch.

    Args:
        richness: v lives on this many uniform refinements. This bounds the estimator from below.
    """

    _has_tested_indicators = True
    richness: int = field(default=2, converter=_richness)

    @part_by_part
    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        solution = _fitted(self, solution)
        if not isinstance(solution.space, ContinuousPolynomials):
            return _on_elements(Enrichment.of(solution, self.richness))
        on_curve = require_simplices(self, solution.mesh).dimension == 2
        if solution.mesh.highest_degree > 1:
            raise MisfitError("BabuskaRheinboldt fits no mesh with degrees of its own; give the problem a degree")
        level = Enrichment.of(solution, self.richness, degree=max(solution.space.degree + on_curve, 2))
        return level.indicators(*_products(level))


def _fitted(estimator: RankWendlandYu | BabuskaRheinboldt, solution: Solution[PolynomialSpace]) -> BoundarySolution:
    solution = fitted(estimator, solution, WithEquation)
    sons = 2 ** ((solution.mesh.dimension - 1) * estimator.richness)
    require_affordable(estimator, solution.mesh, estimator.richness, entries_per_son=sons)
    return solution


def _on_elements(level: Enrichment) -> Array:
    groups = np.repeat(level.fathers, level.space.dimension // len(level.fathers))
    return level.squared_projections(eye_array(level.space.dimension, format="csr"), groups)


def _products(level: Enrichment) -> tuple[Sparse, Array]:
    """Each coarse hat function times each basis function of one degree less that it meets, by values at the nodes."""
    space, coarse = level.space, level.solution.mesh
    assert isinstance(space, ContinuousPolynomials)
    factors = (
        ContinuousPolynomials(space.mesh, space.degree - 1, components=space.components).prolongation(space).tocoo()
    )
    nodes = space.nodes.on(coarse)
    hats = np.column_stack([1 - nodes.local.sum(axis=1), nodes.local])[factors.row]
    entries, corners = np.nonzero(hats > 1e-9)
    vertices = coarse.corners[nodes.elements[factors.row[entries]], corners]
    keys, columns = np.unique(vertices * factors.shape[1] + factors.col[entries], return_inverse=True)
    values = (factors.data[entries] * hats[entries, corners], (factors.row[entries], columns))
    groups = np.unique(keys // max(factors.shape[1], 1), return_inverse=True)[1]
    return csr_array(values, shape=(space.dimension, len(keys))), groups
