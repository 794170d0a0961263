"""The two-level estimator."""

import numpy as np
from attrs import field, frozen
from scipy.sparse import bsr_array, csr_array, eye_array, hstack, kron

from .._util.checks import is_flag
from ..meshes.quadrature import Quadrature
from ..meshes.rectangles import RectangleMesh
from ..protocols import Solution
from ..spaces.continuous import ContinuousPolynomials
from ..toolkit import Array, BoundarySolution, Enrichment, PolynomialSpace, Sparse, WithEquation, fitted, mass_matrix
from .directions import HAAR, cached_per_solution
from .fitting import require_constants_on_rectangles, require_scalar
from .parts import part_by_part

_MOST_STRETCHED, _MOST_ENTRIES = 1024, 20_000_000  # Of the regular second level. That takes about 2 GB.
_AT_A_CORNER = 1e-9  # In local coordinates.


@frozen
class TwoLevel:
    """The squared energy norms of the error's Galerkin projections onto local parts of the second level.

    The second level lives on the uniformly refined mesh, whose solution is not needed. For V, its part on T is
    orthogonal in L2 to the polynomials on T. For W, a part holds the basis functions whose nodes lie inside one
    element or on one edge, and an edge's indicator is shared between its two triangles.

    On rectangles, the part on T falls into three functions, by the directions in which they change sign. Their
    indicators add up to that of T, and are the hints for :class:`AnisotropicBisection`.

    Args:
        regular: On rectangles, the second level has nearly square elements, so that it sees what varies along a thin
            one. That is the paper's, whose constants do not depend on the stretching. It takes aspect ratios to 1,024.
    """

    _has_tested_indicators = True
    regular: bool = field(default=False, kw_only=True, validator=is_flag)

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
        if not self.regular:
            return _by_direction(solution)
        require_scalar(self, solution)
        return _on_squares(solution)


@cached_per_solution
def _by_direction(solution: BoundarySolution) -> Array:
    count = solution.space.components
    functions = kron(eye_array(len(solution.mesh)), np.kron(HAAR.T, np.eye(count)), format="csr")
    groups = np.arange(functions.shape[1]) // count
    return Enrichment.of(solution, 1).squared_projections(functions, groups).reshape(-1, 3)


@cached_per_solution
def _on_squares(solution: BoundarySolution) -> Array:
    """The sons lie in two rows. By symmetry, what is alike in both is orthogonal to what has opposite signs."""
    mesh = solution.mesh
    assert isinstance(mesh, RectangleMesh)
    _require_affordable(mesh)
    refined, count = mesh.refined_to_squares(), len(mesh)
    level, fathers = Enrichment(solution, solution.space.on(refined.mesh)), refined.parents
    local, along = Quadrature.gauss(refined.mesh, 0).on(mesh).local, mesh.sides.argmax(axis=1)
    sons = np.arange(len(fathers))
    pairs = np.lexsort((local[sons, 1 - along[fathers]], local[sons, along[fathers]].round(9), fathers)).reshape(-1, 2)
    (first, second), owners = map(level.basis_functions, pairs.T), fathers[pairs[:, 0]]
    even, odd, follows = (first + second).tocsc(), first - second, np.flatnonzero(owners[1:] == owners[:-1])
    constant_along = odd @ csr_array((np.ones(len(owners)), (np.arange(len(owners)), owners)))
    functions = hstack([even[:, follows + 1] - even[:, follows], constant_along, odd], format="csr")
    groups = np.concatenate([owners[follows], count + np.arange(count), 2 * count + owners])
    lengthwise, across, all_odd = level.squared_projections(functions, groups).reshape(3, count)
    by_axis = np.where(along == 0, [lengthwise, across], [across, lengthwise])
    return np.column_stack([*by_axis, np.maximum(all_odd - across, 0)])


def _require_affordable(mesh: RectangleMesh) -> None:
    ratios = mesh.sides.max(axis=1) / mesh.sides.min(axis=1)
    if ratios.max() > 1.001 * _MOST_STRETCHED or ((4 * ratios) ** 2).sum() > _MOST_ENTRIES:
        raise ValueError(
            f"the regular second level would be too large: it has about {4 * ratios.sum():,.0f} elements, for aspect "
            f"ratios up to {ratios.max():,.0f}. The limits are a ratio of {_MOST_STRETCHED:,} and {_MOST_ENTRIES:,} "
            "entries in all local problems; use regular=False"
        )


def _wavelets(level: Enrichment) -> tuple[Sparse, Array]:
    """On each element, a basis of the finer functions that are orthogonal to the solution's space."""
    coarse, fine = level.solution.space, level.space
    count = len(coarse.mesh)
    products = (mass_matrix(fine) @ coarse.prolongation(fine)).tobsr(
        (fine.dimension // count, coarse.dimension // count)
    )
    patterns = np.linalg.qr(products.data, mode="complete").Q[:, :, products.blocksize[1] :]
    functions = bsr_array((patterns, np.arange(count), np.arange(count + 1))).tocsr()
    return functions, np.repeat(np.arange(count), patterns.shape[2])


def _new_nodes(level: Enrichment) -> tuple[Sparse, Array]:
    assert isinstance(level.space, ContinuousPolynomials)
    mesh = level.space.mesh
    if level.space.has_nodes:
        local = level.space.nodes.on(level.solution.mesh).local
        new = np.flatnonzero(abs(local - local.round()).max(axis=1) > _AT_A_CORNER)
    else:  # An inner vertex has at least three triangles.
        new = np.flatnonzero(level.supports.sum(axis=1) <= 2)
    supports = level.supports[new].sorted_indices()
    first, last = supports.indices[supports.indptr[:-1]], supports.indices[supports.indptr[1:] - 1]
    groups = np.unique(first.astype(np.int64) * len(mesh) + last, return_inverse=True)[1]
    return level.basis_functions(new), groups
