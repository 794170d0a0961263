"""Adaptive runs, with the distances that the theorems speak of."""

import math

import numpy as np
from attrs import frozen

from .._types import Array
from ..adaptive.loop import steps_of
from ..adaptive.marking import Doerfler, Uniform
from ..adaptive.setup import Setup
from .samples import floor_of, halved, measured, reference_beyond

THETAS = (0.3, 0.5, 0.7)
_MOST_STEPS = 80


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


def run(setup: Setup, theta: float, max_elements: int, with_errors: bool = True) -> Run:
    """Theta 1 stands for uniform refinement."""
    marking, steps = Uniform() if theta == 1 else Doerfler(theta), []
    for step in steps_of(setup, setup.mesh, marking, max_elements, tolerance=0):
        steps.append(step)
        if len(steps) == _MOST_STEPS:
            break
    solutions, distance = [measured(setup, step.solution) for step in steps], setup.problem.distance
    floor = floor_of(solutions[-1])
    errors, fine_errors = np.array([step.error for step in steps]), np.full(len(steps), math.nan)
    if with_errors:
        growth = len(halved(setup, setup.mesh)) / len(setup.mesh)
        small = [step.solution for step in steps if growth**2 * len(step.mesh) <= 4 * max_elements]
        reference = reference_beyond(setup, small[-1].mesh) if small and np.isnan(errors).all() else None
        for k, solution in enumerate(small):
            fine = setup.solve(halved(setup, solution.mesh))
            if reference is None:
                fine_errors[k] = setup.error(fine)
            elif growth * len(solution.mesh) <= len(small[-1].mesh):  # Nearer to the reference they come out too small.
                errors[k], fine_errors[k] = distance(solution, reference), distance(fine, reference)
    to_next = np.array([*map(distance, solutions, solutions[1:]), math.nan])
    to_last = np.array([distance(solution, solutions[-1]) for solution in solutions])
    return Run(
        "uniform" if theta == 1 else f"theta = {theta:g}",
        theta,
        np.array([len(step.mesh) for step in steps]),
        np.array([step.estimate for step in steps]),
        np.array([step.solve_seconds + step.estimate_seconds for step in steps]),
        *(np.where(values > floor, values, math.nan) for values in (to_next, to_last, errors, fine_errors)),
    )
