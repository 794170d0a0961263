"""Solve, estimate, mark, refine."""

import math
import warnings
from collections.abc import Generator
from time import perf_counter
from typing import Generic

import numpy as np
from attrs import field, frozen
from tqdm import tqdm

from .._checks import require_integer, require_members, require_number
from .._storage import PathLike
from .._types import Array
from ..protocols import Estimator, Marked, Marking, Mesh, Problem, Refinement, Solution, Space
from ..protocols.geometry import MeshT
from ..protocols.required import SolutionT, SolutionT_co
from .checkpoints import Checkpoint
from .history import History, Row, history_of
from .marking import Doerfler
from .setup import Setup
from .stopping import Stopping

DEFAULT_MAX_ELEMENTS = 1000


@frozen(eq=False)
class Step(Generic[SolutionT_co]):
    """One pass of the loop, up to the estimate.

    Attributes:
        solution: The Galerkin solution.
        squared_indicators: One value an element, or a patch of the estimator's; the oscillation included.
        squared_oscillations: The oscillation alone, one value an element.
        error: The error in the energy norm, or NaN.
        solve_seconds: The time spent on assembling and solving.
        estimate_seconds: The time spent on the indicators.
        marked: What was marked on the mesh before to reach this one; None on the first.
    """

    solution: SolutionT_co
    squared_indicators: Array = field(repr=False)
    squared_oscillations: Array = field(repr=False)
    error: float
    solve_seconds: float
    estimate_seconds: float
    marked: Marked | None = field(default=None, repr=False)

    @property
    def mesh(self: "Step[Solution[Space[MeshT]]]") -> MeshT:
        return self.solution.mesh

    @property
    def estimate(self) -> float:
        """The root of the sum of the squared indicators."""
        return math.sqrt(self.squared_indicators.sum())

    @property
    def oscillation(self) -> float:
        """The same of the squared oscillations."""
        return math.sqrt(self.squared_oscillations.sum())


def iterate(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimator: Estimator[SolutionT],
    refinement: Refinement[MeshT],
    marking: Marking | None = None,
    max_elements: int | None = None,
    tolerance: float | None = None,
) -> Generator[Step[SolutionT], None, str]:
    """The adaptive algorithm as a generator of steps, whose return value is the reason for stopping.

    The arguments are those of :func:`adapt`, but with no limit given it runs until the caller leaves the loop.
    """
    setup = Setup(problem, mesh, estimator, refinement).examined()
    marking, limit, tolerance = _checked(mesh, marking, max_elements, tolerance)
    return steps_of(setup, mesh, marking, limit, Stopping(setup, tolerance))


def _checked(
    mesh: Mesh, marking: Marking | None, max_elements: int | None, tolerance: float | None
) -> tuple[Marking, float, float]:
    marking = Doerfler() if marking is None else marking
    require_members(marking, "marking", "mark")
    limit = math.inf if max_elements is None else require_integer(max_elements, "max_elements", 1)
    if len(mesh) > limit:
        raise ValueError(f"the initial mesh has {len(mesh)} elements, more than max_elements = {max_elements}")
    return marking, limit, 0 if tolerance is None else require_number(tolerance, "tolerance", ends="[)")


def steps_of(
    setup: Setup, mesh: Mesh, marking: Marking, max_elements: float, stopping: Stopping, reuses: bool = True
) -> Generator[Step, None, str]:
    solution: Solution | None = None
    marked = None
    while len(mesh) <= max_elements:
        start = perf_counter()
        previous, solution = solution, setup.solve(mesh, previous=solution if reuses else None)
        solved = perf_counter()

        indicators, oscillations = setup.estimate(solution)
        seconds = (solved - start, perf_counter() - solved)
        step = Step(solution, indicators, oscillations, setup.error(solution), *seconds, marked)
        yield step
        if reason := stopping.reason(solution, step.estimate, previous):
            return reason
        del previous  # With its matrix.

        marked = Marked(np.arange(len(mesh))) if stopping.is_blind else setup.mark(marking, solution, indicators)

        refined = setup.refine(mesh, marked)
        if not refined.changed.size:
            return "nothing refined"
        mesh = refined.mesh
    return "max_elements"


def adapt(
    problem: Problem[MeshT, SolutionT],
    mesh: MeshT,
    estimator: Estimator[SolutionT],
    refinement: Refinement[MeshT],
    marking: Marking | None = None,
    max_elements: int | None = None,
    tolerance: float | None = None,
    *,
    checkpoint: PathLike | None = None,
) -> History[SolutionT]:
    """Run the adaptive algorithm from ``mesh``. Progress shows if standard error is a terminal.

    An interrupt ends the run with a warning and returns the finished steps. If a step raises,
    the exception carries them as its attribute ``history``.

    Args:
        marking: By default ``Doerfler(0.5)``.
        max_elements: No larger mesh is solved. If no tolerance is given either, it is 1,000, or 8 times
            the initial mesh if that is more.
        tolerance: Stop once the estimate is this small, or is lost in the solver's accuracy.
        checkpoint: A file where each step is saved. If it exists, the run goes on from it. So that it ends alike
            wherever it was cut, such a run takes nothing over from one step's solution to the next.
    """
    setup = Setup(problem, mesh, estimator, refinement).examined()
    if max_elements is None and tolerance is None:
        max_elements = max(DEFAULT_MAX_ELEMENTS, 8 * len(mesh))
    marking, limit, tolerance = _checked(mesh, marking, max_elements, tolerance)
    saved = None if checkpoint is None else Checkpoint(checkpoint, setup, marking)
    done, start = saved.resume(limit, tolerance) if saved else (0, mesh)
    rows, solution, stopping = saved.rows[:done] if saved else [], None, Stopping(setup, tolerance)
    for row in rows:
        stopping.remember(row.elements, row.estimate)
    steps = steps_of(setup, start, marking, limit, stopping, reuses=saved is None)
    try:
        with tqdm(total=max_elements, unit=" elements", leave=False, disable=None) as progress:
            while True:
                step = next(steps)
                rows.append(saved.record(len(rows), _row(step), step.marked, step.solution) if saved else _row(step))
                solution = step.solution
                progress.set_postfix(estimate=step.estimate, refresh=False)
                progress.update(len(step.mesh) - progress.n)
    except StopIteration as stop:
        return history_of(rows, stop.value, solution)
    except KeyboardInterrupt:
        if solution is None:
            raise
        warnings.warn(f"interrupted: the history holds the {len(rows)} finished steps", stacklevel=2)
        return history_of(rows, "interrupted", solution)
    except Exception as error:
        vars(error)["history"] = history_of(rows if solution else [], "failed", solution)
        if solution:
            error.add_note(f"The {len(rows)} finished steps are this exception's attribute `history`.")
        raise


def _row(step: Step) -> Row:
    solution = step.solution
    return Row(
        len(step.mesh),
        solution.space.dimension,
        step.estimate,
        step.oscillation,
        step.error,
        abs(solution.energy) if isinstance(solution.energy, complex) else solution.energy,
        solution.iterations,
        step.solve_seconds,
        step.estimate_seconds,
    )
