"""Which problems and meshes an estimator fits."""

from typing import Any

from .._checks import MisfitError, name_of
from ..meshes.curves import CurveMesh
from ..meshes.rectangles import RectangleMesh
from ..meshes.simplicial import SimplicialMesh
from ..meshes.triangles import TriangleMesh

ALL_PROBLEMS = ("WeaklySingular", "Hypersingular", "Dirichlet", "Neumann")


def require_fit(estimator: object, problem: object, fitting: tuple[str, ...] = ALL_PROBLEMS) -> None:
    if not any(kind.__name__ in fitting for kind in type(problem).__mro__):
        raise MisfitError(f"{name_of(estimator)} does not fit {name_of(problem)}; it fits {', '.join(fitting)}")


def require_constants_on_rectangles(estimator: object, problem: Any, mesh: object) -> None:
    """W on rectangles has no pointwise residual, and its gradients lie in no space of one lower degree."""
    if isinstance(mesh, RectangleMesh) and problem.order > 0:
        raise MisfitError(f"on a RectangleMesh, {name_of(estimator)} fits WeaklySingular, not {name_of(problem)}")


def require_mesh(estimator: object, mesh: object, *kinds: type) -> Any:
    if not isinstance(mesh, kinds):
        fitting = ", ".join(kind.__name__ for kind in kinds)
        raise MisfitError(f"{name_of(estimator)} does not fit a {name_of(mesh)}; it fits {fitting}")
    return mesh


def require_simplices(estimator: object, mesh: object) -> SimplicialMesh:
    return require_mesh(estimator, mesh, CurveMesh, TriangleMesh)


def has_proofs(estimator: object, problem: Any, mesh: object) -> bool:
    """The paper's proofs need shape-regular meshes of a Lipschitz boundary, and regular data. They do not pass to
    a user's subclass of either class."""
    if not all(type(part).__module__.startswith("axiomatic_abem.") for part in (estimator, problem)):
        return False
    is_lipschitz = isinstance(mesh, SimplicialMesh) and mesh._is_manifold
    return is_lipschitz and problem._has_regular_data(mesh)
