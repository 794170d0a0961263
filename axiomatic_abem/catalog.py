"""Ready-made cases."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import field, frozen

from ._checks import require_choice
from ._types import Array
from .adaptive.marking import Doerfler, ThreeFold
from .estimators.anisotropic_hh2 import AnisotropicHH2
from .estimators.hp import DirectionalBubbles
from .estimators.residual import WeightedResidual
from .meshes.anisotropic import AnisotropicBisection
from .meshes.bisection import Bisection
from .meshes.curves import CurveMesh
from .meshes.grids import as_rectangles, boundary_squares, screen_squares, triangulated
from .meshes.hp import HpRefinement
from .meshes.newest_vertex import NewestVertexBisection
from .problems.dirichlet import Dirichlet
from .problems.hypersingular import Hypersingular
from .problems.neumann import Neumann
from .problems.weakly_singular import WeaklySingular
from .protocols import Estimator, Marking, Refinement

__all__ = ["Case", "load", "names"]


@frozen(eq=False)
class Case:
    """A problem with its initial mesh, and the estimator, refinement and marking that it is usually run with.

    Attributes:
        description: One line on the equation and the geometry.
        expected_rate: The rate of the error in the number of elements that adaptivity should reach, or NaN.
    """

    description: str
    problem: Any
    mesh: Any
    refinement: Refinement
    expected_rate: float
    estimator: Estimator = field(factory=WeightedResidual)
    marking: Marking = field(factory=Doerfler)

    @property
    def setup(self) -> tuple[Any, Any, Estimator, Refinement]:
        """The first four arguments of ``adapt`` and ``verify``."""
        return self.problem, self.mesh, self.estimator, self.refinement


def _abscissa(points: Array) -> Array:
    return points[:, 0]


def _saddle(points: Array) -> Array:
    return points[:, 0] * points[:, 1]


def _slit() -> CurveMesh:
    return CurveMesh.polyline([(-1, 0), (1, 0)])


def _square() -> CurveMesh:
    return CurveMesh.polygon([(-0.25, -0.25), (0.25, -0.25), (0.25, 0.25), (-0.25, 0.25)])


def _l_shape() -> CurveMesh:
    return CurveMesh.polygon(np.array([(0, 0), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1)]) / 4)


def _corner_power(points: Array, power: float) -> Array:
    """z^power, with the cut in the quadrant that the L-shape lacks."""
    turn = np.exp(0.75j * np.pi)
    return ((points @ [1, 1j]) / turn) ** power * np.exp(0.75j * np.pi * power)


def _corner_trace(points: Array) -> Array:
    return _corner_power(points, 2 / 3).imag


def _corner_flux(points: Array, normals: Array) -> Array:
    return (2 / 3 * _corner_power(points, -1 / 3) * (normals @ [1, 1j])).real


def _ripples(points: Array) -> Array:
    return np.sin(100 * points[:, 0]) * np.cos(60 * points[:, 1])


def _source_trace(points: Array) -> Array:
    return 1 / np.linalg.norm(points - _SOURCE, axis=1)


def _source_flux(points: Array, normals: Array) -> Array:
    return ((_SOURCE - points) * normals).sum(axis=1) * _source_trace(points) ** 3


def _without_last_corner(dimension: int, count: int) -> Array:
    """A mask of a square or cube of cells that lacks the part where all coordinates are in their upper half."""
    return np.indices((count,) * dimension).min(axis=0) < count // 2


_SOURCE = np.array([0.3, 0.4, 0.5])  # In the octant that the Fichera corner lacks.
_SURFACES = {
    "the unit square screen": screen_squares(np.ones((2, 2), bool)) / 2,
    "the L-screen": screen_squares(_without_last_corner(2, 4)) / 2 - [1, 1, 0],
    "the unit cube": boundary_squares(np.ones((1, 1, 1), bool)) / 1,
    "the Fichera corner": boundary_squares(_without_last_corner(3, 2)) - 1.0,
}
# Exact energies for the right side 1, and how far each may be off. Those of the screens are limits of hp Galerkin
# solutions on geometric meshes; that of the cube is 4 pi times the capacity found by Helsing and Perfekt (2013).
_ENERGIES: dict[tuple[type, str], tuple[float, float]] = {
    (WeaklySingular, "the unit square screen"): (4.609194, 1e-6),
    (Hypersingular, "the unit square screen"): (0.4547538, 1e-7),
    (WeaklySingular, "the L-screen"): (8.28459, 1e-5),
    (Hypersingular, "the L-screen"): (2.04777, 1e-5),
    (WeaklySingular, "the unit cube"): (4 * math.pi * 0.66067815409957, 1e-12),
}
_SQUARE_ENERGY = -2 * math.pi / math.log(0.5 * math.gamma(0.25) ** 2 / (4 * math.pi**1.5))  # From its capacity.


def _on_curve(
    description: str, kind: Any, data: Any, mesh: Callable[[], CurveMesh], energy: float | None = None
) -> "_Maker":
    def make(**degree: Any) -> Case:
        problem = kind(data, **degree, **({} if energy is None else {"exact_energy": energy}))
        return Case(description, problem, mesh(), Bisection(), problem.degree + 1 - problem.order / 2)

    return make


def _on_triangles(kind: Any, surface: str) -> "_Maker":
    def make(**degree: Any) -> Case:
        energy, uncertainty = _ENERGIES.get((kind, surface), (None, 0))
        problem, mesh = (
            kind(1.0, **degree, exact_energy=energy, energy_uncertainty=uncertainty),
            triangulated(_SURFACES[surface]),
        )
        # Edges hold isotropic refinement to twice the uniform rate: 1/4 on a screen and 1/3 on a box.
        rate = 2 / 3 if mesh.is_closed else 1 / 2
        return Case(
            f"{'W u' if problem.order > 0 else 'V phi'} = 1 on {surface}", problem, mesh, NewestVertexBisection(3), rate
        )

    return make


def _on_rectangles(surface: str) -> "_Maker":
    def make(**degree: Any) -> Case:
        energy, uncertainty = _ENERGIES[WeaklySingular, surface]
        problem = WeaklySingular(1.0, **degree, exact_energy=energy, energy_uncertainty=uncertainty)
        mesh, description = as_rectangles(_SURFACES[surface]), f"V phi = 1 on {surface}, with stretched rectangles"
        return Case(description, problem, mesh, AnisotropicBisection(), 3 / 4, AnisotropicHH2())

    return make


def _hp_screen(**degree: Any) -> Case:
    surface = "the unit square screen"
    energy, uncertainty = _ENERGIES[Hypersingular, surface]
    problem = Hypersingular(1.0, **degree, exact_energy=energy, energy_uncertainty=uncertainty)
    setup = (problem, as_rectangles(_SURFACES[surface]), HpRefinement())
    return Case(f"W u = 1 on {surface}, by hp adaptivity", *setup, math.nan, DirectionalBubbles(), ThreeFold())


def _in_fichera_corner(kind: Any, data: Any) -> "_Maker":
    def make(**degree: Any) -> Case:
        problem, mesh = kind(data, **degree), triangulated(_SURFACES["the Fichera corner"])
        description = f"{kind.__name__} problem in the Fichera corner, u = 1 / r from a point outside"
        return Case(description, problem, mesh, NewestVertexBisection(3), (problem.degree + 1 - problem.order / 2) / 2)

    return make


_Maker = Callable[..., Case]
_CASES: dict[str, _Maker] = {
    "slit": _on_curve("V phi = x on the slit (-1, 1)", WeaklySingular, _abscissa, _slit, math.pi),
    "slit-hypersingular": _on_curve("W u = 1 on the slit (-1, 1)", Hypersingular, 1.0, _slit, math.pi),
    "square": _on_curve("V phi = 1 on a square of side 1/2", WeaklySingular, 1.0, _square, _SQUARE_ENERGY),
    "square-hypersingular": _on_curve("W u = x y on a square of side 1/2", Hypersingular, _saddle, _square),
    "l-shape-dirichlet": _on_curve("Dirichlet problem in an L, u = Im z^(2/3)", Dirichlet, _corner_trace, _l_shape),
    "l-shape-neumann": _on_curve("Neumann problem in an L, u = Re z^(2/3)", Neumann, _corner_flux, _l_shape),
    "oscillating-dirichlet": _on_curve(
        "Dirichlet problem in a square, g = sin 100x cos 60y", Dirichlet, _ripples, _square
    ),
    "square-screen": _on_triangles(WeaklySingular, "the unit square screen"),
    "square-screen-hypersingular": _on_triangles(Hypersingular, "the unit square screen"),
    "l-screen": _on_triangles(WeaklySingular, "the L-screen"),
    "l-screen-hypersingular": _on_triangles(Hypersingular, "the L-screen"),
    "cube": _on_triangles(WeaklySingular, "the unit cube"),
    "fichera": _on_triangles(WeaklySingular, "the Fichera corner"),
    "fichera-dirichlet": _in_fichera_corner(Dirichlet, _source_trace),
    "fichera-neumann": _in_fichera_corner(Neumann, _source_flux),
    "square-screen-rectangles": _on_rectangles("the unit square screen"),
    "l-screen-rectangles": _on_rectangles("the L-screen"),
    "cube-rectangles": _on_rectangles("the unit cube"),
    "square-screen-hp": _hp_screen,
}


def names() -> list[str]:
    """The names that :func:`load` takes."""
    return list(_CASES)


def load(name: str, degree: int | None = None) -> Case:
    """The case of this name, with polynomials of the degree: by default the lowest."""
    require_choice(name, "the case", tuple(_CASES))
    return _CASES[name]() if degree is None else _CASES[name](degree=degree)
