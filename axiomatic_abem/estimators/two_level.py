"""The two-level estimator."""

from typing import Any

import numpy as np
from attrs import frozen
from scipy.linalg import null_space
from scipy.sparse import eye_array, kron

from .._types import Array, Sparse
from ..problems.solution import BoundarySolution
from .enrichment import Enrichment, enriched
from .fitting import require_fit


@frozen
class TwoLevel:
    """The squared energy norms of the error's Galerkin projections onto local parts of the second level.

    The second level lives on the uniformly refined mesh, whose solution is not needed. For V, its part on T is
    orthogonal in L2 to the polynomials on T. For W, a part holds the basis functions whose nodes lie inside one
    element or on one edge, and an edge's indicator is shared between its two triangles.
    """

    def squared_indicators(self, solution: BoundarySolution) -> Array:
        require_fit(self, solution.problem)
        level = enriched(solution, 1)
        return level.indicators(*(_new_nodes(level) if solution.problem.order > 0 else _wavelets(level)))


def _wavelets(level: Enrichment) -> tuple[Sparse, Array]:
    """All elements are split alike, so the first shows the pattern."""
    coarse = level.solution.space
    count = len(coarse.mesh)
    first = coarse.prolongation(level.space)[: level.space.dimension // count, : coarse.dimension // count]
    pattern = null_space(first.toarray().T)
    return kron(eye_array(count), pattern, format="csr"), np.repeat(np.arange(count), pattern.shape[1])


def _new_nodes(level: Any) -> tuple[Sparse, Array]:
    mesh, (elements, nodes) = level.space.mesh, level.space._first_places
    vertices = mesh.corners[elements, np.minimum(nodes, mesh.dimension - 1)]
    new = np.flatnonzero((nodes >= mesh.dimension) | (vertices >= len(level.solution.mesh.vertices)))
    supports = level.supports[new].sorted_indices()
    first, last = supports.indices[supports.indptr[:-1]], supports.indices[supports.indptr[1:] - 1]
    groups = np.unique(first.astype(np.int64) * len(mesh) + last, return_inverse=True)[1]
    return eye_array(level.space.dimension, format="csc")[:, new].tocsr(), groups
