"""Solving Galerkin systems."""

import numpy as np
from scipy.linalg import lapack

from .._types import Array
from .dense import mirror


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
