"""When a run ends."""

import math

import numpy as np
from attrs import evolve

from ..protocols import Marked, Mesh, Solution
from .noise_floor import noise_of
from .setup import Setup
from .steps import Step

_SUDDEN_FALL = 10  # An estimate that falls by this factor in one step may have vanished by accident.
_TRIAL_ELEMENTS, _HALVINGS = 64, 2  # The trial mesh that checks this halves 64 elements twice.
_RISE = 2  # A sound estimate does not grow by this factor under refinement.
_NEAR_NOISE = 1000  # Rounding in the estimator can hold the estimate so far above the solver's noise.
_MOSTLY_NOISE = 2  # Below so many times its noise, refinement cannot even halve a goal's estimate.
_PROGRESS = 0.9  # Any rate above 0.15 gains this factor while the elements double.
_UNDERFLOW = 1e-290  # Below this energy, the squares of small indicators lose their digits.


class Stopping:
    """Decides at each step whether the run ends. With a goal it judges the goal's estimate."""

    def __init__(self, setup: Setup, tolerance: float, earlier: list[tuple[int, float]]) -> None:
        self._setup, self._tolerance = setup, tolerance
        self._earlier = earlier  # The elements and the estimate of each step so far.
        self._previous: Step | None = None
        self._vanished_by_accident = False
        self.marked: Marked | None = None  # What to refine, where the last step's indicators cannot tell.

    def reason(self, step: Step) -> str | None:
        """Why the run ends with this step, if it does."""
        reason, self._previous = self._by_estimate(step, self._previous), step
        to_refine = (
            self._setup.too_coarse(step.mesh)
            if reason
            else np.arange(len(step.mesh) if self._vanished_by_accident else 0)
        )
        self.marked = Marked(to_refine) if len(to_refine) else None
        return None if len(to_refine) else reason

    def _by_estimate(self, step: Step, previous: Step | None) -> str | None:
        parts = [step] if step.dual is None else [step, step.dual]
        solutions, estimate = [part.solution for part in parts], step.goal_estimate if step.dual else step.estimate
        _require_no_underflow(*solutions)
        vanishes = not all(part.estimate for part in parts)
        is_met = estimate <= self._tolerance or vanishes
        is_noise = bool(self._tolerance) and self._is_lost_in_noise(step, estimate, previous)
        is_sudden = not self._earlier or _SUDDEN_FALL * estimate < self._earlier[-1][1] or self._vanished_by_accident
        self._vanished_by_accident = (
            (is_met or is_noise) and is_sudden and self._rises_under_refinement(solutions, estimate)
        )
        self._earlier.append((len(step.mesh), estimate))
        if self._vanished_by_accident:
            return None
        if vanishes:
            return "zero estimate"
        if is_noise:
            return "solver accuracy"
        is_confirmed = is_met and math.prod(map(self._setup.stopping_estimate, solutions)) <= self._tolerance
        return "tolerance" if is_confirmed else None

    def _rises_under_refinement(self, solutions: list[Solution], estimate: float) -> bool:
        mesh = self._trial_mesh(solutions[0].mesh)
        setups = [self._setup, *(evolve(self._setup, problem=dual.problem) for dual in solutions[1:])]
        finer = [setup.solve(mesh, previous=solution) for setup, solution in zip(setups, solutions, strict=True)]
        _require_no_underflow(*finer)
        probe = math.prod(math.sqrt(setup.estimate(one)[0].sum()) for setup, one in zip(setups, finer, strict=True))
        return probe > max(self._tolerance, _RISE * estimate, _NEAR_NOISE * noise_of(*finer))

    def _trial_mesh(self, mesh: Mesh) -> Mesh:
        elements = np.unique(np.linspace(0, len(mesh) - 1, _TRIAL_ELEMENTS).astype(np.int64))
        wanted = mesh.sizes[elements] / 2**_HALVINGS
        while len(elements) and (refined := self._setup.refine(mesh, Marked(elements))).changed.size:
            inherited = np.zeros(len(mesh))
            inherited[elements] = wanted
            has_shrunk = refined.mesh.sizes < mesh.sizes[refined.parents]
            mesh, wanted = refined.mesh, inherited[refined.parents]
            elements = np.flatnonzero((wanted > 0) & has_shrunk & (mesh.sizes > 1.01 * wanted))
            wanted = wanted[elements]
        return mesh

    def _is_lost_in_noise(self, step: Step, estimate: float, previous: Step | None) -> bool:
        """Whether the solver's accuracy limits the estimate. Its scale is arbitrary, so the solution must stall too."""
        if step.dual is not None:  # A goal's estimate holds the noise, and so never falls below it.
            noise = noise_of(step.solution, step.dual.solution)
            return self._tolerance < noise and estimate < _MOSTLY_NOISE * noise
        noise = noise_of(step.solution)
        if estimate > _NEAR_NOISE * noise:
            return False
        coarser = [earlier for elements, earlier in self._earlier if 2 * elements <= len(step.mesh)]
        stalls = bool(coarser) and estimate > max(_PROGRESS * coarser[-1], self._tolerance)
        if previous is None or not (stalls or max(estimate, self._tolerance) < noise):
            return False
        return self._setup.problem.distance(previous.solution, step.solution) <= (_NEAR_NOISE if stalls else 1) * noise


def _require_no_underflow(*solutions: Solution) -> None:
    for solution in solutions:
        largest = float(abs(solution.coefficients).max(initial=0))
        if abs(solution.energy) < _UNDERFLOW and 0 < largest < math.sqrt(math.sqrt(_UNDERFLOW)):
            raise ValueError(
                f"the data is too small: the solution is of size {largest:.1e}, so its energy and the squared "
                "indicators underflow; scale the data toward 1"
            )
