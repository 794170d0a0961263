"""Whether elements touch or cut each other."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from .._util.checks import first
from .._util.types import Array
from .affine import AffineMesh
from .coordinates import EPSILON, lengths, perpendiculars

_PAIRS_AT_ONCE = 200_000
_TOUCHING = 1e-12  # Of the smaller triangle's radius. Kernels resolve no narrower gap.


def first_contact(mesh: AffineMesh) -> tuple[int, int] | None:
    """Two flat triangles that have a point in common, though no vertex of one piece."""
    if pair := vertex_contact(mesh):
        return pair
    meeting = next((pairs for pairs in overlapping_pairs(mesh, np.zeros(len(mesh))) if len(pairs)), None)
    return None if meeting is None else (int(meeting[0, 0]), int(meeting[0, 1]))


def vertex_contact(mesh: AffineMesh) -> tuple[int, int] | None:
    """Two elements of different pieces that share a vertex, if there are any."""
    pieces = np.zeros(len(mesh.vertices), np.int64)
    pieces[mesh.corners] = np.arange(len(mesh))[:, None]
    others = pieces[mesh.corners].ravel()
    place = first(mesh.components[others] != mesh.components.repeat(mesh.dimension))
    return None if place is None else (place // mesh.dimension, int(others[place]))


def overlapping_pairs(mesh: AffineMesh, thicknesses: Array) -> Iterator[Array]:
    """Batches of elements without a common vertex, whose flat simplices meet once they are thickened."""
    for a, b in _close_pairs(mesh):
        is_foreign = (mesh.corners[a, :, None] != mesh.corners[b, None, :]).all(axis=(1, 2))
        yield _meeting(mesh, a[is_foreign], b[is_foreign], thicknesses)


def _close_pairs(mesh: AffineMesh) -> Iterator[tuple[Array, Array]]:
    """Pairs whose bounding balls meet. The larger of two finds the other, so grading costs little."""
    slack = 8 * EPSILON * abs(mesh.centroids).max(axis=1) + _TOUCHING * mesh.radii
    tree, radii = KDTree(mesh.centroids), mesh.radii + slack
    totals = np.cumsum(tree.query_ball_point(mesh.centroids, 2 * radii, return_length=True))
    for rows in np.split(np.arange(len(mesh)), np.flatnonzero(np.diff(totals // _PAIRS_AT_ONCE)) + 1):
        found = tree.query_ball_point(mesh.centroids[rows], 2 * radii[rows], return_sorted=False)
        a, b = np.repeat(rows, list(map(len, found))), np.concatenate(found)
        is_larger = (radii[a] > radii[b]) | ((radii[a] == radii[b]) & (a < b))
        a, b = a[is_larger], b[is_larger]
        is_close = lengths(mesh.centroids[a] - mesh.centroids[b]) <= radii[a] + radii[b]
        yield a[is_close], b[is_close]


def _meeting(mesh: AffineMesh, a: Array, b: Array, thicknesses: Array) -> Array:
    """The pairs that meet, by the separating axis test, along normals and cross products of normals and sides."""
    origins = mesh._centres.at(b[:, None])
    corners = np.stack([mesh._points.at(mesh.corners[side]).minus(origins) for side in (a, b)], axis=1)
    sides = (np.roll(corners, 1, axis=2) - corners).reshape(-1, 2 * mesh.dimension, mesh.dimension)
    vectors = np.concatenate([sides, mesh.normals[a, None], mesh.normals[b, None]], axis=1)
    # Initial vertices are rounded, so a contact may show as a gap of their last digit.
    rounding = np.minimum(4 * EPSILON * abs(mesh.centroids[b]).max(axis=1), 1e-6 * mesh.radii[b])
    touching, left = _TOUCHING * mesh.radii[b] + rounding + thicknesses[a] + thicknesses[b], np.arange(len(a))
    in_planes, across = [(k, 6 + k // 3) for k in range(6)], [(j, k) for j in range(3) for k in range(3, 6)]
    for rows in [*in_planes, (0, 1), (3, 4), *across] if mesh.dimension == 3 else [(0,), (2,), (4,), (5,)]:
        direction = perpendiculars(vectors[left[:, None], rows])
        of_a, of_b = np.einsum("ptcd,pd->tcp", corners[left], direction)
        gap = np.maximum(of_a.min(axis=0) - of_b.max(axis=0), of_b.min(axis=0) - of_a.max(axis=0))
        left = left[gap <= touching[left] * lengths(direction)]
    return np.column_stack([a[left], b[left]])
