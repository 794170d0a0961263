"""Solving Galerkin systems."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from .._types import Array
from .compressed import Compressed
from .dense import mirror

_MOST_ITERATIONS = 2000
_SHARE_OF_GOAL = 0.2  # What one product may add to the error.
_ROUGHEST = 0.01


class IndefiniteError(ValueError):
    """A matrix that should be positive definite is not."""


def solve_in_place(matrix: Array, load: Array) -> Array:
    """Solve by Cholesky's method. The factor borrows one triangle of the matrix, which is then restored."""
    if not len(load):
        return load.copy()
    diagonal = matrix.diagonal().copy()
    factor, failed_at = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True, clean=False)
    if failed_at:
        raise IndefiniteError(f"the Galerkin matrix is not positive definite at unknown {failed_at - 1}")
    solution: Array = lapack.dpotrs(factor, load, lower=True)[0]
    mirror(matrix, add=False)
    np.fill_diagonal(matrix, diagonal)
    return solution


def conjugate_gradients(
    operator: Compressed, precondition: Callable[[Array], Array], load: Array, start: Array | None, accuracy: float
) -> tuple[Array, float, int]:
    """The solution, its energy, and the number of iterations.

    SciPy's own stops on the Euclidean norm of the residual, which says nothing on a graded mesh. This one stops on the
    preconditioned norm, which is equivalent to the energy norm of the error: once that is below ``accuracy`` relative
    to the solution, and a thousandth of the first correction, which in an adaptive run is of the size of the error.
    A product's error counts in proportion to its correction, so later products may be rougher.
    """
    if not load.any():
        return np.zeros(len(load)), 0.0, 0
    unit = 2.0 ** math.frexp(abs(load).max())[1]  # In it, no square underflows.
    load = load / unit
    scale = load @ precondition(load)
    solution = np.zeros(len(load)) if start is None else start / unit
    residual = load.copy() if start is None else load - operator @ solution
    direction = precondition(residual)
    squared = residual @ direction
    goal = max(min((accuracy / 3) ** 2 * scale, 1e-6 * squared), 1e-28 * scale)
    for iteration in range(_MOST_ITERATIONS):
        if squared <= goal:
            energy = float((load + residual) @ solution)  # The iteration's error enters squared.
            return unit * solution, unit * energy * unit, iteration
        image = operator.roughly(direction, min(_SHARE_OF_GOAL * math.sqrt(goal / squared), _ROUGHEST))
        if not (curvature := direction @ image) > 0:
            raise IndefiniteError("the compressed Galerkin matrix is not positive definite")
        solution += squared / curvature * direction
        residual -= squared / curvature * image
        preconditioned = precondition(residual)
        squared, earlier = residual @ preconditioned, squared
        direction = preconditioned + squared / earlier * direction
    raise RuntimeError(
        f"conjugate gradients did not converge: after {_MOST_ITERATIONS} iterations the relative error is about "
        f"{math.sqrt(abs(squared) / scale):.0e}; use solver='dense', or a mesh with fewer slivers"
    )
