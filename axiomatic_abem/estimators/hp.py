"""The two estimators of the hp version, for W on triangles and on flat screens of rectangles."""

import math

import numpy as np
from attrs import field, frozen
from numpy.linalg import solve
from scipy.sparse import eye_array

from .._util.checks import is_flag, name_of
from ..meshes.rectangles import RectangleMesh
from ..meshes.triangles import TriangleMesh
from ..protocols import Solution
from ..spaces.continuous import ContinuousPolynomials
from ..toolkit import Array, BoundarySolution, Enrichment, MisfitError, PolynomialSpace, WithEquation, fitted, shared
from .directions import cached_per_solution
from .fitting import require_order, require_scalar


def _on_screen(estimator: object, solution: Solution[PolynomialSpace]) -> BoundarySolution:
    require_order(estimator, fitted(estimator, solution), 1)
    require_scalar(estimator, fitted(estimator, solution))
    if not isinstance(solution.mesh, TriangleMesh | RectangleMesh):
        raise MisfitError(
            f"{name_of(estimator)} does not fit a {name_of(solution.mesh)}; it fits RectangleMesh, TriangleMesh"
        )
    return fitted(estimator, solution, WithEquation)


def _mesh_with_degrees(solution: BoundarySolution) -> RectangleMesh | TriangleMesh:
    """The degrees of the space, which the problem's own may have raised above the mesh's."""
    mesh, space = solution.mesh, solution.space
    assert isinstance(mesh, RectangleMesh | TriangleMesh)
    assert isinstance(space, ContinuousPolynomials)
    return mesh.with_degrees(space.degrees)


@frozen
class OverlappingTwoLevel:
    """The squared energy norms of the error's Galerkin projections onto an overlapping decomposition.

    On the uniformly refined mesh, the parts are the functions of degree 1, and for each of their hats all functions
    within its support. It costs many times the solve.

    Args:
        largest_degree: That mesh has the largest degree throughout, in place of its fathers'. For this case the paper
            proves efficiency, and reliability under saturation.
    """

    _has_tested_indicators = True
    largest_degree: bool = field(default=False, kw_only=True, validator=is_flag)

    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        solution = _on_screen(self, solution)
        mesh = _mesh_with_degrees(solution)
        if self.largest_degree:
            mesh = mesh.with_degrees(np.full_like(mesh.degrees, mesh.degrees.max()))
        refined = mesh.refined_uniformly()
        level = Enrichment(solution, ContinuousPolynomials(refined.mesh, 1))
        lowest = ContinuousPolynomials(refined.mesh.with_degrees(np.ones_like(refined.mesh.degrees)), 1)
        patches = lowest.supports.astype(float)
        unknowns, groups = level.space.unknowns_within(patches)
        local = level.squared_projections(level.basis_functions(unknowns), groups)

        # The part of degree 1 is one number. It goes to the patches by the size of their terms in it.
        residuals = lowest.prolongation(level.space).T @ level.residuals
        matrix = Enrichment(solution, lowest).norm_form.dense()
        terms = (residuals.conj() * solve(matrix, residuals)).real
        on_patches = local + abs(terms) * (terms.sum() / (abs(terms).sum() or 1))
        return np.bincount(refined.parents, shared(on_patches, patches))


@frozen
class DirectionalBubbles:
    """The squared energy norms of the error's Galerkin projections onto an element's next bubbles along each axis.

    These two are its hints, for :class:`ThreeFold`. They steer well, but underestimate the error: a run with a
    tolerance stops by :class:`OverlappingTwoLevel`. A triangle has no axes: it takes all its bubbles up to the next
    degree, or the cubic one, and both hints are half of that.
    """

    _has_tested_indicators = True

    def squared_indicators(self, solution: Solution[PolynomialSpace]) -> Array:
        return self.hints(solution).sum(axis=1)

    def stopping_estimate(self, solution: Solution[PolynomialSpace]) -> float:
        return math.sqrt(OverlappingTwoLevel().squared_indicators(solution).sum())

    def hints(self, solution: Solution[PolynomialSpace]) -> Array:
        return _bubble_indicators(_on_screen(self, solution))


@cached_per_solution
def _bubble_indicators(solution: BoundarySolution) -> Array:
    """Along an axis, the bubbles of the next degree. A bilinear element has none yet, and takes two degrees."""
    mesh = _mesh_with_degrees(solution)
    if isinstance(mesh, TriangleMesh):
        try:
            level = Enrichment(solution, ContinuousPolynomials(mesh.with_degrees(np.maximum(mesh.degrees + 1, 3)), 1))
        except ValueError as error:
            remedy = "the problem's degree adds to the mesh's, so give HpRefinement a lower max_degree"
            raise MisfitError(f"DirectionalBubbles needs the next degree, but {error}; {remedy}") from None
        unknowns, elements = level.space.unknowns_within(eye_array(len(mesh), format="csr"))
        return np.outer(level.squared_projections(level.basis_functions(unknowns), elements), [0.5, 0.5])
    is_bilinear = (mesh.degrees == 1).all(axis=1)
    space = ContinuousPolynomials(mesh.with_degrees(mesh.degrees + 1 + is_bilinear[:, None]), 1)
    modes = np.arange(space.degree + 1)
    ahead = (modes == mesh.degrees[..., None] + 1) | (is_bilinear[:, None, None] & (modes == 3))
    across = (modes > 1) & (modes <= np.maximum(mesh.degrees, 2)[..., None])
    wanted = np.stack([ahead[:, 0, :, None] & across[:, 1, None], across[:, 0, :, None] & ahead[:, 1, None]], axis=1)
    elements, axes, kx, ky = np.nonzero(wanted)
    level = Enrichment(solution, space)
    bubbles = level.basis_functions(space.bubbles(elements, kx, ky))
    return level.squared_projections(bubbles, 2 * elements + axes).reshape(-1, 2)
