"""The kernels for triangles, with their tables."""

from functools import cache

import numpy as np

from .._types import Array
from ..kernels.kinds import GRADIENT, POTENTIAL, Targets
from ..kernels.triangles import apart, distant, fields, jumps, near
from ..kernels.triangles.features import Lines
from ..kernels.triangles.integrals import Rules, Triangles
from ..meshes.affine import AffineMesh
from ..meshes.cells import TRIANGLE, gauss, gauss_table
from ..meshes.coordinates import cross, dot, lengths

_HIGHEST_DEGREE = 2
_RULE_DEGREES = (2, 3, 4, 5, 6, 8, 10, 12)  # One for each lane.
_BEYOND_CLOSED_FORM = 10  # The degree of the rule for where the closed form cancels.
# A rule's error falls like rho^-order, where rho is the Bernstein ellipse through the nearest singularity.
# These are the values of order * log(rho) that are asked for.
_FAR_DECAY, _NEAR_DECAY = 14.0, 13.0
_SLACK = 3.5  # Beyond its mean, a basis function adds little to a distant entry, so that part needs fewer digits.
_EXPANSION_REACH = {False: 7.0, True: 8.0}  # For V and for K.
_CORNERS = np.array([(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])


class TriangleIntegrals:
    """Integrals over the elements of a triangulated surface, to about 1e-7 each."""

    accuracy, near_cost = 2e-8, 5000

    def __init__(self, mesh: AffineMesh) -> None:
        self._vertices, self._by_degree = mesh.corners.copy(), dict[int, Triangles]()
        self._points = (*mesh._points,)
        along = mesh.axes[:, 0] / lengths(mesh.axes[:, 0])[:, None]
        frames = np.stack([along, cross(mesh.normals, along)], axis=1)
        self._plane_axes = mesh.axes @ frames.transpose(0, 2, 1)
        self._plane_axes[:, 0, 1] = 0
        starts = _CORNERS @ self._plane_axes
        steps = starts[:, [1, 2, 0]] - starts
        sides = np.concatenate([starts, steps / lengths(steps)[..., None], lengths(steps)[..., None]], axis=2)
        geometry = (*mesh._centres, mesh.normals, mesh.radii, mesh.measures, mesh.axes)
        self._table = _side_by_side(*geometry, mesh._origins.offsets, frames, sides)
        self._moments = _side_by_side(*_moments(mesh.axes / mesh.radii[:, None, None]), mesh.normals).astype(np.float32)

    def block(
        self, double: bool, degrees: tuple[int, int], rows: Array, columns: Array, counts: Array, out: Array
    ) -> int:
        """Each pair gets the cheapest method that is accurate for it. Return the adaptive rules' work, in points."""
        triangles, rules = self._triangles(max(degrees)), _rules(double)
        if degrees[0] == 0 and degrees[1] <= double:
            by_series = distant.double_layer if double else distant.single_layer
            pairs = np.empty((counts.sum() + 1, 2), np.uint32)
            pairs = pairs[: by_series(triangles, rules, rows, columns[: counts.max(initial=0)], counts, out, pairs)]
        else:
            pairs = np.argwhere(np.arange(out.shape[3]) < counts[:, None]).astype(np.uint32, order="C")
        pairs = pairs[: apart.entries(self._table, rules, double, rows, columns, pairs, out)]
        return near.entries(triangles, _fallback_rule(), _lines(double), double, rows, columns, pairs, out)

    def field(self, kind: int, degree: int, sources: Array, densities: Array, targets: Targets, out: Array) -> None:
        if kind == GRADIENT and not degree and targets.owners.min(initial=0) >= 0:  # Far off the mesh, sides cancel.
            jumps.gradient(self._table, self._vertices, self._points, sources, densities, targets, out)
            return
        fields.field(
            self._triangles(degree), _rules(kind != POTENTIAL), _fallback_rule(), kind, sources, densities, targets, out
        )

    def _triangles(self, degree: int) -> Triangles:
        if degree not in self._by_degree:
            self._by_degree[degree] = Triangles(self._table, self._moments, self._vertices, self._shapes(degree))
        return self._by_degree[degree]

    def _shapes(self, degree: int) -> Array:
        """The basis in each frame, where the local coordinates are a x + b y and c y."""
        (first, _), (shear, height) = self._plane_axes.transpose(1, 2, 0)
        a, b, c, size = 1 / first, -shear / (first * height), 1 / height, TRIANGLE.basis_size(degree)
        products = {(0, 0): 1, (1, 1): a, (1, 2): b, (2, 2): c, (3, 3): a * a, (3, 4): 2 * a * b, (3, 5): b * b}
        products |= {(4, 4): a * c, (4, 5): b * c, (5, 5): c * c}
        substitution = np.zeros((len(a), size, size))
        for (row, column), values in products.items():
            if row < size:
                substitution[:, row, column] = values
        return np.linalg.inv(_monomials(0))[:size, :size] @ substitution


def _side_by_side(*columns: Array) -> Array:
    return np.hstack([column.reshape(len(column), -1) for column in columns])


def _moments(axes: Array) -> tuple[Array, ...]:
    spokes = (_CORNERS - TRIANGLE.centre) @ axes
    covariance = spokes.transpose(0, 2, 1) @ spokes / 12
    skewness = (dot(spokes, spokes)[:, None] @ spokes) / 30
    trace = np.einsum("eii->e", covariance)
    fourth_moment = 0.8 * trace**2 + 1.6 * (covariance**2).sum(axis=(1, 2))
    return axes, covariance[:, [0, 1, 2, 1, 2, 0], [0, 1, 2, 2, 0, 1]], skewness, trace, fourth_moment


@cache
def _monomials(corner: int) -> Array:
    """The monomials about a corner, as rows of coefficients in the basis."""
    points, weights = TRIANGLE.rule(2 * _HIGHEST_DEGREE)
    values = ((points - _CORNERS[corner])[:, None] ** TRIANGLE.exponents(_HIGHEST_DEGREE)).prod(axis=2)
    return (values.T * weights) @ TRIANGLE.basis(_HIGHEST_DEGREE, points)


def _reach(decay: float, orders: Array) -> Array:
    return np.where(orders > 0, np.cosh(decay / np.maximum(orders, 1)), np.inf)


def _tested_rule(degree: int) -> Array:
    """A row for each point: its local coordinates from the centroid, and its weight times each basis function."""
    points, weights = TRIANGLE.rule(degree)
    return np.hstack([points - TRIANGLE.centre, weights[:, None] * TRIANGLE.basis(_HIGHEST_DEGREE, points)])


@cache
def _fallback_rule() -> Array:
    return _tested_rule(_BEYOND_CLOSED_FORM)


@cache
def _rules(differentiated: bool) -> Rules:
    rules = [_tested_rule(degree) for degree in _RULE_DEGREES]
    counts = np.array([len(rule) for rule in rules])
    table = np.array([np.pad(rule, ((0, counts.max() - len(rule)), (0, 0))) for rule in rules])
    orders, decay = np.array(_RULE_DEGREES) + 1, _FAR_DECAY + differentiated
    reach = np.maximum(_reach(decay - _SLACK, orders - np.arange(_HIGHEST_DEGREE + 1)[:, None]), _reach(decay, orders))
    monomials = (table[-1, :, None, :2] ** TRIANGLE.exponents(2)[1:]).prod(axis=2)
    linear = (table[-1, :, 2:].T @ monomials).astype(np.float32)
    return Rules(counts, table, table.astype(np.float32), reach, _EXPANSION_REACH[differentiated], linear)


@cache
def _lines(differentiated: bool) -> Lines:
    most = 20
    nodes, weights = gauss(16)
    orders = 2 * np.arange(most) - np.arange(2 * _HIGHEST_DEGREE + 3)[:, None]
    homogeneous = np.array([(_monomials(corner), np.linalg.inv(_monomials(corner))) for corner in range(3)])
    graded = np.column_stack([nodes**4, 4 * weights * nodes**3])
    return Lines(gauss_table(most), _reach(_NEAR_DECAY + 2 * differentiated, orders), graded, homogeneous)
