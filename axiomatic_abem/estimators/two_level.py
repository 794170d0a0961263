"""The two-level estimator."""

from typing import Any

import numpy as np
from attrs import frozen
from scipy.linalg import null_space
from scipy.sparse import eye_array, kron

from .._types import Array, Sparse
from ..meshes.rectangles import RectangleMesh
from ..problems.solution import BoundarySolution
from .directions import HAAR, once_a_solution
from .enrichment import Enrichment, enriched
from .fitting import require_constants_on_rectangles, require_fit


@frozen
class TwoLevel:
    """The squared energy norms of the error's Galerkin projections onto local parts of the second level.

    The second level lives on the uniformly refined mesh, whose solution is not needed. For V, its part on T is
    orthogonal in L2 to the polynomials on T. For W, a part holds the basis functions whose nodes lie inside one
    element or on one edge, and an edge's indicator is shared between its two triangles.

    On rectangles, the part on T falls into three functions, by the directions in which they change sign. Their
    indicators add up to that of T, and are the hints for :class:`AnisotropicBisection`.
    """

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem)
        if (by_direction := self.hints(solution)) is not None:
            return by_direction.sum(axis=1)
        level = enriched(solution, 1)
        return level.indicators(*(_new_nodes(level) if solution.problem.order > 0 else _wavelets(level)))

    def hints(self, solution: BoundarySolution) -> Array | None:
        if not isinstance(solution.mesh, RectangleMesh):
            return None
        require_constants_on_rectangles(self, solution.problem, solution.mesh)
        return _by_direction(solution)


@once_a_solution
def _by_direction(solution: BoundarySolution) -> Array:
    functions = kron(eye_array(len(solution.mesh)), HAAR.T, format="csr")
    return enriched(solution, 1).squared_projections(functions, np.arange(functions.shape[1])).reshape(-1, 3)


def _wavelets(level: Enrichment) -> tuple[Sparse, Array]:
    """All elements are split alike, so the first shows the pattern."""
    coarse = level.solution.space
    count = len(coarse.mesh)
    first = coarse.prolongation(level.space)[: level.space.dimension // count, : coarse.dimension // count]
    pattern = null_space(first.toarray().T)
    return kron(eye_array(count), pattern, format="csr"), np.repeat(np.arange(count), pattern.shape[1])


def _new_nodes(level: Any) -> tuple[Sparse, Array]:
    mesh, (elements, nodes) = level.space.mesh, level.space._lagrange.first_places
    vertices = mesh.corners[elements, np.minimum(nodes, mesh.dimension - 1)]
    new = np.flatnonzero((nodes >= mesh.dimension) | (vertices >= len(level.solution.mesh.vertices)))
    supports = level.supports[new].sorted_indices()
    first, last = supports.indices[supports.indptr[:-1]], supports.indices[supports.indptr[1:] - 1]
    groups = np.unique(first.astype(np.int64) * len(mesh) + last, return_inverse=True)[1]
    return level.basis_functions(new), groups
