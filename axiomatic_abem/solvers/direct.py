"""Direct solvers for Galerkin systems."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import LinAlgError, lapack, lu_factor, lu_solve

from .._util.memory import available_bytes, require_memory
from .._util.types import Array
from ..operators.dense import mirror

LinearMap: TypeAlias = Callable[[Array], Array]

_MANY_LOADS = 5  # A run has at most four on one mesh: the real and imaginary parts of its own, and of a goal's.


class IndefiniteError(ValueError):
    """A matrix that should be positive definite is not."""


def _factor(matrix: Array, overwrite: bool) -> Array:
    factor, failed_at = lapack.dpotrf(matrix.T, lower=True, overwrite_a=overwrite, clean=False)
    if failed_at:
        raise IndefiniteError(f"the Galerkin matrix is not positive definite at unknown {failed_at - 1}")
    return factor


def cholesky_solver(matrix: Array) -> LinearMap:
    factor = _factor(matrix, overwrite=False)
    return lambda load: lapack.dpotrs(factor, load, lower=True)[0]


def lu_solver(matrix: Array) -> LinearMap:
    require_memory(matrix.nbytes, f"the LU factorisation of {len(matrix):,} unknowns", "use the compressed solver")
    scale = 1 / np.sqrt(np.where(matrix.diagonal() == 0, 1, abs(matrix.diagonal())))
    scaled = matrix * scale
    scaled *= scale[:, None]
    factors = lu_factor(scaled.T, overwrite_a=True)  # The transpose is in LAPACK's order, and needs no copy.
    if not factors[0].diagonal().all():
        raise LinAlgError("the Galerkin matrix is singular")
    return lambda load: scale * lu_solve(factors, scale * load, trans=1, check_finite=False)


class InPlaceCholesky:
    """Factors in place for each load, to save memory. From the fifth load on, it keeps a factor if there is room."""

    def __init__(self, matrix: Array) -> None:
        self._matrix, self._solves = matrix, 0
        self._with_factor: LinearMap | None = None

    def __call__(self, load: Array) -> Array:
        self._solves += 1
        if self._solves == _MANY_LOADS and available_bytes() > 2 * self._matrix.nbytes:
            self._with_factor = cholesky_solver(self._matrix)
        return self._with_factor(load) if self._with_factor else solve_in_place(self._matrix, load)


def solve_in_place(matrix: Array, load: Array) -> Array:
    """Solve by Cholesky's method. The factor borrows one triangle of the matrix, which is then restored."""
    if not len(load):
        return load.copy()
    diagonal = matrix.diagonal().copy()
    try:
        solution: Array = lapack.dpotrs(_factor(matrix, overwrite=True), load, lower=True)[0]
    finally:  # The matrix is cached, so a solve after an error or an interrupt uses it again.
        mirror(matrix, add=False)
        np.fill_diagonal(matrix, diagonal)
    return solution
