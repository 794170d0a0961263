"""The rules and the tables of polynomials that the compiled code for triangles takes."""

from functools import cache

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import roots_jacobi

from ..._util.types import Array
from ...meshes.cells import TRIANGLE, Cell, gauss, gauss_table
from ...meshes.coordinates import padded
from ..jit.lanes import WIDTH
from .features import STACK, Lines
from .high_degrees import High
from .integrals import Rules

LOW_DEGREES = 2  # Up to this one, the closed forms are written out.
_RULE_DEGREES = (2, 3, 4, 5, 6, 8, 10, 12)  # One for each lane. At a high degree, that is added.
_BEYOND_CLOSED_FORM = 10  # The degree of the rule for where the closed form cancels.
# A rule's error falls like rho^-order, where rho is the Bernstein ellipse through the nearest singularity.
# These are the values of order * log(rho) that are asked for.
_FAR_DECAY, _NEAR_DECAY = 14.0, 13.0
_DECAY_SAVED = 3.5  # Beyond its mean, a basis function adds little to a distant entry, so that part needs fewer digits.
_EXPANSION_REACH = {False: 7.0, True: 8.0}  # For V and for K.
_LINE_POINTS, _GRADED_POINTS = 20, 16  # At low degrees: the most on a piece of a line, and those toward a logarithm.
_FAR_SIDE_POINTS = 16  # They give a side's moments to rounding, from two half lengths on.
# At l local units from the centroid, the closed form of degree p loses a factor of about (growth l)^p.
_GROWTH, _ALLOWED_LOSS = 5.0, 3e6


@cache
def monomials_to_basis(degree: int, origin: tuple[float, float] = (1 / 3, 1 / 3)) -> Array:
    """A row for each basis function, with its coefficients of 1, x, y, xx, xy and so on about the origin."""
    points, weights = TRIANGLE.rule(2 * degree + 1)
    values = ((points - origin)[:, None] ** TRIANGLE.exponents(degree)).prod(axis=2)
    of_monomials = (values.T * weights) @ TRIANGLE.basis(degree, points)
    return np.ascontiguousarray(solve_triangular(of_monomials, np.eye(len(of_monomials)), lower=True))


def _reach(decay: float, orders: Array) -> Array:
    return np.where(orders > 0, np.cosh(decay / np.maximum(orders, 1)), np.inf)


def tested_rule(cell: Cell, exactness: int, degree: int) -> Array:
    """A row for each point: two local coordinates from the centroid, and its weight times each basis function."""
    points, weights = cell.rule(exactness)
    return np.hstack([padded(points - cell.centre, 2), weights[:, None] * cell.basis(degree, points)])


@cache
def fallback_rule() -> Array:
    return tested_rule(TRIANGLE, _BEYOND_CLOSED_FORM, LOW_DEGREES)


@cache
def rules_for(differentiated: bool, degree: int) -> Rules:
    exactness, degree = np.add(_RULE_DEGREES, degree * (degree > LOW_DEGREES)), max(degree, LOW_DEGREES)
    rules = [tested_rule(TRIANGLE, int(one), degree) for one in exactness]
    counts = np.array([len(rule) for rule in rules])
    table = np.array([np.pad(rule, ((0, counts.max() - len(rule)), (0, 0))) for rule in rules])
    orders, decay = exactness + 1, _FAR_DECAY + differentiated
    slack = _DECAY_SAVED if degree == LOW_DEGREES else 0
    reach = np.maximum(_reach(decay - slack, orders - np.arange(degree + 1)[:, None]), _reach(decay, orders))
    monomials = (table[-1, :, None, :2] ** TRIANGLE.exponents(2)[1:]).prod(axis=2)
    linear = (table[-1, :, 2:].T @ monomials).astype(np.float32)
    return Rules(counts, table, table.astype(np.float32), reach, _EXPANSION_REACH[differentiated], linear)


@cache
def lines_for(differentiated: bool, degree: int) -> Lines:
    beyond = degree * (degree > LOW_DEGREES)
    most, (nodes, weights) = _LINE_POINTS + beyond, gauss(_GRADED_POINTS + 2 * beyond)
    orders = 2 * np.arange(most) - np.arange(2 * degree + 3)[:, None] - beyond // 2
    graded = np.column_stack([nodes**4, 4 * weights * nodes**3])
    power = 1 if differentiated else 2  # Of the scale: three from the two areas, less one or two from the kernel.
    scales, radial = roots_jacobi(degree + 1, 0, power)
    reach = _reach(_NEAR_DECAY + 2 * differentiated, orders)
    return Lines(gauss_table(most), reach, graded, radial / 2 ** (power + 1), _scalings(degree, (scales + 1) / 2))


def _scalings(degree: int, scales: Array) -> Array:
    points, weights = TRIANGLE.rule(2 * degree)
    corners = TRIANGLE.corners[:, None, None]
    shrunk = corners + scales[:, None, None] * (points - corners)
    matrices = (TRIANGLE.basis(degree, points).T * weights) @ TRIANGLE.basis(degree, shrunk)
    return np.pad(matrices, [(0, 0)] * 3 + [(0, -matrices.shape[3] % WIDTH)])


@cache
def _shared_high_tables(degree: int) -> tuple[Array, ...]:
    nodes, (far, weights), lines = 2 * gauss(degree + 1)[0] - 1, gauss(_FAR_SIDE_POINTS), lines_for(True, degree)
    limits = _ALLOWED_LOSS ** (1 / np.maximum(np.arange(degree + 1), LOW_DEGREES + 1)) / _GROWTH
    interpolation = np.column_stack([nodes, np.linalg.inv(np.vander(nodes, increasing=True)).T])
    far_side = np.column_stack([2 * far - 1, 2 * weights])
    return monomials_to_basis(degree), limits, np.ascontiguousarray(interpolation), far_side, lines.gauss, lines.reach


def high_tables(degree: int) -> High:
    """With scratch arrays of its own."""
    size = TRIANGLE.basis_size(degree)
    scratch = map(np.zeros, [(4, size, WIDTH), (size, WIDTH), (degree + 1, WIDTH), (STACK, 4)])
    return High(*_shared_high_tables(degree), *scratch)
