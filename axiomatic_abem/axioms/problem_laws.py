"""The laws of ``Problem`` and ``DiscreteSpace``. The axioms mean nothing without them."""

import math
from collections.abc import Iterator

import numpy as np

from .._checks import name_of
from ..adaptive.setup import Setup
from ..protocols import Solution
from .algebra import GalerkinMatrix, offers_form, orthogonality_defect
from .samples import floor_of

NESTED, PROLONGATION, DISTANCE = "nested spaces", "exact prolongation", "distance"
ORTHOGONALITY, ELLIPTICITY = "Galerkin orthogonality", "ellipticity"
BREACHES = {
    NESTED: "a coarse space has no prolongation of the right shape into the finer one",
    PROLONGATION: "a prolonged function is not the same function, or the spaces are not nested",
    DISTANCE: "`distance` is not the energy norm of the difference, or `previous` changes the solution",
    ORTHOGONALITY: "`solve` is wrong, or the problem approximates its data and supplies no `squared_oscillations`",
    ELLIPTICITY: "b(v, v) is not positive for some v",
}


def names(setup: Setup) -> list[str]:
    return [name for name in BREACHES if not (name == ORTHOGONALITY and setup.approximates_data)]


def defects(setup: Setup, solutions: list[Solution]) -> Iterator[tuple[str, float, float, str]]:
    """For the last solution and those before it: a law, its defect, the defect that is allowed, and a remark."""
    first, coarse, fine = solutions[0], solutions[-2], solutions[-1]
    try:
        step, direct = coarse.space.prolongation(fine.space), first.space.prolongation(fine.space)
    except ValueError as error:
        yield NESTED, 1, 0, f" ({name_of(coarse.space)}: {error})"
        return
    fits = step.shape == (fine.space.dimension, coarse.space.dimension) and step.shape[0] >= step.shape[1]
    yield NESTED, float(not fits), 0, f" (it has shape {step.shape})"
    if not fits:
        return
    allowed, norm = 1e-9 + 1000 * max(coarse.accuracy, fine.accuracy), math.sqrt(abs(fine.energy)) or 1
    if first.space.dimension:
        composed = step @ first.space.prolongation(coarse.space)
        yield PROLONGATION, float(abs(composed - direct).max()), allowed, " (two steps differ from their product)"
    yield DISTANCE, setup.problem.distance(fine, setup.solve(fine.mesh)) / norm, allowed, ""
    if not offers_form(fine) or not coarse.space.dimension:
        return

    matrix = GalerkinMatrix(coarse)
    lowest = float(np.linalg.eigvalsh(matrix.symmetric)[0])
    yield ELLIPTICITY, max(-lowest, 0) if lowest else 1, 0, ""
    prolonged = step @ np.diag(matrix.scale)
    mismatch = float(abs(prolonged.T @ fine.problem.apply_form(fine, prolonged) - matrix.scaled).max())
    yield PROLONGATION, mismatch, allowed, " (it changes the form's values)"
    if lowest <= 0 or not mismatch <= allowed:
        return
    difference = fine.coefficients - step @ coarse.coefficients
    expected = math.sqrt(abs(difference @ fine.problem.apply_form(fine, difference)))
    yield DISTANCE, abs(setup.problem.distance(coarse, fine) - expected) / norm, allowed, ""
    if not setup.approximates_data:
        yield ORTHOGONALITY, orthogonality_defect(coarse, fine, matrix) / norm, 1e-7 + 10 * floor_of(fine) / norm, ""
