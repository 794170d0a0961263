"""Which problems an estimator fits."""

from typing import Any

from .._checks import MisfitError, name_of
from ..meshes.simplicial import SimplicialMesh

ALL_PROBLEMS = ("WeaklySingular", "Hypersingular", "Dirichlet", "Neumann")


def require_fit(estimator: object, problem: object, fitting: tuple[str, ...] = ALL_PROBLEMS) -> None:
    if not any(kind.__name__ in fitting for kind in type(problem).__mro__):
        raise MisfitError(f"{name_of(estimator)} does not fit {name_of(problem)}; it fits {', '.join(fitting)}")


def require_simplices(estimator: object, mesh: Any) -> SimplicialMesh:
    if not isinstance(mesh, SimplicialMesh):
        raise MisfitError(f"{name_of(estimator)} does not fit a {name_of(mesh)}; it fits CurveMesh, TriangleMesh")
    return mesh


def approximates_data(problem: object) -> bool:
    return hasattr(problem, "squared_oscillations")
