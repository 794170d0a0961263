"""When a run ends."""

import math

import numpy as np

from ..protocols import Marked, Solution
from .setup import Setup

_SUDDEN = 10  # An estimate that falls by this factor in one step may have vanished by accident.
_PROBED, _HALVINGS = 64, 2  # To find out, so many elements are refined until their size is halved so often.
_RISE = 2  # A sound estimate does not grow by this factor under refinement.
_NEAR_NOISE = 1000  # Rounding in the estimator can hold the estimate so far above the solver's noise.
_PROGRESS = 0.9  # Any rate above 0.15 gains this factor while the elements double.
_UNDERFLOW = 1e-290  # Below this energy, the squares of small indicators lose their digits.


def noise_of(solution: Solution) -> float:
    """How far rounding, quadrature and the solver may have moved it, in the energy norm."""
    return solution.accuracy * math.sqrt(abs(solution.energy))


class Stopping:
    """It is shown each step in turn."""

    def __init__(self, setup: Setup, tolerance: float) -> None:
        self._setup, self._tolerance = setup, tolerance
        self._earlier: list[tuple[int, float]] = []
        self.is_blind = False  # The last estimate vanished by accident, so its indicators cannot guide the refinement.

    def remember(self, elements: int, estimate: float) -> None:
        self._earlier.append((elements, estimate))

    def reason(self, solution: Solution, estimate: float, previous: Solution | None) -> str | None:
        """Why the run ends with this step, if it does."""
        _require_no_underflow(solution)
        is_met = estimate <= self._tolerance
        is_sudden = not self._earlier or _SUDDEN * estimate < self._earlier[-1][1] or self.is_blind
        self.is_blind = is_met and is_sudden and self._rises_under_refinement(solution, estimate)
        self.remember(len(solution.mesh), estimate)
        if self.is_blind:
            return None
        if not estimate:
            return "zero estimate"
        if self._tolerance and self._is_lost_in_noise(solution, estimate, previous):
            return "solver accuracy"
        return "tolerance" if is_met and self._setup.stopping_estimate(solution) <= self._tolerance else None

    def _rises_under_refinement(self, solution: Solution, estimate: float) -> bool:
        mesh = solution.mesh
        elements = np.unique(np.linspace(0, len(mesh) - 1, _PROBED).astype(np.int64))
        goals = mesh.sizes[elements] / 2**_HALVINGS
        while len(elements) and (refined := self._setup.refine(mesh, Marked(elements))).changed.size:
            inherited = np.zeros(len(mesh))
            inherited[elements] = goals
            has_shrunk = refined.mesh.sizes < mesh.sizes[refined.parents]
            mesh, goals = refined.mesh, inherited[refined.parents]
            elements = np.flatnonzero((goals > 0) & has_shrunk & (mesh.sizes > 1.01 * goals))
            goals = goals[elements]
        finer = self._setup.solve(mesh, previous=solution)
        _require_no_underflow(finer)
        probe = math.sqrt(self._setup.estimate(finer)[0].sum())
        return probe > max(self._tolerance, _RISE * estimate, _NEAR_NOISE * noise_of(finer))

    def _is_lost_in_noise(self, solution: Solution, estimate: float, previous: Solution | None) -> bool:
        """Estimators have any scale, so a small estimate alone does not tell."""
        noise = noise_of(solution)
        if estimate > _NEAR_NOISE * noise:
            return False
        coarser = [earlier for elements, earlier in self._earlier if 2 * elements <= len(solution.mesh)]
        stalls = bool(coarser) and estimate > max(_PROGRESS * coarser[-1], self._tolerance)
        if previous is None or not (stalls or max(estimate, self._tolerance) < noise):
            return False
        return self._setup.problem.distance(previous, solution) <= (_NEAR_NOISE if stalls else 1) * noise


def _require_no_underflow(solution: Solution) -> None:
    largest = float(abs(solution.coefficients).max(initial=0))
    if abs(solution.energy) < _UNDERFLOW and 0 < largest < math.sqrt(math.sqrt(_UNDERFLOW)):
        raise ValueError(
            f"the data is too small: the solution is of size {largest:.1e}, so its energy and the squared indicators "
            "underflow; scale the data toward 1"
        )
