"""The integrator for Laplace's kernel on triangles."""

import numpy as np

from ..._util.types import Array
from ...meshes.affine import AffineMesh
from ...meshes.cells import TRIANGLE
from ...meshes.coordinates import cross, dot, lengths
from ..interface import LaplaceIntegrator
from ..jit.targets import GRADIENT, POTENTIAL, Targets
from . import apart, distant, fields, jumps, near
from .integrals import Triangles
from .tables import LOW_DEGREES, fallback_rule, high_tables, lines_for, monomials_to_basis, rules_for


class TriangleIntegrator(LaplaceIntegrator):
    """Integrals over the elements of a triangulated surface, to about 1e-7 each."""

    accuracy, near_cost = 2e-8, 5000

    def __init__(self, mesh: AffineMesh) -> None:
        self._vertices, self._by_degree = mesh.corners.copy(), dict[int, Triangles]()
        self._points = (*mesh._points,)
        along = mesh.axes[:, 0] / lengths(mesh.axes[:, 0])[:, None]
        frames = np.stack([along, cross(mesh.normals, along)], axis=1)
        self._plane_axes = mesh.axes @ frames.transpose(0, 2, 1)
        self._plane_axes[:, 0, 1] = 0
        starts = TRIANGLE.corners @ self._plane_axes
        steps = starts[:, [1, 2, 0]] - starts
        sides = np.concatenate([starts, steps / lengths(steps)[..., None], lengths(steps)[..., None]], axis=2)
        geometry = (*mesh._centres, mesh.normals, mesh.radii, mesh.measures, mesh.axes)
        self._table = _side_by_side(*geometry, mesh._origins.offsets, frames, sides)
        self._moments = _side_by_side(*_moments(mesh.axes / mesh.radii[:, None, None]), mesh.normals).astype(np.float32)

    def block(
        self, double: bool, degrees: tuple[int, int], rows: Array, columns: Array, counts: Array, out: Array
    ) -> int:
        """Each pair gets the cheapest method that is accurate for it. Return the adaptive rules' work, in points."""
        triangles, rules = self._triangles(max(degrees)), rules_for(double, max(degrees))
        if degrees[0] == 0 and degrees[1] <= double:
            by_series = distant.double_layer if double else distant.single_layer
            pairs = np.empty((counts.sum() + 1, 2), np.uint32)
            pairs = pairs[: by_series(triangles, rules, rows, columns[: counts.max(initial=0)], counts, out, pairs)]
        else:
            pairs = np.argwhere(np.arange(out.shape[3]) < counts[:, None]).astype(np.uint32, order="C")
        pairs = pairs[: apart.entries(self._table, rules, double, rows, columns, pairs, out)]
        return near.entries(
            triangles, fallback_rule(), lines_for(double, max(degrees)), double, rows, columns, pairs, out
        )

    def field(self, kind: int, degree: int, sources: Array, densities: Array, targets: Targets, out: Array) -> None:
        if kind == GRADIENT and not degree and targets.owners.min(initial=0) >= 0:  # Far off the mesh, it would cancel.
            jumps.gradient(self._table, self._vertices, self._points, sources, densities, targets, out)
            return
        fields.field(
            self._triangles(degree),
            rules_for(kind != POTENTIAL, degree),
            fallback_rule(),
            kind,
            sources,
            densities,
            targets,
            out,
        )

    def _triangles(self, degree: int) -> Triangles:
        if degree > LOW_DEGREES:
            return self._triangles(0)._replace(high=high_tables(degree))
        if degree not in self._by_degree:
            self._by_degree[degree] = Triangles(self._table, self._moments, self._vertices, self._shapes(degree), None)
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
        return monomials_to_basis(degree, (0, 0)) @ substitution


def _side_by_side(*columns: Array) -> Array:
    return np.hstack([column.reshape(len(column), -1) for column in columns])


def _moments(axes: Array) -> tuple[Array, ...]:
    spokes = (TRIANGLE.corners - TRIANGLE.centre) @ axes
    covariance = spokes.transpose(0, 2, 1) @ spokes / 12
    skewness = (dot(spokes, spokes)[:, None] @ spokes) / 30
    trace = np.einsum("eii->e", covariance)
    fourth_moment = 0.8 * trace**2 + 1.6 * (covariance**2).sum(axis=(1, 2))
    return axes, covariance[:, [0, 1, 2, 1, 2, 0], [0, 1, 2, 2, 0, 1]], skewness, trace, fourth_moment
