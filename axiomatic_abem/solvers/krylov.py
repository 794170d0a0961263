"""Conjugate gradients and GMRES, step by step.

SciPy's own stop on the Euclidean norm of the residual, which says nothing on a graded mesh. These measure it in the
preconditioned norm, which is equivalent to the energy norm of the error.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import solve_triangular

from .._util.types import Array, for_both_parts
from .direct import IndefiniteError, LinearMap

_MOST_ITERATIONS = 2000
_SHARE_OF_GOAL = 0.2  # What one inexact product may add to the error.
_LARGEST_TOLERANCE = 0.01  # Of an inexact product.
_BASIS_ENTRIES = 2**25  # GMRES restarts once its two bases together have so many,
_RESTART_STEPS = 100, 1000  # but after a number of steps in this range.
_SAFETY = 3  # The preconditioned norm is within this factor of the energy norm.
_LEAST_REDUCTION = 1e-3  # Of the first residual, which in an adaptive run is as small as the discretisation's error.
_ROUNDING = 1e-14  # Of the load. No smaller residual is asked for.


class Products(Protocol):
    """A matrix that may multiply less accurately, if that is cheaper."""

    def product(self, vector: Array, tolerance: float, /) -> Array:
        """The product, to this relative accuracy if that is cheaper than its own."""


class Iterate(NamedTuple):
    coefficients: Array
    residual: Array


class _Residual(NamedTuple):
    values: Array
    preconditioned: Array
    norm: float


class _ScaledSystem:
    """A system in units in which no square underflows, with the norm of the residual at which it counts as solved."""

    def __init__(
        self, operator: Products, precondition: LinearMap, load: Array, start: Array, accuracy: float, slack: float
    ) -> None:
        self._operator, self._precondition = operator, precondition
        self.unit = 2.0 ** math.frexp(abs(load).max())[1]
        load, self.start, self._slack = load / self.unit, start / self.unit, slack / self.unit
        self.first = self.measured(load)
        self._scale = self.first.norm
        if start.any():
            tolerance = min(self._slack / 2 / self._scale, _LARGEST_TOLERANCE)
            self.first = self.measured(load - operator.product(self.start, tolerance))
        wanted = min(accuracy / _SAFETY * self._scale, _LEAST_REDUCTION * self.first.norm)
        self.goal = max(wanted, _ROUNDING * self._scale)
        self._count = 0

    def measured(self, residual: Array) -> _Residual:
        preconditioned = for_both_parts(self._precondition, residual)
        return _Residual(residual, preconditioned, math.sqrt(abs(np.vdot(preconditioned, residual))))

    def image(self, direction: Array, norm: float, method: str) -> Array:
        """A product's error counts in proportion to its correction, of about this norm. So later ones may be rougher.

        The start's product has spent half of the slack, and the shares of all others add up to the rest.
        """
        self._count += 1
        if self._count > _MOST_ITERATIONS:
            raise RuntimeError(
                f"{method} did not converge: after {_MOST_ITERATIONS} iterations the relative error is about "
                f"{norm / self._scale:.0e}; use solver='dense', or a mesh with fewer slivers"
            )
        allowed = max(_SHARE_OF_GOAL * self.goal, self._slack / (2 * self._count * (self._count + 1)))
        return self._operator.product(direction, min(allowed / norm, _LARGEST_TOLERANCE))


def iterates(
    operator: Products,
    precondition: LinearMap,
    load: Array,
    start: Array | None,
    *,
    is_definite: bool,
    accuracy: float,
    slack: float = 0.0,
) -> Iterator[Iterate]:
    """The start and each step's result, until the error is below ``accuracy`` relative to the solution.

    Rough products move them by ``slack`` at most, in the energy norm.
    """
    if not load.any():
        yield Iterate(np.zeros(len(load)), load)
        return
    system = _ScaledSystem(
        operator, precondition, load, np.zeros(len(load)) if start is None else start, accuracy, slack
    )
    yield Iterate(system.unit * system.start, system.unit * system.first.values)
    for coefficients, residual in (_conjugate_gradients if is_definite else _gmres)(system):
        yield Iterate(system.unit * coefficients, system.unit * residual)


def _conjugate_gradients(system: _ScaledSystem) -> Iterator[Iterate]:
    solution, residual, direction = system.start, system.first, system.first.preconditioned
    while residual.norm > system.goal:
        image = system.image(direction, residual.norm, "conjugate gradients")
        if not (curvature := np.vdot(direction, image).real) > 0:
            raise IndefiniteError("the Galerkin matrix is not positive definite")
        length = residual.norm**2 / curvature
        solution, remainder = solution + length * direction, residual.values - length * image
        yield Iterate(solution, remainder)
        earlier, residual = residual, system.measured(remainder)
        direction = residual.preconditioned + (residual.norm / earlier.norm) ** 2 * direction


def _gmres(system: _ScaledSystem) -> Iterator[Iterate]:
    """The basis is orthonormal in the preconditioned product, and ``directions`` are its preconditioned vectors."""
    solution, (residual, direction, norm) = system.start, system.first
    most = int(np.clip(_BASIS_ENTRIES // (2 * len(residual)), *_RESTART_STEPS))
    while norm > system.goal:
        image = system.image(direction / norm, norm, "GMRES")
        basis, directions = np.empty((2, most + 1, len(residual)), np.result_type(image, residual))
        basis[0], directions[0] = residual / norm, direction / norm
        least_squares, origin = _LeastSquares(norm, most, basis.dtype), solution
        for count in range(1, most + 1):
            column = np.zeros(count, basis.dtype)
            for _ in range(2):  # Gram-Schmidt by matrix products keeps its digits only if it is repeated.
                shares = (directions[:count] @ image.conj()).conj()
                column, image = column + shares, image - shares @ basis[:count]
            image, dual, length = system.measured(image)
            basis[count], directions[count] = image / (length or 1), dual / (length or 1)
            weights, remainder = least_squares.extended(np.append(column, length))
            solution, residual = origin + weights @ directions[:count], remainder @ basis[: count + 1]
            norm = float(np.linalg.norm(remainder))
            yield Iterate(solution, residual)
            if norm <= system.goal or count == most:
                break
            image = system.image(directions[count], norm, "GMRES")
        direction = remainder @ directions[: count + 1]


class _LeastSquares:
    """The QR decomposition of a growing Hessenberg matrix, by Givens rotations. The right side is (first, 0, ...)."""

    def __init__(self, first: float, most: int, dtype: np.dtype[np.generic]) -> None:
        self._first, self._triangle = first, np.zeros((most, most), dtype)
        self._rotated: Array = np.eye(most + 1, dtype=dtype)

    def extended(self, column: Array) -> tuple[Array, Array]:
        """With one more column: the solution, and the right side's remainder."""
        last = len(column) - 2
        rotated = self._rotated[: last + 2, : last + 2]
        a, b = (rotated @ column)[last:]
        rotated[last:] = (
            np.array([[a.conjugate(), b.conjugate()], [-b, a]]) / math.hypot(abs(a), abs(b)) @ rotated[last:]
        )
        self._triangle[: last + 1, last], right = rotated[:-1] @ column, self._first * rotated[:, 0]
        weights = solve_triangular(self._triangle[: last + 1, : last + 1], right[:-1], check_finite=False)
        return weights, right[-1] * rotated[-1].conj()
