"""Ready-made cases."""

import math
from collections.abc import Callable
from typing import Any

from attrs import field, frozen

from ._checks import require_choice
from ._types import Array
from .adaptive.marking import Doerfler
from .estimators.residual import WeightedResidual
from .meshes.bisection import Bisection
from .meshes.curves import CurveMesh
from .problems.hypersingular import Hypersingular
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


def _slit_case(degree: int = 0) -> Case:
    problem = WeaklySingular(_abscissa, degree, exact_energy=math.pi)
    return Case("V phi = x on the slit (-1, 1)", problem, _slit(), Bisection(), degree + 1.5)


def _slit_hypersingular(degree: int = 1) -> Case:
    problem = Hypersingular(1.0, degree, exact_energy=math.pi)
    return Case("W u = 1 on the slit (-1, 1)", problem, _slit(), Bisection(), degree + 0.5)


def _square_case(degree: int = 0) -> Case:
    capacity = 0.5 * math.gamma(0.25) ** 2 / (4 * math.pi**1.5)
    problem = WeaklySingular(1.0, degree, exact_energy=-2 * math.pi / math.log(capacity))
    return Case("V phi = 1 on a square of side 1/2", problem, _square(), Bisection(), degree + 1.5)


def _square_hypersingular(degree: int = 1) -> Case:
    problem = Hypersingular(_saddle, degree)
    return Case("W u = x y on a square of side 1/2", problem, _square(), Bisection(), degree + 0.5)


_CASES: dict[str, Callable[..., Case]] = {
    "slit": _slit_case,
    "slit-hypersingular": _slit_hypersingular,
    "square": _square_case,
    "square-hypersingular": _square_hypersingular,
}


def names() -> list[str]:
    """The names that :func:`load` takes."""
    return list(_CASES)


def load(name: str, degree: int | None = None) -> Case:
    """The case of this name, with polynomials of the degree: by default the lowest."""
    require_choice(name, "the case", tuple(_CASES))
    return _CASES[name]() if degree is None else _CASES[name](degree)
