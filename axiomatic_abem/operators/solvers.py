"""Solving Galerkin systems."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from .._types import Array, for_both_parts
from .dense import mirror

_MOST_ITERATIONS = 2000
_SHARE_OF_GOAL = 0.2  # What one product may add to the error.
_ROUGHEST = 0.01
_RESTART = 100  # Iterations of GMRES, each of which keeps two vectors.


class IndefiniteError(ValueError):
    """A matrix that should be positive definite is not."""


class Products(Protocol):
    def __matmul__(self, vectors: Array, /) -> Array: ...

    def roughly(self, vector: Array, tolerance: float, /) -> Array: ...


def _factor(matrix: Array, overwrite: bool) -> Array:
    factor, failed_at = lapack.dpotrf(matrix.T, lower=True, overwrite_a=overwrite, clean=False)
    if failed_at:
        raise IndefiniteError(f"the Galerkin matrix is not positive definite at unknown {failed_at - 1}")
    return factor


def cholesky_solver(matrix: Array) -> Callable[[Array], Array]:
    factor = _factor(matrix, overwrite=False)
    return lambda load: lapack.dpotrs(factor, load, lower=True)[0]


def solve_in_place(matrix: Array, load: Array) -> Array:
    """Solve by Cholesky's method. The factor borrows one triangle of the matrix, which is then restored."""
    if not len(load):
        return load.copy()
    diagonal = matrix.diagonal().copy()
    solution: Array = lapack.dpotrs(_factor(matrix, overwrite=True), load, lower=True)[0]
    mirror(matrix, add=False)
    np.fill_diagonal(matrix, diagonal)
    return solution


def conjugate_gradients(
    operator: Products, precondition: Callable[[Array], Array], load: Array, start: Array | None, accuracy: float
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
    raise _stalled("conjugate gradients", math.sqrt(abs(squared) / scale))


def minimal_residuals(
    operator: Products, precondition: Callable[[Array], Array], load: Array, start: Array | None, accuracy: float
) -> tuple[Array, float, int]:
    """The same for any form, by GMRES in the preconditioned norm. It stops as conjugate gradients do."""
    if not load.any():
        return np.zeros(len(load)), 0.0, 0
    unit = 2.0 ** math.frexp(abs(load).max())[1]
    load, solution = load / unit, np.zeros(len(load)) if start is None else start / unit

    def with_norm(residual: Array) -> tuple[Array, Array, float]:
        preconditioned = for_both_parts(precondition, residual)
        return residual, preconditioned, math.sqrt(abs(np.vdot(preconditioned, residual)))

    scale, iterations = with_norm(load)[2], 0
    residual, direction, norm = with_norm(load if start is None else load - operator @ solution)
    goal = max(min(accuracy / 3 * scale, 1e-3 * norm), 1e-14 * scale)
    while norm > goal:
        if iterations >= _MOST_ITERATIONS:
            raise _stalled("GMRES", norm / scale)
        basis, directions, columns, first = [residual / norm], [direction / norm], list[Array](), norm
        while norm > goal and len(columns) < _RESTART:
            image, column = operator.roughly(directions[-1], min(_SHARE_OF_GOAL * goal / norm, _ROUGHEST)), []
            for vector, dual in zip(basis, directions, strict=True):
                column.append(np.vdot(dual, image))
                image = image - column[-1] * vector
            image, dual, length = with_norm(image)
            basis, directions = [*basis, image / (length or 1)], [*directions, dual / (length or 1)]
            columns.append(np.array([*column, length]))
            hessenberg = np.transpose([np.pad(one, (0, len(basis) - len(one))) for one in columns])
            weights = np.linalg.lstsq(hessenberg, first * np.eye(len(basis))[0])[0]
            remainder = first * np.eye(len(basis))[0] - hessenberg @ weights
            norm = float(np.linalg.norm(remainder))
        solution, iterations = solution + weights @ directions[:-1], iterations + len(columns)
        residual, direction = remainder @ basis, remainder @ directions
    return unit * solution, unit * float(np.vdot(solution, load - residual).real) * unit, iterations


def _stalled(method: str, error: float) -> RuntimeError:
    return RuntimeError(
        f"{method} did not converge: after {_MOST_ITERATIONS} iterations the relative error is about {error:.0e}; "
        "use solver='dense', or a mesh with fewer slivers"
    )
