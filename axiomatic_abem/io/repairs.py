"""From the cells of a file to the simplices of a boundary."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._types import Array
from ..meshes.coordinates import cross, dot, lengths
from .cells import Block

_FACES: dict[int, list[tuple[int, ...]]] = {
    4: [(0, 2, 1), (0, 1, 3), (1, 2, 3), (2, 0, 3)],
    5: [(0, 3, 2, 1), (0, 1, 4), (1, 2, 4), (2, 3, 4), (3, 0, 4)],
    6: [(0, 2, 1), (3, 4, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
    8: [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
}
_OF_EXTENT, _OF_EDGE = 1e-5, 1e-2  # Loose points merge if they are closer than both these shares.


def kinds_of(rows: Array) -> tuple[Array, Array, Array]:
    """For rows as sets: the first of each kind, each row's kind, and the kinds' sizes."""
    _, firsts, kinds, sizes = np.unique(
        np.sort(rows), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    return firsts, kinds.ravel(), sizes


def boundary(blocks: list[Block], dimension: int) -> list[Block]:
    """The faces that belong to one cell of the dimension. They take the tags of the file's faces, or their cell's."""
    faces = []
    for block in (block for block in blocks if block.dimension == dimension):
        size, kept = block.corners.shape[1], np.sort(kinds_of(block.corners)[0])
        patterns = _FACES[size] if dimension == 3 else [(k, (k + 1) % size) for k in range(size)]
        faces += [Block(dimension - 1, block.corners[kept][:, pattern], block.tags[kept]) for pattern in patterns]
    result, has_tagged_faces = [], any(block.tags.any() for block in blocks if block.dimension == dimension - 1)
    for size in sorted({face.corners.shape[1] for face in faces}):
        ours, given = (
            [b for b in group if b.dimension == dimension - 1 and b.corners.shape[1] == size]
            for group in (faces, blocks)
        )
        rows, tags = (np.concatenate([b[field] for b in ours + given]) for field in (1, 2))
        count, kinds = sum(len(b.tags) for b in ours), kinds_of(rows)[1]
        by_kind = np.zeros(kinds.max() + 1, np.int64)
        by_kind[kinds[:count]] = 0 if has_tagged_faces else tags[:count]
        by_kind[kinds[count:]] = tags[count:]
        is_outer = np.bincount(kinds[:count])[kinds[:count]] == 1
        result.append(Block(dimension - 1, rows[:count][is_outer], by_kind[kinds[:count][is_outer]]))
    return result


def triangles_of(points: Array, block: Block) -> Block:
    """Cut off ears, so that polygons need not be convex."""
    rows, ears = block.corners, []
    while (size := rows.shape[1]) > 3:
        corners = points[rows]
        before, after = np.roll(corners, 1, axis=1), np.roll(corners, -1, axis=1)
        normals = cross(corners - corners[:, :1], after - corners[:, :1]).sum(axis=1)[:, None]
        is_inside = np.ones((len(rows), size, size), bool)
        for start, end in ((before, corners), (corners, after), (after, before)):
            turns = dot(cross((end - start)[:, :, None], corners[:, None] - start[:, :, None]), normals[:, None])
            is_inside &= turns >= -1e-12 * dot(normals, normals)[..., None]
        is_other = ~np.isin((np.arange(size) - np.arange(size)[:, None]) % size, (0, 1, size - 1))
        is_convex = dot(cross(corners - before, after - corners), normals) > 1e-12 * dot(normals, normals)
        is_ear = is_convex & ~(is_inside & is_other).any(axis=2)
        diagonals = np.where(is_ear, lengths(after - before), np.inf)
        best = (diagonals <= (1 + 1e-6) * diagonals.min(axis=1, keepdims=True)).argmax(axis=1)
        ears.append(np.take_along_axis(rows, (best[:, None] + [-1, 0, 1]) % size, axis=1))
        rows = rows[np.arange(size) != best[:, None]].reshape(len(rows), size - 1)
    return Block(2, np.stack([*ears, rows], axis=1).reshape(-1, 3), np.repeat(block.tags, len(ears) + 1))


def identical_points(points: Array) -> Array:
    """For each point, the first with the same coordinates."""
    _, firsts, kinds = np.unique(points + 0.0, axis=0, return_index=True, return_inverse=True)
    return firsts[kinds.ravel()]


def nearby_points(points: Array, simplices: Array) -> Array:
    """For each point, the one that it merges with. Only points on a rim do, so a finely graded mesh stays as it is."""
    following = np.roll(simplices, -1, axis=1)
    edges = np.column_stack([simplices.ravel(), following.ravel()])
    facets = simplices.reshape(-1, 1) if simplices.shape[1] == 2 else edges
    _, kinds, sizes = kinds_of(facets)
    loose, shortest = np.unique(facets[sizes[kinds] == 1]), np.full(len(points), np.inf)
    for ends in (simplices, following):
        np.minimum.at(shortest, ends, lengths(points[following] - points[simplices]))
    reach = np.minimum(_OF_EXTENT * lengths(np.ptp(points[simplices.ravel()], axis=0)), _OF_EDGE * shortest[loose])
    distances, nearest = KDTree(points[loose]).query(points[loose], k=list(range(2, 10)))
    ours, ranks = np.nonzero(distances <= np.minimum(reach[:, None], np.append(reach, 0)[nearest]))
    links = coo_array((np.ones(len(ours)), (loose[ours], loose[nearest[ours, ranks]])), shape=(len(points),) * 2)
    labels = connected_components(links, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def in_the_plane(points: Array) -> Array:
    """The two coordinates of a plane curve that is stored with three."""
    spreads = np.ptp(points, axis=0)
    if points.shape[1] == 2:
        return points
    if spreads.min() <= 1e-9 * spreads.max():
        return np.delete(points, np.flatnonzero(spreads <= 1e-9 * spreads.max())[-1], axis=1)
    rotated = (points - points.mean(axis=0)) @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2].T
    if abs(rotated[:, 2:]).max(initial=0) > 1e-6 * spreads.max():
        raise ValueError("it holds a curve that does not lie in a plane, and no surface")
    return rotated[:, :2]
