"""The raw numbers that the axioms, laws and theorems speak of."""

import math

import numpy as np
from attrs import frozen

from .._types import Array
from ..adaptive.paths import Path
from ..protocols import Solution

FLOOR = 100  # A distance counts if it is this many times what the solver's accuracy leaves uncertain.


@frozen(eq=False)
class Sample:
    """A mesh, reached from the initial one by ``path``, and the ``steps`` from there to a finer one."""

    path: Path
    steps: Path
    floor: float
    coarse: Array  # The squared indicators, oscillations included.


@frozen(eq=False)
class Pair(Sample):
    """The indicators on both meshes, and how far apart the solutions are."""

    fine: Array
    parents: Array
    refined: Array  # Masks of the coarse elements.
    in_r: Array
    distance: float
    squared_data_change: float
    oscillation: float
    data_defect: float  # How far the two approximated right sides differ on the coarse space, or NaN.

    @property
    def change(self) -> float:
        """The distance of the solutions, with that of the approximated data."""
        return math.sqrt(self.distance**2 + self.squared_data_change)

    @property
    def new(self) -> Array:
        """A mask of the fine elements."""
        return np.asarray(self.refined[self.parents])


@frozen(eq=False)
class Error(Sample):
    """The error on the mesh: exact, or measured against a reference solution beyond the finer mesh."""

    error: float
    is_exact: bool


@frozen(eq=False)
class Run:
    """One entry a step. A distance is NaN where it is not known or lost in noise."""

    name: str
    theta: float
    elements: Array
    estimates: Array
    seconds: Array
    steps: Array  # The distance to the next solution.
    remaining: Array  # The distance to the last one.
    errors: Array  # Of the Galerkin solution: exact, or against a reference solution.
    fine_errors: Array  # The same on the uniformly refined mesh.


def floor_of(solution: Solution) -> float:
    return FLOOR * solution.accuracy * math.sqrt(abs(solution.energy))
