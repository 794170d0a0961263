"""The two-level estimator."""

import numpy as np
from attrs import frozen
from scipy.linalg import null_space
from scipy.sparse import eye_array, kron

from ..meshes.rectangles import RectangleMesh
from ..protocols import Solution
from ..spaces.continuous import ContinuousPolynomials
from ..toolkit import (
    Array,
    BoundarySolution,
    Enrichment,
    PolynomialSpace,
    Sparse,
    WithEquation,
    fitted,
)
from .directions import HAAR, once_a_solution
from .fitting import (
    require_constants_on_rectangles,
)
from .parts import part_by_part

_AT_A_CORNER = 1e-9  # In local coordinates.


@frozen
class TwoLevel:
    """The squared energy norms of the error's Galerkin projections onto local parts of the second level.

    The second level lives on the uniformly refined mesh, whose solution is not needed. For V, its part on T is
    orthogonal in L2 to the polynomials on T. For W, a part holds the basis functions whose nodes lie inside one
    element or on one edge, and an edge's indicator is shared between its two triangles.

    On rectangles, the part on T falls into three functions, by the directions in which they change sign. Their
    indicators add up to that of T, and are the hints for :class:`AnisotropicBisection`.
    """

    @part_by_part
    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        solution = fitted(self, solution, WithEquation)
        if (by_direction := self.hints(solution)) is not None:
            return by_direction.sum(axis=1)
        level = Enrichment.of(solution)
        is_continuous = isinstance(level.space, ContinuousPolynomials)
        return level.indicators(*(_new_nodes(level) if is_continuous else _wavelets(level)))

    def hints(self, solution: Solution[PolynomialSpace]) -> Array | None:
        if not isinstance(solution.mesh, RectangleMesh):
            return None
        solution = fitted(self, solution, WithEquation)
        require_constants_on_rectangles(self, solution)
        return _by_direction(solution)


@once_a_solution
def _by_direction(solution: BoundarySolution) -> Array:
    functions = kron(eye_array(len(solution.mesh)), HAAR.T, format="csr")
    return Enrichment.of(solution, 1).squared_projections(functions, np.arange(functions.shape[1])).reshape(-1, 3)


def _wavelets(level: Enrichment) -> tuple[Sparse, Array]:
    """All elements are split alike, so the first shows the pattern."""
    coarse = level.solution.space
    count = len(coarse.mesh)
    first = coarse.prolongation(level.space)[: level.space.dimension // count, : coarse.dimension // count]
    pattern = null_space(first.toarray().T)
    return kron(eye_array(count), pattern, format="csr"), np.repeat(np.arange(count), pattern.shape[1])


def _new_nodes(level: Enrichment) -> tuple[Sparse, Array]:
    assert isinstance(level.space, ContinuousPolynomials)
    mesh, local = level.space.mesh, level.space.nodes.on(level.solution.mesh).local
    new = np.flatnonzero(abs(local - local.round()).max(axis=1) > _AT_A_CORNER)
    supports = level.supports[new].sorted_indices()
    first, last = supports.indices[supports.indptr[:-1]], supports.indices[supports.indptr[1:] - 1]
    groups = np.unique(first.astype(np.int64) * len(mesh) + last, return_inverse=True)[1]
    return level.basis_functions(new), groups
