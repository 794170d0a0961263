"""Which orders and meshes an estimator fits, and where its proofs hold."""

from typing import TypeVar

from .._util.checks import name_of
from ..kernels.laplace import Laplace
from ..meshes.curves import CurveMesh
from ..meshes.rectangles import RectangleMesh
from ..meshes.triangles import TriangleMesh
from ..problems.dirichlet import Dirichlet
from ..problems.hypersingular import Hypersingular
from ..problems.neumann import Neumann
from ..problems.weakly_singular import WeaklySingular
from ..protocols import WithOscillations, offers
from ..toolkit import AffineMesh, BoundarySolution, MisfitError, meets_hypotheses

M = TypeVar("M")

MOST_LEVELS = 24  # Of uniform refinement. More would take a single segment past the next limit.
_MOST_ELEMENTS, _MOST_ENTRIES = 2**MOST_LEVELS, 2_000_000_000  # Either would take more than 20 GB.
_LIKE = {-1: "WeaklySingular, Dirichlet", 1: "Hypersingular, Neumann"}


def require_order(estimator: object, solution: BoundarySolution, order: int) -> None:
    if solution.order != order:
        raise MisfitError(
            f"{name_of(estimator)} does not fit {name_of(solution.problem)}: its `order` is {solution.order}, "
            f"not {order}; it fits {_LIKE[order]} and similar problems"
        )


def require_constants_on_rectangles(estimator: object, solution: BoundarySolution) -> None:
    """W on rectangles has no pointwise residual, and its gradients lie in no space of one lower degree."""
    if isinstance(solution.mesh, RectangleMesh) and solution.order > 0:
        raise MisfitError(
            f"on a RectangleMesh, {name_of(estimator)} fits WeaklySingular, not {name_of(solution.problem)}"
        )


def require_scalar(estimator: object, solution: BoundarySolution) -> None:
    if solution.space.components > 1:
        raise MisfitError(f"{name_of(estimator)} does not fit a solution with components; it fits scalar ones")


def require_mesh(estimator: object, mesh: object, kind: type[M]) -> M:
    if not isinstance(mesh, kind):
        raise MisfitError(f"{name_of(estimator)} does not fit a {name_of(mesh)}; it fits {kind.__name__}")
    return mesh


def require_simplices(estimator: object, mesh: object) -> CurveMesh | TriangleMesh:
    if not isinstance(mesh, CurveMesh | TriangleMesh):
        raise MisfitError(f"{name_of(estimator)} does not fit a {name_of(mesh)}; it fits CurveMesh, TriangleMesh")
    return mesh


def require_affordable(estimator: object, mesh: AffineMesh, levels: int, entries_per_son: float = 1) -> None:
    """Raise before any work if the refined mesh, or the dense matrices of its local problems, would be too large."""
    elements = len(mesh) * 2 ** ((mesh.dimension - 1) * levels)
    if elements > _MOST_ELEMENTS or elements * entries_per_son > _MOST_ENTRIES:
        raise ValueError(
            f"{estimator!r} would refine {len(mesh):,} elements into {elements:,}, which is too costly; the limits are "
            f"{_MOST_ELEMENTS:,} elements and {_MOST_ENTRIES:,} entries in local problems. Take fewer levels"
        )


def approximates_data(problem: object) -> bool:
    return offers(problem, WithOscillations)


def has_proofs(problem: object, mesh: object) -> bool:
    """The paper's proofs are for Laplace's equation on flat elements: V, W, or an interior problem with one boundary
    condition. They do not pass to a subclass."""
    if type(problem) not in (WeaklySingular, Hypersingular, Dirichlet, Neumann) or getattr(mesh, "is_curved", False):
        return False
    is_usual = not getattr(problem, "exterior", False) and getattr(problem, "kernel", None) == Laplace()
    return is_usual and meets_hypotheses(problem, mesh)
