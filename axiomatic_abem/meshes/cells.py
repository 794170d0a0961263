"""Reference cells: the segment, the triangle and the square, with polynomials and quadrature on them."""

import math
from functools import cache, reduce
from itertools import product

import numpy as np
from attrs import frozen
from numpy.polynomial import legendre
from scipy.linalg import solve_triangular
from scipy.special import roots_jacobi, roots_legendre

from .._util.types import Array
from .triangle_rules import ORBITS, symmetric_rule

_REACH = 0.1  # How far beyond the cell a chart is evaluated, in local coordinates.


@frozen(cache_hash=True)
class Cell:
    """The unit simplex or the unit cube. Points are rows of local coordinates, and weights add up to one."""

    name: str
    dimension: int
    is_simplex: bool

    @property
    def measure(self) -> float:
        return 1 / self.dimension if self.is_simplex else 1.0

    @property
    def centre(self) -> Array:
        return np.full(self.dimension, 1 / (self.dimension + 1) if self.is_simplex else 0.5)

    @property
    def corners(self) -> Array:
        """In order around it."""
        return np.eye(self.dimension + 1)[:, 1:] if self.is_simplex else np.array([(0.0, 0), (1, 0), (1, 1), (0, 1)])

    def margin(self, local: Array) -> Array:
        """How far a point can move along any axis and stay in the cell; negative outside."""
        upper = local.sum(axis=-1) if self.is_simplex else local.max(axis=-1)
        return np.asarray(np.minimum(local.min(axis=-1), 1 - upper))

    def pulled_in(self, local: Array) -> Array:
        """Points that lie far outside are moved toward the centre. A chart of a high degree means nothing out there."""
        excess = np.maximum(-self.margin(local) - _REACH, 0)[..., None]
        return np.asarray(self.centre + (local - self.centre) / (1 + excess / (self.centre[0] + _REACH)))

    def from_cube(self, points: Array) -> tuple[Array, Array]:
        """Map the unit cube onto the cell, sides to sides: the local coordinates and the relative Jacobians."""
        if self != TRIANGLE:
            return points, np.ones(points.shape[:-1])
        across, along = points[..., 0], points[..., 1]
        return np.stack([across, (1 - across) * along], axis=-1), 2 * (1 - across)

    def rule(self, degree: int) -> tuple[Array, Array]:
        """Gauss points and weights that are exact for polynomials of the degree."""
        if self == TRIANGLE and degree in ORBITS:
            return symmetric_rule(degree)
        return _gauss_rule(self, degree // 2 + 1)

    def exponents(self, degree: int) -> Array:
        """The degree of each basis function in each direction. Those of a lower degree come first."""
        return _exponents(self, degree)

    def basis_size(self, degree: int) -> int:
        return math.comb(degree + self.dimension, degree) if self.is_simplex else int(degree + 1) ** self.dimension

    def degree_for(self, count: int) -> int:
        """The lowest degree whose basis has at least ``count`` functions."""
        return next(degree for degree in range(count + 1) if self.basis_size(degree) >= count)

    def basis(self, degree: int, local: Array, derivative: int | None = None) -> Array:
        """Orthogonal polynomials of mean square one, along a new last axis, or their derivatives along an axis."""
        values = _legendre_products(self, degree, local, derivative)
        return values @ _orthonormaliser(degree) if self == TRIANGLE else values

    def derivatives(self, degree: int) -> Array:
        """For each axis, the matrix that differentiates coefficients."""
        return _derivatives(self, degree)


SEGMENT = Cell("segment", 1, True)
TRIANGLE = Cell("triangle", 2, True)
SQUARE = Cell("rectangle", 2, False)


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """The Gauss-Legendre rule on (0, 1)."""
    points, weights = roots_legendre(count)
    return (points + 1) / 2, weights / 2


@cache
def gauss_table(size: int) -> Array:
    """``[count, point, node or weight]``, for counts below ``size``."""
    table = np.zeros((size, size, 2))
    for count in range(1, size):
        table[count, :count] = np.transpose(gauss(count))
    return table


def tensor_rule(*rules: tuple[Array, Array]) -> tuple[Array, Array]:
    points = np.array(list(product(*(rule[0] for rule in rules))))
    return points, np.prod(list(product(*(rule[1] for rule in rules))), axis=1)


@cache
def _gauss_rule(cell: Cell, count: int) -> tuple[Array, Array]:
    if cell != TRIANGLE:
        return tensor_rule(*[gauss(count)] * cell.dimension)
    points, weights = roots_jacobi(count, 1, 0)
    points, weights = tensor_rule(((points + 1) / 2, weights / 2), gauss(count))
    return cell.from_cube(points)[0], weights


@cache
def _exponents(cell: Cell, degree: int) -> Array:
    size = sum if cell.is_simplex else max
    candidates = sorted(product(range(degree + 1), repeat=cell.dimension), key=lambda powers: powers[::-1])
    return np.array([powers for total in range(degree + 1) for powers in candidates if size(powers) == total])


def _legendre_products(cell: Cell, degree: int, local: Array, derivative: int | None = None) -> Array:
    if degree == 0:
        return np.full((*local.shape[:-1], 1), float(derivative is None))
    factors = [
        _legendre_values(2 * local[..., axis] - 1, degree) @ _legendre_series(cell, degree, axis, axis == derivative)
        for axis in range(cell.dimension)
    ]
    return reduce(np.multiply, factors)


def _legendre_values(x: Array, degree: int) -> Array:
    values = np.empty((degree + 1, *x.shape))
    values[0], values[1] = 1, x
    for k in range(2, degree + 1):
        values[k] = (values[k - 1] * x * (2 * k - 1) - values[k - 2] * (k - 1)) / k
    return values.transpose(*range(1, values.ndim), 0)


@cache
def _legendre_series(cell: Cell, degree: int, axis: int, is_derived: bool) -> Array:
    """Each basis function's factor along the axis, as a column of coefficients of Legendre's polynomials."""
    series = np.diag(np.sqrt(2 * np.arange(degree + 1) + 1))
    series = np.pad(2 * legendre.legder(series), ((0, 1), (0, 0))) if is_derived else series
    return series[:, cell.exponents(degree)[:, axis]]


@cache
def _orthonormaliser(degree: int) -> Array:
    points, weights = TRIANGLE.rule(2 * degree)
    triangular = np.linalg.qr(np.sqrt(weights)[:, None] * _legendre_products(TRIANGLE, degree, points)).R
    matrix: Array = solve_triangular(triangular, np.diag(np.sign(triangular.diagonal())))
    matrix[0, 0] = 1.0
    return matrix


@cache
def _derivatives(cell: Cell, degree: int) -> Array:
    points, weights = cell.rule(2 * degree)
    tested = cell.basis(degree, points).T * weights
    matrices = np.array([tested @ cell.basis(degree, points, axis) for axis in range(cell.dimension)])
    return np.where(abs(matrices) > 1e-11, matrices, 0.0)
