"""Ready-made cases."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from attrs import field, frozen

from ._util.checks import require_choice
from .adaptive.marking import Doerfler, ThreeFold
from .estimators.hh2 import AnisotropicHH2
from .estimators.hp import DirectionalBubbles
from .estimators.residual import WeightedResidual
from .kernels.lame import Lame
from .meshes.anisotropic import AnisotropicBisection
from .meshes.bisection import Bisection
from .meshes.curves import CurveMesh
from .meshes.grids import as_rectangles, boundary_squares, screen_squares, triangulated, without_last_corner
from .meshes.hp import HpRefinement
from .meshes.newest_vertex import NewestVertexBisection
from .meshes.triangles import TriangleMesh
from .problems.dirichlet import Dirichlet
from .problems.hypersingular import Hypersingular
from .problems.mixed import Mixed
from .problems.model_data import (
    RESONANCES,
    WAVENUMBERS,
    abscissa,
    corner_flux,
    corner_trace,
    dipole_flux,
    dipole_trace,
    resonant_flux,
    resonant_trace,
    ripples,
    saddle,
    source_flux,
    source_trace,
    wave_inflow,
    wave_trace,
    zonal,
)
from .problems.neumann import Neumann
from .problems.transmission import Transmission
from .problems.weakly_singular import WeaklySingular
from .protocols import Estimator, Marking, Refinement
from .toolkit import AffineMesh, Array, BoundaryProblem, DataLike

__all__ = ["Case", "load", "names"]


@frozen(eq=False)
class Case:
    """A problem with its initial mesh, and the estimator, refinement and marking that it is usually run with.

    Attributes:
        description: One line on the equation and the geometry.
        expected_rate: The rate of the error in the number of elements that adaptivity should reach, or NaN.
    """

    description: str
    problem: BoundaryProblem
    mesh: AffineMesh
    refinement: Refinement
    expected_rate: float
    estimator: Estimator = field(factory=WeightedResidual)
    marking: Marking = field(factory=Doerfler)

    @property
    def setup(self) -> tuple[BoundaryProblem, AffineMesh, Estimator, Refinement]:
        """The first four arguments of ``adapt`` and ``verify``."""
        return self.problem, self.mesh, self.estimator, self.refinement


_OnScreens = WeaklySingular | Hypersingular
_Problem = _OnScreens | Dirichlet | Neumann
_Maker = Callable[..., Case]  # It takes the degree as a keyword, or nothing.

_SLIT = partial(CurveMesh.polyline, [(-1, 0), (1, 0)])
_SQUARE = partial(CurveMesh.polygon, np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 4)
_L = partial(CurveMesh.polygon, np.array([(0, 0), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1)]) / 4)
_SCREEN, _L_SCREEN, _CUBE, _FICHERA = "the unit square screen", "the L-screen", "the unit cube", "the Fichera corner"
_SURFACES = {
    _SCREEN: screen_squares(np.ones((2, 2), bool)) / 2,
    _L_SCREEN: screen_squares(without_last_corner(2, 4)) / 2 - [1, 1, 0],
    _CUBE: boundary_squares(np.ones((1, 1, 1), bool)).astype(float),
    _FICHERA: boundary_squares(without_last_corner(3, 2)) - 1.0,
}
# Exact energies for the right side 1, and how far each may be off. Those of the screens are limits of hp Galerkin
# solutions on geometric meshes; that of the cube is 4 pi times the capacity found by Helsing and Perfekt (2013).
_ENERGIES: dict[tuple[type, str], tuple[float, float]] = {
    (WeaklySingular, _SCREEN): (4.609194, 1e-6),
    (Hypersingular, _SCREEN): (0.4547538, 1e-7),
    (WeaklySingular, _L_SCREEN): (8.28459, 1e-5),
    (Hypersingular, _L_SCREEN): (2.04777, 1e-5),
    (WeaklySingular, _CUBE): (4 * math.pi * 0.66067815409957, 1e-12),
}
_NU = 0.3
_ELASTIC = Lame(mu=1.0, nu=_NU)
_SQUARE_ENERGY = -2 * math.pi / math.log(0.5 * math.gamma(0.25) ** 2 / (4 * math.pi**1.5))  # From its capacity.
_RADIUS, _ANGLE = 0.5, 4.0  # Of the arc, whose capacity is the radius times sin(angle / 4).
_ARC_ENERGY = -2 * math.pi / math.log(_RADIUS * math.sin(_ANGLE / 4))
_OCTAHEDRON = np.array([(0, 1, 2), (1, 3, 2), (3, 4, 2), (4, 0, 2), (1, 0, 5), (3, 1, 5), (4, 3, 5), (0, 4, 5)])


def _arc() -> CurveMesh:
    angles = CurveMesh.polyline([(-_ANGLE / 2, 0), (_ANGLE / 2, 0)])
    return angles.mapped(lambda x: _RADIUS * np.column_stack([np.cos(x[:, 0]), np.sin(x[:, 0])]))


def _onto_sphere(points: Array) -> Array:
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def _onto_disc(points: Array) -> Array:
    """By stereographic projection, which keeps angles."""
    on_sphere = _onto_sphere(points)
    return np.asarray(on_sphere * [1, 1, 0] / (1 + on_sphere[:, 2:]))


def _mapped_octahedron(function: Callable[[Array], Array], faces: int) -> TriangleMesh:
    """The first four faces are its upper half."""
    vertices = np.vstack([np.eye(3), -np.eye(3)])
    return TriangleMesh(vertices[: _OCTAHEDRON[:faces].max() + 1], _OCTAHEDRON[:faces]).mapped(function)


def _smooth_rate(problem: _Problem, mesh: AffineMesh) -> float:
    return float(problem.degree + 1 - problem.order / 2) / int(mesh.dimension - 1)


def _on_curve(
    description: str, kind: Callable[..., _Problem], data: DataLike, curve: Callable[[], CurveMesh], **known: float
) -> _Maker:
    def make(**degree: int) -> Case:
        problem, mesh = kind(data, **degree, **known), curve()
        return Case(description, problem, mesh, Bisection(), _smooth_rate(problem, mesh))

    return make


def _in_fichera_corner(kind: type[Dirichlet | Neumann], data: DataLike, **degree: Any) -> Case:
    problem, mesh = kind(data, **degree), triangulated(_SURFACES[_FICHERA])
    description = f"{kind.__name__} problem in {_FICHERA}, u = 1 / r from a point outside"
    return Case(description, problem, mesh, NewestVertexBisection(3), _smooth_rate(problem, mesh))


def _around_a_body(problem: _Problem, dimension: int, on_square: str, on_cube: str) -> Case:
    if dimension == 2:
        return Case(on_square, problem, _SQUARE(), Bisection(), _smooth_rate(problem, _SQUARE()))
    mesh = triangulated(_SURFACES[_CUBE])
    return Case(on_cube, problem, mesh, NewestVertexBisection(3), _smooth_rate(problem, mesh))


def _outside(kind: type[Dirichlet | Neumann], data: DataLike, dimension: int, **degree: Any) -> Case:
    on_square = f"{kind.__name__} problem outside a square, u = Re 1 / (z - 0.1 - 0.05i)"
    on_cube = f"{kind.__name__} problem outside {_CUBE}, u = 1 / r from (0.3, 0.4, 0.5)"
    return _around_a_body(kind(data, **degree, exterior=True), dimension, on_square, on_cube)


def _radiating(kind: type[_OnScreens], dimension: int, **degree: Any) -> Case:
    k = WAVENUMBERS[dimension]
    problem = kind(wave_trace if kind.order < 0 else wave_inflow, **degree, wavenumber=k)
    equation = f"{'V' if kind.order < 0 else 'W'} with k = {k:g}"
    on_square = f"{equation} on a square; outside, the potential is H0(kr) from (0.1, 0.05)"
    on_cube = f"{equation} on {_CUBE}; outside, the potential is exp(ikr) / r from (0.3, 0.4, 0.5)"
    return _around_a_body(problem, dimension, on_square, on_cube)


def _scattering(kind: type[Dirichlet | Neumann], dimension: int, **degree: Any) -> Case:
    problem = kind(
        resonant_trace if kind.order < 0 else resonant_flux, **degree, exterior=True, wavenumber=RESONANCES[dimension]
    )
    on_square = f"{kind.__name__} problem outside a square at a resonance, u = H0(kr) from (0.1, 0.05)"
    on_cube = f"{kind.__name__} problem outside {_CUBE} at a resonance, u = exp(ikr) / r from (0.3, 0.4, 0.5)"
    return _around_a_body(problem, dimension, on_square, on_cube)


def _crack(**degree: Any) -> Case:
    """Griffith's solution has the energy pi (1 - nu) / mu for each component of the load."""
    problem = Hypersingular((1.0, 1.0), **degree, kernel=_ELASTIC, exact_energy=2 * math.pi * (1 - _NU))
    return Case(
        "a crack (-1, 1) under tension and shear", problem, _SLIT(), Bisection(), _smooth_rate(problem, _SLIT())
    )


def _punch(**degree: Any) -> Case:
    """For a normal load on a flat screen, V is a multiple of Laplace's."""
    energy, uncertainty = np.multiply(_ENERGIES[WeaklySingular, _SCREEN], 4 * (1 - _NU) / (3 - 4 * _NU))
    problem = WeaklySingular(
        (0.0, 0.0, 1.0), **degree, kernel=_ELASTIC, exact_energy=energy, energy_uncertainty=uncertainty
    )
    description = f"a rigid square plate is pushed into an elastic medium, by the force {energy:.5f}"
    return Case(description, problem, triangulated(_SURFACES[_SCREEN]), NewestVertexBisection(3), 1 / 2)


def _dielectric(degree: int = 0) -> Case:
    description = "a square of permittivity 3 in the field u = x; its polarisability is 1.02093 times its area"
    return Case(description, Transmission(abscissa, 3.0, degree), _SQUARE(), Bisection(), degree + 3 / 2)


def _motz(degree: int = 0) -> Case:
    corners = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, 0)]
    mesh = CurveMesh(corners, [(k, (k + 1) % 5) for k in range(5)], [3, 2, 3, 3, 1])
    problem = Mixed({1: 0.0, 2: 500.0}, {3: 0.0}, degree)
    return Case("the Motz problem, u(0.5, 0.5) = 330.755283946", problem, mesh, Bisection(), degree + 3 / 2)


def _fichera_mixed(degree: int = 0) -> Case:
    plain = triangulated(_SURFACES[_FICHERA])
    mesh = TriangleMesh(plain.vertices, plain.triangles, (abs(plain.normals[:, 2]) > 1 / 2).astype(int))
    description = f"mixed problem in {_FICHERA}, u = 1 / r from a point outside, given on the horizontal faces"
    problem = Mixed({1: source_trace}, {0: source_flux}, degree)
    return Case(description, problem, mesh, NewestVertexBisection(3), (degree + 3 / 2) / 2)


def _with_right_side_one(kind: type[_OnScreens], surface: str, **degree: Any) -> tuple[str, _OnScreens]:
    energy, uncertainty = _ENERGIES.get((kind, surface), (None, 0))
    problem = kind(1.0, **degree, exact_energy=energy, energy_uncertainty=uncertainty)
    return f"{'W u' if problem.order > 0 else 'V phi'} = 1 on {surface}", problem


def _on_triangles(kind: type[_OnScreens], surface: str, **degree: int) -> Case:
    """At edges, isotropic refinement reaches only twice the uniform rate of 1/4 on a screen and 1/3 on a box."""
    mesh = triangulated(_SURFACES[surface])
    description, problem = _with_right_side_one(kind, surface, **degree)
    return Case(description, problem, mesh, NewestVertexBisection(3), 2 / 3 if mesh.is_closed else 1 / 2)


def _on_round_screen(screen: str, function: Callable[[Array], Array], energy: float, **degree: Any) -> Case:
    problem = WeaklySingular(1.0, **degree, exact_energy=energy)
    return Case(f"V phi = 1 on {screen}", problem, _mapped_octahedron(function, 4), NewestVertexBisection(3), 1 / 2)


def _sphere(**degree: Any) -> Case:
    """V divides the harmonics of degree 2 by 5, and the square of this one has the integral 4 pi / 5."""
    problem, mesh = WeaklySingular(zonal, **degree, exact_energy=4 * math.pi), _mapped_octahedron(_onto_sphere, 8)
    description = "V phi = (3 z^2 - 1) / 2 on the unit sphere, where phi is 5 times that"
    return Case(description, problem, mesh, NewestVertexBisection(3), _smooth_rate(problem, mesh))


def _on_rectangles(surface: str, **degree: int) -> Case:
    mesh = as_rectangles(_SURFACES[surface])
    equation, problem = _with_right_side_one(WeaklySingular, surface, **degree)
    description = f"{equation}, with stretched rectangles"
    return Case(description, problem, mesh, AnisotropicBisection(), 3 / 4, AnisotropicHH2())


def _hp_screen(meshed: Callable[[Array], AffineMesh], elements: str, **degree: int) -> Case:
    mesh = meshed(_SURFACES[_SCREEN])
    equation, problem = _with_right_side_one(Hypersingular, _SCREEN, **degree)
    description = f"{equation}, by hp adaptivity on {elements}"
    return Case(description, problem, mesh, HpRefinement(), math.nan, DirectionalBubbles(), ThreeFold())


_V, _W = WeaklySingular, Hypersingular
_CASES: dict[str, _Maker] = {
    "slit": _on_curve("V phi = x on the slit (-1, 1)", _V, abscissa, _SLIT, exact_energy=math.pi),
    "slit-hypersingular": _on_curve("W u = 1 on the slit (-1, 1)", _W, 1.0, _SLIT, exact_energy=math.pi),
    "square": _on_curve("V phi = 1 on a square of side 1/2", _V, 1.0, _SQUARE, exact_energy=_SQUARE_ENERGY),
    "square-hypersingular": _on_curve("W u = x y on a square of side 1/2", _W, saddle, _SQUARE),
    "l-shape-dirichlet": _on_curve("Dirichlet problem in an L, u = Im z^(2/3)", Dirichlet, corner_trace, _L),
    "l-shape-neumann": _on_curve("Neumann problem in an L, u = Re z^(2/3)", Neumann, corner_flux, _L),
    "oscillating-dirichlet": _on_curve(
        "Dirichlet problem in a square, g = sin 100x cos 60y", Dirichlet, ripples, _SQUARE
    ),
    "square-screen": partial(_on_triangles, _V, _SCREEN),
    "square-screen-hypersingular": partial(_on_triangles, _W, _SCREEN),
    "l-screen": partial(_on_triangles, _V, _L_SCREEN),
    "l-screen-hypersingular": partial(_on_triangles, _W, _L_SCREEN),
    "cube": partial(_on_triangles, _V, _CUBE),
    "fichera": partial(_on_triangles, _V, _FICHERA),
    "fichera-dirichlet": partial(_in_fichera_corner, Dirichlet, source_trace),
    "fichera-neumann": partial(_in_fichera_corner, Neumann, source_flux),
    "square-exterior-dirichlet": partial(_outside, Dirichlet, dipole_trace, 2),
    "square-exterior-neumann": partial(_outside, Neumann, dipole_flux, 2),
    "cube-exterior-dirichlet": partial(_outside, Dirichlet, source_trace, 3),
    "cube-exterior-neumann": partial(_outside, Neumann, source_flux, 3),
    "motz": _motz,
    "fichera-mixed": _fichera_mixed,
    "square-helmholtz": partial(_radiating, _V, 2),
    "square-helmholtz-hypersingular": partial(_radiating, _W, 2),
    "cube-helmholtz": partial(_radiating, _V, 3),
    "cube-helmholtz-hypersingular": partial(_radiating, _W, 3),
    "square-resonant-dirichlet": partial(_scattering, Dirichlet, 2),
    "square-resonant-neumann": partial(_scattering, Neumann, 2),
    "cube-resonant-dirichlet": partial(_scattering, Dirichlet, 3),
    "cube-resonant-neumann": partial(_scattering, Neumann, 3),
    "crack": _crack,
    "punch": _punch,
    "dielectric-square": _dielectric,
    "arc": _on_curve("V phi = 1 on an arc of radius 1/2 and angle 4", _V, 1.0, _arc, exact_energy=_ARC_ENERGY),
    "disc": partial(_on_round_screen, "the unit disc", _onto_disc, 8.0),
    "bowl": partial(_on_round_screen, "the upper half of the unit sphere", _onto_sphere, 2 * math.pi + 4),
    "sphere": _sphere,
    "square-screen-rectangles": partial(_on_rectangles, _SCREEN),
    "l-screen-rectangles": partial(_on_rectangles, _L_SCREEN),
    "cube-rectangles": partial(_on_rectangles, _CUBE),
    "square-screen-hp": partial(_hp_screen, as_rectangles, "rectangles"),
    "square-screen-hp-triangles": partial(_hp_screen, triangulated, "triangles"),
}


def names() -> list[str]:
    """The names that :func:`load` takes."""
    return list(_CASES)


def load(name: str, degree: int | None = None) -> Case:
    """The case of this name, with polynomials of the degree: by default the lowest."""
    require_choice(name, "the case", tuple(_CASES))
    return _CASES[name]() if degree is None else _CASES[name](degree=degree)
